"""The indicated rate change."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NotRequired

import pandas as pd
from typing_extensions import TypedDict

from assets.development import stored_triangles
from assets.large_losses import _Capped, _Catastrophes, _Excess
from assets.premium import rate_changes
from assets.quality import _OutlyingPremiums
from assets.stage import (
    _CALENDAR,
    _EXPENSES,
    _PERIOD,
    _YEARS,
    Report,
    StageRun,
    _keys_of_lines,
    has_experience,
    stage,
)
from assets.trend import _Trend
from ratewright.development.mack import fit_mack
from ratewright.development.selection import averaging_for
from ratewright.engine.typed import result
from ratewright.errors import AssumptionError
from ratewright.indication import interval
from ratewright.indication.borrowing import _of_coverage
from ratewright.indication.credibility import _mention_false_credibility
from ratewright.indication.doubts import _weigh_doubts
from ratewright.indication.expenses import _expense_provisions
from ratewright.indication.influence import _mention_outlying_rows, _mention_outlying_year, _what_if
from ratewright.indication.multiplier import _loss_cost_multiplier
from ratewright.indication.overall import (
    _indicate_without_premium,
    _Inputs,
    experience_period,
    indicate,
    load_experience,
)
from ratewright.notes import Notes
from ratewright.results import merge, plain
from ratewright.trail.filed_results import filing_at
from ratewright.trail.manifest import COMPLEMENT_KEY
from ratewright.trail.recording import Term, Trail

YEAR_TABLES = ("losses_by_year", "development_by_year", "trend_by_year", "ultimates_by_year")
LOADED_EXPERIENCE = ["ultimate_losses", "trend", "excess_load", "catastrophe_provision"]
_LOADS = f"{_YEARS} {_keys_of_lines('_load_keys')} expenses.ulae"
"""What `loaded_years` reads. It also takes `_Unreported`."""
_OF_PREMIUM = (
    "earned_premium",
    "on_level_factor",
    "on_level_premium",
    "premium_trend_years",
    "premium_trend_factor",
)
_WORKING_COLUMNS = r"^(?!.*_squares$|(paid|incurred)_(?!cdf|loss))"


@result("facts.unreported")
class _Unreported(TypedDict):
    """The hook by which a special line adds to the ultimate losses, for claims that development misses."""

    years: list[tuple[int, float, str]]
    """Each year, its amount, and the path of that figure."""


@result("results.expenses")
class _Expenses(TypedDict):
    categories: dict[str, dict[str, Any]]


@result("results.indication")
class _Indication(TypedDict):
    credibility_weighted_change: Any
    """None if there is no premium."""
    fixed_expense: float
    variable_expense: float
    profit: float
    full_standard: float
    pure_premium: NotRequired[dict[str, float]]


@stage(
    "indication",
    when=lambda config: config.credibility.complement_from,
    supplies=["credibility.complement"],
    reads=f"{_PERIOD} credibility.complement_from",
)
def countrywide_indication(run: StageRun) -> Report:
    """The credibility-weighted change of the wider filing that serves as this one's complement."""
    pattern = run.config.credibility.complement_pattern
    assert pattern
    wider: Mapping[str, Any]
    file, wider = filing_at(run.config.folder, pattern, COMPLEMENT_KEY, run.quarter)
    wider = _of_coverage(wider, run.config._given.get("coverage"), COMPLEMENT_KEY)
    change, start = wider["indication"]["credibility_weighted_change"], wider["period"]["effective_date"]
    if start != run.period.effective_date.isoformat():
        run.notes.warn(
            f"The complement, from {wider['filing']}, is for rates effective {start}; these are effective "
            f"{run.period.effective_date}. It is not trended between the two."
        )
    how = f"The credibility-weighted change in {file.name}."
    run.notes.trail.note("countrywide.change", change, how, settings=[COMPLEMENT_KEY])
    found = {"filing": wider["filing"], "change": change}
    return Report({"countrywide": found}, found, supplies={"credibility.complement": "countrywide.change"})


@stage(
    "indication",
    when=lambda config: config.expenses._is_by_category,
    supplies=[*_EXPENSES, "expenses.fixed_per_exposure"],
    reads=f"{_CALENDAR} expenses.* exposure.unit",
    gives=[_Expenses],
)
def expense_provisions(run: StageRun) -> Report:
    """Each category of expense over its latest years, as selected, and split into fixed and variable."""
    found = _expense_provisions(run.config, run.calendar, run.notes)
    totals = {name: value for name, value in found.items() if name != "categories"}
    supplies = {f"expenses.{name}": f"expenses.{name}" for name in totals}
    return Report(
        {"expenses": found},
        {name.replace("_", " "): value for name, value in totals.items()},
        supplies=supplies,
    )


def _lae(run: StageRun) -> Term | None:
    """What the expense categories provide for loss adjustment, as a share of premium."""
    expenses = run.find(_Expenses)
    lae = expenses["categories"].get("lae") if expenses else None
    return Term(lae["selected"], "expenses.categories.lae.selected") if lae else None


