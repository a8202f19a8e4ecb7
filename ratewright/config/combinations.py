"""Settings that the shape of the data, or another section, cannot go with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ratewright.config.extracts import FileFormat
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config


def _check_combinations(config: Config, methods: Sequence[str]) -> None:
    """Raises `ValueError`."""
    _check_shapes(config)
    if config.has_experience and not config._has_premium:
        _refuse_what_needs_premium(config, methods)
    _check_limits(config)
    _check_steps(config)
    _check_classes(config)


def _check_shapes(config: Config) -> None:
    if config.claims and config._is_one_file:
        policies = config.policies
        if not policies or policies.path != config.claims.path or policies.shape != "terms":
            raise ValueError(
                'claims.shape = "policy_rows" needs [policies] with the same path, and a row a term'
            )
        if own := config.claims.model_fields_set & {"filter", *FileFormat.model_fields}:
            raise ValueError(
                f'with shape = "policy_rows", claims.{min(own)} is that of [policies]. Set it there'
            )
        if line := next(iter(config._lines), None):
            raise ValueError(f"[{line}] needs a row for each claim, with its dates")
    if config.claims and config.experience:
        quality = config.quality
        rules = [*(e.table for e in quality.expectations), *(c.measure for c in quality.control_totals)]
        if {"policies", "written_premium", "policy_rows"}.intersection(rules):
            raise ValueError("[quality] tests policy rows, and [experience] has none. Remove that test")
    for extract in ("policies", "claims"):
        has_own = getattr(config, extract) and not (extract == "claims" and config._is_one_file)
        if getattr(config.great_expectations, extract, None) and not has_own:
            raise ValueError(
                f"great_expectations.{extract} needs a file of its own under [{extract}]. Remove it"
            )
    if not config.claims or config._is_one_file:
        if config.catastrophes.events:
            raise ValueError("catastrophes.events needs a row for each claim")
        if config.trend.data == "calendar_paid":
            raise ValueError(
                'trend.data = "calendar_paid" needs claim histories. Give summed ones in trend.series'
            )


def _refuse_what_needs_premium(config: Config, methods: Sequence[str]) -> None:
    studies = [name for name in methods if name not in ("increased_limits", "deductibles")]
    sections = ("rating", "fairness", "loss_ratio_path", "backtest", "range", "multiplier", *studies)
    keys = (
        *(
            "premium.rate_changes",
            "premium.development",
            "premium.step_one",
            "development.expected_loss_ratio",
        ),
        *("selected.on_level_factor", "selected.premium_trend_factor", "expenses.permissible_ratio"),
        *("credibility.complement", "credibility.complement_from", "credibility.last_indication"),
    )
    needs = [f"[{name}]" for name in sections if getattr(config, name)]
    if needs := [*needs, *filter(config.states, keys)]:
        column = "policies.columns.premium" if config.policies else "experience.columns.earned_premium"
        raise ValueError(f'{needs[0]} needs premium, and {column} is "". Map it, or remove this')


def _check_limits(config: Config) -> None:
    if not config.limits:
        return
    derived = ("cap", "floor", "excess_load", "excess_method", "excess_table", "frozen", "frozen_from")
    if stated := [key for key in derived if config.states(f"large_losses.{key}")]:
        raise ValueError(f"[limits] sets the cap, and puts nothing back. Remove large_losses.{stated[0]}")
    if config.experience_rating and config.experience_rating.sets_excess_load:
        raise ValueError("[limits] puts nothing back. Remove experience_rating.sets_excess_load")
    if config.limits.factors and not config.policies:
        raise ValueError(
            "limits.factors needs [policies]. With [experience], map the premium at basic limits"
        )
    if config.limits.factors and config.premium.on_level == "extension":
        raise ValueError('limits.factors cannot go with premium.on_level = "extension". Use "policy_dates"')


def _check_steps(config: Config) -> None:
    steps = {
        "filing.exclude": config.filing.exclude,
        "filing.losses_from": config.filing.losses_from not in (None, "first_premium"),
        "filing.lag_months": config.filing.lag_months,
        "[limits]": config.limits,
        "exposure.unit": config.exposure.unit != 1,
        "an in_force rate change": any(change.in_force for change in config.premium.rate_changes),
        "claims.amounts": config.claims and config.claims.amounts == "before_deductible",
    }
    line = next(iter(config._lines), None)
    if line and (used := [name for name, is_used in steps.items() if is_used]):
        raise ValueError(f"[{line}] has its own model of each claim and term, and cannot allow for {used[0]}")
    if config.class_profit and (
        used := [name for name in ("an in_force rate change", "[limits]") if steps[name]]
    ):
        raise ValueError(f"[class_profit] cannot allow for {used[0]}")
    by_share = next((name for name, method in config.methods.items() if method._takes_expense_shares), None)
    if by_share and config.expenses._is_by_amount:
        raise ValueError(
            f"[{by_share}] takes expenses as shares of premium. Give expenses.fixed and reinsurance in place of "
            "amounts, a fixed trend or a permissible ratio"
        )
    if (config.selected.incurred_cdf or config.selected.paid_cdf) and (
        config.development.method == "none" or config.development.only_simulates
    ):
        raise ValueError(
            f'development.method = "{config.development.method}" uses no factors to ultimate, so none can be selected'
        )
    simulated = config.simulation and config.simulation.full_credibility
    if (
        simulated
        and simulated.use_in_indication
        and (config.credibility.probability or config.credibility.standard_for != "frequency")
    ):
        raise ValueError(
            "simulation.full_credibility sets the standard. Remove credibility.probability, tolerance and standard_for"
        )
    if config.premium.step_one == "latest_written" and not (config.policies or config.premium.latest_written):
        raise ValueError('premium.step_one = "latest_written" needs premium.latest_written, or [policies]')


def _check_classes(config: Config) -> None:
    factors, catastrophes = config.classification.factors, config.catastrophes
    needs = {
        "[model_review]": config.model_review,
        "[fairness]": config.fairness,
        "by_territory": catastrophes.by_territory or any(p.by_territory for p in catastrophes.provisions),
    }
    if not factors and (used := [name for name, is_used in needs.items() if is_used]):
        raise ValueError(f"{used[0]} needs classification.factors")
    named = [
        ("large_losses.spread_by", config.large_losses.spread_by),
        ("catastrophes.spread_by", catastrophes.spread_by),
        *(
            ("model_review.variables", name)
            for name in (config.model_review.variables if config.model_review else ())
        ),
    ]
    for key, name in named:
        if name is not None and name not in factors:
            raise ValueError(
                f"{key}: {name!r} is not among classification.factors.{suggestion(name, factors)}"
            )
    rules = config.rating.factors if config.rating else {}
    for name in config.fairness.columns if config.fairness else ():
        if name in factors and not (name in rules and rules[name].forbidden):
            raise ValueError(
                f"fairness.columns: {name!r} is rated on. Take it out of classification.factors, or forbid it"
            )
    if (
        config.increased_limits
        and config.increased_limits.factor
        and config.large_losses.spread.startswith("sum_insured")
    ):
        raise ValueError("[increased_limits] shares out the excess by limit. Remove large_losses.spread")
