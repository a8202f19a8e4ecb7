"""Expenses and profit as the indication uses them: shares of premium, and amounts per exposure."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.notes import Notes
from ratewright.periods import RatePeriod, from_months, in_months, years_between
from ratewright.trail.recording import Term, Terms, Trail, yearly


@dataclass
class _Steps:
    """Records figures of `indication`, and keeps their values for the results."""

    trail: Trail
    values: dict[str, float]
    stem: str = "indication"

    def derive(self, name: str, term: Term) -> Term:
        self.values[name] = term.value
        return self.trail.derive(f"{self.stem}.{name}", term)

    def setting(self, name: str, value: float, key: str) -> Term:
        """What the expense exhibit derives stays a formula, so that the workbook follows its history."""
        if (source := self.trail.supplied.get(key, "")).startswith("expenses."):
            return self.derive(name, Term(value, source))
        self.values[name] = value
        return self.trail.setting(f"{self.stem}.{name}", value, key)

    def note(self, name: str, value: float, how: str, *settings: str) -> Term:
        self.values[name] = value
        return self.trail.note(f"{self.stem}.{name}", value, how, settings=settings)


def _exposure(experience: pd.DataFrame) -> Terms:
    return yearly(experience, "trended_exposure" if "trended_exposure" in experience else "exposure")


def _amounts(
    experience: pd.DataFrame, months: float, config: Config, period: RatePeriod, steps: _Steps
) -> dict[str, Term]:
    """`fixed` and `reinsurance` per exposure at the new rates, where they are given as amounts; and `fixed_factor`.

    `months` is the length of the latest year.
    """
    section, latest, found = config.expenses, experience.iloc[-1], {}
    if not (
        section.fixed_per_exposure is not None
        or section.fixed_trend is not None
        or section.reinsurance_cost is not None
    ):
        return {}
    if "exposure" not in experience and (
        section.fixed_per_exposure is not None or section.reinsurance_cost is not None
    ):
        raise ConfigError(
            "Expenses are given as amounts, and the experience has no exposure. Give shares of premium."
        )
    middle = from_months((in_months(latest["start"]) + in_months(latest["end"] + timedelta(1))) / 2)
    years = steps.note(
        "expense_years",
        years_between(middle, period.average_written_date),
        "From the middle of the latest year to the new rates' average written date.",
        "filing.effective_date",
    )
    inflation = (
        yearly(experience, "exposure_trend_factor")[-1] if "exposure_trend_factor" in experience else 1.0
    )
    growth: Term | float = 1.0
    if section.fixed_trend is not None:
        growth = found["fixed_factor"] = steps.derive(
            "fixed_trend_factor",
            (1 + steps.setting("fixed_trend", section.fixed_trend, "expenses.fixed_trend")) ** years,
        )
    if section.fixed_per_exposure is not None:
        now = steps.setting(
            "latest_fixed_per_exposure", section.fixed_per_exposure, "expenses.fixed_per_exposure"
        )
        found["fixed"] = steps.derive("fixed_per_exposure", now * growth / inflation)
    if section.reinsurance_cost is not None:
        size = (1 + steps.setting("exposure_growth", config.exposure.growth, "exposure.growth")) ** years
        exposure = steps.derive("future_exposure", _exposure(experience)[-1] * (12 / months) * size)
        cost = steps.setting("reinsurance_cost", section.reinsurance_cost, "expenses.reinsurance_cost")
        found["reinsurance"] = steps.derive("reinsurance_per_exposure", cost / exposure)
    return found


def _fixed_share(
    experience: pd.DataFrame,
    amounts: dict[str, Term],
    per_premium: Term | None,
    config: Config,
    steps: _Steps,
) -> Term:
    """Of premium at current rates, with the net cost of reinsurance, which does not vary with the rate either.

    `per_premium` is the exposure that a unit of projected premium buys. Without it the amounts stay apart.
    """
    section = config.expenses
    if section.reinsurance is None and not (amounts and per_premium):
        return steps.setting("fixed_expense", section.fixed, "expenses.fixed")
    is_moved = per_premium and amounts.keys() & {"fixed", "fixed_factor"}
    own = steps.setting("fixed_share" if is_moved else "own_fixed_expense", section.fixed, "expenses.fixed")
    if is_moved and per_premium:
        if "fixed_factor" in amounts:
            own = own * amounts["fixed_factor"] / yearly(experience, "premium_trend_factor")[-1]
        own = steps.derive(
            "own_fixed_expense", own + amounts["fixed"] * per_premium if "fixed" in amounts else own
        )
    if per_premium and "reinsurance" in amounts:
        own += steps.derive("reinsurance", amounts["reinsurance"] * per_premium)
    elif section.reinsurance is not None:
        own += steps.setting("reinsurance", section.reinsurance, "expenses.reinsurance")
    return steps.derive("fixed_expense", own)


def _variable_and_profit(
    fixed: Term, lae: Term | None, config: Config, steps: _Steps, notes: Notes
) -> tuple[Term, Term]:
    """A selected permissible ratio moves the variable expense. `lae` is what that has in it for loss adjustment."""
    section, key = config.expenses, "expenses.permissible_ratio"
    if not section.model_fields_set - {"reinsurance", "reinsurance_cost"}:
        notes.warn(
            "No expenses are given, so the indication provides for none. Fill in [expenses] and [profit]."
        )
    profit = steps.setting("profit", config.profit.provision, "profit.provision")
    if section.permissible_ratio is None:
        return steps.setting("variable_expense", section.variable, "expenses.variable"), profit
    own = steps.setting("own_variable_expense", section.variable, "expenses.variable")
    left = steps.derive("indicated_permissible_ratio", 1 - own - fixed - profit + (lae or 0))
    selected = steps.setting("selected_permissible_ratio", section.permissible_ratio, key)
    if section.variable and abs(selected.value - left.value) > 0.0005 and key not in config.reasons:
        notes.warn(
            f"{key} is {selected.value:.1%}, but expenses and profit leave {left.value:.1%}. It is used as selected: "
            "give its reason in [reasons], or remove it."
        )
    return steps.derive("variable_expense", own + left - selected), profit
