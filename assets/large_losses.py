"""Catastrophes, capping, and the provisions that restore them."""

from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.intake import _Caps
from assets.stage import (
    _BOOK,
    _EXPENSES,
    _PERIOD,
    _YEARS,
    Report,
    StageRun,
    _has_claims,
    has_experience,
    stage,
)
from assets.trend import _Trend
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.errors import listing
from ratewright.large_losses.capping import cap_components
from ratewright.large_losses.catastrophe_load import select_catastrophe_provision
from ratewright.large_losses.inflation import _claim_inflation
from ratewright.large_losses.loads import select_excess_load
from ratewright.large_losses.provisions import _LatestYear, _price_provisions
from ratewright.large_losses.unmarked import _mention_crowded_days, _mention_crowded_weather
from ratewright.large_losses.yearly_caps import select_caps
from ratewright.quality.outliers import _outlying_claims
from ratewright.trail.recording import Term
from ratewright.trail.sums import record_losses

EVENTS_LISTED = 20


@result("facts")
class _DatedClaims(TypedDict):
    first_quarter: int | None
    high_claim: float
    recent_loss: float


@result("facts")
class _Capped(TypedDict):
    has_paid: bool
    outlying: list[dict[str, Any]]
    """The claims that are far larger than the others."""


@result("results.large_losses")
class _Excess(TypedDict):
    excess_load: float
    excess_method: str
    excess_ratios: dict[str, Any]


@result("results.catastrophes")
class _Provisions(TypedDict):
    provisions: list[dict[str, Any]]


@result("results.catastrophes")
class _Catastrophes(TypedDict):
    load: float
    per_exposure: float


def _mention_scattered(run: StageRun) -> bool:
    """Whether some occurrence_id would join claims that are no one occurrence."""
    found = run.warehouse.row("losses/scattered")
    if found["claims"] and (run.config.large_losses.per == "occurrence" or run.config.catastrophes.threshold):
        run.notes.warn(
            f"{found['claims']:,} claims have an occurrence_id that stands on losses of several "
            "policies, months apart, "
            f"as at {found['place']}. It joins only those of one policy and day. If it means none, list it in "
            "claims.no_event; if they are one occurrence, give them its date."
        )
    return bool(found["claims"])


def _events(run: StageRun) -> list[dict[str, Any]]:
    """As the query matches them. A claim that has only a year is of any event in that year."""
    by_year = "year" in run._claim_columns
    return [
        {
            "name": event.name,
            "start": event.start.replace(month=1, day=1) if by_year else event.start,
            "end": event.end.replace(month=12, day=31) if by_year else event.end,
            **{
                key: [label.strip().lower() for label in getattr(event, key)]
                for key in ("perils", "areas", "words")
            },
        }
        for event in run.config.catastrophes.events
    ]


@stage(
    "large_losses",
    ["claims", "book"],
    when=_has_claims,
    reads=f"{_YEARS} catastrophes.events catastrophes.threshold large_losses.per",
    tables=["dated_claims"],
    gives=[_DatedClaims],
)
def dated_claims(run: StageRun) -> Report:
    """The claims of the dates that count, each in its year, its occurrence and its event."""
    warehouse, calendar = run.warehouse, run.calendar
    has_scattered = "occurrence_id" in run._claim_columns and _mention_scattered(run)
    warehouse.create(
        "dated_claims",
        "losses/dated",
        kind="view",
        origin=run.config.filing.origin,
        valuation_quarter=run.quarter.index,
        has_scattered=has_scattered,
        cuts=run._exclusions.cuts,
        events=_events(run),
    )
    start = calendar.first_quarter(calendar.latest_years(run.config.filing.experience_years)[0])
    overview = warehouse.row("losses/overview", first_quarter=start.index)
    return Report(figures={"99th percentile": overview["high_claim"]}, facts=overview)


def _of_the_cap(config: Config) -> str:
    trend = "trend.loss trend.severity trend.complement trend.tolerance trend.window_years development.method=none"
    return (
        f"{_YEARS} {_PERIOD} large_losses.* limits.basic profit.provision {trend * _follows_claims(config)}"
    )


def _follows_claims(config: Config) -> bool:
    """Whether the cap is de-trended by the growth of the claims."""
    section = config.large_losses
    return not (section.cap or section.index or config.limits) and section.index_rate is None


