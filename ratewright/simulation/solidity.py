"""Whether a new or captive insurer's capital will last: Arata (PCAS LXVIII, 1981), section II."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any, TypeVar

import numpy as np

from ratewright.config.solidity import Solidity
from ratewright.distributions.reshaped import Limited
from ratewright.distributions.severity import Distribution
from ratewright.distributions.streams import run_blocks
from ratewright.errors import AssumptionError
from ratewright.simulation import estimates
from ratewright.simulation.collective import parameter_errors, require_feasible, sum_claims
from ratewright.simulation.distributions import require_finite_mean
from ratewright.simulation.inflation import price_levels

Value = TypeVar("Value")
ACCOUNTS = (
    "net_premium",
    "commission",
    "investment_income",
    "net_loss",
    "expenses",
    "tax",
    "opening_surplus",
    "call",
    "surplus",
)


@dataclass(frozen=True)
class Structure:
    """One choice of rate, reinsurance, capital and assessment. Amounts are per member."""

    rate: float
    quota_share: float
    capital: float
    assessment: float


def _given(value: Value | None, key: str) -> Value:
    if value is None:
        raise AssumptionError(f"simulation.solidity needs {key}, or a book to take it from.")
    return value


def _by_year(values: Sequence[float], years: int) -> np.ndarray:
    return np.pad(np.asarray(values, float), (0, years - len(values)), "edge")


def gross_losses(plan: Solidity, severity: Distribution, trials: int, seed: int) -> np.ndarray:
    """Incurred losses, trials by years. A trial keeps its parameter errors for all its years."""
    require_finite_mean("The severity of the insurer", severity)
    frequency = _given(plan.frequency, "frequency")
    expected = _by_year(plan.members, plan.years) * frequency
    require_feasible("the insurer", trials * expected.sum(), trials * plan.years * (len(ACCOUNTS) + 6))
    sizes, limit = (
        (severity.unlimited, severity.limit) if isinstance(severity, Limited) else (severity, math.inf)
    )

    def draw(random: np.random.Generator, size: int) -> dict[str, np.ndarray]:
        often, large = parameter_errors(random, size, plan.frequency_cv, plan.severity_cv)
        levels = price_levels(random, size, plan.years, plan.inflation, plan.inflation_step)
        return {"counts": random.poisson(often[:, None] * expected), "level": large[:, None] * levels}

    drawn = run_blocks(draw, trials, seed, "the insurer/counts")
    level = drawn["level"].ravel()

    def costs(random: np.random.Generator, cell: np.ndarray) -> dict[str, np.ndarray]:
        return {"loss": np.minimum(sizes.sample(random, len(cell)) * level[cell], limit)}

    return sum_claims(drawn["counts"], costs, seed, "the insurer")["loss"]


def accounts(plan: Solidity, structure: Structure, gross: np.ndarray) -> dict[str, np.ndarray]:
    """Each of `ACCOUNTS`, and `failed`, trials by years (Table 4).

    Interest is earned on the opening funds and half of the year's cash flow after tax, and is itself taxed, so the
    two are solved together. A call restores the surplus as far as members can be made to pay. A company whose
    surplus is still negative has failed: it writes no more, and keeps that deficit.
    """
    members = _by_year(plan.members, plan.years)
    premium = members * structure.rate * np.cumprod(1 + _by_year(plan.rate_changes, plan.years))
    # Members who leave take nothing out; capital comes from those beyond the earlier peak.
    paid_in = structure.capital * np.diff(np.maximum.accumulate(members), prepend=0)
    expenses = premium * _by_year(_given(plan.expense_ratios, "expense_ratios"), plan.years)
    kept, commission = 1 - structure.quota_share, premium * structure.quota_share * plan.ceding_commission
    net, payout = gross * kept, np.r_[_given(plan.payout, "payout"), np.zeros(plan.years)]
    found = {name: np.zeros(gross.shape) for name in ACCOUNTS} | {"failed": np.zeros(gross.shape, bool)}
    surplus, reserve, is_open = np.zeros(len(gross)), np.zeros(len(gross)), np.ones(len(gross), bool)
    for year in range(plan.years):
        opening, income = surplus + paid_in[year], premium[year] * kept + commission[year] - expenses[year]
        paid, underwriting = (net[:, : year + 1] * payout[year::-1]).sum(axis=1), income - net[:, year]
        funds = opening + reserve + (income - paid - plan.tax * underwriting) / 2
        interest = plan.interest * funds / (1 + plan.interest * plan.tax / 2)
        tax = plan.tax * (underwriting + interest)
        closing = opening + underwriting + interest - tax
        most = structure.assessment * premium[year] * plan.collected
        call = np.clip((1 - plan.call_after_fall) * opening - closing, 0, most)
        flows = (
            premium[year] * kept,
            commission[year],
            interest,
            net[:, year],
            expenses[year],
            tax,
            opening,
            call,
        )
        for name, values in zip(ACCOUNTS[:-1], flows, strict=True):
            found[name][:, year] = values * is_open
        surplus, reserve = np.where(is_open, closing + call, surplus), reserve + net[:, year] - paid
        is_open &= surplus >= 0
        found["surplus"][:, year], found["failed"][:, year] = surplus, ~is_open
    return found


def _judge(plan: Solidity, structure: Structure, gross: np.ndarray) -> dict[str, Any]:
    books = accounts(plan, structure, gross)
    final, failed, start = books["surplus"][:, -1], books["failed"], structure.capital * plan.members[0]
    growth = (np.maximum(final, 0) / start) ** (1 / plan.years) - 1 if start else None
    return asdict(structure) | {
        "call": estimates.probability(books["call"].any(axis=1)).as_dict(),
        "failure": estimates.probability(failed[:, -1]).as_dict(),
        "called": estimates.mean(books["call"].sum(axis=1)).as_dict(),
        "final_surplus": estimates.quantile(final, 0.5).as_dict(),
        "growth": None
        if growth is None
        else {
            name: estimates.quantile(growth, level).as_dict()
            for name, level in (("low", 0.1), ("median", 0.5), ("high", 0.9))
        },
        "years": [
            {"year": year + 1, "failure": estimates.probability(failed[:, year]).as_dict()}
            | {name: estimates.mean(books[name][:, year]).as_dict() for name in ACCOUNTS}
            for year in range(plan.years)
        ],
    }


def compare_structures(plan: Solidity, severity: Distribution, trials: int, seed: int) -> dict[str, Any]:
    """Every combination of the plan's options on the same losses (Table 5), and the mean accounts of the safest.

    Growth is the paper's: (final surplus / first capital) ** (1 / years) − 1, with later capital and calls left in.
    """
    gross = gross_losses(plan, severity, trials, seed)
    options = product(_given(plan.rate, "rate"), plan.quota_share, plan.capital, plan.assessment)
    rows: list[dict[str, Any]] = [
        {"option": n} | _judge(plan, Structure(*option), gross) for n, option in enumerate(options, 1)
    ]
    safest = min(rows, key=lambda row: (row["failure"]["value"], row["call"]["value"]))
    shown = safest["years"]
    for row in rows:
        row["years"] = [{key: year[key] for key in ("year", "failure", "surplus")} for year in row["years"]]
    return {
        "horizon": plan.years,
        "frequency": plan.frequency,
        "mean_claim": severity.mean,
        "options": rows,
        "safest": safest["option"],
        "accounts": shown,
    }
