"""How far the development estimates can move, and how well the methods did."""

from assets.development import _patterns, stored_triangles
from assets.indication import YEAR_TABLES
from assets.stage import _BOOK, Report, StageRun, stage
from ratewright.development import studies
from ratewright.errors import AssumptionError


@stage(
    "development",
    ["triangles"],
    when=lambda config: config.variability,
    is_study=True,
    reads="development.* variability.* filing.seed",
)
def variability(run: StageRun) -> Report:
    """Mack standard errors, a bootstrap of ultimate losses, residuals and the calendar-year test."""
    found = studies.variability(stored_triangles(run), run.config, run.notes)
    figures = {
        "Mack error": found["total"]["mack_error"],
        "bootstrap error": found["total"]["bootstrap_error"],
    }
    return Report({"variability": found}, figures)


@stage(
    "development",
    ["development_factors"],
    when=lambda config: config.loss_ratio_path,
    is_study=True,
    reads="loss_ratio_path.* filing.seed",
)
def loss_ratio_path(run: StageRun) -> Report:
    """How far each year's loss ratio estimate can move in a year, and by ultimate: lognormal and log-t."""
    assert run.config.loss_ratio_path
    pattern = _patterns(run).get(run.config.loss_ratio_path.basis)
    found = studies.loss_ratio_path(
        stored_triangles(run), run.years(), pattern.tail if pattern else 1.0, run.config
    )
    latest = found["years"][-2]
    lower, upper = latest["horizon_log_t_chain_ladder"]
    return Report(
        {"loss_ratio_path": found}, {"latest year": latest["estimate"], "lower": lower, "upper": upper}
    )


@stage(
    "development",
    ["ultimate_losses"],
    when=lambda config: config.backtest,
    is_study=True,
    reads=f"{_BOOK} development.* backtest.*",
    tables=["backtest_scores"],
)
def backtest(run: StageRun) -> Report:
    """Each method, their average and past selections, replayed on what was known then and scored on what emerged."""
    if run.config.development.only_simulates:
        raise AssumptionError(
            "It replays the triangle's methods. Give one a place in development.weights, even at 0."
        )
    years = run.years(*YEAR_TABLES)
    found = studies.backtest_results(
        stored_triangles(run), _patterns(run), years, run.config, run.quarter, run.notes
    )
    run.warehouse.store("backtest_scores", found["scores"])
    youngest = found["scores"][found["scores"]["age"] == found["scores"]["age"].min()]
    best = youngest["method"][youngest["mean_absolute_error"].idxmin()]
    return Report({"backtest": found}, {"best at the first age": best}, "backtest_scores")
