"""No-claim discount scales."""

import pandas as pd

from assets.stage import _BOOK, Report, StageRun, stage
from ratewright.no_claim_discount.inputs import read_evidence, read_scales
from ratewright.no_claim_discount.study import study


@stage(
    "no_claim_discount",
    ["policies", "claims", "book"],
    when=lambda config: config.no_claim_discount,
    supplies=["premium.trend", "premium.projected_trend"],
    reads=f"{_BOOK} no_claim_discount.* classification.factors filing.seed premium.rate_changes",
    tables=["discount_by_year"],
)
def no_claim_discount(run: StageRun) -> Report:
    """Claim-count models, and a portfolio's path through a discount scale: levels, claims, income and outgo."""
    config, section = run.config, run.config.no_claim_discount
    assert section
    scales = read_scales(config, run.quarter, run.notes)
    evidence = read_evidence(run.warehouse, config, run.quarter, run.notes)
    found = study(section, scales, evidence, config.filing.seed, run.notes)
    run.warehouse.store("discount_by_year", pd.DataFrame(found["years"]).select_dtypes("number"))
    key = "premium.projected_trend" if section.drift_applies_to == "future" else "premium.trend"
    return Report(
        {"no_claim_discount": found},
        {"long-run level": found["long_run"]["average_relativity"], "drift": found["drift"]},
        "discount_by_year",
        supplies={key: "no_claim_discount.premium_trend"} if section.sets_premium_trend else {},
    )
