"""The exhibit of a team's own Great Expectations suites."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Results, Table, reasons, words

ORDER = 81
NEEDS = "great_expectations"


def exhibits(results: Results) -> Iterator[Exhibit]:
    rows = [row | {"result": "Passed" if row["passed"] else "Failed"} for row in results[NEEDS]]
    columns = [Column(key, words(key), "text") for key in ("expectation", "severity", "result", "outcome")]
    tables = [
        Table(columns, [row for row in rows if row["extract"] == extract], f"Of the {extract}")
        for extract in dict.fromkeys(row["extract"] for row in rows)
    ]
    notes = ["They are run on the extracts as they were sent, before any row is set aside."]
    yield Exhibit(
        "The company's own tests of the data", tables=tables, notes=[*notes, *reasons(results, NEEDS)]
    )