def loaded_years(run: StageRun, trail: Trail | None = None) -> pd.DataFrame:
    """The experience years with every load, from the stages in `LOADED_EXPERIENCE`."""
    years = experience_period(run.years(*YEAR_TABLES), run.config, run.calendar, Notes())
    unreported = {
        year: Term(amount, path) for line in run.every(_Unreported) for year, amount, path in line["years"]
    }
    load = run.get(_Excess)["excess_load"]
    return load_experience(years, load, run.get(_Catastrophes), run.config, trail, unreported)


@stage(
    "indication",
    LOADED_EXPERIENCE,
    when=has_experience,
    takes=[
        *_EXPENSES,
        "profit.provision",
        "expenses.reinsurance",
        "credibility.full_standard",
        "credibility.complement",
        _Unreported,
    ],
    reads=f"{_LOADS} {_PERIOD} expenses.* credibility.* exposure.* premium.rate_changes "
    "large_losses.excess_load trend.projected_loss trend.series reasons",
    tables=["experience"],
    gives=[_Indication],
)
def indication(run: StageRun) -> Report:
    """The loss-ratio and pure-premium indications, weighted by credibility with their complement."""
    config = run.config
    whole = loaded_years(run, run.notes.trail)
    inputs = _Inputs(run._exclusions.months(whole["year"].iloc[-1]), _lae(run), run.get(_Catastrophes))
    if config._has_premium:
        last_change = max((day for day, _ in rate_changes(run)), default=None)
        found = indicate(whole, run.get(_Trend), last_change, config, run.period, run.notes, inputs=inputs)
        names = ("indicated_change", "credibility", "credibility_weighted_change", "loss_ratio")
        figures, lacking = {name.replace("_", " "): found[name] for name in names}, {}
    else:
        found = _indicate_without_premium(whole, config, run.period, inputs, run.notes)
        figures = {"pure premium": found["pure_premium"]["loss_cost"], "credibility": found["credibility"]}
        lacking = dict.fromkeys(_OF_PREMIUM)
    large = run.get(_Excess)
    is_own = large["excess_method"] == "experience" and config.large_losses.excess_load is None
    _mention_false_credibility(whole, found, large["excess_ratios"]["experience"] * is_own, config, run.notes)
    run.warehouse.store("experience", experience := whole.filter(regex=_WORKING_COLUMNS))
    rows = [{"exposure": None, "claim_count": None} | row | lacking for row in experience.to_dict("records")]
    results: dict[str, Any] = {"experience": rows, "indication": found}
    if config.exposure.name or config.exposure.unit != 1:
        results["exposure_base"] = {"unit": config.exposure.unit, "name": config.exposure.name}
    if doubts := _doubts_and_outliers(run, experience, results):
        results["doubts"] = doubts
    return Report(results, figures, "experience")


def _doubts_and_outliers(
    run: StageRun, experience: pd.DataFrame, results: dict[str, Any]
) -> list[dict[str, Any]]:
    """Warns of both, with their effects. Returns the doubts."""
    records = run._gathered()
    doubts = [*(doubt for record in records for doubt in record["doubts"]), *run.notes._doubts]
    premiums, claims = list[dict[str, Any]](), list[dict[str, Any]]()
    if run.config.claims:
        premiums, claims = run.get(_OutlyingPremiums)["outlying"], run.get(_Capped)["outlying"]
    else:
        _mention_outlying_year(
            experience, run.warehouse.read("experience_rows"), results["indication"], run.notes
        )
    if not (doubts or premiums or claims):
        return []
    whole, figures = plain(results), plain(run.notes.trail.figures)
    for record in records:
        merge(whole, record["results"])
        figures |= record["figures"]
    derivations = _what_if(whole, figures)
    _mention_outlying_rows(derivations, premiums, claims, stored_triangles(run), run.calendar, run.notes)
    return _weigh_doubts(doubts, derivations, run.notes)


@stage("indication", ["indication"], when=lambda config: config.multiplier, reads="multiplier.*")
def loss_cost_multiplier(run: StageRun) -> Report:
    """The multiplier that turns a bureau's loss costs into rates."""
    found = _loss_cost_multiplier(run.get(_Indication), _lae(run), run.config, run.notes.trail)
    return Report({"multiplier": found}, {name: found[name] for name in ("modification", "multiplier")})


@stage(
    "indication",
    ["indication"],
    when=lambda config: config.range,
    is_study=True,
    reads="range.* development.* trend.* filing.experience_years filing.seed",
)
def indication_range(run: StageRun) -> Report:
    """An interval around the indicated change from process, development, trend and large-loss uncertainty."""
    development, mack = run.config.development, None
    triangle = stored_triangles(run).get(development.basis)
    if triangle and development.method != "none":
        with suppress(AssumptionError):
            mack = fit_mack(triangle, averaging_for(development, development.basis))
    results = {"indication": run.get(_Indication), "trend": run.get(_Trend), "large_losses": run.get(_Excess)}
    experience = run.warehouse.read("experience")
    found = interval.indication_range(
        run.years(*YEAR_TABLES), experience, results, mack, run.config, run.notes
    )
    figures = {
        "lower": found["lower"],
        "upper": found["upper"],
        "matters most": found["sources"][0]["source"],
    }
    return Report({"range": found}, figures)
