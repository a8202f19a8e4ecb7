"""Reads `trail.json`: any figure's formula, inputs, settings and queries."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ratewright.errors import InputError, listing, suggestion
from ratewright.trail.formula import Formula, evaluate, paths_in
from ratewright.trail.paths import canonical, numbers
from ratewright.trail.places import _moved_entry, _part_at, _Place, _place_of, _prefix
from ratewright.trail.stored import RESULTS, TRAIL, read_document


@dataclass(frozen=True)
class Derivation:
    path: str
    value: float
    stage: str
    is_recorded: bool
    """If not, its stage's description, settings and queries stand for it."""
    formula: Formula | None
    how: str
    inputs: list[str]
    settings: list[str]
    """Each as `key = value`, with its reason."""
    queries: list[str]
    rows: Mapping[str, Any] | None


def figure_text(value: float) -> str:
    """Enough digits to check a formula by hand."""
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 10_000 else f"{value:z.6g}"


class Derivations:
    """The figures of one run, and how each came about."""

    def __init__(self, results: Mapping[str, Any], trail: Mapping[str, Any]):
        self.results, self.recorded, self.stages = results, trail["figures"], trail["stages"]
        self._owners = trail["owners"]
        self.stated = dict(numbers(results))
        self.values = {path: entry["value"] for path, entry in self.recorded.items()} | self.stated

    @classmethod
    def open(cls, folder: str | Path) -> "Derivations":
        found = cls(read_document(Path(folder), RESULTS), read_document(Path(folder), TRAIL))
        # A figure may be stated and also worked back, and the two then differ in the last digit.
        if odd := [
            path
            for path, entry in found.recorded.items()
            if not math.isclose(found.values[path], entry["value"], rel_tol=1e-14)
        ]:
            raise InputError(
                f"{RESULTS} and {TRAIL} in {folder} disagree on {listing(odd, 3)}: one of them was edited. "
                "Restore it from a copy, or run the filing again."
            )
        return found

    def find(self, typed: str) -> str:
        path = typed if typed in self.values else canonical(self.results, typed)
        if path in self.values:
            return path
        if within := [name for name in self.stated if name.startswith(f"{path}.")]:
            raise InputError(f"{typed} holds several figures. Name one: {listing(within)}.")
        section = [name for name in self.stated if name[:4] == path[:4]] or list(self.recorded)
        near = suggestion(path[:200], section[:2000]) or " One is 'indication.indicated_change'."
        raise InputError(f"{RESULTS} has no number at {typed!r}.{near}")

    def of(self, path: str) -> Derivation:
        entry = self.recorded.get(path, {})
        name = self.stage_of(path)
        stage, formula = self.stages[name], entry.get("formula")
        inputs = dict.fromkeys([*paths_in(formula), *entry.get("inputs", ())])
        return Derivation(
            path,
            self.values[path],
            name,
            bool(entry),
            formula,
            entry.get("how", "") if entry else stage["description"],
            [source for source in inputs if source in self.values],
            entry.get("stated")
            or self.settings(entry.get("settings", ()) if entry else stage["sections"], _place_of(path)),
            list(stage["queries"]) if not entry or "rows" in entry else [],
            entry.get("rows"),
        )

    def beneath(self, paths: Iterable[str], *, formulas_only: bool = False) -> list[Derivation]:
        """These figures and all that they rest on, each once."""
        found: dict[str, Derivation] = {}
        waiting = list(paths)[::-1]
        while waiting:
            if (path := waiting.pop()) not in found:
                found[path] = derivation = self.of(path)
                if derivation.formula is not None or not formulas_only:
                    waiting += derivation.inputs[::-1]
        return list(found.values())

    def recalculated(self, changes: Mapping[str, float]) -> Callable[[str], float]:
        """Any figure as the formulas give it once these others are changed."""

        @cache
        def value_of(path: str) -> float:
            formula = self.recorded.get(path, {}).get("formula")
            if path in changes or formula is None:
                return float(changes.get(path, self.values[path]))
            return evaluate(formula, value_of)

        return value_of

    def _of_scope(self, place: _Place) -> "Derivations":
        """Those of a coverage, as if it were a filing."""
        prefix = _prefix(place)
        figures = {
            path.removeprefix(prefix): _moved_entry(entry, lambda source: source.removeprefix(prefix))
            for path, entry in self.recorded.items()
            if path.startswith(prefix)
        }
        owners = {path.removeprefix(prefix): name for path, name in self._owners.items()}
        return Derivations(
            _part_at(self.results, place), {"figures": figures, "stages": self.stages, "owners": owners}
        )

    def settings(self, keys: Iterable[str], _place: _Place = ()) -> list[str]:
        """What the config states, or leaves to a default, at or under these keys; and from where they are borrowed."""
        results = _part_at(self.results, _place)
        prefixes = tuple(start for key in keys for start in (f"{key}.", f"borrow.{key.partition('.')[0]}."))
        defaults, reasons = (
            dict(entry.split(" = ", 1) for entry in results["defaults_used"]),
            results["reasons"],
        )
        stated = {key: f"{value} [default]" for key, value in defaults.items()} | results["settings"]
        return [
            f"{key} = {value}"
            + "".join(
                f". Reason: {why}" for about, why in reasons.items() if f"{key}.".startswith(f"{about}.")
            )
            for key, value in stated.items()
            if f"{key}.".startswith(prefixes)
        ]

    def stage_of(self, path: str) -> str:
        if path in self.recorded:
            return str(self.recorded[path]["stage"])
        parts, scope = path.split("."), _prefix(_place_of(path))
        if path.startswith(f"{scope}experience."):
            for name, stage in self.stages.items():
                if stage["is_by_year"] and parts[-1] in stage["columns"] and stage.get("scope", "") == scope:
                    return str(name)
        prefixes = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
        return str(next((self._owners[prefix] for prefix in prefixes if prefix in self._owners), "results"))
