"""The model of a filing: each part as the config gives it, or else fitted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import numpy as np
import pandas as pd

from ratewright.claim_simulation.book import Book
from ratewright.claim_simulation.case_reserves import CaseDevelopment, fit_case_development
from ratewright.claim_simulation.costs import Cost, Kind, fit_cost, fit_line
from ratewright.claim_simulation.counts import Emergence, Frequency
from ratewright.claim_simulation.cover import Cover
from ratewright.claim_simulation.lags import DAY, Lag, fit_report_lag, mean_lag
from ratewright.claim_simulation.likelihood import Array, Parameters, require
from ratewright.claim_simulation.model import Model, estimate_date
from ratewright.claim_simulation.settlement import OUTCOMES, Settlement, fit_settlement, outcomes_of
from ratewright.config.claim_simulation import ClaimCover, ClaimKind, ClaimSimulation, LagCurve
from ratewright.distributions.layer import Layer
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes
from ratewright.periods import years_between

KEY = "claim_simulation"
FEWEST_FOR_FREQUENCY = 10
LARGEST_TREND_ERROR = 0.03
PARTIAL_PAYMENTS = 0.1
_SHAPES = {"rayleigh": 2.0, "exponential": 1.0}


def select_model(
    book: Book, section: ClaimSimulation, valuation: date, is_claims_made: bool, notes: Notes
) -> Model:
    """One message names every parameter that the data is too thin for."""
    missing: list[str] = []

    @contextmanager
    def fitting(*names: str) -> Iterator[None]:
        try:
            yield
        except AssumptionError as error:
            missing.append(f"- Give {' and '.join(f'{KEY}.{name}' for name in names)}: {error}.")

    limit, closed = section.limit or math.inf, book.closed
    frequency = Frequency(
        section.frequency, section.frequency_years, section.frequency_trend, section.frequency_cv
    )
    report_lag, development, costs, growth = None, None, {}, Parameters.given([0])
    with fitting("report_lag"):
        report_lag = None if is_claims_made else _given_lag(section.report_lag) or _report_lag(book, section)
    with fitting("frequency"):
        _check_frequency(book, frequency)
    shares = [getattr(section.outcomes, name) for name in OUTCOMES] if section.outcomes else None
    closing = _given_lag(section.closing_lag) or (None if uses_closing(book, section) else Lag.given(1, 1))
    settlement = None
    with fitting(*["outcomes"] * (shares is None), *["closing_lag"] * (closing is None)):
        settlement = _settlement(book, section, shares, closing)
    times = cost_times(closed, section.trend_by)
    with fitting("severity_trend"):
        growth = _growth(closed, times, section, notes)
    for part, outcomes in (("indemnity", [2, 3]), ("expense", [1, 3])):
        is_paid = closed[part].to_numpy() > 0.004
        # No closed claim having it is no proof that the open ones will not.
        is_needed = (
            sum(shares[at] for at in outcomes)
            if shares
            else part == "indemnity" or (book.claims[part] > 0).any()
        )
        with fitting(part):
            if kinds := getattr(section, part):
                time = years_between(valuation, section.cost_date or valuation)
                costs[part] = Cost.given(
                    [_kind(kind) for kind in kinds], time, section.cost_claims or math.inf
                )
            elif is_needed:
                own_limit = limit if part == "indemnity" else math.inf
                costs[part] = fit_cost(
                    closed[part].to_numpy()[is_paid], times[is_paid], growth.values[0], own_limit
                )
    if given := section.case_reserves:
        with fitting("case_reserves.factor", "case_reserves.sigma"):
            if given.factor and given.sigma:
                development = CaseDevelopment.given(given.factor, given.sigma)
            else:
                development = _case_development(closed, growth.values[0], section.trend_by, limit)
    if settlement and not shares and not settlement.shares[2:].any():
        missing.append(f"- Give {KEY}.outcomes: no claim has closed with indemnity yet.")
    if missing or settlement is None:
        raise AssumptionError("\n".join([f"There is too little data to fit all of [{KEY}].", *missing]))
    _mention_doubts(book, section, notes)
    return Model(
        report_lag,
        settlement,
        costs.get("indemnity"),
        costs.get("expense"),
        frequency,
        growth,
        section.trend_by,
        limit,
        development,
        section.paid_to_date,
        section.discount_rate,
    )


def uses_closing(book: Book, section: ClaimSimulation) -> bool:
    return bool(len(book.open) or section.discount_rate or section.trend_by == "closing")


def cost_times(closed: pd.DataFrame, trend_by: str) -> Array:
    if trend_by == "closing":
        return (closed["closed_after"] + closed["closed_by"]).to_numpy() / 2
    return closed[trend_by].to_numpy()


def cover_from(given: ClaimCover) -> Cover:
    return Cover(
        given.name,
        Layer(given.retention, given.limit or math.inf),
        Layer(given.aggregate_retention, given.aggregate_limit or math.inf),
        given.expense,
        given.claims_made,
        given.first_year or 0,
        given.last_year or 9999,
    )


def _shape(curve: LagCurve) -> float | None:
    return _SHAPES.get(curve.distribution, curve.shape)


def _given_lag(curve: LagCurve) -> Lag | None:
    shape = _shape(curve)
    if shape and curve.mean_days:
        return Lag.given(shape, curve.mean_days * DAY / mean_lag(shape, 1), curve.cv)
    if shape and curve.scale_days:
        return Lag.given(
            shape, curve.scale_days * DAY * (2**0.5 if curve.distribution == "rayleigh" else 1), curve.cv
        )
    return None


def _report_lag(book: Book, section: ClaimSimulation) -> Lag:
    dated = book.claims[book.claims["has_lag"]]
    accident, report = dated["accident"].to_numpy(), dated["report"].to_numpy()
    return fit_report_lag(report - accident, -accident, _shape(section.report_lag))


def _check_frequency(book: Book, frequency: Frequency) -> None:
    if frequency.given is None:
        if idle := sorted(set(frequency.years) - set(book.exposure["year"])):
            raise AssumptionError(f"frequency_years has {listing(idle)}, without exposure")
        require(int(Emergence(book, frequency).claims_used), FEWEST_FOR_FREQUENCY, "reported claims")


def _settlement(
    book: Book, section: ClaimSimulation, shares: list[float] | None, lag: Lag | None
) -> Settlement:
    closed = book.closed
    return fit_settlement(
        outcomes_of(closed["indemnity"].to_numpy(), closed["expense"].to_numpy()),
        (closed["closed_after"] - closed["report"]).to_numpy(),
        (closed["closed_by"] - closed["report"]).to_numpy(),
        DAY / 2 - book.open["report"].to_numpy(),
        shares,
        lag,
        _shape(section.closing_lag),
    )


def _growth(closed: pd.DataFrame, times: Array, section: ClaimSimulation, notes: Notes) -> Parameters:
    if section.severity_trend is not None:
        return Parameters.given([math.log1p(section.severity_trend)], section.severity_trend_error)
    is_paid = closed["indemnity"].to_numpy() > 0.004
    paid, when = closed["indemnity"].to_numpy()[is_paid], times[is_paid]
    fit = fit_line(
        np.log(paid),
        np.isclose(paid, section.limit or math.inf, rtol=1e-6),
        when - when.sum() / max(len(when), 1),
    )
    rate, error = math.expm1(fit.values[1]), fit.errors[1]
    if error > LARGEST_TREND_ERROR:
        raise AssumptionError(f"the fitted {rate:+.1%} a year has a standard error of {error:.1%}")
    notes.default(f"{KEY}.severity_trend", rate, f"fitted, with a standard error of {error:.1%}")
    return Parameters(fit.values[1:2], fit.covariance[1:2, 1:2], fit.log_likelihood)


def _case_development(closed: pd.DataFrame, growth: float, trend_by: str, limit: float) -> CaseDevelopment:
    own = closed[closed["earlier_estimate"] > 0]
    if own.empty:
        raise AssumptionError("the extract does not show what closed claims were reserved at while open")
    estimates = (own["earlier_estimate"] * np.exp(-growth * own[estimate_date(trend_by)])).to_numpy()
    return fit_case_development(
        estimates, own["indemnity"].to_numpy(), growth * cost_times(own, trend_by), limit
    )


def _kind(given: ClaimKind) -> Kind:
    if given.distribution == "lognormal":
        return Kind(
            "lognormal", given.weight, given.mu or 0.0, given.sigma or 1.0, maximum=given.maximum or math.inf
        )
    lowest = given.amount or given.minimum or 0.0
    return Kind("uniform", given.weight, minimum=lowest, maximum=given.maximum or lowest)


def _mention_doubts(book: Book, section: ClaimSimulation, notes: Notes) -> None:
    paid = book.claims["indemnity"]
    if (partial := int((book.open["indemnity"] > 0.004).sum())) > PARTIAL_PAYMENTS * len(book.open):
        notes.warn(
            f"{partial:,} of {len(book.open):,} open claims have paid some indemnity. [{KEY}] is made for indemnity "
            f"that is paid at closing: compare the choices of {KEY}.paid_to_date."
        )
    if section.limit and (above := int((paid > section.limit * 1.000001).sum())):
        notes.warn(
            f"{above:,} claims have paid more indemnity than {KEY}.limit. They keep it; check the limit."
        )
    if (
        not (section.limit or section.indemnity)
        and (at_top := int((paid > 0.999999 * paid.max()).sum())) >= 3
    ):
        notes.warn(
            f"{at_top:,} claims share the largest indemnity, {paid.max():,.0f}. If it is a limit, give {KEY}.limit."
        )
