"""The columns and screening rules that `[claims_made]` adds to the extracts."""

from ratewright.config import Config
from ratewright.config.quality import Severity
from ratewright.engine.checks import Rule
from ratewright.intake.fields import Field
from ratewright.intake.lines import Addition

_UNUSABLE: tuple[Severity, ...] = ("quarantine", "block")

# fmt: off
POLICY_RULES = (
    Rule("unknown_policy_form", "validity", "quarantine", "the form is not occurrence, claims-made, hybrid or tail",
         'Mend it, or leave the column out with columns = { form = "" }.', _UNUSABLE),
    Rule("retroactive_after_expiry", "consistency", "quarantine",
         "the retroactive date is after the cover has ended", "Mend the dates.", _UNUSABLE),
    Rule("relativity_not_positive", "validity", "quarantine", "the relativity is zero or negative",
         "Mend it; a blank is 1.", _UNUSABLE),
)
CLAIM_RULES = (
    Rule("missing_report_date", "completeness", "quarantine", "the report date, which attaches the claim, is blank",
         "Fill it in.", _UNUSABLE),
    Rule("assertion_before_loss", "consistency", "quarantine", "the claim is asserted before its loss",
         "Mend the dates."),
    Rule("loss_before_retroactive_date", "consistency", "quarantine",
         "the loss comes before the retroactive date of the policy that it was reported to", "Check both dates."),
    Rule("not_covered_by_form", "consistency", "quarantine",
         "the policy in force does not cover these loss and report dates under its form", "Check the form and dates."),
    Rule("asserted_after_expiry", "consistency", "warn",
         "an incident reported to a claims-made term was asserted after it, and counts as asserted when reported",
         'If incidents attach, the form is "hybrid".'),
    Rule("paid_without_assertion", "consistency", "warn",
         "indemnity is paid on a row with no assertion date, so it counts as asserted when reported", "Fill it in."),
)
# fmt: on


def additions(config: Config) -> dict[str, Addition]:
    section = config.claims_made
    assert section
    policy_fields = [
        Field(
            "retroactive_date",
            "date",
            section.form != "occurrence",
            ("retro_date", "retro", "prior_acts_date"),
            often_blank=True,
        ),
        Field("form", "text", synonyms=("policy_form", "coverage_form", "trigger"), often_blank=True),
        Field("relativity", "number", synonyms=("class_relativity", "class_factor"), often_blank=True),
    ]
    assertion = Field(
        "assertion_date", "date", section.form == "hybrid", ("asserted", "demand_date", "suit_date"), True
    )
    values = {"form": section.form, "unlimited_tail": section.unlimited_tail}
    return {
        "policies": Addition(
            policy_fields, rules=POLICY_RULES, flags="claims_made/policy_flags", values=values
        ),
        "claims": Addition(
            [assertion],
            ["loss_date", "report_date"],
            CLAIM_RULES,
            {"report_before_loss": "quarantine"},
            "claims_made/claim_flags",
            "claims_made/attachments",
            values,
        ),
    }
