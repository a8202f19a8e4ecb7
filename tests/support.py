"""Small books whose right answers can be worked out by hand, and a quick way to run them."""

import csv
import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pypdf
import pytest

from assets.run import Run
from assets.stage import Report
from ratewright.config import load_config
from ratewright.intake.quarters import available_quarters
from ratewright.notes import show_setting
from ratewright.periods import Quarter
from ratewright.results import load_results, merge
from ratewright.warehouse import Warehouse

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the public data and cases in ../shared")

YEARS = range(2019, 2024)


def case(paper, name):
    """A worked case's expected figures."""
    cases = json.loads((SHARED / "cases" / paper / "expected.json").read_text())
    return next(entry["expected"] for entry in cases if entry["case"] == name)


def write_csv(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def policy(name, year, premium=1000, **more):
    dates = {"effective_date": date(year, 1, 1), "expiration_date": date(year + 1, 1, 1)}
    return {"policy_id": name, **dates, "premium": premium, **more}


def claim(name, policy_id, loss_date, paid, **more):
    return {"claim_id": name, "policy_id": policy_id, "loss_date": loss_date, "paid": paid, **more}


def plain_policies():
    """Forty calendar-year policies a year at 1,000."""
    return [policy(f"P{n}", year, zone="AB"[n % 2]) for year in YEARS for n in range(40)]


def plain_claims():
    """Twelve settled claims a year of 2,000: a loss ratio of 60%."""
    return [claim(f"C{year}-{n}", f"P{n}", date(year, n + 1, 28), 2000) for year in YEARS for n in range(12)]


def developing_claims(shares=(0.5, 0.8, 1.0), paid_shares=(0.25, 0.5, 1.0)):
    """The plain claims, valued at each quarter's end. They step up at each year's end after their own."""
    rows = []
    for row in plain_claims():
        day = row["loss_date"]
        for index in range(Quarter.containing(day).index, Quarter.parse("2023Q4").index + 1):
            end = Quarter(index).end
            step = min(max((end + timedelta(1)).year - day.year - 1, 0), len(shares) - 1)
            paid = 2000 * paid_shares[step]
            rows.append(
                row | {"valuation_date": end, "paid": paid, "case_reserve": 2000 * shares[step] - paid}
            )
    return rows


def to_toml(value):
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{json.dumps(str(key))} = {to_toml(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | float) else show_setting(value)


def write_config(folder, settings):
    """A value of None removes its key."""
    path = folder / "filing.toml"
    sections = {
        name: {k: v for k, v in keys.items() if v is not None}
        for name, keys in settings.items()
        if keys is not None
    }
    path.write_text("".join(f"{name} = {to_toml(keys)}\n" for name, keys in sections.items()))
    return path


def write_book(folder, policy_rows=None, claim_rows=None, **settings):
    """A config without trend, cap or development, unless `settings` say otherwise."""
    write_csv(folder / "policies.csv", policy_rows or plain_policies())
    write_csv(folder / "claims.csv", claim_rows or plain_claims())
    base = {
        "filing": {"name": "test"},
        "policies": {"path": "policies.csv"},
        "claims": {"path": "claims.csv"},
        "premium": {"trend": 0.0},
        "large_losses": {"cap": 1e9},
        "development": {"method": "none"},
        "trend": {"loss": 0.0},
        "expenses": {"variable": 0.2, "fixed": 0.05},
    }
    return write_config(folder, merge(base, settings))


def build(path, quarter=None, summary=False, executed=None):
    """Run every stage without Dagster, and return the results.

    With a list for `executed`, only the stages that are out of date run, and their names are added to it.
    """
    from_scratch, executed = executed is None, [] if executed is None else executed
    config = load_config(path)
    run = Run(
        config,
        Quarter.parse(quarter) if quarter else available_quarters(config)[-1],
        from_scratch=from_scratch,
        # A second thread only slows the queries of a small book.
        threads=1 if sum(file.stat().st_size for file in config.folder.glob("*.*")) < 2e6 else None,
    )
    try:
        for stage in run.stages.values():
            if stage.name in ("summary", "workbook", "memorandum") and not summary:
                stage = replace(stage, compute=lambda _: Report())
            if not run.can_reuse(stage):
                run.execute_or_refuse(stage)
                executed.append(stage.name)
    finally:
        run.close()
    return load_results(run.folders.published)


def run_book(folder, policy_rows=None, claim_rows=None, quarter=None, summary=False, **settings):
    return build(write_book(folder, policy_rows, claim_rows, **settings), quarter, summary)


def published(folder, results):
    return folder / "out" / results["filing"] / results["quarter"]


def text_of(path, pages=None):
    """Of a PDF, or of its first `pages`, on one line."""
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages[:pages]).split())


def table(folder, results, name):
    with Warehouse(published(folder, results) / "warehouse.duckdb", read_only=True) as warehouse:
        return warehouse.read(name)


def by_year(results, key):
    return [row[key] for row in results["experience"]]


def warned(results, text):
    return any(text in warning for warning in results["warnings"])


def failed_rules(results):
    return {f["rule"]: f["observed"] for f in results["quality"]["findings"] if not f["passed"]}
