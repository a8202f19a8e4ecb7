"""The stages of a part of the losses, and those that add the parts up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assets import intake, trend
from assets.development import stored_triangles
from assets.indication import _WORKING_COLUMNS, YEAR_TABLES
from assets.large_losses import _Capped
from assets.scopes.variants import _variant
from assets.stage import _BOOK, _YEARS, Report, Stage, StageRun, _ClaimExtract, stage
from ratewright.config import Config
from ratewright.development.factors import plain_pattern
from ratewright.indication.overall import experience_period
from ratewright.indication.parts import _Parts, _summed_losses
from ratewright.large_losses.parts import _cap_part, _refuse_strays
from ratewright.notes import Notes
from ratewright.trail.places import _Place, _stage_name
from ratewright.trail.recording import Term, yearly
from ratewright.trail.sums import record_losses

_PROJECTING = (
    "dated_selections",
    "borrowed",
    "triangles",
    "development_factors",
    "trend",
    "trend_models",
    "ultimate_losses",
)


@stage(
    "large_losses",
    ["^capped_losses"],
    reads=f"{_BOOK} limits.alae",
    tables=["part_lines", "part_excess", "loss_changes", "losses_by_year"],
)
def capped_losses(run: StageRun) -> Report:
    """This part of each claim. A claim is capped whole, and its parts share what the cap takes."""
    config, titles = run.config, run.get(_ClaimExtract)["columns"]
    if config._given["part"] == config._given["split"][0]["name"]:
        _refuse_strays(run.warehouse, config, titles)
    years = _cap_part(run.warehouse, config, titles)
    run.warehouse.store(
        "losses_by_year",
        years.drop(columns=[] if run.get(_Capped)["has_paid"] else ["paid_loss", "capped_paid"]),
    )
    record_losses(run.notes.trail, run.years("losses_by_year"), config)
    figures = {name: years[name.replace(" ", "_")].sum() for name in ("reported loss", "capped loss")}
    return Report(figures=figures, table="losses_by_year")


@stage("indication", ["ultimate_losses", "trend"], reads=_YEARS, tables=["projected_years"])
def projected_losses(run: StageRun) -> Report:
    """This part's ultimate losses, trended to the new rates and their benefit level."""
    years = run.years(*YEAR_TABLES)
    trended = yearly(years, "ultimate_loss") * yearly(years, "loss_trend_factor")
    years["trended_loss"] = run.notes.trail.derive_yearly(years, "trended_loss", trended).astype(float)
    run.warehouse.store("projected_years", years := years.filter(regex=_WORKING_COLUMNS))
    filed = experience_period(years, run.config, run.calendar, Notes())
    rows = [{"exposure": None, "claim_count": None} | row for row in filed.to_dict("records")]
    return Report({"experience": rows}, {"trended loss": filed["trended_loss"].sum()}, "projected_years")


def _of_a_part(stages: Mapping[str, Stage], config: Config) -> dict[str, Stage]:
    """Experience that came summed is read by each part for itself."""
    first = (
        {"capped_losses": capped_losses}
        if config.claims
        else {n: stages[n] for n in ("aggregate_experience", "on_level_premium")}
    )
    return (
        first
        | {name: stages[name] for name in _PROJECTING if name in stages}
        | {"projected_losses": projected_losses}
    )


def _places(run: StageRun) -> list[_Place]:
    depth = len(run._place)
    return list(dict.fromkeys(own._place for own in run.stages.values() if len(own._place) > depth))


def _tables(run: StageRun, table: str) -> dict[str, pd.DataFrame]:
    tables = {}
    for place in _places(run):
        with run._visiting(place) as own:
            tables[place[-1]] = own.warehouse.read(table)
    return tables


