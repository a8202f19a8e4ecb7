"""Fills a form's template from the results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

from ratewright.config import Config
from ratewright.config.forms import _Figure, _FormTable, _Template
from ratewright.errors import ConfigError
from ratewright.forms.calendar_years import _added_up, _from_file
from ratewright.forms.formulas import _combined, _compiled, _Missing, _Value
from ratewright.forms.reading import _templates
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trail.derivations import Derivations
from ratewright.trail.paths import children, located, path_of
from ratewright.trail.recording import Term, Trail

_MISSING = "missing"
_Item = Mapping[str, Any]
_BASES = {
    "extracts": "Premium and losses are summed from the extracts. Incurred losses are payments and the change in case "
    "reserves, without IBNR, and so are not those of the annual statement.",
    "file": "The calendar years are as the company supplied them.",
}


def _filled_forms(config: Config, quarter: Quarter, derivations: Derivations, notes: Notes) -> dict[str, Any]:
    """The forms' part of the results."""
    section, results, trail = config.forms, located(derivations.results), notes.trail
    assert section
    data: dict[str, Any] = {
        "state": _from_file(config, "state", quarter, notes) if section.state else _added_up(results, trail),
        "countrywide": _from_file(config, "countrywide", quarter, notes) if section.countrywide else [],
        "values": section.values,
    }
    data["basis"] = _BASES["file" if section.state else "extracts"] if data["state"] else None
    results["forms"] = located(data, "forms")
    filled = {}
    for name, template in _templates(config, section, quarter, notes).items():
        sheets: list[dict[str, Any]] = []
        for coverage in config.coverages if template.by_coverage and config.coverages else [None]:
            own = Trail()
            sheet = _Sheet(
                template, results, derivations, coverage, f"forms.filled.{name}.sheets.{len(sheets)}", own
            )
            try:
                content = sheet.fill()
            except ConfigError as error:
                raise ConfigError(f"The form {name}: {error}.") from None
            # Coverages that inherit all that a form asks for share one sheet.
            if twin := next((other for other in sheets if content.items() <= other.items()), None):
                twin["coverages"].append(coverage)
            else:
                sheets.append(content | {"coverages": [coverage] if coverage else []})
                trail.figures |= own.figures
        filled[name] = template.model_dump(include={"title", "source", "source_date", "notes"}) | {
            "sheets": sheets
        }
    return data | {"filled": filled}


def _at(node: Any, path: str) -> Any:
    return reduce(
        lambda n, step: children(n).get(step) if isinstance(n, dict | list) else None, path.split("."), node
    )


def _expense_years(results: _Item) -> list[_Item]:
    """The expense history, with each ratio under the name of its base, so that a form takes none on another."""
    years: dict[int, dict[str, Any]] = {}
    for name, category in results.get("expenses", {}).get("categories", {}).items():
        for row in category.get("years", ()):
            years.setdefault(row["year"], {"year": row["year"]})[name] = {category["base"]: row["ratio"]}
    return [years[year] for year in sorted(years)]


