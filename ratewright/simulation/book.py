"""What the studies take from the book, or from their own small files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.config.extracts import Source
from ratewright.config.simulation import Reserves
from ratewright.config.solidity import Solidity
from ratewright.development.factors import Pattern
from ratewright.development.payout import policy_payout
from ratewright.distributions.listed import Empirical
from ratewright.errors import AssumptionError, ConfigError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.simulation.names import mention_alike
from ratewright.simulation.reserves import unsettled_share
from ratewright.warehouse import Warehouse

FEWEST_LOSSES = 10
THIN_LOSSES = 200
MOST_YEARS = 60
_YEAR_FIELDS = (
    Field("year", "year", True, ("accident_year", "policy_year")),
    Field("expected_loss", "money", True, ("expected_losses", "ultimate_loss")),
    Field("age", "number", True, ("years_since_inception",)),
    Field("claims", "number", False, ("claim_count",)),
)
_SEGMENT_FIELDS = (
    Field("segment", "level", True, ("class", "territory", "state")),
    Field("year", "year", True, ("accident_year",)),
    Field("exposure", "number", True, ("exposures", "weight")),
    Field("loss", "money", True, ("losses", "incurred")),
)


@dataclass(frozen=True)
class BookClaims:
    """The experience period's losses with a cost, other than catastrophes, at the level of the new rates."""

    capped: Empirical
    uncapped: Empirical
    claims_per_loss: float
    """The indication counts claims: those without cost too, and each claim of an occurrence."""
    losses_a_year: float
    """In the latest year, developed."""
    losses_per_exposure: float
    """Over the experience period, developed."""


def level_factors(years: pd.DataFrame) -> pd.DataFrame:
    """Add `count_factor` and `size_factor`, whose product takes a year's capped loss to ultimate and trends it."""
    counts = years.get("count_cdf", 1.0)
    developed = (years["ultimate_loss"] / years["capped_loss"]).where(years["capped_loss"] > 0, 1.0)
    return years.assign(count_factor=counts, size_factor=developed / counts * years["loss_trend_factor"])


