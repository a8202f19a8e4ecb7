"""The simulation: open claims (section IV), unreported claims (section III) and next year's (section V)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from ratewright.claim_simulation.book import Book
from ratewright.claim_simulation.counts import Emergence
from ratewright.claim_simulation.cover import Cover
from ratewright.claim_simulation.lags import lag_beyond
from ratewright.claim_simulation.likelihood import Array, Indexes, choose
from ratewright.claim_simulation.model import Model, Pending, Settled, settle
from ratewright.claim_simulation.open_claims import OpenClaims
from ratewright.distributions.streams import map_blocks, require_trials
from ratewright.errors import AssumptionError
from ratewright.simulation.collective import BLOCK_CLAIMS, require_feasible

MOST_IN_A_TRIAL = 2_000_000
FUTURE_YEARS = 50
"""Claims reported later than this share one year's aggregate."""


@dataclass(frozen=True, eq=False)
class Trials:
    figures: dict[str, Array]
    """A row for each trial. `open` (those claims' ultimate), `unreported` and `capped` (of both) have a column for
    each year, and `cover_unpaid` and `cover_forecast` for each cover. `present_value` is of what is unpaid."""
    open_ultimates: Array
    """The mean for each open claim."""


def simulate(
    book: Book,
    model: Model,
    trials: int,
    seed: int,
    covers: Sequence[Cover] = (),
    next_exposure: float = 0.0,
    *,
    parameter_risk: bool = True,
    workers: int | None = None,
) -> Trials:
    """Run the model. All claims of a trial, past and future, share its draw of the parameters."""
    require_trials(trials)
    process = _Process(book, model, covers, next_exposure, parameter_risk)
    expected = process.emergence.table(model.report_lag)
    claims = (
        len(book.open) + expected["unreported_claims"].sum() + expected["a_priori"].iloc[0] * next_exposure
    )
    _refuse_too_many(claims)
    require_feasible("the claims", claims * trials, trials * (3 * len(book.years) + 2 * len(covers)))
    block = max(int(BLOCK_CLAIMS // (claims + len(book.exposure))), 1)
    parts, open_sums = [], np.zeros(len(book.open))
    for figures, ultimates in map_blocks(
        process.run, trials, seed, "claim_simulation", block=block, chunk=8, workers=workers
    ):
        parts.append(figures)
        open_sums += ultimates
    return Trials(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, open_sums / trials
    )


def _refuse_too_many(claims: float) -> None:
    if not claims <= MOST_IN_A_TRIAL:
        raise AssumptionError(
            f"One trial would have {claims:,.0f} claims, and the limit is {MOST_IN_A_TRIAL:,}. Check "
            "claim_simulation.frequency, report_lag and next_exposure."
        )


class _Process:
    """What all trials share. `run` alters none of it, so blocks can run side by side."""

    def __init__(
        self, book: Book, model: Model, covers: Sequence[Cover], next_exposure: float, is_uncertain: bool
    ):
        self.book, self.model, self.covers, self.is_uncertain = book, model, covers, is_uncertain
        self.emergence = Emergence(book, model.frequency)
        self.next_exposure = next_exposure * (1 + model.frequency.trend) ** (book.next_year_starts + 0.5)
        self.open = OpenClaims(book, model)
        self.closed = [self._covered(cover, book.closed) for cover in covers]
        self.paid = [cover.of_years(self._covered(cover, book.claims), book.years[0]) for cover in covers]

    def _covered(self, cover: Cover, claims: pd.DataFrame) -> Array:
        amounts = cover.of_claims(claims["indemnity"].to_numpy(), claims["expense"].to_numpy())
        place = self.book.place(claims["report_year" if cover.by_report else "year"])
        return np.bincount(place, amounts, len(self.book.years) + FUTURE_YEARS).astype(float)

    def run(self, random: np.random.Generator, start: int, stop: int) -> tuple[dict[str, Array], Array]:
        size, model, years = stop - start, self.model, len(self.book.years)
        drawn = model.draw(random if self.is_uncertain else None, size)
        waiting = np.broadcast_to(
            self.emergence.waiting(drawn.get("report_lag")), (size, len(self.emergence.time))
        )
        frequency = self.emergence.expected_frequency(waiting) * self._frequency_error(random, size)
        known, which = self.open.draw(random, drawn)
        late, late_year = self._unreported_claims(random, drawn, frequency[:, None] * waiting)
        new = self._next_claims(random, drawn, frequency * self.next_exposure)
        reported_in = (
            years - 1 + np.clip(np.ceil(late.report - self.book.year_ends), 0, FUTURE_YEARS).astype(int)
        )
        groups = {
            "open": (known, self.open.year[which], self.open.report_year[which]),
            "unreported": (late, late_year, reported_in),
        }
        found = {"capped": np.zeros((size, years)), "present_value": np.zeros(size)}
        covered = [np.tile(closed, (size, 1)) for closed in self.closed]
        for name, (claims, year, report_year) in groups.items():
            settled = settle(random, model, drawn, claims)
            total = settled.indemnity + settled.expense
            if name == "open":
                ultimates = np.bincount(which, total, len(self.open.year)).astype(float)
            found[name] = _sums(claims.trial, year, total, size, years)
            found["capped"] += _sums(
                claims.trial, year, np.minimum(total, self.book.cap_by_year[year]), size, years
            )
            found[f"{name}_expense"] = np.bincount(claims.trial, settled.expense, size).astype(float)
            if settled.present_value is not None:
                found["present_value"] += np.bincount(claims.trial, settled.present_value, size)
            for cover, sums in zip(self.covers, covered, strict=True):
                amounts = cover.of_claims(settled.indemnity, settled.expense)
                sums += _sums(claims.trial, report_year if cover.by_report else year, amounts, *sums.shape)
        unpaid = [
            cover.of_years(sums, self.book.years[0]) - paid
            for cover, sums, paid in zip(self.covers, covered, self.paid, strict=True)
        ]
        found["cover_unpaid"] = np.array(unpaid).reshape(-1, size).T
        found["unreported_claims"] = np.bincount(late.trial, minlength=size).astype(float)
        return found | self._forecast(new, settle(random, model, drawn, new), size), ultimates

    def _frequency_error(self, random: np.random.Generator, size: int) -> Array:
        """A gamma factor, which makes the Poisson counts negative binomial (step 1)."""
        frequency = self.model.frequency
        variance = frequency.cv**2 + (
            0 if frequency.given is not None else 1 / max(self.emergence.claims_used, 1)
        )
        return random.gamma(1 / variance, variance, size) if self.is_uncertain and variance else np.ones(size)

    def _unreported_claims(
        self, random: np.random.Generator, drawn: dict[str, Array], expected: Array
    ) -> tuple[Pending, Indexes]:
        _refuse_too_many(expected.sum(axis=1).max() / 5)
        trial, cell = np.divmod(
            np.repeat(np.arange(expected.size), random.poisson(expected).ravel()), expected.shape[1]
        )
        accident = self.emergence.time[cell] + self.emergence.width[cell] * (random.random(len(cell)) - 0.5)
        return self._new_claims(random, drawn, trial, accident), self.emergence.place[cell]

    def _next_claims(self, random: np.random.Generator, drawn: dict[str, Array], expected: Array) -> Pending:
        _refuse_too_many(expected.max() / 5)
        trial = np.repeat(np.arange(len(expected)), random.poisson(expected))
        return self._new_claims(random, drawn, trial, self.book.next_year_starts + random.random(len(trial)))

    def _new_claims(
        self, random: np.random.Generator, drawn: dict[str, Array], trial: Indexes, accident: Array
    ) -> Pending:
        report = accident
        if "report_lag" in drawn:
            shape, scale = np.exp(drawn["report_lag"])
            report = np.minimum(accident + lag_beyond(random, -accident, shape[trial], scale[trial]), 100)
        possible, shares = (
            np.flatnonzero(self.model.settlement.shares),
            softmax(drawn["settlement"][:4], axis=0),
        )
        outcome = possible[choose(random, [shares[at][trial] for at in possible])]
        return Pending(trial, outcome, accident, report, np.zeros(len(trial)), np.zeros(len(trial)))

    def _forecast(self, claims: Pending, settled: Settled, size: int) -> dict[str, Array]:
        def total(values: Array | None) -> Array:
            return np.bincount(claims.trial, values, size).astype(float)

        covered = [c.aggregate(total(c.of_claims(settled.indemnity, settled.expense))) for c in self.covers]
        found = {
            "forecast": total(settled.indemnity + settled.expense),
            "forecast_claims": total(None),
            "cover_forecast": np.array(covered).reshape(-1, size).T,
        }
        return found | (
            {} if settled.present_value is None else {"forecast_present_value": total(settled.present_value)}
        )


def _sums(trial: Indexes, column: Indexes, values: Array, rows: int, columns: int) -> Array:
    return np.bincount(trial * columns + column, values, rows * columns).reshape(rows, columns).astype(float)
