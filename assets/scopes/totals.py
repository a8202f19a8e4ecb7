"""The coverages together: the indication, its range, and the change by policy."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from assets import rating
from assets.classification import _current_plan
from assets.premium import _levels
from assets.rate_change import _RateChange
from assets.scopes.manuals import _Proposed
from assets.scopes.screening import _coverages
from assets.scopes.variants import _variant
from assets.stage import Report, Stage, StageRun, stage
from ratewright.classification.cells import read_coded
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.errors import listing
from ratewright.indication.coverages import _total_indication
from ratewright.indication.total_range import _correlations, _total_range
from ratewright.outputs import _rates_stem
from ratewright.quality.placing import _risk_columns
from ratewright.rating.balance import Rerating
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.rating.plan_file import write_plan
from ratewright.rating.rerated import _Rerated
from ratewright.rating.whole_policy import _by_policy, _Covered, _total_change
from ratewright.results import merge


@result("facts.rerating")
class _Rates(TypedDict):
    base_rate: float
    terms: dict[str, float | None]
    """The fields of a `Rerating` that are no arrays."""
    plan: dict[str, Any] | None
    term_months: int


def _unwritten_order(run: StageRun) -> Report:
    # The filing's `rate_change` writes the rates, as the caps on a policy may yet move the base rate.
    with TemporaryDirectory(prefix="ratewright-") as folder:
        return replace(rating.rate_order.compute(replace(run, folder=Path(folder))), files=())


@stage(
    "rating",
    ["rate_change", "rate_order", "policies"],
    reads="rating.* classification.factors filing.policy_term_months",
    tables=["policy_premiums"],
    gives=[_Rates],
)
def policy_premiums(run: StageRun) -> Report:
    """What each policy in force pays for this coverage today, and would pay at a base rate of 1."""
    config, warehouse, months = run.config, run.warehouse, run.config.filing.policy_term_months
    keys, plan = (
        warehouse.frame("coverages/policy_keys", valuation=run.quarter.end)["policy"].to_numpy(),
        None,
    )
    if config.rating and run.find(rating._Order):
        book = read_coded(warehouse, "book_in_force", list(config.classification.factor_columns.values()))
        plan, base_rate = Plan(**run.get(rating._SelectedPlan)["plan"]), rating._base_rate(run)
        rerated = _Rerated.of(book, named_levels(book, config), _current_plan(run), plan, config.rating)
        keys, rerating = keys[rerated.is_rated], rerated.policies
    else:
        book = warehouse.frame(
            "rating/in_force", factors=[], valuation=run.quarter.end, term_months=months, **_levels(run)
        )
        premium = np.bincount(book["policy"], book["premium"]).astype(float)
        keys, rerating = keys[premium > 0], Rerating(premium[premium > 0], premium[premium > 0])
        base_rate = 1 + run.get(_RateChange)["selected_change"]
    warehouse.store(
        "policy_premiums",
        pd.DataFrame({"policy": keys, "current": rerating.current, "units": rerating.units}),
    )
    terms = {name: value for name, value in vars(rerating).items() if not isinstance(value, np.ndarray)}
    facts = {"base_rate": base_rate, "terms": terms, "plan": plan and asdict(plan), "term_months": months}
    return Report(figures={"policies": len(keys)}, facts={"rerating": facts})


def _of_a_coverage(stages: Mapping[str, Stage], config: Config) -> dict[str, Stage]:
    own = {"policy_premiums": policy_premiums} if config.policies else {}
    return own | ({"rate_order": _variant(stages["rate_order"], _unwritten_order)} if config.rating else {})


def _by_coverage(run: StageRun) -> dict[str, dict[str, Any]]:
    """Their results so far, in the config's order."""
    weights = run._results_at(()).get("coverages", {})
    return {
        name: merge(run._results_at(("coverages", name)), weights.get(name, {}))
        for name in run.config.coverages
    }


