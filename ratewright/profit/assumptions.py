"""The company that a config describes, with what the book and the capital allocation supply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ratewright.capital.book import CATASTROPHES
from ratewright.capital.scenarios import Outcomes
from ratewright.config import Config
from ratewright.config.profit_model import ProfitModel
from ratewright.development.factors import Pattern
from ratewright.development.payout import policy_payout, shares_by_period
from ratewright.errors import AssumptionError, ConfigError, listing, suggestion
from ratewright.notes import Notes
from ratewright.profit.accounts import Company
from ratewright.profit.patterns import Array, Patterns, present_value, regrouped
from ratewright.profit.surplus import Surplus, lognormal_risk_ratio

MEAN_TOLERANCE = 1e-4
_TYPED = ("paid_loss", "paid_premium", "earned_premium", "incurred_loss", "statutory_expense", "paid_expense")


@dataclass(frozen=True)
class Book:
    """A year of the book in the period of the new rates."""

    premium: float
    """At current rates."""
    loss_ratio: float
    paid: Pattern | None

    @classmethod
    def of(cls, experience: pd.DataFrame, paid: Pattern | None) -> Self:
        """From the indication's years. The latest sets the scale of the accounts, on which no provision depends."""
        latest = experience.iloc[-1]
        premium = latest["trended_premium"] * 12 / min(latest["age"], 12)
        return cls(float(premium), float(experience["weight"] @ experience["loss_ratio"]), paid)


@dataclass(frozen=True)
class Setting:
    company: Company
    premium: float | None
    """The one that is charged, if any is known."""
    surplus_error: float | None = None
    """The Monte Carlo error of a simulated surplus, over the surplus."""


def set_up(config: Config, book: Book | None, capital: Mapping[str, Any] | None, notes: Notes) -> Setting:
    """`capital` is that section's results."""
    section, expenses = config.profit_model, config.expenses
    assert section
    premium = book.premium if book else section.premium
    loss = book.premium * book.loss_ratio if book else section.loss
    assert loss is not None
    fixed = section.fixed_expense
    if fixed is None:
        fixed = (expenses.fixed + (expenses.reinsurance or 0)) * (premium or 0)
    variable = expenses.variable if section.variable_expense is None else section.variable_expense
    if not book and not fixed and not variable:
        notes.warn("The profit model has no expenses. Give profit_model.fixed_expense and variable_expense.")
    months = _period_months(section, notes)
    company = Company(
        loss=loss,
        patterns=_patterns(config, book, months, notes),
        surplus=Surplus(1.0, discount_rate=section.surplus.discount_rate, by_year=section.surplus.by_year),
        interest_rate=section.interest_rate,
        fixed_expense=fixed,
        variable_expense=variable,
        underwriting_tax=section.tax_rate,
        investment_tax=section.tax_rate
        if section.investment_tax_rate is None
        else section.investment_tax_rate,
        reserve_discount_rate=section.reserve_discount_rate,
        tax_discount_rate=section.tax_discount_rate,
        periods_per_year=12 // months,
    )
    surplus, error = _surplus(section, company, capital, notes)
    return Setting(replace(company, surplus=surplus), premium, error)


def scenario_losses(section: ProfitModel, expected: float) -> tuple[Array, Array]:
    """Each scenario's loss and probability."""
    losses = np.array(
        [row.loss if row.multiple is None else row.multiple * expected for row in section.scenarios]
    )
    probabilities = np.array([row.probability for row in section.scenarios])
    mean = np.average(losses, weights=probabilities)
    if abs(mean / expected - 1) > MEAN_TOLERANCE:
        raise AssumptionError(
            f"profit_model.scenarios average {mean:,.6g}, which is {mean / expected:.4f} times the expected loss "
            f"of {expected:,.6g}. Make them average it."
        )
    return losses, probabilities / probabilities.sum()


def _period_months(section: ProfitModel, notes: Notes) -> int:
    if section.period_months:
        return section.period_months
    step = section.patterns.step_months
    # Cash moves at a period's end, so a yearly model would hold the book's payments half a year too long.
    months = step if section.patterns.paid_loss else min(step, 3)
    notes.default("profit_model.period_months", months)
    return months


