"""Finds the factors whose levels develop apart, and how much of each level's losses is in so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ratewright.classification.cells import CellSource
from ratewright.classification.concentration import _CHANCE, _credibilities
from ratewright.classification.design import Array, Term
from ratewright.classification.offsets import _PERIL
from ratewright.classification.terms import codes_of, ordered_levels
from ratewright.errors import ConfigError
from ratewright.notes import Notes
from ratewright.periods import Quarter

_KEY = "classification.development"
_SAMPLE = 50_000
"""Claims, which are enough to tell whether any factor matters."""
_YEARS_BACK = 10
_FEWEST_CLAIMS = 20
_LEAST_EFFECT = 0.02
_BOUNDS = 0.02, 50.0


@dataclass(frozen=True, eq=False)
class _Pace:
    """One factor. `ratios` has, by measure, each level's share reported at each step over what was expected of it."""

    term: Term
    ratios: Mapping[str, Array]
    effects: Array
    """On the level's reported losses, over the experience years."""
    claims: Array
    credibility: Array
    p_value: float

    def blended(self, measure: str) -> Array:
        return np.asarray(1 + self.credibility[:, None] * (self.ratios[measure] - 1))


class _Steps:
    """The rows of the query. Each has the share of its later amount that is expected a year earlier."""

    def __init__(self, rows: pd.DataFrame, columns: Mapping[str, str], ages: Array):
        self.rows, self.step = rows, rows["step"].to_numpy(int)
        self.width = max(int(self.step.max()), int(ages.max())) + 1
        self.ages, self.terms = ages.astype(int), {}
        for name, column in columns.items():
            levels = ordered_levels(rows[column].unique())
            self.terms[name] = Term.grouped(name, levels, codes_of(rows[column], levels), 0)
        self.pooled = {
            measure: _ratio(
                np.bincount(self.step, rows[f"earlier_{measure}"], self.width),
                np.bincount(self.step, rows[f"later_{measure}"], self.width),
            )
            for measure in ("loss", "count")
        }
        self.expected = {measure: shares[self.step] for measure, shares in self.pooled.items()}

    def pace(self, name: str, *, in_full: bool) -> _Pace:
        term, rows = self.terms[name], self.rows

        def table(values: Any) -> Array:
            places = term.codes.astype(np.intp) * self.width + self.step
            return (
                np.bincount(places, values, len(term.levels) * self.width)
                .reshape(-1, self.width)
                .astype(float)
            )

        expected = {m: table(share * rows[f"later_{m}"]) for m, share in self.expected.items()}
        ratios = {m: _ratio(table(rows[f"earlier_{m}"]), own) for m, own in expected.items()}
        share = self.expected["loss"]
        squares = table(
            rows["earlier_squared"] - 2 * share * rows["product"] + share**2 * rows["later_squared"]
        )
        # A level with few claims may by luck have had no late ones, so its scatter is at least the book's.
        squares = np.maximum(
            squares, expected["loss"] * _ratio(squares.sum(axis=0), expected["loss"].sum(axis=0), 0)
        )
        usual = _to_ultimate(self.pooled["loss"])[self.ages]
        if not usual.sum() > 0:
            usual = np.ones(len(self.ages))
        effects = _to_ultimate(ratios["loss"])[:, self.ages] @ usual / usual.sum() - 1
        slopes = (self.ages[:, None] <= np.arange(self.width)).T @ usual / usual.sum()
        variances = np.maximum(_ratio(squares, expected["loss"] ** 2, 0) @ slopes**2, 1e-12)
        claims = table(rows["later_count"]).max(axis=1)
        credibility, is_tested = np.full(len(claims), float(in_full)), claims >= _FEWEST_CLAIMS
        if is_tested.sum() < 2:
            return _Pace(term, ratios, effects, claims, credibility, 1.0)
        deviations, errors = effects[is_tested], variances[is_tested]
        if not in_full:
            credibility[is_tested] = _credibilities(deviations, errors)
        chance = float(chdtrc(is_tested.sum() - 1, (deviations**2 / errors).sum()))
        return _Pace(term, ratios, effects, claims, credibility, chance)

    def allow_for(self, pace: _Pace) -> None:
        for measure in self.expected:
            self.expected[measure] = (
                self.expected[measure] * pace.blended(measure)[pace.term.codes, self.step]
            )


def _ratio(top: Any, bottom: Any, default: float = 1.0) -> Array:
    return np.asarray(
        np.divide(np.maximum(top, 0), bottom, out=np.full(np.shape(top), float(default)), where=bottom > 0)
    )


def _to_ultimate(shares: Array) -> Array:
    return np.asarray(np.cumprod(shares[..., ::-1], axis=-1)[..., ::-1])


