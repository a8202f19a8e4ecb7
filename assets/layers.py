"""Layers: limit factors, exposure rating, event losses, prices, retentions and the net cost of reinsurance."""

from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.experience_rating import fitted_model, stored_account
from assets.stage import _CALENDAR, Report, StageRun, stage
from ratewright.config.layers import Layers
from ratewright.distributions.counts import Frequency, LossModel
from ratewright.distributions.listed import Discrete
from ratewright.distributions.severity import Severity, floats
from ratewright.engine.typed import result
from ratewright.experience_rating.files import Files
from ratewright.layers import curves
from ratewright.layers.exceedance import exceedance_results, read_events
from ratewright.layers.given_model import chosen_model, from_the_ground_up, given_severity
from ratewright.layers.premium import annual_premium
from ratewright.layers.pricing import Evidence, numerics_of, price_layer, reinsurance_results
from ratewright.layers.retention import retention_results

GROUP = "layers"


@result("results.layers")
class _Prices(TypedDict):
    terms: list[dict[str, Any]]


def _inputs(run: StageRun) -> tuple[Layers, Files]:
    assert run.config.layers
    return run.config.layers, Files(run.config.folder, GROUP, run.quarter, run.notes)


def _severity_of_factors(run: StageRun, section: Layers) -> Severity | None:
    if not section.limit_factors or section.limit_factors.table or section.limit_factors.doubling:
        return None
    if section.severity:
        return given_severity(section.severity)
    return from_the_ground_up(fitted_model(run), "layers.limit_factors").severity


def _store_model(run: StageRun, name: str, frequency: Frequency, sizes: Discrete) -> None:
    run.warehouse.store(name, pd.DataFrame({"amount": sizes.amounts, "rate": frequency.mean * sizes.chances}))


def _stored_model(run: StageRun, name: str) -> LossModel:
    rows = run.warehouse.read(name)
    total = float(rows["rate"].sum())
    return LossModel(Frequency(total), Discrete.of(rows["amount"], floats(rows["rate"]) if total else None))


@stage(
    GROUP,
    ["loss_model"],
    when=lambda config: config.layers and config.layers.limit_factors,
    reads="layers.limit_factors layers.severity",
    tables=["limit_factors"],
)
def limit_factors(run: StageRun) -> Report:
    """Increased limit factors, tested for consistency, and what inflation does to them."""
    section, files = _inputs(run)
    assert section.limit_factors
    curve = curves.factor_curve(section.limit_factors, _severity_of_factors(run, section), files)
    found = curves.limit_factor_results(section.limit_factors, curve, files)
    run.warehouse.store("limit_factors", found["factors"][["limit", "factor", "layer_cost"]])
    figures = {"inconsistencies": len(found["inconsistencies"])}
    return Report({GROUP: {"limit_factors": found}}, figures, "limit_factors")


@stage(
    GROUP,
    ["loss_model"],
    when=lambda config: config.layers and config.layers.exposure_rating,
    reads="layers.*",
    tables=["exposure_claims"],
)
def exposure_rating(run: StageRun) -> Report:
    """Each band's expected loss in each layer, by an exposure curve or limit factors, and the claims implied."""
    section, files = _inputs(run)
    assert section.exposure_rating
    severity = _severity_of_factors(run, section) if section.exposure_rating.liability else None
    profile, premiums = curves.read_profile(section.exposure_rating, section.limit_factors, severity, files)
    layers = [entry.layer for entry in section.terms]
    _store_model(run, "exposure_claims", *profile.as_model(curves.layer_ends(layers)))
    found = {"bands": curves.band_results(profile, premiums, layers), "liability": profile.by_amount}
    return Report({GROUP: {"exposure_rating": found}}, {"bands": len(premiums)}, "exposure_claims")