@stage(
    "large_losses",
    ["dated_claims", "on_level_premium"],
    when=_has_claims,
    takes=_EXPENSES,
    reads=_of_the_cap,
    tables=["yearly_caps"],
    gives=[_Caps],
    queries_of=["dated_claims"],
    lineage={name: ["on_level_premium.on_level_premium"] for name in ("cap", "indicated_cap")},
)
def loss_cap(run: StageRun) -> Report:
    """The cap on each loss, selected or derived from premium, and de-trended to each year."""
    warehouse, calendar, claims, premium = run.warehouse, run.calendar, run.get(_DatedClaims), run.years()
    first = min(premium["year"].min(), calendar.year_of(claims["first_quarter"] or run.quarter.index))
    inflation = 0.0
    if _follows_claims(run.config):
        inflation, source = _claim_inflation(
            warehouse, run.config, run._exclusions, has_history=run.coverage.has_history
        )
        run.notes.default("large_losses.index_rate", inflation, source)
    summary, years = select_caps(
        run.config,
        calendar,
        run.period,
        premium,
        first,
        claims["high_claim"],
        run.notes,
        losses=claims["recent_loss"],
        inflation=inflation,
    )
    warehouse.store("yearly_caps", years)
    # These move with the expenses, even where the cap does not.
    derivation = {name: summary.pop(name) for name in ("indicated_cap", "premium_less_expenses")}
    return Report(
        {"large_losses": summary | {"years": years}},
        {"cap": summary["cap"]},
        "yearly_caps",
        shown={"large_losses": derivation},
    )


@stage(
    "large_losses",
    ["claims", "loss_cap"],
    when=_has_claims,
    reads=f"{_BOOK} claims.amounts catastrophes.by_flag catastrophes.threshold large_losses.per limits.alae",
    tables=["claim_losses", "loss_changes", "losses_by_year"],
    gives=[_Capped],
    lineage={
        "year": ["claims.loss_date"],
        "paid_loss": ["claims.paid"],
        "capped_paid": ["claims.paid", "claims.catastrophe_id", "loss_cap.cap"],
        "reported_loss": ["claims.incurred"],
        **{
            name: ["claims.incurred", "claims.catastrophe_id"]
            for name in ("claim_count", "catastrophe_claims", "catastrophe_loss")
        },
        **{
            name: ["claims.incurred", "claims.catastrophe_id", "loss_cap.cap"]
            for name in ("capped_loss", "capped_claims", "capped_squares", "excess_squares")
        },
    },
)
def capped_losses(run: StageRun) -> Report:
    """Losses with catastrophes taken out whole and the rest capped, paid first and then case reserves."""
    warehouse, config = run.warehouse, run.config
    assert config.claims
    columns = run._claim_columns
    outside: dict[str, Any] = {"alae_is_outside": bool(config.limits and config.limits.alae == "outside")}
    warehouse.create(
        "claim_losses",
        "losses/claim_losses",
        by_flag=config.catastrophes.by_flag,
        threshold=config.catastrophes.threshold,
        per=config.large_losses.per,
        offset=run.calendar.offset,
        **outside,
    )
    with_zero_claims = config.claims.zero_claims == "include"
    warehouse.create("loss_changes", "losses/changes", with_zero_claims=with_zero_claims, **outside)
    years = warehouse.frame("losses/by_year", with_zero_claims=with_zero_claims)
    if config.claims.amounts == "before_deductible":
        years = years.merge(warehouse.frame("losses/deducted"), on="year")
    has_paid = not columns.isdisjoint({"paid", "case_reserve"})
    known = {
        "paid_loss": has_paid,
        "capped_paid": has_paid,
        "alae": "alae" in columns,
        "recoveries": "recovery" in columns,
    }
    warehouse.store("losses_by_year", years.drop(columns=[name for name in known if not known[name]]))
    record_losses(run.notes.trail, run.years("losses_by_year"), config)
    filed = set(run.calendar.latest_years(config.filing.experience_years))
    if stranded := sorted(filed.intersection(years["year"]) - set(run.years()["year"])):
        run.notes.warn(f"The claims of {listing(stranded)} are left out, because no premium is earned then.")
    if config._claims_come_evenly:
        mention = _mention_crowded_weather if "year" in columns else _mention_crowded_days
        mention(warehouse, min(filed), run.notes)
    large = cap_components(warehouse.frame("losses/components", **outside))
    components = (
        large.groupby("peril")[["paid", "case_reserve", "capped_paid", "capped_case"]].sum().reset_index()
    )
    results: dict[str, Any] = {
        "large_losses": {"components": components if has_paid else []},
        "catastrophes": {"events": warehouse.rows("losses/events", most=EVENTS_LISTED)},
    }
    figures = {
        name: years[name.replace(" ", "_")].sum()
        for name in ("reported loss", "capped loss", "capped claims")
    }
    return Report(
        results,
        figures,
        "losses_by_year",
        facts={"has_paid": has_paid, "outlying": _outlying_claims(warehouse)},
    )


