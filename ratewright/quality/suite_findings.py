"""The outcome of a team's suite as findings, as results, and in Great Expectations' own form."""

from collections.abc import Sequence
from typing import Any

from ratewright.config.quality import Severity
from ratewright.engine.checks import Finding, Rule
from ratewright.quality.suite_file import _Expectation
from ratewright.quality.suite_running import _Outcome

_NAMED = 10
_Judged = Sequence[tuple[_Expectation, _Outcome]]


def _suite_findings(extract: str, file: str, judged: _Judged, critical: Severity) -> list[Finding]:
    """One for the critical expectations, and one for the rest."""
    findings = []
    for is_critical in (True, False):
        own = [pair for pair in judged if (pair[0].own.severity == "critical") == is_critical]
        failed = [
            f"{_title(expectation)}: {_shortly(outcome)}."
            for expectation, outcome in own
            if not outcome.success
        ]
        meaning = f"the number of {'critical' if is_critical else 'lesser'} expectations of {file} that fail"
        rule = Rule(
            "suite",
            f"{extract}_suite",
            critical if is_critical else "warn",
            meaning,
            "Mend the data or the suite.",
        )
        if own:
            findings.append(Finding(rule, extract, len(failed), 0, detail=" ".join(failed[:_NAMED])))
    return findings


def _suite_rows(extract: str, judged: _Judged) -> list[dict[str, Any]]:
    """They go to the regulator, so they quote no cell."""
    return [
        {
            "extract": extract,
            "expectation": _title(expectation),
            "severity": expectation.own.severity.value,
            "passed": outcome.success,
            "outcome": _shortly(outcome),
        }
        for expectation, outcome in judged
    ]


def _as_validated(judged: _Judged) -> list[dict[str, Any]]:
    """Each expectation's configuration with its result."""
    validated = []
    for expectation, outcome in judged:
        configuration = expectation.own.configuration.to_json_dict()
        if expectation.condition:
            configuration["kwargs"]["row_condition"] = expectation.stated_condition
        fault = {
            "raised_exception": bool(outcome.fault),
            "exception_message": outcome.fault,
            "exception_traceback": "",
        }
        validated.append(
            {
                "success": outcome.success,
                "expectation_config": configuration,
                "result": outcome.result,
                "exception_info": fault,
            }
        )
    return validated


def _title(expectation: _Expectation) -> str:
    columns = f" ({', '.join(expectation.columns)})" if expectation.columns else ""
    return f"{expectation.number}. {expectation.name.replace('_', ' ').capitalize()}{columns}"


def _shortly(outcome: _Outcome) -> str:
    result, place = outcome.result, f", first at {outcome.first_line}" if outcome.first_line else ""
    if outcome.fault:
        return f"not evaluated, as {outcome.fault}{place}"
    if "element_count" in result:
        return f"{result['unexpected_count']:,} of {result['element_count']:,} rows are unexpected{place}"
    if isinstance(observed := result.get("observed_value"), int | float):
        return f"it is {observed:,.8g}"
    return "it holds" if outcome.success else "it does not hold"
