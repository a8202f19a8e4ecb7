"""Applies the row rules, and makes `policies` and `claims` of what is left."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb

from ratewright.config import Config
from ratewright.engine.checks import Finding
from ratewright.errors import ConfigError, InputError, listing
from ratewright.intake.coverage import Coverage
from ratewright.intake.limits import MAX_LEVELS
from ratewright.intake.lines import Addition, _cover_fields, additions
from ratewright.notes import Notes
from ratewright.quality.deductibles import _subtract_deductibles
from ratewright.quality.identity import _follow_perils, _Habits, _habits, _key_claims
from ratewright.quality.ledger import account_for
from ratewright.quality.placing import _match_claims, _place_claims, _risk_columns
from ratewright.quality.rules import removing, row_rules, table_rule
from ratewright.quality.shape import STEPS_TO_JUDGE_SHAPE as STEPS_TO_JUDGE_SHAPE
from ratewright.quality.shape import _shape_findings
from ratewright.warehouse import Warehouse

MISSING_LEVEL = "(missing)"
UNMATCHED_LISTED = 20
_MOST_CLAIMS_A_ROW = 100_000


@dataclass(frozen=True)
class Screened:
    ledger: dict[str, Any]
    findings: list[Finding]


def screen_policies(
    warehouse: Warehouse, config: Config, valuation: date, columns: set[str], notes: Notes
) -> Screened:
    """From `policy_rows`, make `policy_flags`, `policies` and `policy_terms`."""
    _flag_policies(warehouse, config, valuation)
    screened = _accept_policies(warehouse, config, valuation, columns, notes)
    return Screened(screened.ledger | _count_policies(warehouse, config), screened.findings)


def _policy_scope(config: Config, valuation: date) -> dict[str, Any]:
    """What all the policies' queries are told."""
    assert config.policies
    return {
        "valuation": valuation,
        "removing": removing(row_rules("policies", config)),
        "transactions": config.policies.shape == "transactions",
        "risks": _risk_columns(config),
        "has_premium": config._has_premium and "members" not in config._given,
        "unit": config.exposure.unit,
        "needs_premium": "coverage" in config._given,
    }


def _flag_policies(warehouse: Warehouse, config: Config, valuation: date, apart: Sequence[str] = ()) -> None:
    """Make `policy_flags`. Rows that differ in the columns `apart` are of different coverages, and no repeats."""
    scope, factors = _policy_scope(config, valuation), config.classification.factor_columns
    expectations = _expectations(warehouse, config, "policies")
    warehouse.create(
        "policy_flags", "policies/row_flags", factors=factors.values(), expectations=expectations, **scope
    )
    for line in additions(config, "policies"):
        if line.flags:
            warehouse.append("policy_flags", line.flags, **line.values, **scope)
    warehouse.append("policy_flags", "policies/repeat_flags", **scope | {"risks": [*scope["risks"], *apart]})
    warehouse.append("policy_flags", "policies/future_flags", **scope)


def _count_policies(warehouse: Warehouse, config: Config) -> dict[str, int]:
    return warehouse.row("policies/counts", risks=risks) if (risks := _risk_columns(config)) else {}