@stage(
    "large_losses",
    ["capped_losses", "development_factors"],
    when=has_experience,
    takes=["large_losses.excess_load"],
    reads="claims large_losses.* limits.alae limits.basic",
    gives=[_Excess],
)
def excess_load(run: StageRun) -> Report:
    """The factor that restores losses above the cap: from long-run experience, a fitted tail or a table."""
    years = run.years("losses_by_year", "development_by_year")
    found = select_excess_load(run.warehouse, years, run.get(_Caps)["cap"], run.config, run.notes)
    limits = run.config.limits
    return Report(
        {"large_losses": found}
        | ({"limits": {"basic": limits.basic, "alae": limits.alae}} if limits else {}),
        {"selected": found["excess_load"], "indicated": found["indicated_excess_load"]},
    )


def _annual_exposure(run: StageRun, years: pd.DataFrame) -> float | None:
    latest = years.iloc[-1]
    return latest["exposure"] * 12 / run._exclusions.months(latest["year"]) if "exposure" in years else None


@stage(
    "large_losses",
    ["capped_losses", "trend"],
    when=lambda config: config.catastrophes.provisions,
    takes=_EXPENSES,
    reads=f"{_YEARS} {_PERIOD} catastrophes.provisions classification.factors exposure.trend",
    gives=[_Provisions],
)
def catastrophe_costs(run: StageRun) -> Report:
    """Each stated provision at the new rates' level: a load, an amount, a model's loss or a history's ratio."""
    years, amount = run.years("losses_by_year"), None
    last, exposure = years.iloc[-1], _annual_exposure(run, years)
    if run.config.has_extracts and any(provision.history for provision in run.config.catastrophes.provisions):
        amount = run.warehouse.row("policies/amount_of_insurance", first=last["start"], last=last["end"])[
            "amount"
        ]
    others = years["capped_loss"].sum() / years["exposure"].sum() if exposure else 0.0
    trend = Term(run.get(_Trend)["projected_loss"], "trend.projected_loss")
    latest = _LatestYear(run.calendar.midpoint(last["year"]), exposure, amount, others, trend)
    provisions = _price_provisions(run.config, run.quarter, latest, run.notes)
    return Report({"catastrophes": {"provisions": provisions}}, {"provisions": len(provisions)})


@stage(
    "large_losses",
    ["capped_losses"],
    when=_has_claims,
    reads="catastrophes.events",
    tables=["catastrophe_losses"],
)
def catastrophe_losses(run: StageRun) -> Report:
    """What was taken out as catastrophes, by year, peril and named event."""
    events = [event.name for event in run.config.catastrophes.events]
    run.warehouse.create("catastrophe_losses", "losses/catastrophes", events=events)
    rows = run.warehouse.read("catastrophe_losses")
    if idle := [name for name in events if name not in set(rows["event"])]:
        run.notes.warn(f"catastrophes.events: no claim is of {listing(idle)}. Check its dates and labels.")
    return Report(figures={"losses": rows["incurred"].sum()}, table="catastrophe_losses")


@stage(
    "large_losses",
    ["catastrophe_losses", "development_factors", "catastrophe_costs"],
    when=has_experience,
    takes=_EXPENSES,
    reads=f"{_YEARS} catastrophes.* reasons",
    gives=[_Catastrophes],
)
def catastrophe_provision(run: StageRun) -> Report:
    """The expected cost of catastrophes: selected, from models or a long history, or the book's long-run ratio."""
    years = run.years("losses_by_year", "development_by_year")
    costs = run.find(_Provisions)
    found = select_catastrophe_provision(
        years,
        _annual_exposure(run, years),
        run.config,
        run.calendar,
        run.notes,
        taken_out=run.warehouse.read("catastrophe_losses") if run.config.claims else None,
        provisions=costs["provisions"] if costs else (),
    )
    return Report(
        {"catastrophes": found},
        {name.replace("_", " "): found[name] for name in ("load", "per_exposure", "removed")},
    )
