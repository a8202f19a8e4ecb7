"""`[great_expectations]`: a team's own suites, and the run's checks in Great Expectations' formats."""

from typing import Literal

from ratewright.config.base import Section, option
from ratewright.config.extracts import SmallFile


class _GreatExpectations(Section):
    """Writes the run's suites, their results and Data Docs, and runs suites of your own on the extracts."""

    policies: SmallFile | None = option(
        None, "A suite's JSON file, with the policy extract's own column names."
    )
    claims: SmallFile | None = option(None, "The same for the claim extract.")
    critical: Literal["block", "warn"] = option(
        "block", "What a failed expectation of critical severity does. One of a lower severity warns."
    )
