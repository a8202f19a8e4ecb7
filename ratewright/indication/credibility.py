"""The credibility of the experience, and its complement."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd
from scipy.special import ndtri

from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.indication import formulas
from ratewright.indication.provisions import _Steps
from ratewright.notes import Notes
from ratewright.periods import RatePeriod, years_between
from ratewright.trail.recording import Term, yearly
from ratewright.trend.series import _squared_cv

_LONG_AGO = 5
_NINETY, _WIDE = 1.645, 0.2


def _credible_claims(years: pd.DataFrame, config: Config) -> str:
    """The column of the claims that earn credibility. One that costs nothing says nothing of the losses."""
    counts_all = (
        config.claims and config.claims.zero_claims == "include" and config.states("claims.zero_claims")
    )
    return "claims_with_cost" if "claims_with_cost" in years and not counts_all else "claim_count"


def _credibility(experience: pd.DataFrame, config: Config, steps: _Steps, notes: Notes) -> Term:
    section, weighted = config.credibility, experience[experience["weight"] > 0]
    standard, name = (
        _full_standard(weighted, config, steps, notes),
        "credibility" if section.selected is None else "indicated_credibility",
    )
    if section.claims is not None:
        found = steps.derive(
            name,
            formulas.square_root_credibility(
                steps.setting("claims", section.claims, "credibility.claims"), standard
            ),
        )
    elif "claim_count" in experience:
        claims = steps.derive("claims", yearly(weighted, _credible_claims(weighted, config)).sum())
        found = steps.derive(name, formulas.square_root_credibility(claims, standard))
    elif section.selected is None:
        notes.warn(
            "The experience has no claim counts, so it is given full credibility. "
            "Add claim_count, or give credibility.claims."
        )
        return steps.note(name, 1.0, "Full, because the experience has no claim count.")
    return (
        found
        if section.selected is None
        else steps.setting("credibility", section.selected, "credibility.selected")
    )


def _full_standard(years: pd.DataFrame, config: Config, steps: _Steps, notes: Notes) -> Term:
    """(z / tolerance)² claims for a Poisson frequency, and 1 + CV² times as many for the pure premium."""
    section = config.credibility
    name = "full_standard" if section.standard_for == "frequency" else "frequency_standard"
    if section.probability and section.tolerance:
        steps.setting("probability", section.probability, "credibility.probability")
        how = "The normal quantile that leaves that probability between it and its negative."
        z = steps.note(
            "quantile", float(ndtri((1 + section.probability) / 2)), how, "credibility.probability"
        )
        standard = steps.derive(
            name, (z / steps.setting("tolerance", section.tolerance, "credibility.tolerance")) ** 2
        )
    else:
        standard = steps.setting(name, section.full_standard, "credibility.full_standard")
    if section.standard_for == "frequency":
        return standard
    if (cv := section.severity_cv) is None:
        if "capped_squares" not in years:
            raise ConfigError(
                'credibility.standard_for = "pure_premium" needs single claims, or credibility.severity_cv.'
            )
        notes.default(
            "credibility.severity_cv", cv := _squared_cv(years) ** 0.5, "of the capped claims with a cost"
        )
    spread = steps.note("severity_cv", cv, "Of one capped claim.", "credibility.severity_cv")
    return steps.derive("full_standard", standard * (1 + spread**2))


def _mention_false_credibility(
    years: pd.DataFrame, found: Mapping[str, Any], excess_ratio: float, config: Config, notes: Notes
) -> None:
    """A standard for counts ignores the claims' sizes. `excess_ratio` is 0 unless the book's own is the load."""
    years, section = years[years["weight"] > 0], config.credibility
    if found["credibility"] < 0.9 or "capped_squares" not in years or not years["capped_loss"].sum() > 0:
        return
    if section.standard_for != "frequency" or section.model_fields_set & {"full_standard", "selected"}:
        return
    squares = years["capped_squares"].sum() + years["excess_squares"].sum() * bool(excess_ratio)
    if (chance := _NINETY * squares**0.5 * (1 - excess_ratio) / years["capped_loss"].sum()) > _WIDE:
        weight = min(
            found["credibility"],
            (found["claims"] / (found["full_standard"] * (1 + _squared_cv(years)))) ** 0.5,
        )
        notes.warn(
            f"The experience has {found['credibility']:.0%} credibility by its number of claims, but "
            "their sizes vary so "
            f"much that chance alone gives its losses a 90% range of ±{chance:.0%}. With credibility.standard_for = "
            f'"pure_premium" it would have {weight:.0%}.'
        )


def _trended_present_rate(
    trend: Mapping[str, Any], last_change: date | None, config: Config, period: RatePeriod, steps: _Steps
) -> Term:
    section = config.credibility
    since = steps.note(
        "complement_years",
        years_between(last_change, period.effective_date) if last_change else 1.0,
        "Years from the last rate change to the new rates; 1 if there was none.",
        "premium.rate_changes",
        "filing.effective_date",
    )
    if section.last_indication is None:
        residual = steps.setting(
            "residual_indication", section.residual_indication, "credibility.residual_indication"
        )
    else:
        taken = Term(0.0, 0.0)
        for change in config.premium.rate_changes:
            taken = (1 + taken) * (1 + change.change) - 1 if change.date == last_change else taken
        indicated = steps.setting("last_indication", section.last_indication, "credibility.last_indication")
        taken = steps.note("last_change", taken.value, "The last rate change.", "premium.rate_changes")
        residual = steps.derive("residual_indication", (1 + indicated) / (1 + taken) - 1)
    loss, premium = (Term(trend[key], f"trend.{key}") for key in ("projected_loss", "projected_premium"))
    fit = trend["indicated"]["loss"] if "indicated" in trend else {}
    if fit.get("credibility", 1) < 1 and config.trend.projected_loss is None and not config.trend.series:
        # A complement should be independent of the experience, so it takes less still of a fit to that experience.
        z, other = (Term(fit[key], f"trend.indicated.loss.{key}") for key in ("credibility", "complement"))
        loss = steps.derive("complement_loss_trend", z * loss + (1 - z) * other)
    if trend.get("exposure"):
        premium = (1 + premium) * (1 + Term(trend["exposure"], "trend.exposure")) - 1
    return steps.derive("trended_present_rate", formulas.trended_present_rate(loss, premium, since, residual))


def _default_complement(trended: Term, last_change: date | None, steps: _Steps, notes: Notes) -> Term:
    notes.default("credibility.complement", trended.value, "the trended present rate")
    if steps.values["complement_years"] > _LONG_AGO:
        notes._doubt(
            f"The complement of {trended.value:+.1%} takes the rates of {last_change} to have been "
            f"adequate, and trends them for {steps.values['complement_years']:.0f} years.",
            "With a complement of no change",
            {"indication.complement": 0.0},
            "Give credibility.complement, or check that premium.rate_changes is up to date.",
            least=5,
        )
    return steps.derive("complement", trended)
