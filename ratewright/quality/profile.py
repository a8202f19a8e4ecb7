"""Column profiles, and the score of each dimension of quality."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, get_args

from ratewright.config.quality import Dimension
from ratewright.errors import ConfigError
from ratewright.warehouse import Warehouse

QUARTILE_SAMPLE = 500_000
_COLUMNS = {
    "policies": (("premium", "exposure", "sum_insured"), ("effective_date", "expiration_date")),
    "claims": (("paid", "incurred"), ("loss_date", "report_date")),
}


def profile_columns(warehouse: Warehouse) -> dict[str, list[dict[str, Any]]]:
    """The range, blanks and outliers of each column of the accepted policies and claims."""
    profiles: dict[str, list[dict[str, Any]]] = {"numbers": [], "dates": []}
    for table, (numbers, dates) in _COLUMNS.items():
        if not warehouse._has(table):
            continue
        one_in = warehouse.count(table) // QUARTILE_SAMPLE + 1
        for kind, query, columns in (("numbers", "profile", numbers), ("dates", "date_range", dates)):
            for column in columns:
                found = warehouse.row(f"quality/{query}", table=table, column=column, one_in=one_in)
                if found["min"] is not None:
                    profiles[kind].append({"extract": table, "column": column} | found)
    return profiles


def scores(findings: Sequence[Mapping[str, Any]], weights: Mapping[Dimension, float]) -> dict[str, Any]:
    """A score from 0 to 1 for each dimension, and their weighted mean (the index of Dasu and Johnson).

    A score is the product of the shares of rows that keep each of the dimension's row rules,
    times the share of its whole-table tests that pass.
    """
    by_dimension = {}
    for dimension in get_args(Dimension):
        own = [finding for finding in findings if finding["check"] == dimension]
        tests = [finding["passed"] for finding in own if finding["share"] is None]
        rows = prod(1 - finding["share"] for finding in own if finding["share"] is not None)
        score = rows * (sum(tests) / len(tests) if tests else 1.0)
        by_dimension[dimension] = {"score": score, "weight": weights.get(dimension, 1.0)}
    total = sum(entry["weight"] for entry in by_dimension.values())
    if not total:
        raise ConfigError("quality.weights are all zero. Give some dimension a weight.")
    return {
        "dimensions": by_dimension,
        "index": sum(e["score"] * e["weight"] for e in by_dimension.values()) / total,
    }
