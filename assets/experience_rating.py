"""Experience rating: an account's claims restated, their burning cost, and the model fitted to them."""

from datetime import timedelta
from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.intake import _Caps
from assets.stage import _BOOK, _PERIOD, Report, StageRun, stage
from assets.trend import _Trend
from ratewright.config import Config
from ratewright.distributions.counts import LossModel
from ratewright.engine.typed import result
from ratewright.errors import ConfigError
from ratewright.experience_rating.account import MOST_CLAIMS, Account, restate
from ratewright.experience_rating.excess_load import fitted_excess_load
from ratewright.experience_rating.files import Files, read_claims
from ratewright.experience_rating.model import fit_model, stored_model
from ratewright.experience_rating.results import burning_cost_results
from ratewright.experience_rating.setting import Surroundings

GROUP = "experience_rating"
_ORIGINS = {"losses_occurring": "accident", "risks_attaching": "policy", "claims_made": "report"}
_NOTABLE_DEVELOPMENT = 1.05


@result("results.experience_rating")
class _Account(TypedDict):
    renewal_exposure: float
    complete_from: float


@result("results.experience_rating")
class _FittedModel(TypedDict):
    model: dict[str, Any]


def _has_claims(config: Config) -> bool:
    return bool(config.experience_rating and config.experience_rating.claims_are == "individual")


def stored_account(run: StageRun) -> Account:
    tables = (run.warehouse.read(name) for name in ("revalued_claims", "rating_years"))
    return Account(next(tables), next(tables), dict(run.get(_Account)))


def fitted_model(run: StageRun) -> LossModel | None:
    found = run.find(_FittedModel)
    return stored_model(found["model"], run.warehouse.read("rated_claim_sizes")) if found else None


def _surroundings(run: StageRun) -> Surroundings:
    config, section = run.config, run.config.experience_rating
    assert section
    term = config.filing.policy_term_months
    if not config.has_experience:
        return Surroundings(term)
    trend = run.get(_Trend)["loss"] if config.trend.severity is None else config.trend.severity
    filing = (term, run.calendar, run.period, trend, config.trend.frequency)
    if section.claims:
        return Surroundings(*filing)
    years, pairs = run.years("development_by_year"), None
    factors = (
        years.set_index("start").get("count_cdf", {})
        if _ORIGINS[section.basis] == config.filing.origin
        else {}
    )
    quarters = [run.quarter.shifted(-4 * back) for back in range(len(years) + 1)]
    steps = [q for q in quarters if run.is_known(q) and run.is_known(q.shifted(-4))]
    if steps and section.ibner != "none" and not section.history:
        starts, ends = [q.shifted(-4).end for q in steps], [q.end for q in steps]
        pairs = run.warehouse.frame(
            f"{GROUP}/development_pairs",
            starts=starts,
            ends=ends,
            with_catastrophes=section.include_catastrophes,
        )
    return Surroundings(
        *filing, run.coverage.first_loss, run.warehouse.read("policy_terms"), pairs, dict(factors)
    )


def _from_extracts(run: StageRun) -> pd.DataFrame:
    section, columns = run.config.experience_rating, run._claim_columns
    assert section
    if (
        "year" in columns
        and section.renewal_date
        and (section.renewal_date - timedelta(1)).year == section.renewal_date.year
    ):
        raise ConfigError(
            "The claims have a year but no loss date, so experience_rating.renewal_date must be 1 January."
        )
    if section.basis == "claims_made" and "report_date" not in columns:
        raise ConfigError('experience_rating.basis = "claims_made" needs report_date in the claim extract.')
    rows = run.warehouse.frame(
        f"{GROUP}/losses",
        with_catastrophes=section.include_catastrophes,
        smallest=section.reporting_threshold,
        most=MOST_CLAIMS + 1,
    )
    rows = rows.astype(dict.fromkeys(("loss_date", "report_date", "policy_inception"), "datetime64[s]"))
    # A first valuation dates a claim's development, but is too coarse to measure delays by.
    return rows if "report_date" in columns else rows.rename(columns={"report_date": "first_valuation"})