def _accept_policies(
    warehouse: Warehouse, config: Config, valuation: date, columns: set[str], notes: Notes
) -> Screened:
    """From the rows and their flags, make `policies` and `policy_terms`."""
    assert config.policies
    if config.exposure.unit != 1 and "exposure" not in columns:
        raise ConfigError(f"exposure.unit divides the exposure, and {config.policies.path} has none. Map it.")
    rules, scope = row_rules("policies", config), _policy_scope(config, valuation)
    transactions, factors = scope["transactions"], config.classification.factor_columns
    fills: dict[str, str | None] = {field.column: None for field in _cover_fields(config, "policies")}
    imputed = []
    for name, column in factors.items():
        levels = {
            row["level"]: row["rows"] for row in warehouse.rows("policies/levels", column=column, **scope)
        }
        blanks = levels.pop(None, 0)
        if len(levels) > MAX_LEVELS:
            raise InputError(
                f"{config.policies.path}: {name} has more than the limit of {MAX_LEVELS:,} levels in this filing. "
                "Group its levels, or give classification.bands if it is a number."
            )
        fills[column] = _level_for_blanks(name, levels, config)
        _mention_case_variants(name, list(levels), notes)
        if blanks:
            imputed.append({"factor": name, "rows": blanks, "level": fills[column]})
            notes.warn(f"Policy rows in which {name} is blank ({blanks:,}) take the level {fills[column]!r}.")
    if transactions:
        # A transaction's blank factors first take the values that the policy had before it.
        warehouse.create(
            "policy_transactions", "policies/accepted", kind="view", fills=dict.fromkeys(fills), **scope
        )
        warehouse.create(
            "policies", "policies/stretches", fills=fills, has_exposure="exposure" in columns, **scope
        )
    else:
        warehouse.create("policies", "policies/accepted", kind="view", fills=fills, **scope)
    warehouse.create("policy_terms", "policies/terms")

    account = account_for(warehouse, "policies", rules, config, valuation)
    if not warehouse.count("policy_terms") and not account.ledger["quarantined"]:
        raise InputError(
            f"{config.policies.path} has no policy in force by {valuation}. Run a later --quarter."
        )
    lengths = warehouse.row("policies/term_lengths")
    if (
        not transactions
        and not config.policies.year
        and lengths["usual_months"] not in (None, config.filing.policy_term_months)
    ):
        notes.warn(
            f"Most policy rows run {lengths['usual_months']} months, but filing.policy_term_months is "
            f"{config.filing.policy_term_months}. It sets the parallelogram and the trend period."
        )
    short = Finding(table_rule("inclusive_expiration", config), "policies", lengths["share_a_day_short"], 0.8)
    return Screened(account.ledger | {"imputed": imputed}, [*account.findings, short])


def screen_claims(
    warehouse: Warehouse, config: Config, valuation: date, columns: set[str], coverage: Coverage
) -> Screened:
    """From `claim_rows` and `policies`, make `claim_flags`, `claim_changes` and `claims`."""
    source = config.claims
    assert source
    rules = row_rules("claims", config)
    transactions = source.shape == "transactions"
    scope: dict[str, Any] = {
        "valuation": valuation,
        "removing": removing(rules),
        "transactions": transactions,
        "by_year": "year" in columns,
        "risks": [column for column in _risk_columns(config) if column in columns],
        "peril_is_label": source.peril_is == "label",
    }
    warehouse.create(
        "claim_flags",
        "claims/row_flags",
        expectations=_expectations(warehouse, config, "claims"),
        has_valuations="valuation_date" in columns,
        extract_end=max(coverage.last, coverage.last_activity, valuation),
        max_report_lag=config.quality.max_report_lag_days,
        filtered=bool(config.policies and config.policies.filter),
        on_policy_rows=config._is_one_file,
        has_counts="claim_count" in columns,
        most_claims=_MOST_CLAIMS_A_ROW,
        **scope,
    )
    has_history = {"valuation_date", "claim_id"} <= columns and coverage.has_history
    habits = _habits(warehouse, valuation) if has_history else _Habits()
    _key_claims(warehouse, source, _Habits() if transactions else habits, has_history, scope)
    if not config._is_one_file:
        warehouse.append("claim_flags", "claims/repeat_flags", has_ids="claim_id" in columns, **scope)
    lines = additions(config, "claims")
    _latest_claims(warehouse, lines, columns, scope)
    _match_claims(warehouse, config, columns, scope)
    balances = source.case_reserve_is == "balance"
    warehouse.create("claim_changes", "claims/changes", balances=balances, columns=columns, **scope)
    if has_history and "peril" in columns and not transactions and source.peril_is is None:
        _follow_perils(warehouse, habits)
    if source.amounts == "before_deductible":
        _subtract_deductibles(warehouse, config, scope)
    warehouse.create("unmatched_claims", "claims/unmatched")
    signs = _shape_findings(warehouse, config, columns, coverage, habits)
    has_unplaced = _place_claims(warehouse, config, columns, scope)
    has_line_flags = _flag_for_lines(warehouse, lines, scope)
    with warehouse.joins_as_written():
        warehouse.create(
            "claims",
            "claims/accepted",
            factors=list(config.classification.factor_columns.values()),
            has_policies=config.has_extracts,
            has_unplaced=has_unplaced,
            columns=columns,
            has_line_flags=has_line_flags,
            **scope,
        )
    warehouse.drop_temporary()

    account = account_for(warehouse, "claims", rules, config, valuation)
    unmatched = warehouse.row("claims/unmatched_total") | {
        "kept": source.unmatched == "keep",
        # The results go to the regulator, so they name no policy.
        "largest": warehouse.read("unmatched_claims", UNMATCHED_LISTED)
        .drop(columns=["policy_id", "loss_date"])
        .to_dict("records"),
    }
    perils = warehouse.rows("claims/by_peril") if "peril" in columns else []
    summary = {"distinct_claims": warehouse.count("claims"), "unmatched": unmatched, "perils": perils}
    summary["amounts"] = [
        name for name in ("paid", "case_reserve", "incurred", "alae", "recovery") if name in columns
    ]
    return Screened(account.ledger | summary, [*account.findings, *signs])


