"""On-level premium by extension of exposures."""

from ratewright.classification.design import Array
from ratewright.config import Config
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.warehouse import Warehouse


def extend_exposures(warehouse: Warehouse, plan: Plan, config: Config) -> Array:
    """The current plan's premium for each row of `policy_terms`. Python rates the classes, and DuckDB the policies."""
    factors = list(config.classification.factor_columns.values())
    classes = warehouse.frame("rating/classes", factors=factors)
    warehouse.store(
        "class_rates", classes.assign(rate=plan.rates(named_levels(classes, config))), kind="temp table"
    )
    terms = warehouse.frame(
        "rating/extended",
        factors=factors,
        minimum=plan.minimum_premium,
        fee=plan.fee,
        term_months=config.filing.policy_term_months,
    )
    premium: Array = terms["premium"].to_numpy(float)
    return premium
