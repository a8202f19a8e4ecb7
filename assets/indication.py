"""The indicated rate change."""

from contextlib import suppress
from typing import Any

import pandas as pd

from assets.development import stored_triangles
from assets.premium import rate_changes
from assets.run import Run
from assets.stage import _EXPENSES, Report, has_experience, stage
from ratewright.development.mack import fit_mack
from ratewright.development.selection import averaging_for
from ratewright.errors import AssumptionError
from ratewright.indication import interval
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
LOADED_EXPERIENCE = ["ultimate_losses", "trend", "excess_load", "catastrophe_provision", "unasserted_claims"]
_OF_PREMIUM = (
    "earned_premium",
    "on_level_factor",
    "on_level_premium",
    "premium_trend_years",
    "premium_trend_factor",
)
_WORKING_COLUMNS = r"^(?!.*_squares$|(paid|incurred)_(?!cdf|loss))"


@stage(
    "indication", when=lambda config: config.credibility.complement_from, supplies=["credibility.complement"]
)
def countrywide_indication(run: Run) -> Report:
    """The credibility-weighted change of the wider filing that serves as this one's complement."""
    pattern = run.config.credibility.complement_pattern
    assert pattern
    file, wider = filing_at(run.config.folder, pattern, COMPLEMENT_KEY, run.quarter)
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
)
def expense_provisions(run: Run) -> Report:
    """Each category of expense over its latest years, as selected, and split into fixed and variable."""
    found = _expense_provisions(run.config, run.calendar, run.notes)
    totals = {name: value for name, value in found.items() if name != "categories"}
    supplies = {f"expenses.{name}": f"expenses.{name}" for name in totals}
    return Report(
        {"expenses": found},
        {name.replace("_", " "): value for name, value in totals.items()},
        supplies=supplies,
    )


def _lae(run: Run) -> Term | None:
    """What the expense categories provide for loss adjustment, as a share of premium."""
    if "expense_provisions" not in run.stages:
        return None
    lae = run.results_of("expense_provisions")["expenses"]["categories"].get("lae")
    return lae and Term(lae["selected"], "expenses.categories.lae.selected")


def _unreported(run: Run) -> dict[int, Term]:
    if "unasserted_claims" in run.stages:
        rows = run.results_of("unasserted_claims")["claims_made"]["ultimates"]
        return {
            r["year"]: Term(r["adjustment"], f"claims_made.ultimates.{r['year']}.adjustment") for r in rows
        }
    warranty = run.config.warranty
    if warranty and warranty.claim_delay_days and run.config.development.method == "none":
        amount = run.results_of("earning_curve")["warranty"]["reserves"]["unreported_claims"]
        return {run.calendar.latest_year: Term(amount, "warranty.reserves.unreported_claims")}
    return {}


def loaded_years(run: Run, trail: Trail | None = None) -> pd.DataFrame:
    """The experience years with every load, from the stages in `LOADED_EXPERIENCE`."""
    years = experience_period(run.years(*YEAR_TABLES), run.config, run.calendar, Notes())
    load = run.results_of("excess_load")["large_losses"]["excess_load"]
    catastrophes = run.results_of("catastrophe_provision")["catastrophes"]
    return load_experience(years, load, catastrophes, run.config, trail, _unreported(run))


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
    ],
)
def indication(run: Run) -> Report:
    """The loss-ratio and pure-premium indications, weighted by credibility with their complement."""
    config = run.config
    whole = loaded_years(run, run.notes.trail)
    catastrophes = run.results_of("catastrophe_provision")["catastrophes"]
    inputs = _Inputs(run._exclusions.months(whole["year"].iloc[-1]), _lae(run), catastrophes)
    if config._has_premium:
        last_change = max((day for day, _ in rate_changes(run)), default=None)
        found = indicate(
            whole,
            run.results_of("trend")["trend"],
            last_change,
            config,
            run.period,
            run.notes,
            inputs=inputs,
        )
        names = ("indicated_change", "credibility", "credibility_weighted_change", "loss_ratio")
        figures, lacking = {name.replace("_", " "): found[name] for name in names}, {}
    else:
        found = _indicate_without_premium(whole, config, run.period, inputs, run.notes)
        figures = {"pure premium": found["pure_premium"]["loss_cost"], "credibility": found["credibility"]}
        lacking = dict.fromkeys(_OF_PREMIUM)
    large = run.results_of("excess_load")["large_losses"]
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


def _doubts_and_outliers(run: Run, experience: pd.DataFrame, results: dict[str, Any]) -> list[dict[str, Any]]:
    """Warns of both, with their effects. Returns the doubts."""
    records = [run.record(name) for name in run.ancestors(run.stages["indication"])]
    doubts, premiums, claims = (
        [*(d for record in records for d in record["doubts"]), *run.notes._doubts],
        [],
        [],
    )
    if run.config.claims:
        premiums, claims = (run.record(name)["facts"]["outlying"] for name in ("book", "capped_losses"))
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


@stage("indication", ["indication"], when=lambda config: config.multiplier)
def loss_cost_multiplier(run: Run) -> Report:
    """The multiplier that turns a bureau's loss costs into rates."""
    found = _loss_cost_multiplier(
        run.results_of("indication")["indication"], _lae(run), run.config, run.notes.trail
    )
    return Report({"multiplier": found}, {name: found[name] for name in ("modification", "multiplier")})


@stage("indication", ["indication"], when=lambda config: config.range, is_study=True)
def indication_range(run: Run) -> Report:
    """An interval around the indicated change from process, development, trend and large-loss uncertainty."""
    development, mack = run.config.development, None
    triangle = stored_triangles(run).get(development.basis)
    if triangle and development.method != "none":
        with suppress(AssumptionError):
            mack = fit_mack(triangle, averaging_for(development, development.basis))
    results = run.results_of("indication") | run.results_of("trend") | run.results_of("excess_load")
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
