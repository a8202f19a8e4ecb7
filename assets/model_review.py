"""The model review, and the fairness measurements."""

from dataclasses import replace

import pandas as pd

from assets.classification import (
    _MODELS,
    _current_plan,
    _Fitted,
    _net_source,
    _offsets,
    _selected_terms,
    cell_source,
)
from assets.indication import _Indication
from assets.premium import _levels
from assets.rating import _base_rate, _Order, _SelectedPlan
from assets.stage import Report, StageRun, stage
from ratewright.classification.cells import read_coded
from ratewright.classification.design import Array
from ratewright.classification.fitting import model_spec
from ratewright.classification.review import _collinearity, _dictionary, _grouped_by, _holdout
from ratewright.errors import AssumptionError
from ratewright.rating.fairness import _measure_fairness
from ratewright.rating.movers import _movers
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.rating.rerated import _Rerated


def _premiums(run: StageRun, book: pd.DataFrame) -> tuple[Array, Array]:
    """Each risk's, now and as proposed. Without a rate order every premium changes alike."""
    config, now = run.config, book["premium"].to_numpy(float)
    if not (config.rating and run.find(_Order)):
        return now, now * (1 + run.get(_Indication)["credibility_weighted_change"])
    if run.warehouse._has("rerated_risks"):
        by_manual = run.warehouse.read("rerated_risks")
        return by_manual["current"].to_numpy(float), by_manual["proposed"].to_numpy(float)
    current, proposed = (
        _current_plan(run),
        Plan(**run.get(_SelectedPlan)["plan"]),
    )
    rerated = _Rerated.of(book, named_levels(book, config), current, proposed, config.rating)
    return rerated.by_risk(_base_rate(run))


@stage(
    "model_review",
    ["class_models"],
    when=lambda config: config.model_review,
    is_study=True,
    reads=f"{_MODELS} model_review.* fairness.columns policies.one_hot rating.factors",
)
def model_review(run: StageRun) -> Report:
    """The dictionary of variables, actual against expected by level on the holdout, and collinearity."""
    config, source, fitted = run.config, _net_source(run), run.get(_Fitted)["relativities"]
    assert config.model_review
    if not fitted:
        raise AssumptionError("There are no relativities.")
    cells = source.fresh(folds=config.classification.folds)
    spec = model_spec(cells, config.classification, _selected_terms(run))
    found = _dictionary(config, spec, fitted, _offsets(run).priced, run.notes) | _collinearity(cells, spec)
    try:
        found |= _holdout(source, cells, spec, config.model_review.columns)
    except AssumptionError as error:
        run.notes.warn(f"The model review has no holdout. {error}")
    return Report(
        {"model_review": found}, {"variables": len(found["variables"]), "dropped": len(found["dropped"])}
    )


@stage(
    "model_review",
    ["rate_order"],
    when=lambda config: config.model_review and config.rating,
    reads="classification.factors rating.*",
)
def largest_changes(run: StageRun) -> Report:
    """The classes in force that get the largest rises and falls, and the levels that mark them."""
    if not run.find(_Order):
        return Report()
    book = read_coded(run.warehouse, "book_in_force", run.config.classification.factor_columns.values())
    found = _movers(named_levels(book, run.config), *_premiums(run, book))
    return Report({"largest_changes": found}, {end: own["change"] for end, own in found.items()})


@stage(
    "model_review",
    ["rating_cells", "indication", "rate_order"],
    when=lambda config: config.fairness,
    is_study=True,
    reads=f"{_MODELS} fairness.* model_review.columns filing.policy_term_months rating.*",
)
def fairness(run: StageRun) -> Report:
    """For each column that is not rated on: its proxies, and its groups' premium, loss ratio and change."""
    config, found = run.config, {}
    assert config.fairness
    for name in config.fairness.columns:
        source, order = _grouped_by(replace(cell_source(run), _rate_levels=_levels(run)), name)
        terms = {
            "valuation": run.quarter.end,
            "term_months": config.filing.policy_term_months,
            **_levels(run),
        }
        run.warehouse.create(
            "grouped_book",
            "rating/in_force",
            kind="temp table",
            table="grouped_policies",
            factors=source._columns,
            **terms,
        )
        cells, book = source.fresh(), read_coded(run.warehouse, "grouped_book", source._columns)
        if not (book["premium"].sum() > 0 and cells["loss"].sum() > 0):
            raise AssumptionError("It needs policies in force, and claims that match a policy.")
        risks = named_levels(book, config).drop(columns=name, errors="ignore")
        found[name] = _measure_fairness(
            cells, book, risks, order, _premiums(run, book), config.classification.confidence
        )
    return Report(
        {"fairness": found}, {name: max(row["v"] for row in own["proxies"]) for name, own in found.items()}
    )