@stage("indication", reads="coverages")
def indication(run: StageRun) -> Report:
    """The coverages' indications, weighted by their premium in force at current rates."""
    in_force = {}
    for place in _coverages(run):
        with run._visiting(place) as own:
            if totals := own.find(rating._InForce):
                in_force[place[1]] = totals["premium"]
    results = _total_indication(_by_coverage(run), in_force, run.notes.trail)
    names = ("indicated_change", "credibility_weighted_change", "loss_ratio")
    return Report(results, {name.replace("_", " "): results["indication"][name] for name in names})


@stage("indication", ["indication"], reads="coverages range.* filing.seed")
def indication_range(run: StageRun) -> Report:
    """An interval around the total, allowing for the accidents, trend and development that the coverages share."""
    coverages, accidents, section = _by_coverage(run), {}, run.config.range
    if lacking := [name for name, own in coverages.items() if "range" not in own]:
        run.notes.warn(
            f"The range of the total takes {listing(lacking)} as certain, for want of a range of its own."
        )
    for name in coverages:
        with run._visiting(("coverages", name)) as own:
            section = section or own.config.range
            if own.config.claims:
                accidents[name] = own.warehouse.frame("coverages/accidents")
    assert section
    for key in sorted({"trend_correlation", "development_correlation"} - section.model_fields_set):
        run.notes.default(f"range.{key}", getattr(section, key))
    correlations = _correlations(
        accidents, {name: own.get("borrowed", {}) for name, own in coverages.items()}, section
    )
    interval = _total_range(coverages, correlations, section, run.config.filing.seed)
    return Report({"range": interval}, {end: interval[end] for end in ("lower", "upper")})


@stage("rating", ["indication"], reads="coverages rating.* policies.risk filing.policy_term_months")
def rate_change(run: StageRun) -> Report:
    """The total change, how it falls on each policy over all its risks and coverages, and each coverage's rates."""
    config, coverages, covered, plans, risks = run.config, _by_coverage(run), {}, {}, []
    indicated = run._results_at(())["indication"]["credibility_weighted_change"]
    summary = _total_change(
        {name: own["rate_change"] for name, own in coverages.items()}, indicated, run.notes.trail
    )
    for name in coverages if config.policies else ():
        with run._visiting(("coverages", name)) as own:
            if columns := _risk_columns(config):
                risks.append(
                    own.warehouse.frame("coverages/risk_keys", risks=columns, valuation=run.quarter.end)[
                        "risk"
                    ]
                )
            if config._manual:
                continue
            rates, policies = own.get(_Rates), own.warehouse.read("policy_premiums")
        if len(policies):
            terms: Any = rates["terms"]
            rerating = Rerating(policies["current"].to_numpy(), policies["units"].to_numpy(), **terms)
            scale = config.filing.policy_term_months / rates["term_months"]
            covered[name] = _Covered(policies["policy"].to_numpy(), rerating, rates["base_rate"], scale)
            plans[name] = rates["plan"]
    files, counts = [], {"risks": pd.concat(risks).nunique()} if risks else {}
    if proposed := run.find(_Proposed):
        summary |= (
            proposed["by_policy"]
            | counts
            | {"by_coverage": dict(zip(coverages, proposed["by_scope"], strict=True))}
        )
    elif covered:
        summary |= _by_policy(covered, config.rating, run.notes) | counts
        for name, plan in plans.items():
            own_rates = summary["by_coverage"][name]
            if plan:
                stem = _rates_stem(name)
                write_plan(Plan(**plan | {"base_rate": own_rates["base_rate"]}), run.folder / stem)
                files += [f"{stem}.csv", f"{stem}.xlsx"]
            else:
                own_rates["rate_factor"] = own_rates.pop("base_rate")
    names = ("selected_change", "written_premium", "written_premium_change")
    return Report(
        {"rate_change": summary}, {name.replace("_", " "): summary[name] for name in names}, files=files
    )
