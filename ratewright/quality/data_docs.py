"""Writes suites, their results and Data Docs, in Great Expectations' own formats."""

import html
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ratewright.engine.checks import _great_expectations
from ratewright.outputs import _GREAT_EXPECTATIONS

# Great Expectations escapes only some of what it prints. These stand in until it has made the page.
_MARKUP = "<>&\"'$`*["
_HIDDEN = {ord(mark): 0xF8F0 + number for number, mark in enumerate(_MARKUP)}
_ESCAPED = {hidden: f"&#{code};" for code, hidden in _HIDDEN.items()}
# Its pages fetch their styles, scripts and logo from five hosts. These stand alone.
_FETCHED = re.compile(r"(?s)<script\b.*?</script>|<link\b[^>]*>|<img\b[^>]*>|<footer\b.*?</footer>")
_HEAD = """<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>{}</style>
""".format(Path(__file__).with_name("data_docs.css").read_text("utf-8"))


def _as_expectations(findings: Sequence[Mapping[str, Any]], messages: Sequence[str]) -> list[dict[str, Any]]:
    """A stage's own rules. Each is a bound on a measure that SQL has taken, which stands as a column."""
    validated = []
    for finding, message in zip(findings, messages, strict=True):
        bounds = {"min_value": finding["low"], "max_value": finding["high"]}
        limit = (
            f"at most {finding['high']:,.6g}"
            if finding["low"] is None
            else f"{finding['low']:,.6g} to {finding['high']:,.6g}"
        )
        rows = "rows of which it is true that " * (finding["share"] is not None)
        configuration = {
            "type": "expect_column_max_to_be_between",
            "kwargs": {"column": f"{finding['subject']}: {finding['rule']}"}
            | {k: v for k, v in bounds.items() if v is not None},
            "description": f"Expect {limit}: {rows}{finding['meaning']}",
            "severity": "critical" if finding["severity"] == "block" else "warning",
            "meta": {"check": finding["check"], "on_failure": finding["severity"]},
        }
        result = {"observed_value": finding["observed"]} | (
            {} if finding["passed"] else {"details": {"message": message}}
        )
        validated.append(
            {"success": finding["passed"], "expectation_config": configuration, "result": result}
        )
    return validated


def _write_data_docs(work: Path, title: str, suites: Mapping[str, Sequence[Mapping[str, Any]]]) -> list[str]:
    """`suites` has each suite's expectations with their results. Returns the files, as paths from `work`."""
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaPageView

    files, links, view = {}, [], DefaultJinjaPageView()
    for name, validated in suites.items():
        suite, validation = _documents(name, title, validated)
        files[f"expectations/{name}.json"] = json.dumps(suite, indent=2, default=str)
        files[f"validations/{name}.json"] = json.dumps(validation, indent=2, default=str)
        page = view.render(
            ValidationResultsPageRenderer().render(_loaded(_hidden(validation))), show_how_to_buttons=False
        )
        page = re.sub(r'href="(\.\./)+index.html"', 'href="index.html"', _FETCHED.sub("", page))
        page = re.sub(r'href="(\.\./)+expectations/[^"]*"', "", page).replace("</head>", f"{_HEAD}</head>")
        files[f"data_docs/{name}.html"] = page.translate(_ESCAPED)
        counts = validation["statistics"]
        links.append(
            f'<tr><td><a href="{name}.html">{name}</a><td>{counts["evaluated_expectations"]}'
            f"<td>{counts['unsuccessful_expectations']}"
        )
    heading = f"Data Docs: {html.escape(title)}"
    files["data_docs/index.html"] = (
        f"<!doctype html>{_HEAD}<title>{heading}</title><h1>{heading}</h1>"
        f"<table><tr><th>Suite<th>Expectations<th>Failed{''.join(links)}</table>"
    )
    shutil.rmtree(work / _GREAT_EXPECTATIONS, ignore_errors=True)
    for name, text in files.items():
        (path := work / _GREAT_EXPECTATIONS / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return [f"{_GREAT_EXPECTATIONS}/{name}" for name in files]


def _documents(name: str, title: str, validated: Sequence[Mapping[str, Any]]) -> tuple[Any, Any]:
    meta = {"great_expectations_version": _great_expectations()[0].__version__}
    passed = sum(entry["success"] for entry in validated)
    return {
        "name": name,
        "expectations": [entry["expectation_config"] for entry in validated],
        "meta": meta,
    }, {
        "suite_name": name,
        "success": passed == len(validated),
        "results": list(validated),
        "statistics": {
            "evaluated_expectations": len(validated),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(validated) - passed,
            "success_percent": 100 * passed / len(validated),
        },
        "meta": meta
        | {
            "run_id": {"run_name": title, "run_time": datetime.now(UTC).isoformat(timespec="seconds")},
            "active_batch_definition": {"data_asset_name": f"{title}: {name}"},
        },
    }


def _loaded(validation: Mapping[str, Any]) -> Any:
    from great_expectations.core import expectation_validation_result as results

    _great_expectations()
    return results.ExpectationSuiteValidationResultSchema().load(validation)


def _hidden(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key == "operator" else _hidden(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_hidden(item) for item in value]
    return value.translate(_HIDDEN) if isinstance(value, str) else value
