"""The experience since the last filing, against what that filing expected."""

from assets.stage import _PERIOD, _YEARS, Report, StageRun, stage
from ratewright.errors import InputError
from ratewright.monitoring.book import _change_achieved, _mix
from ratewright.monitoring.history import _Filed, _History
from ratewright.monitoring.losses import _loss_readings
from ratewright.monitoring.signals import _CHECKS, _finding, _rows
from ratewright.periods import Quarter
from ratewright.quality import drift
from ratewright.trail.earlier import _LAST, _open_sealed
from ratewright.trail.stored import trusting
from ratewright.trend.levels import _Benefits
from ratewright.trend.series import _quarters_left_out


def _last_filing(run: StageRun) -> _Filed | str:
    """Its results for this scope, or why there are none."""
    if not (folder := run._sealed().get(_LAST)):
        return "No earlier quarter is sealed, so there is no filing to compare with."
    try:
        with trusting(folder):
            whole, name = _open_sealed(folder).results, run.config._given.get("coverage")
            own = whole.get("coverages", {}).get(name) if name else None if "coverages" in whole else whole
            if not (own and "rate_change" in own and own["experience"][-1]["exposure"] is not None):
                return f"The filing of {folder.name} has no exposure and premium of this business to compare with."
            if own["quarter"] >= str(run.quarter) or own["period"]["origin"] != run.config.filing.origin:
                return (
                    f"The filing of {folder.name} is not of an earlier quarter, or has another kind of year."
                )
    except InputError as error:
        return str(error).partition(". ")[0] + "."
    return _Filed(own)


def _history(run: StageRun) -> _History:
    config, quarters = run.config, run.warehouse.read("premium_by_quarter")
    benefits = _Benefits(config, run.period)
    quarters["benefits"] = [
        benefits.level([(own.start, own.end)]) for own in map(Quarter, quarters["quarter"])
    ]
    quarters["is_left_out"] = _quarters_left_out(quarters["quarter"], run._exclusions)
    return _History.of(
        quarters,
        run.warehouse.read("loss_changes"),
        run.quarter,
        run.is_known,
        is_final=config.development.method == "none" and not run.coverage.has_history,
        lag=config.filing.policy_term_months / 24 if config.filing.origin == "policy" else 0.0,
    )


@stage(
    "monitoring",
    ["capped_losses", "on_level_premium", "book"],
    when=lambda config: config.monitoring,
    reads=f"{_YEARS} {_PERIOD} monitoring.* classification.factors policies.risk premium.rate_changes "
    "trend.benefit_changes development.method=none",
    checks=_CHECKS,
    uses_last_filing=True,
)
def monitoring(run: StageRun) -> Report:
    """Emergence, frequency, severity, loss ratio, trend, mix and the rate change achieved, against the last filing."""
    config, warehouse, filed = run.config, run.warehouse, _last_filing(run)
    assert config.monitoring
    if isinstance(filed, str):
        return Report({"monitoring": {"readings": [], "note": filed}}, {"signals": 0})
    false_alarms = config.monitoring.false_alarms / config._given.get("coverages", 1)
    changes, years = warehouse.read("loss_changes"), warehouse.read("losses_by_year")
    readings = _loss_readings(_history(run), filed, changes, years, run.is_known, false_alarms)
    if factors := config.classification.factor_columns:
        then = drift._mix(warehouse, factors, filed.calendar.valuation.end)
        readings += _mix(then, warehouse.read("mix_in_force"), config.monitoring.tolerance, false_alarms)
    readings += _change_achieved(
        warehouse, filed, config, run.quarter.end, config.monitoring.tolerance, false_alarms
    )
    quarter = filed.results["quarter"]
    return Report(
        {"monitoring": {"since": quarter, "readings": _rows(readings, run.notes.trail)}},
        {"signals": sum(reading.is_signal for reading in readings), "since": quarter},
        findings=[_finding(reading, quarter) for reading in readings],
    )