def _develop_by_class(
    source: CellSource, is_known: Callable[[Quarter], bool], notes: Notes
) -> list[dict[str, Any]]:
    """Each factor that is developed apart, in the form that `_Offsets.development` has.

    The factor that matters most goes first, and the others are then tested on what it leaves.
    """
    section, calendar = source.config.classification, source.calendar
    stated = section.development if isinstance(section.development, list) else []
    known = [ago == 0 or is_known(calendar.valuation.shifted(-4 * ago)) for ago in range(_YEARS_BACK + 1)]
    steps = [ago for ago in range(_YEARS_BACK) if known[ago] and known[ago + 1]]
    columns = section.factor_columns | ({_PERIL: "peril"} if section.by_peril else {})
    ages = calendar.latest_year - np.array(source._years, float)

    def paces(every: int) -> list[_Pace]:
        rows = source.warehouse.frame(
            "classification/development",
            factors=source._columns,
            by_peril=section.by_peril,
            latest_year=calendar.latest_year,
            offset=calendar.offset,
            valuation_quarter=calendar.valuation.index,
            steps=steps,
            every=every,
        )
        return _in_turn(_Steps(rows, columns, ages), stated) if len(rows) else []

    every = 1 if stated else max(source.warehouse.count("claim_losses") // _SAMPLE, 1)
    found = paces(every) if steps else []
    if found and every > 1:
        found = paces(1)
    if stated and not found:
        raise ConfigError(
            f"{_KEY} needs claims that are valued in more than one year. Remove it, or add their history."
        )
    apart = [pace for pace in found if section.development == "where_it_differs" or pace.term.name in stated]
    for pace in (pace for pace in found if pace not in apart and _KEY not in source.config.reasons):
        slow, fast = int(np.argmin(moves := pace.credibility * pace.effects)), int(np.argmax(moves))
        notes.warn(
            f"The levels of {pace.term.name} develop differently, but are developed alike. That leaves the relativity "
            f"of {pace.term.levels[slow]} {1 - (1 + moves[slow]) / (1 + moves[fast]):.0%} too low beside "
            f"{pace.term.levels[fast]}. Remove {_KEY}, or give its reason in [reasons]."
        )
    if apart and not stated:
        notes.default(_KEY, [pace.term.name for pace in apart], "their levels develop differently")
    return [_listed(pace, source._years, ages.astype(int)) for pace in apart]


def _in_turn(steps: _Steps, stated: list[str]) -> list[_Pace]:
    found, left = [], [name for name in steps.terms if name not in stated]
    for name in stated:
        found.append(steps.pace(name, in_full=True))
        steps.allow_for(found[-1])
    while left:
        clear = [
            pace
            for pace in (steps.pace(name, in_full=False) for name in left)
            if pace.p_value < _CHANCE / len(steps.terms)
            and np.ptp(pace.credibility * pace.effects) >= _LEAST_EFFECT
        ]
        if not clear:
            break
        found.append(
            max(
                clear,
                key=lambda pace: pace.claims @ (pace.credibility * pace.effects) ** 2 / pace.claims.sum(),
            )
        )
        steps.allow_for(found[-1])
        left.remove(found[-1].term.name)
    return found


def _listed(pace: _Pace, years: list[int], ages: np.ndarray) -> dict[str, Any]:
    shares = {m: np.clip(_to_ultimate(pace.blended(m))[:, ages], *_BOUNDS) for m in ("loss", "count")}
    levels = {
        level: {
            "claims": int(pace.claims[k]),
            "effect": pace.effects[k],
            "credibility": pace.credibility[k],
            "years": [
                {"year": year} | {m: own[k, j] for m, own in shares.items()} for j, year in enumerate(years)
            ],
        }
        for k, level in enumerate(pace.term.levels)
    }
    return {"factor": pace.term.name, "p_value": pace.p_value, "levels": levels}


def _mention_young_years(
    terms: Mapping[str, Term],
    cells: pd.DataFrame,
    modelled: Array,
    unreported: Mapping[int, float],
    notes: Notes,
) -> None:
    """One snapshot has no history. A slow level still shows in it, by falling short in just the years that are young.

    `modelled` is each cell's expected loss but for its year, and `unreported` each year's share still to come.
    """
    year = Term.of("year", cells["year"])
    young = np.array([unreported.get(own, 0.0) for own in year.levels])
    if np.ptp(young) < 0.1:
        return
    loss, squares = (cells[name].to_numpy(float) for name in ("loss", "loss_squared"))
    fitted = modelled * _ratio(year.totals(loss), year.totals(modelled))[year.codes]
    for name, term in terms.items():
        expected, actual = term.totals(fitted), term.totals(loss)
        mean = _ratio(term.totals(fitted * young[year.codes]), expected, 0)
        centred = young[year.codes] - mean[term.codes]
        spread = term.totals(fitted * centred**2)
        is_tested = (term.totals(cells["claims"].to_numpy(float)) >= _FEWEST_CLAIMS) & (
            spread > 1e-6 * expected
        )
        if is_tested.sum() < 2:
            continue
        score = term.totals((loss - fitted) * centred)
        variance = np.maximum(
            spread * _ratio(term.totals(squares), actual), term.totals(squares * centred**2)
        )
        chance = chdtrc(is_tested.sum() - 1, (score**2 / np.maximum(variance, 1e-300))[is_tested].sum())
        shortfall = np.where(is_tested, _ratio(-score, spread, 0) * mean, 0)
        if chance < _CHANCE / len(terms) and shortfall.max() >= 2 * _LEAST_EFFECT:
            notes.warn(
                f"Level {term.levels[int(np.argmax(shortfall))]} of {name} falls short in just the years that have yet "
                f"to develop. If it develops more slowly than the rest, its relativity is about "
                f"{min(shortfall.max(), 0.9):.0%} too low. Give the claims' history, or less weight to those years in "
                "classification.year_weights."
            )