@stage(
    GROUP,
    ["policies", "claims", "capped_losses", "development_factors", "trend"],
    when=lambda config: config.experience_rating,
    reads=f"{_BOOK} {_PERIOD} experience_rating.* trend.frequency trend.severity",
    tables=["revalued_claims", "rating_years"],
    gives=[_Account],
    lineage={
        "year": ["claims.loss_date"],
        **{name: ["claims.incurred"] for name in ("incurred", "developed", "censored")},
        "revalued": ["claims.incurred", "claims.loss_date"],
    },
)
def revalued_claims(run: StageRun) -> Report:
    """Each claim developed, inflated, converted and placed in its policy year, beside that year's aligned exposure."""
    section = run.config.experience_rating
    assert section
    files = Files(run.config.folder, GROUP, run.quarter, run.notes)
    listed = read_claims(files, section) if section.claims else _from_extracts(run)
    account = restate(listed, section, _surroundings(run), files)
    if not section.claims and not account.summary["ibner"]["selected"] and section.ibner != "none":
        latest = run.years("development_by_year").iloc[-1]
        if (
            latest["incurred_cdf"] / latest.get("count_cdf", 1) > _NOTABLE_DEVELOPMENT
            and not section.reported
        ):
            run.notes.warn(
                "The filing's losses develop, but the extract has no history of open claims to measure IBNER by. "
                "Leave out the young years with experience_rating.exclude_years, or give reported."
            )
    run.warehouse.store("revalued_claims", account.claims)
    run.warehouse.store("rating_years", account.years)
    figures = {"claims": len(account.claims), "revalued": account.claims["revalued"].sum()}
    return Report({GROUP: account.summary}, figures, "revalued_claims")


@stage(
    GROUP,
    ["revalued_claims"],
    when=lambda config: config.experience_rating,
    reads="experience_rating.*",
    tables=["burning_cost"],
)
def burning_cost(run: StageRun) -> Report:
    """Each past year's loss as if it were the year being priced, their average, and its technical premium."""
    assert run.config.experience_rating
    found = burning_cost_results(stored_account(run), run.config.experience_rating, run.notes)
    run.warehouse.store("burning_cost", found["years"])
    return Report({GROUP: found}, {"burning cost": found["burning_cost"]}, "burning_cost")


@stage(
    GROUP,
    ["revalued_claims"],
    when=_has_claims,
    reads="experience_rating.* large_losses.largest_loss",
    tables=["rated_claim_sizes"],
    gives=[_FittedModel],
)
def loss_model(run: StageRun) -> Report:
    """Frequency and severity fitted to the revalued claims, with a generalised Pareto tail and its diagnostics."""
    section = run.config.experience_rating
    assert section
    largest = section.largest_loss or run.config.large_losses.largest_loss
    if not (fitted := fit_model(stored_account(run), section, largest, run.notes)):
        return Report()
    found, sizes = fitted
    run.warehouse.store("rated_claim_sizes", sizes)
    figures = {"frequency": found["frequency"]["model"], "severity": found["severity"]["body"]}
    return Report({GROUP: {"model": found}}, figures, "rated_claim_sizes")


@stage(
    GROUP,
    ["loss_model", "loss_cap", "aggregate_experience", "capped_losses", "development_factors"],
    when=lambda config: config.experience_rating and config.experience_rating.sets_excess_load,
    supplies=["large_losses.excess_load"],
    reads=_BOOK,
)
def modelled_excess_load(run: StageRun) -> Report:
    """The load that restores losses above the filing's cap, from the fitted frequency and severity."""
    model, years = fitted_model(run), run.years("losses_by_year", "development_by_year")
    assert model
    caps = run.get(_Caps)
    if caps["cap"] is None:
        raise ConfigError(
            "experience_rating.sets_excess_load needs large_losses.cap, the cap that the losses have."
        )
    by_year = {row["year"]: row["cap"] for row in caps.get("years", ())}
    years = years[years["year"].isin(run.calendar.latest_years(run.config.filing.experience_years))]
    filed = years[["year"]].assign(
        middle=years["year"].map(run.calendar.midpoint),
        elapsed=years["age"].clip(upper=12) / 12,
        cap=[by_year.get(year, caps["cap"]) for year in years["year"]],
        capped_ultimate=years["capped_loss"] * years["incurred_cdf"],
    )
    found = fitted_excess_load(model, stored_account(run), filed, run.notes)
    supplies = {"large_losses.excess_load": f"{GROUP}.excess.load"}
    return Report({GROUP: {"excess": found}}, {"load": found["load"]}, supplies=supplies)
