"""Reads a team's Great Expectations suite, and admits only expectations that hold no code and no SQL."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ratewright.encoding import decode
from ratewright.engine.checks import _great_expectations
from ratewright.errors import InputError, suggestion
from ratewright.files import InputFile
from ratewright.intake.fields import Kind

_MOST_BYTES, _MOST_EXPECTATIONS = 5_000_000, 500
_FAMILIES = {
    "text": "column_values_to_be_null column_values_to_not_be_null column_value_lengths_to_be_between "
    "column_value_lengths_to_equal column_values_to_match_regex column_values_to_not_match_regex "
    "column_values_to_match_regex_list column_values_to_not_match_regex_list column_values_to_be_json_parseable "
    "column_values_to_match_strftime_format column_values_to_be_dateutil_parseable",
    "row": "column_values_to_be_between column_values_to_be_in_set column_values_to_not_be_in_set "
    "column_pair_values_a_to_be_greater_than_b column_pair_values_to_be_equal multicolumn_sum_to_equal "
    "multicolumn_values_to_be_equal select_column_values_to_be_unique_within_record",
    "unique": "column_values_to_be_unique compound_columns_to_be_unique",
    "type": "column_values_to_be_of_type column_values_to_be_in_type_list",
    "count": "table_row_count_to_be_between table_row_count_to_equal column_unique_value_count_to_be_between "
    "column_proportion_of_unique_values_to_be_between column_proportion_of_non_null_values_to_be_between",
    "figure": "column_min_to_be_between column_max_to_be_between column_mean_to_be_between column_sum_to_be_between "
    "column_median_to_be_between column_stdev_to_be_between column_quantile_values_to_be_between",
    "set": "column_distinct_values_to_be_in_set column_distinct_values_to_contain_set "
    "column_distinct_values_to_equal_set column_most_common_value_to_be_in_set",
    "header": "column_to_exist table_column_count_to_be_between table_column_count_to_equal "
    "table_columns_to_match_ordered_list table_columns_to_match_set",
}
"""By how they are evaluated. The first two go row by row: on the text as it is written, or on its value."""
_ALLOWED = {f"expect_{name}": family for family, names in _FAMILIES.items() for name in names.split()}
_OPERATORS = {
    "==": "=",
    "!=": "<>",
    "<": "<",
    "<=": "<=",
    ">": ">",
    ">=": ">=",
    "IN": "in",
    "NOT_IN": "not in",
}
_OF_TYPES: dict[Kind, tuple[str, ...]] = {
    "text": ("str", "object", "char", "text", "bool", "categ"),
    "number": ("int", "float", "double", "real", "num", "decimal"),
    "date": ("date", "time"),
}


@dataclass(frozen=True)
class _Expectation:
    number: int
    name: str
    own: Any
    """Great Expectations' object, without the condition, which SQL applies."""
    stated_condition: object
    condition: Mapping[str, Any] | None

    @property
    def family(self) -> str:
        return _ALLOWED[self.name]

    @property
    def columns(self) -> list[str]:
        named = [getattr(self.own, key, None) for key in ("column", "column_A", "column_B")]
        listed = () if self.family == "header" else getattr(self.own, "column_list", ())
        return [name for name in (*named, *listed) if name]

    @property
    def kind(self) -> Kind | None:
        """As which its columns are read. None if only the data can tell."""
        if self.family in ("text", "unique", "count", "header"):
            return "text"
        if self.family == "type":
            return next(kind for kind, words in _OF_TYPES.items() if any(w in self._types for w in words))
        bounds = [getattr(self.own, key, None) for key in ("min_value", "max_value", "sum_total")]
        values = [v for v in (*bounds, *(getattr(self.own, "value_set", None) or ())) if v is not None]
        return _kind_of(values[0]) if values else "number" if self.family == "figure" else None

    @property
    def wants_whole_numbers(self) -> bool:
        return self.kind == "number" and not any(word in self._types for word in _OF_TYPES["number"][1:])

    @property
    def _types(self) -> str:
        return str(getattr(self.own, "type_", None) or getattr(self.own, "type_list", None)).lower()


