"""What claim-level simulation adds to the claim extract."""

from ratewright.config import Config
from ratewright.engine.checks import Rule
from ratewright.intake.fields import Field
from ratewright.intake.lines import Addition

CLOSE_DATE = Field(
    "close_date",
    "date",
    synonyms=("closed_date", "date_closed", "settlement_date", "closing_date"),
    often_blank=True,
)
POLICY_RULES = ()
CLAIM_RULES = (
    Rule(
        "closed_before_report",
        "consistency",
        "quarantine",
        "the claim closes before its report or its loss (with [claim_simulation])",
        "Check the three dates.",
    ),
)


def additions(config: Config) -> dict[str, Addition]:
    # The lags are fitted to these dates, so one that is impossible cannot be merely mentioned.
    claims = Addition(
        fields=[CLOSE_DATE],
        rules=CLAIM_RULES,
        severities={"report_before_loss": "quarantine"},
        flags="claim_simulation/flags",
    )
    return {"claims": claims}