def _latest_claims(
    warehouse: Warehouse, lines: list[Addition], columns: set[str], scope: dict[str, Any]
) -> None:
    """Make `latest_claims`, dated as the line attaches them."""
    line = next((line for line in lines if line.attachment), None)
    table = "undated_claims" if line else "latest_claims"
    by_latest_row = not scope["transactions"] and "peril" not in columns
    warehouse.create(
        table, "claims/latest", kind="temp table", by_latest_row=by_latest_row, columns=columns, **scope
    )
    if line and line.attachment:
        warehouse.create("claim_attachments", line.attachment, **line.values, **scope)
        warehouse.create("latest_claims", "claims/attached", kind="temp table")


def _flag_for_lines(warehouse: Warehouse, lines: list[Addition], scope: dict[str, Any]) -> bool:
    """Flag the rows of claims that have no match or break a line's rules. Returns whether a line has rules."""
    queries = [(line.flags, line.values) for line in lines if line.flags]
    for number, (query, values) in enumerate(queries):
        if number:
            warehouse.append("line_claim_flags", query, **values, **scope)
        else:
            warehouse.create("line_claim_flags", query, kind="temp table", **values, **scope)
    warehouse.append("claim_flags", "claims/match_flags")
    if queries:
        warehouse.append("claim_flags", "claims/line_flags")
    return bool(queries)


def _expectations(warehouse: Warehouse, config: Config, table: str) -> list[tuple[str, str, object]]:
    """Each of the user's expectations, with its rule's name and the column that it tests."""
    one_hot = config.policies.one_hot if config.policies and table == "policies" else {}
    found: list[tuple[str, str, object]] = []
    for number, expectation in enumerate(config.quality.expectations, 1):
        if expectation.table != table:
            continue
        column: str | None = f"tested_{number}"
        if expectation.column in one_hot:
            is_bounded = expectation.min is not None or expectation.max is not None
            column = None if is_bounded else config.classification.factor_columns.get(expectation.column)
        if column is None:
            raise ConfigError(
                f"quality.expectations[{number}]: a one_hot factor must be in classification.factors, "
                "and takes no min or max."
            )
        try:
            warehouse.connection.execute(
                "select regexp_full_match('', ?)", [expectation.pattern or ""]
            ).fetchall()
        except duckdb.InvalidInputException as error:
            raise ConfigError(
                f"quality.expectations[{number}].pattern is not a regular expression: {error}"
            ) from None
        found.append((f"expectation_{number}", column, expectation))
    return found


def _level_for_blanks(factor: str, levels: dict[str, int], config: Config) -> str:
    choice = config.quality.impute.get(factor, MISSING_LEVEL)
    if choice == "most_common":
        return next(iter(levels), MISSING_LEVEL)
    return choice


def _mention_case_variants(factor: str, levels: list[str], notes: Notes) -> None:
    alike = defaultdict(list)
    for level in levels:
        alike[re.sub(r"^0+(?=\d+$)", "", level.casefold())].append(level)
    if groups := [" / ".join(group) for group in alike.values() if len(group) > 1]:
        notes.warn(
            f"Levels of {factor} differ only in case or leading zeros ({listing(groups)}). They are rated "
            "apart; if they are the same, spell them alike in the extract."
        )
