"""Increased limit factors and deductible relativities."""

from assets.classification import _Priced, cell_source
from assets.stage import _PERIOD, _YEARS, Report, StageRun, stage
from assets.trend import _Trend
from ratewright.config.cover import _Cover
from ratewright.layers.deductibles import _price_deductibles
from ratewright.layers.increased_limits import _price_limits
from ratewright.layers.size_bands import _Book
from ratewright.periods import years_between

_OF_THE_BOOK = ["rating_cells", "development_factors", "trend"]
_SIZES = f"{_YEARS} {_PERIOD} classification.factors trend.severity"


def _book(run: StageRun, section: _Cover) -> _Book | None:
    if not section.factor:
        return None
    config, column = run.config, run.config.classification.factor_columns[section.factor]
    levels = run.warehouse.frame("classification/mix", first=column, second=column)["first"].tolist()
    rate, growth = section.trend, {}
    if not section.sizes:
        if rate is None:
            rate, source = config.trend.severity, "trend.severity"
            if rate is None:
                rate, source = run.get(_Trend)["loss"], "the loss trend"
            run.notes.default(f"{section._name}.trend", rate, source)
        years = run.years("development_by_year").tail(config.filing.experience_years)
        for row in years[~years["year"].isin(run._exclusions.unfitted)].to_dict("records"):
            length = years_between(run.calendar.midpoint(row["year"]), run.period.average_accident_date)
            # Only a triangle of counts tells the growth of claims from their late arrival.
            size = row["uncapped_cdf"] / row["count_cdf"] if "count_cdf" in row else 1.0
            growth[row["year"]] = (1 + rate) ** length * size
    return _Book(run.warehouse, levels, growth, cell_source(run).cap)


@stage(
    "classification",
    _OF_THE_BOOK,
    when=lambda config: config.increased_limits,
    reads=f"{_SIZES} increased_limits.* limits.*",
    gives=[_Priced],
)
def increased_limits(run: StageRun) -> Report:
    """The limited average severity and the factor of each policy limit, layer by layer."""
    section = run.config.increased_limits
    assert section
    found, levels = _price_limits(run.config, run.quarter, _book(run, section), run.notes)
    figures = {"limits": len(found["limits"]), "highest factor": found["limits"][-1]["relativity"]}
    return Report(
        {"increased_limits": found}, figures, facts={"priced": {section.factor: levels} if levels else {}}
    )


@stage(
    "classification",
    _OF_THE_BOOK,
    when=lambda config: config.deductibles,
    reads=f"{_SIZES} deductibles.*",
    gives=[_Priced],
)
def deductibles(run: StageRun) -> Report:
    """The share of losses that each deductible eliminates, and its relativity."""
    section = run.config.deductibles
    assert section
    found, levels = _price_deductibles(run.config, run.quarter, _book(run, section), run.notes)
    figures = {"deductibles": len(found["options"]), "most eliminated": found["options"][-1]["eliminated"]}
    return Report(
        {"deductibles": found}, figures, facts={"priced": {section.factor: levels} if levels else {}}
    )
