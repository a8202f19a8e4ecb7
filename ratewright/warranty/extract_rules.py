"""The columns and screening rules that `[warranty]` adds to the extracts."""

from typing import Any

from ratewright.config import Config
from ratewright.config.quality import Severity
from ratewright.config.warranty import Warranty
from ratewright.engine.checks import Rule
from ratewright.intake.fields import Field
from ratewright.intake.lines import Addition

_UNUSABLE: tuple[Severity, ...] = ("quarantine", "block")
_BACKWARDS = "Mend the reading, or leave it blank."

# fmt: off
POLICY_RULES = (
    Rule("missing_contract_terms", "completeness", "quarantine",
         "a contract's miles, odometer, in-service date or basic warranty is blank",
         "Fill it in: 0 for no warranty, and 999999 for unlimited miles.", _UNUSABLE),
    Rule("impossible_contract_terms", "validity", "quarantine",
         "a contract has no miles to run, a negative limit or odometer, or a vehicle not yet in service or over 50",
         "Mend the row, or check warranty.miles_from.", _UNUSABLE),
    Rule("impossible_cancellation", "consistency", "quarantine",
         "a cancellation is outside the term or has no date, or its refund is negative or above the premium",
         "Mend cancel_date or refund.", _UNUSABLE),
    Rule("cancellation_odometer_backwards", "consistency", "quarantine",
         "the odometer at cancellation is below that at the contract's start", _BACKWARDS),
    Rule("missing_warranty_factor", "completeness", "warn", 'a factor is blank, and takes the level "(missing)"',
         "Fill it in."),
)
CLAIM_RULES = (
    Rule("odometer_runs_backwards", "consistency", "quarantine",
         "the odometer is below that at the contract's start, or at an earlier claim", _BACKWARDS),
    Rule("loss_after_cancellation", "consistency", "quarantine", "the loss comes after the contract was cancelled",
         "Check both dates."),
    Rule("beyond_contract_miles", "consistency", "warn", "the odometer is past the contract's limit",
         "Check the reading, and warranty.miles_from."),
    Rule("implausible_odometer", "reasonableness", "warn",
         "the odometer implies more than warranty.mileage.highest miles a year, and is not used", _BACKWARDS),
    Rule("missing_odometer", "completeness", "warn", "the odometer is blank, so the average mileage stands in",
         "Fill it in."),
)
# fmt: on


def factor_columns(section: Warranty) -> dict[str, str]:
    return {name: f"warranty_factor_{number}" for number, name in enumerate(section.factors, 1)}


def query_values(section: Warranty) -> dict[str, Any]:
    """What the queries in `sql/warranty` need of the section."""
    basic, powertrain = section.basic, section.powertrain
    return {
        "basic": (basic.months, basic.miles) if basic else (None, None),
        "powertrain": (powertrain.months, powertrain.miles) if powertrain else (None, None),
        "from_zero": section.miles_from == "zero",
        "columns": list(factor_columns(section).values()),
        "mileage": section.mileage,
    }


def additions(config: Config) -> dict[str, Addition]:
    section = config.warranty
    assert section
    fields = [
        Field("term_miles", "number", True, ("contract_miles", "mileage_limit", "miles")),
        Field("start_odometer", "number", True, ("odometer", "sale_odometer", "sale_mileage", "mileage")),
        Field("in_service_date", "date", True, ("in_service", "first_use_date", "first_registration")),
        Field("basic_months", "number", not section.basic, ("factory_months", "manufacturer_months")),
        Field("basic_miles", "number", not section.basic, ("factory_miles", "manufacturer_miles")),
        Field("powertrain_months", "number", synonyms=("pt_months", "drivetrain_months"), often_blank=True),
        Field("powertrain_miles", "number", synonyms=("pt_miles", "drivetrain_miles"), often_blank=True),
        Field("cancel_date", "date", synonyms=("cancellation_date", "cancelled"), often_blank=True),
        Field("cancel_odometer", "number", synonyms=("cancellation_odometer",), often_blank=True),
        Field("refund", "money", synonyms=("refund_amount", "return_premium"), often_blank=True),
        *(Field(name, "level", True, stored_as=column) for name, column in factor_columns(section).items()),
    ]
    odometer = Field("odometer", "number", True, ("mileage", "miles", "claim_odometer"), often_blank=True)
    values = query_values(section)
    return {
        "policies": Addition(
            fields, ["effective_date"], POLICY_RULES, flags="warranty/policy_flags", values=values
        ),
        "claims": Addition(
            [odometer], ["loss_date"], CLAIM_RULES, flags="warranty/claim_flags", values=values
        ),
    }