def _patterns(config: Config, book: Book | None, months: int, notes: Notes) -> Patterns:
    assert config.profit_model
    given, term = config.profit_model.patterns, config.filing.policy_term_months
    shares = {
        name: regrouped(pattern, given.step_months, months)
        for name in _TYPED
        if (pattern := getattr(given, name))
    }
    if "paid_loss" not in shares:
        if not book or not book.paid:
            raise AssumptionError(
                "The profit model needs a payout, and the book has no paid development. Give "
                "profit_model.patterns.paid_loss, or paid losses at several valuations."
            )
        if book.paid.tail != 1 and "tail_years" not in given.model_fields_set:
            notes.default("profit_model.patterns.tail_years", given.tail_years)
        shares["paid_loss"] = policy_payout(
            book.paid, months, term, given.tail_years, config.filing.origin == "policy"
        )
    defaults = {
        "paid_loss": "the paid development",
        "paid_premium": "at inception",
        "earned_premium": f"evenly over {term} months",
        "statutory_expense": "variable at inception, fixed as earned",
        "paid_expense": "as incurred",
    }
    for name, how in defaults.items():
        if not getattr(given, name):
            notes.default(f"profit_model.patterns.{name}", how)
    return Patterns(**{"earned_premium": shares_by_period([0, term], [0, 1], months)} | shares)


def _surplus(
    section: ProfitModel, company: Company, capital: Mapping[str, Any] | None, notes: Notes
) -> tuple[Surplus, float | None]:
    rule, surplus = section.surplus, company.surplus
    if rule.to_unpaid_loss:
        return replace(surplus, ratio=rule.to_unpaid_loss), None
    if rule.premium_to_surplus:
        return replace(
            surplus, ratio=1 / rule.premium_to_surplus, base="premium", runs_off=rule.runs_off
        ), None
    if rule.risk_measure:
        if "level" not in rule.model_fields_set:
            notes.default("profit_model.surplus.level", rule.level)
        return replace(surplus, ratio=_risk_ratio(section, company.loss)), None
    assert capital
    ratio, error = _allocated(capital, rule.line, notes)
    if not ratio > 0:
        raise AssumptionError(
            f"profit_model.surplus.line: {capital['method']} gives {listing(rule.line or ())} no positive surplus. "
            "Choose another capital.method."
        )
    # The allocation is of undiscounted losses, and the policy starts with the amount allocated.
    discount = present_value(company.shares["paid_loss"], company.per_period(company.surplus_discount_rate))
    return replace(surplus, ratio=ratio / discount), None if error is None else error / ratio


def _risk_ratio(section: ProfitModel, expected: float) -> float:
    rule = section.surplus
    assert rule.risk_measure
    if rule.loss_cv:
        ratio = lognormal_risk_ratio(rule.loss_cv, rule.level, rule.risk_measure)
    else:
        outcomes = Outcomes(*scenario_losses(section, expected))
        at_risk = outcomes.tail_value_at_risk if rule.risk_measure == "tvar" else outcomes.value_at_risk
        ratio = at_risk(rule.level) / expected - 1
    if not ratio > MEAN_TOLERANCE:
        raise AssumptionError(
            f"profit_model.surplus: the {rule.risk_measure} at {rule.level:g} is not above the expected loss, so it "
            "asks for no surplus. Raise the level."
        )
    return ratio


def _allocated(
    capital: Mapping[str, Any], names: Sequence[str] | None, notes: Notes
) -> tuple[float, float | None]:
    """The lines' surplus for each unit of expected loss, and its Monte Carlo error: for several, an upper bound."""
    lines = {line["name"]: line for line in capital["lines"]}
    for name in names or ():
        if name not in lines:
            raise ConfigError(
                f"profit_model.surplus.line: [capital] has no line {name!r}.{suggestion(name, lines)} "
                f"Its lines are {listing(lines, 50)}."
            )
    if capital["source"] == "book":
        own = {row["name"] for row in capital["segments"]} | ({CATASTROPHES} & set(lines))
        if names and (left := own - set(names)):
            notes.warn(
                f"The profit provision is the whole book's, but profit_model.surplus.line leaves out "
                f"{listing(sorted(left))}."
            )
        elif not names and (others := set(lines) - own):
            notes.warn(
                f"The profit model's surplus is averaged over the book and {listing(sorted(others))}. List the "
                "book's lines in profit_model.surplus.line."
            )
    chosen = [line for name, line in lines.items() if name in names] if names else [capital]
    losses, errors = ([line[key] for line in chosen] for key in ("expected_loss", "surplus_ratio_error"))
    ratio = sum(line["surplus"] for line in chosen) / sum(losses)
    return ratio, None if None in errors else float(np.average(errors, weights=losses))
