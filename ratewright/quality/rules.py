"""The catalogue of data rules. `quality.severity` changes a rule's severity by its name."""

from dataclasses import replace

from ratewright.config import Config
from ratewright.config.quality import Expectation, Severity
from ratewright.engine.checks import Rule as Rule
from ratewright.errors import ConfigError, show_setting, suggestion
from ratewright.intake.lines import additions

_UNUSABLE: tuple[Severity, ...] = ("quarantine", "block")
_WHOLE_TABLE: tuple[Severity, ...] = ("warn", "block")
_KEEP = 'Add the policy to its extract, or set claims.unmatched = "keep".'

# fmt: off
_ANY_ROW = (
    Rule("malformed_row", "validity", "quarantine", "the row's cells do not line up with the header",
         "If it has too many, put cells that hold the separator in quotes; if too few, fill it in.", _UNUSABLE),
    Rule("unreadable_value", "validity", "quarantine", "a date, number or id cannot be read",
         "Mend the cell, or check the column mapping.", _UNUSABLE),
    Rule("missing_value", "completeness", "quarantine", "an id, date or amount is blank",
         "Fill it in.", _UNUSABLE),
    Rule("duplicate_row", "uniqueness", "quarantine", "the row is a copy of an earlier one",
         'Remove the copy, or keep it with quality.severity.duplicate_row = "warn".'),
    Rule("repeated_row", "uniqueness", "warn", "the row equals an earlier one, and may be a copy",
         'If they are copies, set quality.severity.repeated_row = "quarantine".'),
    Rule("date_beyond_extract", "timeliness", "quarantine", "the row is dated long after the rest of the extract",
         "Mend the date; or, of claims, state the extract's last day in claims.as_of.", _UNUSABLE),
)
POLICY_RULES = (
    *_ANY_ROW,
    Rule("missing_factor", "completeness", "warn", "a rating factor is blank",
         "Fill it in, or choose its level with quality.impute."),
    Rule("term_not_positive", "consistency", "quarantine", "the term ends on or before its start",
         "Mend the dates.", _UNUSABLE),
    Rule("transaction_outside_term", "consistency", "warn",
         "the transaction is dated outside its term, and is earned over the whole term", "Check its date."),
    Rule("overlapping_terms", "uniqueness", "warn", "the term overlaps another of the same policy and risk",
         "Each earns in full. If they are several risks, name the columns that tell them apart in policies.risk; if "
         'they are endorsements, end each at the next, or set policies.shape = "transactions".'),
    Rule("term_too_long", "reasonableness", "quarantine", "the term is over eleven years", "Mend the dates."),
    Rule("negative_premium", "validity", "quarantine", "premium or exposure is negative",
         'If these are returns of premium, set policies.shape = "transactions".'),
    Rule("zero_premium", "reasonableness", "warn", "the term has no premium", "Check that it gave cover."),
)
CLAIM_RULES = (
    *_ANY_ROW,
    Rule("conflicting_rows", "uniqueness", "quarantine", "one claim_id has different rows for one valuation",
         'If claim_id does not identify a claim, leave it unmapped (claim_id = ""); if the rows are perils, '
         'valuations or payments, map peril or valuation_date, or set claims.shape = "transactions".', _UNUSABLE),
    Rule("shared_claim_id", "uniqueness", "warn", "the claim_id also stands on another policy; each is one claim",
         "If they are one event, map the column to occurrence_id too."),
    Rule("no_policy", "consistency", "quarantine", "the claim matches no policy", _KEEP),
    Rule("loss_outside_term", "consistency", "quarantine",
         "the claim matches no policy term in force on its loss date", _KEEP),
    Rule("policy_quarantined", "consistency", "quarantine", "the claim's policy row is quarantined",
         "Mend the policy row."),
    Rule("policy_id_respelled", "consistency", "warn",
         "the policy_id matches only when case and leading zeros are ignored", "Export the ids as text."),
    Rule("no_risk", "consistency", "warn", "the claim's policy is in force, but not for the risk that it names",
         "It is in the overall indication, but not in the relativities. Check policies.risk in both extracts."),
    Rule("risk_unknown", "consistency", "warn",
         "the claim cannot be placed: its policy has risks of different classes, and it does not say which it is of",
         "It is in the overall indication, but not in the relativities; nor is such a policy's exposure, if no claim "
         "names its risk. Name the columns that identify a risk in policies.risk, and fill them in on the claims.",
         _WHOLE_TABLE),
    Rule("risk_may_be_filtered", "consistency", "warn",
         "the claim counts here, but may be of a row of its policy that policies.filter leaves out",
         "Tell the rows apart by policies.risk, or give claims.filter too.", _WHOLE_TABLE),
    Rule("claim_id_respelled", "uniqueness", "warn",
         "the claim has another claim_id at another valuation, and is taken for one claim",
         'If they are different claims, set claims.respelled_ids = "apart".', _WHOLE_TABLE),
    Rule("peril_recoded", "consistency", "warn", "the claim's peril is recoded, and its amounts move to the new one",
         'If the old peril is still a part of the claim, set claims.peril_is = "part".', _WHOLE_TABLE),
    Rule("peril_in_doubt", "consistency", "warn",
         "a peril of the claim is no longer listed and keeps its amount, which counts twice if it was recoded",
         'List it at zero; or set claims.peril_is to "label" if a claim has one peril, and to "part" if they add up.',
         _WHOLE_TABLE),
    Rule("valuation_before_loss", "consistency", "quarantine", "the valuation comes before the loss",
         "Mend the dates.", _UNUSABLE),
    Rule("report_before_loss", "consistency", "warn", "the report comes before the loss", "Check both dates."),
    Rule("incurred_mismatch", "consistency", "warn", "incurred is not paid plus case reserve, which are used",
         "Check what the columns hold."),
    Rule("closed_with_reserve", "consistency", "warn", "a closed claim holds a reserve", "Check the reserve."),
    Rule("blank_paid", "completeness", "warn", "paid is blank, and is read as zero", "Write 0 if nothing is paid."),
    Rule("negative_loss", "reasonableness", "warn", "the loss is negative", "Check its sign."),
    Rule("impossible_count", "validity", "quarantine", "claim_count is not a whole number from 0 to 100,000",
         "Check that the column is a count.", _UNUSABLE),
    Rule("amount_without_count", "consistency", "warn", "the row has an amount but no claim_count, and is one claim",
         "Fill in the count."),
    Rule("late_report", "timeliness", "warn", "the claim was reported after quality.max_report_lag_days",
         "Check both dates."),
)
TABLE_RULES = (
    Rule("inclusive_expiration", "consistency", "warn", "share of terms that end a day short of whole months",
         "If expiration_date is the last day covered, set policies.expiration_inclusive = true.", _WHOLE_TABLE),
    Rule("paid_falls", "consistency", "block", "share of valuations at which a claim's cumulative paid falls",
         'If the rows are payments, not totals to date, set claims.shape = "transactions".', _WHOLE_TABLE),
    Rule("incurred_falls", "consistency", "warn", "share of valuations at which a claim's incurred falls by half",
         'If the rows are changes, not totals to date, set claims.shape = "transactions".', _WHOLE_TABLE),
    Rule("amount_repeats", "consistency", "warn", "share of a claim's dated rows that repeat its last amount",
         'If the rows are instalments, not totals to date, set claims.shape = "transactions".', _WHOLE_TABLE),
    Rule("claims_listed_again", "consistency", "block",
         "share of transactions that list a claim again at no less, as cumulative snapshots do",
         'If the rows are totals to date, set claims.shape = "snapshots"; if they are payments, make this rule "warn" '
         "in quality.severity.", _WHOLE_TABLE),
    Rule("paid_never_falls", "consistency", "warn",
         "share of payments that are no less than the claim's last, as cumulative amounts are",
         'If the rows are totals to date, set claims.shape = "snapshots".', _WHOLE_TABLE),
    Rule("reserves_never_fall", "consistency", "warn", "share of changes in case reserves that are rises",
         'If the column holds what is outstanding, set claims.case_reserve_is = "balance".', _WHOLE_TABLE),
    Rule("negative_reserves", "consistency", "warn", "share of case reserves that are negative",
         'If the column holds changes, set claims.shape = "transactions", case_reserve_is = "change".', _WHOLE_TABLE),
    Rule("claims_renumbered", "uniqueness", "warn",
         "share of claims that start after an open claim of the same policy and loss date was last listed",
         'If they are that claim under a new claim_id, give it one id; if not, set claims.respelled_ids = "apart".',
         _WHOLE_TABLE),
    Rule("snapshots_without_ids", "uniqueness", "block",
         "share of rows whose policy and loss date recur at another valuation, with no claim_id",
         "Map claim_id, or each valuation counts as a new claim.", _WHOLE_TABLE),
    Rule("negative_recoveries", "validity", "block", "share of recoveries that are negative",
         "Recoveries are subtracted from losses: export them as positive amounts.", _WHOLE_TABLE),
    Rule("claims_stop_early", "timeliness", "block",
         "claims to be expected between the extract's last entry and the valuation date",
         "Run an earlier --quarter, or export the claims up to the valuation date.", _WHOLE_TABLE),
    Rule("months_without_claims", "completeness", "warn", "claims to be expected in months that have next to none",
         "Check that the claim extract is whole; if it cannot be, list those months in filing.exclude.",
         _WHOLE_TABLE),
    Rule("all_catastrophes", "validity", "block", "share of months, or of claims, that are mostly catastrophes",
         "List the values of catastrophe_id that mean none in claims.no_event, or set catastrophes.by_flag = false.",
         _WHOLE_TABLE),
    Rule("scattered_catastrophe", "validity", "warn",
         "claims taken out under a catastrophe_id that is spread over the years, as no event is",
         "If that value means no catastrophe, list it in claims.no_event.", _WHOLE_TABLE),
    Rule("benchmark", "reasonableness", "warn", "a year's ratio against its benchmark range",
         "Check the units and the mapping, or set quality.benchmarks.", _WHOLE_TABLE),
    Rule("mix_shift", "drift", "warn", "population stability index of the book in force against the prior quarter",
         "Check whether the factor was recoded.", _WHOLE_TABLE),
    Rule("new_levels", "drift", "warn", "levels in force that the prior quarter did not have",
         "Check whether the factor was recoded.", _WHOLE_TABLE),
    Rule("vanished_claims", "drift", "warn", "claims that were known earlier and are no longer listed",
         "Check that the extract is whole.", _WHOLE_TABLE),
    Rule("restated_history", "drift", "warn", "change in what the prior quarter's run saw",
         "Find out what was restated.", _WHOLE_TABLE),
)
# fmt: on
_UNMATCHED = ("no_policy", "loss_outside_term", "policy_quarantined", "coverage_lacking")
_NO_COVERAGE = Rule(
    "no_coverage", "completeness", "quarantine", "the row names no coverage", "Fill it in.", _UNUSABLE
)
_LACKING = Rule("coverage_lacking", "consistency", "quarantine", "the claim's risk lacks its coverage", _KEEP)


