"""The exhibit of what was selected, what was left to a default, and which files were read."""

from collections.abc import Iterator, Mapping

from ratewright.exhibits.labels import _label_of
from ratewright.exhibits.model import Column, Exhibit, Results, Row, Table
from ratewright.exhibits.settings import _KEY, _stated, _value_in_words

ORDER = 90


def _rows(values: Mapping[str, str], reasons: Mapping[str, str]) -> list[Row]:
    return [
        {"label": _label_of(key), "key": key, "value": _value_in_words(key, text), "reason": reasons.get(key)}
        for key, text in values.items()
    ]


def exhibits(results: Results) -> Iterator[Exhibit]:
    """A coverage's has only what the filing's own does not."""
    outer = results.get("inherited", {"settings": {}, "defaults_used": []})
    stated = {
        key: text
        for key, text in _stated(results).items()
        if outer["settings"].get(key) != text and not key.startswith("coverages.")
    }
    defaults = dict(
        entry.split(" = ", 1) for entry in results["defaults_used"] if entry not in outer["defaults_used"]
    )
    derived = [
        row | {"label": _label_of(row["key"]), "figure": _label_of(row["figure"])}
        for row in results.get("supplied", ())
    ]
    label, value = Column("label", "Assumption", "text"), Column("value", "Value", "text")
    files = [Column("name", "File", "text"), Column("rows", "Rows"), Column("sha256", "SHA-256", "number")]
    tables = [
        Table(
            [label, value, Column("reason", "Reason", "text"), _KEY],
            _rows(stated, results["reasons"]),
            "Stated",
        ),
        Table(
            [label, Column("value", "Value", "number"), Column("figure", "From", "text"), _KEY],
            derived,
            "Derived by another method",
        ),
        Table([label, value, _KEY], _rows(defaults, {}), "Defaults used"),
        Table(files, [file for own in results.get("inputs", {}).values() for file in own], "Extracts"),
    ]
    notes = ["The coverage also has the filing's assumptions, where it states none of its own."]
    yield Exhibit("Assumptions and inputs", tables=tables, notes=notes * ("inherited" in results))