@stage(
    GROUP,
    when=lambda config: config.layers and config.layers.events,
    reads="layers.* filing.seed",
    tables=["event_sizes"],
)
def event_losses(run: StageRun) -> Report:
    """An event loss table's average annual loss, and its occurrence and aggregate exceedance curves."""
    section, files = _inputs(run)
    assert section.events
    table = read_events(files, section.events)
    frequency, sizes = table.as_model(curves.layer_ends([entry.layer for entry in section.terms]))
    _store_model(run, "event_sizes", frequency, sizes)
    numerics = numerics_of(section, run.config.filing.seed)
    found = exceedance_results(
        table, LossModel(frequency, sizes), section.return_periods, numerics, run.notes
    )
    return Report(
        {GROUP: {"events": found}}, {"average annual loss": found["average_annual_loss"]}, "event_sizes"
    )


@stage(
    GROUP,
    ["revalued_claims", "loss_model", "exposure_rating", "event_losses"],
    when=lambda config: config.layers and config.layers.terms,
    reads="layers.* experience_rating.* filing.seed",
    tables=["layer_prices"],
    gives=[_Prices],
)
def layer_prices(run: StageRun) -> Report:
    """Each layer's expected loss by every available method, its aggregate distribution, and its technical premium."""
    section, _ = _inputs(run)
    models = {"model": model} if (model := chosen_model(section, fitted_model(run))) else {}
    if section.exposure_rating:
        models["exposure"] = _stored_model(run, "exposure_claims")
    if section.events:
        models["events"] = _stored_model(run, "event_sizes")
    rating = run.config.experience_rating
    evidence = Evidence(models, stored_account(run) if rating else None, rating)
    rows = [
        price_layer(n, section, evidence, run.config.filing.seed, run.notes)
        for n in range(len(section.terms))
    ]
    table = pd.DataFrame(rows)[["name", "expected_loss", "technical_premium", "premium", "net_cost"]]
    run.warehouse.store("layer_prices", table)
    figures = {name.replace("_", " "): table[name].sum() for name in ("expected_loss", "technical_premium")}
    return Report({GROUP: {"terms": rows, "loads": section.premium.model_dump()}}, figures, "layer_prices")


@stage(
    GROUP,
    ["loss_model"],
    when=lambda config: config.layers and config.layers.retention,
    reads="layers.* filing.seed",
    tables=["retention_options"],
)
def retention_options(run: StageRun) -> Report:
    """Each retention's premium, retained loss and cost of capital, and the one whose total is lowest."""
    section, _ = _inputs(run)
    numerics = numerics_of(section, run.config.filing.seed)
    found = retention_results(section, chosen_model(section, fitted_model(run)), numerics, run.notes)
    columns = ["name", "deductible", "premium", "mean_retained", "bad_year", "total_cost"]
    run.warehouse.store("retention_options", pd.DataFrame(found["options"])[columns])
    results = {"retention": found, "loads": section.premium.model_dump()}
    return Report({GROUP: results}, {"best": found["best"]}, "retention_options")


@stage(
    GROUP,
    ["layer_prices", "revalued_claims", "on_level_premium", "trend"],
    when=lambda config: config.layers and config.layers.enters_indication,
    supplies=["expenses.reinsurance"],
    reads=f"{_CALENDAR} layers.subject_premium experience_rating",
)
def reinsurance_cost(run: StageRun) -> Report:
    """The layers' premium less their expected recoveries, as a share of the premium that they protect."""
    section, _ = _inputs(run)
    subject = section.subject_premium
    if subject is None:
        latest = run.years("trend_by_year").iloc[-1]
        middle, months = run.calendar.midpoint(latest["year"]), min(run.calendar.age(latest["year"]), 12)
        growth = stored_account(run).growth_since(middle) if run.config.experience_rating else 1.0
        subject = annual_premium(latest["on_level_premium"], months, latest["premium_trend_factor"], growth)
        run.notes.default("layers.subject_premium", subject, "the latest year's, trended")
    found = reinsurance_results(run.get(_Prices)["terms"], subject, run.notes)
    supplies = {"expenses.reinsurance": "layers.reinsurance.share_of_premium"}
    return Report(
        {GROUP: {"reinsurance": found}}, {"share of premium": found["share_of_premium"]}, supplies=supplies
    )