def table_rule(name: str, config: Config) -> Rule:
    return _configured(next(rule for rule in TABLE_RULES if rule.name == name), config)


def row_rules(table: str, config: Config) -> list[Rule]:
    """The rules for the rows of "policies" or "claims", with the user's own, at their configured severities."""
    names = [rule.name for rule in (*POLICY_RULES, *CLAIM_RULES, *TABLE_RULES, _NO_COVERAGE, _LACKING)]
    added = {extract: additions(config, extract) for extract in ("policies", "claims")}
    names += [rule.name for lines in added.values() for line in lines for rule in line.rules]
    for name in config.quality.severity:
        if name not in names:
            raise ConfigError(f"quality.severity: there is no rule {name!r}.{suggestion(name, names)}")
    rules: tuple[Rule, ...] = POLICY_RULES if table == "policies" else CLAIM_RULES
    if "members" in config._given:
        rules = (*rules, _NO_COVERAGE)
    elif "coverage" in config._given and table == "claims":
        rules = (*rules, _LACKING)
    for line in added[table]:
        rules = (*(replace(r, severity=line.severities.get(r.name, r.severity)) for r in rules), *line.rules)
    if config.claims and config.claims.unmatched == "keep":
        kept = "It is kept in the overall indication, but not in the relativities."
        rules = tuple(replace(r, severity="warn", remedy=kept) if r.name in _UNMATCHED else r for r in rules)
    if config.claims and config.claims.unplaced == "first_row":
        first = (
            "It goes to its policy's first row, as claims.unplaced says, which can distort the relativities."
        )
        rules = tuple(replace(r, remedy=first) if r.name in ("risk_unknown", "no_risk") else r for r in rules)
    own = [
        Rule(f"expectation_{number}", "expectations", e.severity, _describe(e), "See quality.expectations.")
        for number, e in enumerate(config.quality.expectations, 1)
        if e.table == table
    ]
    return [*(_configured(rule, config) for rule in rules), *own]


def removing(rules: list[Rule]) -> list[str]:
    """The flags that keep a row out of the filing."""
    return ["filtered_out", *(rule.name for rule in rules if rule.severity != "warn")]


def _configured(rule: Rule, config: Config) -> Rule:
    severity = config.quality.severity.get(rule.name, rule.severity)
    if severity not in rule.allowed:
        raise ConfigError(
            f"quality.severity.{rule.name} cannot be {severity!r}. Use {' or '.join(rule.allowed)}."
        )
    return replace(rule, severity=severity)


def _describe(expectation: Expectation) -> str:
    bounds = expectation.model_dump(exclude_defaults=True, exclude={"table", "column", "severity"})
    return f"{expectation.column} fails the expectation {show_setting(bounds)}"
