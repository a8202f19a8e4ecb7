"""Increased limit factors and deductible relativities."""

from assets.run import Run
from assets.stage import Report, stage
from ratewright.config.cover import _Cover
from ratewright.layers.deductibles import _price_deductibles
from ratewright.layers.increased_limits import _price_limits
from ratewright.layers.size_bands import _Book
from ratewright.periods import years_between

_OF_THE_BOOK = ["rating_cells", "development_factors", "trend"]


def _book(run: Run, section: _Cover) -> _Book | None:
    if not section.factor:
        return None
    config, column = run.config, run.config.classification.factor_columns[section.factor]
    levels = run.warehouse.frame("classification/mix", first=column, second=column)["first"].tolist()
    rate, growth = section.trend, {}
    if not section.sizes:
        if rate is None:
            rate, source = config.trend.severity, "trend.severity"
            if rate is None:
                rate, source = run.results_of("trend")["trend"]["loss"], "the loss trend"
            run.notes.default(f"{section._name}.trend", rate, source)
        years = run.years("development_by_year").tail(config.filing.experience_years)
        for row in years[~years["year"].isin(run._exclusions.unfitted)].to_dict("records"):
            length = years_between(run.calendar.midpoint(row["year"]), run.period.average_accident_date)
            # Only a triangle of counts tells the growth of claims from their late arrival.
            size = row["uncapped_cdf"] / row["count_cdf"] if "count_cdf" in row else 1.0
            growth[row["year"]] = (1 + rate) ** length * size
    return _Book(run.warehouse, levels, growth, run.results_of("loss_cap")["large_losses"]["cap"])


@stage("classification", _OF_THE_BOOK, when=lambda config: config.increased_limits)
def increased_limits(run: Run) -> Report:
    """The limited average severity and the factor of each policy limit, layer by layer."""
    section = run.config.increased_limits
    assert section
    found, levels = _price_limits(run.config, run.quarter, _book(run, section), run.notes)
    figures = {"limits": len(found["limits"]), "highest factor": found["limits"][-1]["relativity"]}
    return Report(
        {"increased_limits": found}, figures, facts={"priced": {section.factor: levels} if levels else {}}
    )


@stage("classification", _OF_THE_BOOK, when=lambda config: config.deductibles)
def deductibles(run: Run) -> Report:
    """The share of losses that each deductible eliminates, and its relativity."""
    section = run.config.deductibles
    assert section
    found, levels = _price_deductibles(run.config, run.quarter, _book(run, section), run.notes)
    figures = {"deductibles": len(found["options"]), "most eliminated": found["options"][-1]["eliminated"]}
    return Report(
        {"deductibles": found}, figures, facts={"priced": {section.factor: levels} if levels else {}}
    )