def claim_sizes(warehouse: Warehouse, years: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The losses of `years`, in narrow bands of size."""
    factors = level_factors(years)[["year", "size_factor"]].to_dict("records")
    sizes = warehouse.frame("simulation/claim_sizes", years=factors)
    if (losses := sizes["losses"].sum()) < FEWEST_LOSSES:
        raise AssumptionError(
            f"The experience period has {losses:.0f} losses with a cost, too few to show their sizes. "
            "Give each study under [simulation] its severity."
        )
    if losses < THIN_LOSSES:
        notes.warn(
            f"The simulations draw on only {losses:.0f} losses, which probably understate the largest. "
            "Consider giving a severity under [simulation]."
        )
    return sizes


def book_claims(sizes: pd.DataFrame, years: pd.DataFrame) -> BookClaims:
    shares, latest = sizes["losses"] / sizes["losses"].sum(), level_factors(years).iloc[-1]
    claims_per_loss = float(years["claim_count"].sum() / sizes["losses"].sum())
    a_year = latest["claim_count"] * latest["count_factor"] * 12 / min(latest["age"], 12) / claims_per_loss
    capped, uncapped = (Empirical(sizes[name], shares) for name in ("capped", "uncapped"))
    developed = years["claim_count"] @ level_factors(years)["count_factor"] / claims_per_loss
    return BookClaims(
        capped, uncapped, claims_per_loss, float(a_year), float(developed / years["exposure"].sum())
    )


def book_insurer(
    plan: Solidity,
    claims: BookClaims | None,
    paid: Pattern | None,
    results: Mapping[str, Any],
    config: Config,
    notes: Notes,
) -> Solidity:
    """Fill in what the plan leaves out. A member is a unit of the book's exposure, at the proposed rates.

    `results` has the filing's `indication`, `rate_change` and `catastrophes`.
    """
    indication, level = results["indication"], 1 + results["rate_change"]["selected_change"]
    ulae = indication["loss_ratio"] * indication["ulae"] / (1 + indication["ulae"])
    known: dict[str, tuple[Any, str]] = {
        "rate": (
            [indication["pure_premium"]["current_premium"] * level],
            "the proposed premium per exposure",
        ),
        "expense_ratios": (
            [indication["variable_expense"] + (indication["fixed_expense"] + ulae) / level],
            "the filing's, with ULAE",
        ),
    }
    if claims:
        known["frequency"] = claims.losses_per_exposure, "the book's, per exposure"
    if paid:
        shares = policy_payout(paid, 12, by_policy_year=config.filing.origin == "policy")
        known["payout"] = shares[1:].tolist(), "the paid development"
    elif plan.payout is None:
        raise ConfigError("The book has no paid development, so simulation.solidity needs payout. Add it.")
    for key in plan.left_to_book:
        notes.default(f"simulation.solidity.{key}", *known[key])
    if not (plan.rate or plan.severity) and any(
        results["catastrophes"][key] for key in ("load", "per_exposure")
    ):
        notes.warn(
            "simulation.solidity takes a rate that provides for catastrophes, and simulates none, so the insurer "
            "looks safer than it is. Give it a severity with a tail."
        )
    return plan.model_copy(update={key: known[key][0] for key in plan.left_to_book})


def reserve_years(
    years: pd.DataFrame, section: Reserves, has_paid: bool, claims_per_loss: float
) -> pd.DataFrame:
    """The book's years that have losses. Their claims are the book's own unless the section gives a frequency."""
    years = level_factors(years[(years["ultimate_loss"] > 0) & (years["claim_count"] > 0)])
    if section.settlement_years:
        unsettled = unsettled_share(years["age"] / 12, section.settlement_years)
    elif has_paid:
        unsettled = np.clip(1 - years["capped_paid"] / years["ultimate_loss"], 0, 1)
    else:
        raise ConfigError(
            "The claims show no payments, so simulation.reserves needs settlement_years. Add it."
        )
    found = years[["year"]].assign(expected_loss=years["ultimate_loss"], unsettled=unsettled)
    claims = years["claim_count"] * years["count_factor"] / claims_per_loss
    return found if section.frequency else found.assign(claims=claims)


def read_reserve_years(config: Config, section: Reserves, quarter: Quarter, notes: Notes) -> pd.DataFrame:
    assert section.years and section.settlement_years
    key = "simulation.reserves.years"
    rows = read_small_table(config.folder, section.years, _YEAR_FIELDS, key, quarter, notes, ["year"])
    for name in ("expected_loss", "age"):
        refuse_rows(rows, rows[name] < 0, f"{name} is negative", "Mend the cell")
    refuse_rows(
        rows, pd.Series(rows.index >= MOST_YEARS), f"more than {MOST_YEARS} years", "Drop settled years"
    )
    if "claims" in rows:
        refuse_rows(rows, ~(rows["claims"] > 0), "claims is blank or not above zero", "Mend the cell")
    elif not section.frequency:
        raise ConfigError(
            f"{section.years.path} has no column claims. Add it, or simulation.reserves.frequency."
        )
    rows = rows.sort_values("year")
    if rows["age"].min() >= section.settlement_years:
        notes.warn(f"Every year of {key} is settled. Check that its ages are in years, not months.")
    return rows.assign(unsettled=unsettled_share(rows["age"], section.settlement_years))


def read_segments(config: Config, file: Source, quarter: Quarter, notes: Notes) -> pd.DataFrame:
    key = "simulation.segments.file"
    rows = read_small_table(config.folder, file, _SEGMENT_FIELDS, key, quarter, notes, ["segment", "year"])
    refuse_rows(rows, rows["exposure"] < 0, "exposure is negative", "Mend the cell")
    refuse_rows(rows, (rows["exposure"] == 0) & (rows["loss"] != 0), "a loss has no exposure", "Mend the row")
    mention_alike(rows, "segment", notes)
    return rows