@dataclass
class _Sheet:
    """One form, for the filing or for one coverage."""

    template: _Template
    results: _Item
    derivations: Derivations
    coverage: str | None
    stem: str
    trail: Trail
    _earlier: dict[str, _Value] = field(default_factory=dict)
    """The figures and totals of the tables so far."""
    _missing: dict[str, str] = field(default_factory=dict)
    """By path, what is missing."""

    def fill(self) -> dict[str, Any]:
        tables = [
            self._table(table, f"{self.stem}.tables.{n}") for n, table in enumerate(self.template.tables)
        ]
        return {
            "tables": tables,
            "missing": [{"what": what, "path": path} for path, what in self._missing.items()],
        }

    def _scope(self, coverage: str | None) -> _Item:
        scope: _Item = self.results["coverages"][coverage] if coverage else self.results
        return scope

    def _items(self, table: _FormTable) -> list[tuple[str, _Item, str | None]]:
        """Each with its name and its coverage."""
        scope = self._scope(self.coverage)
        if not table.over:
            return [("", {}, self.coverage)]
        if table.over == "coverages":
            whole = self.results["memorandum"]["line"] or self.results["filing"]
            return [(name or whole, {}, name) for name in self.results.get("coverages", [None])]
        listed = _expense_years(scope) if table.over == "expense_years" else _at(scope, table.over)
        listed = _at(self.results, table.over) if listed is None else listed
        items = [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []
        what = table.caption or table.over
        if table.years and items and "year" in items[0]:
            items = items[-table.years :]
            if len(items) < table.years:
                self._missing[f"{table.over}, earlier years"] = (
                    f"{what}: {table.years - len(items)} of the {table.years} years"
                )
        elif table.years:
            start = self.results["period"]["effective_date"]
            items = [
                item
                for item in items
                if str(item.get("date", start)) >= f"{int(start[:4]) - table.years}{start[4:]}"
            ]
        if not listed:
            self._missing[table.over] = what
        return [
            (str(item.get("year", item.get("date", n))), item, self.coverage)
            for n, item in enumerate(items, 1)
        ]

    def _table(self, table: _FormTable, stem: str) -> dict[str, Any]:
        rows: list[tuple[str, dict[str, _Value]]] = []
        for name, item, coverage in self._items(table):
            values: dict[str, _Value] = {}
            for figure in table.figures:
                value = _compiled(figure.value)(partial(self._look_up, values, item, coverage))
                values[figure.name] = self._noted(
                    value, f"{stem}.rows.{len(rows)}.figures.{figure.name}", figure
                )
            rows.append((name, values))
        totals: dict[str, _Value] = {}
        for figure in (figure for figure in table.figures if figure.total and rows):
            total = self._total(table, figure, [values for _, values in rows], totals)
            totals[figure.name] = self._noted(total, f"{stem}.totals.{figure.name}", figure)
        self._earlier |= totals if table.over else rows[0][1]
        return table.model_dump(include={"caption", "total"}) | {
            "across": table.across or not table.over,
            "figures": [figure.model_dump(include={"name", "label", "style"}) for figure in table.figures],
            "rows": [{"name": name, "figures": _shown(values)} for name, values in rows],
            "totals": _shown(totals),
        }

    def _total(
        self, table: _FormTable, figure: _Figure, rows: list[dict[str, _Value]], totals: dict[str, _Value]
    ) -> _Value:
        if figure.total not in ("sum", "mean"):
            return _compiled(str(figure.total))(partial(self._look_up, totals, {}, self.coverage))
        rows = [row for row in rows if row[figure.name] is not None]
        weights = [
            row[table.weight] if table.weight and figure.total == "mean" else Term(1.0, 1.0) for row in rows
        ]
        terms = [_combined("*", row[figure.name], weight) for row, weight in zip(rows, weights, strict=True)]
        whole, count = (reduce(partial(_combined, "+"), own) if own else None for own in (terms, weights))
        return whole if figure.total == "sum" else _combined("/", whole, count)

    def _look_up(self, figures: Mapping[str, _Value], item: _Item, coverage: str | None, path: str) -> _Value:
        if path in figures or (path in self._earlier and path not in item):
            return figures.get(path, self._earlier.get(path))
        if path.startswith("values."):
            return self._given(path, coverage)
        places = (item, self._scope(coverage), *[self.results] * path.startswith(("memorandum.", "forms.")))
        value = next((own for place in places if (own := _at(place, path)) not in (None, [], {}, "")), None)
        if value is None or self._is_a_default_of_nothing(value):
            return _Missing((path,))
        # A table or a list is only asked for by `given`.
        return (
            Term(float(value), path_of(value))
            if path_of(value)
            else value
            if isinstance(value, str)
            else "yes"
        )

    def _is_a_default_of_nothing(self, value: Any) -> bool:
        path = path_of(value)
        return bool(path and value == 0 and path in self.derivations.recorded) and any(
            setting.endswith("= 0 [default]") for setting in self.derivations.of(str(path)).settings
        )

    def _given(self, path: str, coverage: str | None) -> _Value:
        value = _at(self.results["forms"], path)
        value = value.get(coverage) if isinstance(value, dict) else value
        if value is None or isinstance(value, str):
            return value or _Missing((path,))
        return self.trail.setting(str(path_of(value)), value, str(path_of(value)))

    def _noted(self, value: _Value, path: str, figure: _Figure) -> _Value:
        if isinstance(value, _Missing):
            for lacking in value.paths:
                given = self.template.inputs.get(lacking.removeprefix("values."))
                self._missing.setdefault(
                    lacking, given.label if given and lacking.startswith("values.") else figure.label
                )
        return self.trail.derive(path, value) if isinstance(value, Term) else value


def _shown(values: Mapping[str, _Value]) -> dict[str, float | str | None]:
    return {
        name: value.value if isinstance(value, Term) else _MISSING if isinstance(value, _Missing) else value
        for name, value in values.items()
    }