def _kind_of(value: object) -> Kind:
    return "date" if isinstance(value, date) else "number" if type(value) in (int, float) else "text"


def _comparisons(condition: Mapping[str, Any] | None) -> Iterator[Mapping[str, Any]]:
    if condition and "conditions" in condition:
        yield from (leaf for part in condition["conditions"] for leaf in _comparisons(part))
    elif condition:
        yield condition


def _read_suite(file: InputFile) -> list[_Expectation]:
    if file.path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{file.name} is over {_MOST_BYTES:,} bytes, and so is no suite. Check the path.")
    try:
        entries = list(json.loads(decode(file.path.read_bytes(), file.name))["expectations"])
    except json.JSONDecodeError as error:
        raise InputError(f"{file.name}, line {error.lineno}: {error.msg}. Save the suite as JSON.") from None
    except (KeyError, TypeError, RecursionError):
        entries = []
    if not 0 < len(entries) <= _MOST_EXPECTATIONS:
        raise InputError(
            f"{file.name} must list 1 to {_MOST_EXPECTATIONS} `expectations`, as a suite in gx/expectations does."
        )
    expectations = []
    for number, entry in enumerate(entries, 1):
        try:
            expectations.append(_admit(number, entry))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:400]
            raise InputError(
                f"{file.name}, expectation {number}: {cause.rstrip('.')}. Mend it or remove it."
            ) from None
    return expectations


def _admit(number: int, entry: Mapping[str, Any]) -> _Expectation:
    """Nothing is handed to Great Expectations before it is known to be plain data."""
    name, arguments = entry.get("expectation_type") or entry["type"], dict(entry.get("kwargs", {}))
    if name not in _ALLOWED:
        near = "" if "quer" in name or "unexpected_rows" in name else suggestion(name, _ALLOWED)
        raise ValueError(
            f"{name} is not among those that hold no code or SQL and run in bounded memory, which the "
            f"manual lists.{near}"
        )
    if '"$PARAMETER"' in json.dumps(arguments):
        raise ValueError("a suite parameter has no value here, and may hold an expression")
    stated = arguments.pop("row_condition", None)
    condition = _condition(stated) if stated else None
    for key in ("condition_parser", "batch_id", "result_format", "catch_exceptions", "windows"):
        arguments.pop(key, None)
    arguments |= {key: entry[key] for key in ("severity", "description") if entry.get(key)}
    kinds = {key.lower(): kind for key, kind in vars(_great_expectations()[0].expectations).items()}
    expectation = _Expectation(number, name, kinds[name.replace("_", "")](**arguments), stated, condition)
    if expectation.family == "type" and not any(
        w in expectation._types for ws in _OF_TYPES.values() for w in ws
    ):
        raise ValueError("the type must be one of text, numbers or dates")
    return expectation


def _condition(given: object) -> dict[str, Any]:
    if not isinstance(given, dict) or given.get("type") not in ("and", "or", "nullity", "comparison"):
        raise ValueError(
            'a row_condition in text is code. Write it with Column("name"), as in Column("zone") == "A"'
        )
    if given["type"] in ("and", "or"):
        return {"joint": given["type"], "conditions": [_condition(part) for part in given["conditions"]]}
    column = str(given["column"]["name"])
    if given["type"] == "nullity":
        return {
            "column": column,
            "kind": "text",
            "operator": "is null" if given["is_null"] else "is not null",
        }
    values = given["parameter"] if given["operator"] in ("IN", "NOT_IN") else [given["parameter"]]
    if not values or not all(type(value) in (str, int, float) for value in values):
        raise ValueError("a row_condition compares with texts or numbers")
    return {
        "column": column,
        "kind": _kind_of(values[0]),
        "operator": _OPERATORS[given["operator"]],
        "parameters": values,
    }