def _summed_experience(run: StageRun) -> Report:
    """Premium that was supplied already summed by year, and the sum of the parts' losses."""
    sources = [
        s._config.experience
        for s in run.stages.values()
        if s._bare_name == "aggregate_experience" and s._config
    ]
    config = run.config.model_copy(update={"experience": sources[0]})
    report = intake.aggregate_experience.compute(replace(run, config=config))
    counts_add = len({str(source and (source.path, source.sheet, source.filter)) for source in sources}) > 1
    losses = _summed_losses(_tables(run, "losses_by_year"), run.notes.trail, counts_add=counts_add)
    run.warehouse.store("losses_by_year", losses)
    return report


def _implied_development(run: StageRun) -> Report:
    """The factors to ultimate that the parts imply together. The excess load and the class models use them."""
    years, triangles = run.years("losses_by_year"), stored_triangles(run)
    ages = [run.calendar.age(year) for year in years["year"]]
    plain = {
        m: plain_pattern(triangles[m]).cdf(ages) for m in ("incurred", "uncapped", "count") if m in triangles
    }
    lag = plain["uncapped"] / plain["incurred"] if "uncapped" in plain else np.ones(len(ages))
    factors = _Parts(_tables(run, "projected_years")).development(years, lag, run.notes.trail)
    table = years[["year"]].assign(
        age=ages,
        **factors,
        **{"count_cdf": plain["count"] * np.minimum(ages, 12) / 12} if "count" in plain else {},
    )
    run.warehouse.store("development_by_year", table)
    summary = {
        "method": "parts",
        "basis": "incurred",
        "ages": [],
        "age_to_age": [],
        "tail": 1.0,
        "patterns": {},
    }
    figures = {"latest year to ultimate": table["incurred_cdf"].iloc[-1]}
    return Report({"development": summary}, figures, "development_by_year")


def _implied_trend(run: StageRun) -> Report:
    """The premium trend, and the loss trend and factors that the parts imply together."""
    parts, trail = _Parts(_tables(run, "projected_years")), run.notes.trail
    trends = {place[-1]: run._results_at(place)["trend"] for place in _places(run)}
    rates = {
        key: parts.mean_trend(
            {name: Term(own[key], f"parts.{name}.trend.{key}") for name, own in trends.items()}
        )
        for key in ("loss", "projected_loss")
    }
    stated = run.config.trend.model_dump(exclude_unset=True, include={"average_dates", "window_years"})
    config = run.config._with_sections({"trend": stated | {key: rate.value for key, rate in rates.items()}})
    report = trend.trend.compute(replace(run, config=config))
    for key, rate in rates.items():
        trail.derive(f"trend.{key}", rate)
    years = run.warehouse.read("trend_by_year")
    run.warehouse.store("trend_by_year", years.assign(loss_trend_factor=parts.trend_factors(years, trail)))
    return report


def _added_ultimates(run: StageRun) -> Report:
    """The sum of the parts' ultimate losses."""
    years = run.years()[["year"]].assign(
        ultimate_loss=_Parts(_tables(run, "projected_years")).total("ultimate_loss").astype(float)
    )
    run.warehouse.store("ultimates_by_year", years)
    rows: list[Any] = [row | {"weights": {}} for row in years.to_dict("records")]
    return Report(
        {"development": {"ultimates": rows}}, {"latest year": rows[-1]["ultimate_loss"]}, "ultimates_by_year"
    )


def _adding_up(stages: Mapping[str, Stage], places: Sequence[_Place]) -> dict[str, Stage]:
    """The stages of a scope whose losses are in parts."""

    def after_parts(name: str, compute: Any, dep: str = "projected_losses") -> Stage:
        return _variant(
            stages[name], compute, deps=(*stages[name].deps, *(f"/{_stage_name(p, dep)}" for p in places))
        )

    own = {name: stage for name, stage in stages.items() if name != "trend_models"}
    if "capped_losses" not in own:
        own["aggregate_experience"] = after_parts(
            "aggregate_experience", _summed_experience, "aggregate_experience"
        )
    computes = {
        "development_factors": _implied_development,
        "trend": _implied_trend,
        "ultimate_losses": _added_ultimates,
    }
    return own | {name: after_parts(name, compute) for name, compute in computes.items()}
