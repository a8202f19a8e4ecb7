"""Why the indication moved from one run to another."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

from ratewright.errors import InputError
from ratewright.trail.derivations import Derivations
from ratewright.trail.formula import evaluate

STEPS = (
    "New experience",
    "Development",
    "Trend",
    "Large losses and catastrophes",
    "Expenses",
    "Profit",
    "Credibility",
)


_NEW, _DEVELOPMENT, _TREND, _LARGE, _EXPENSES, _PROFIT, _CREDIBILITY = range(len(STEPS))
_CHANGE = "indication.credibility_weighted_change"
_MIX = "Mix of coverages"
_OF_A_PART = r"(parts\.[^.]+\.)?"
_OF_A_YEAR = rf"{_OF_A_PART}experience\.[0-9]+\."
_STEP_OF = {
    rf"indication\.(indicated_change|loss_ratio)|{_OF_A_YEAR}(weight|exposure|on_level_premium)": _NEW,
    rf"{_OF_A_YEAR}(capped_loss|capped_paid|trended_premium)|indication\.complement_years": _NEW,
    rf"{_OF_A_YEAR}(trended_loss|ultimate_loss)": _DEVELOPMENT,
    rf"{_OF_A_PART}trend\..*|{_OF_A_YEAR}\w+_trend_factor": _TREND,
    rf"(large_losses|catastrophes)\..*|{_OF_A_YEAR}loaded_loss": _LARGE,
    r"indication\.(ulae|fixed_expense|variable_expense)": _EXPENSES,
    r"indication\.profit": _PROFIT,
    r"indication\.(credibility|complement)": _CREDIBILITY,
}
"""Any other figure belongs to the step of the one that uses it."""


class _Blend:
    """The two runs' own formulas, joined: the second's for the steps taken so far, and the first's for the rest.

    Years are paired from the latest back, so that each has the age and the trend period of its counterpart.
    """

    def __init__(self, first: Derivations, second: Derivations, last_taken: int):
        self._first, self._second, self._last_taken = first, second, last_taken
        before, after = (run.results["experience"] for run in (first, second))
        self._years_on, self._is_as_long = after[-1]["year"] - before[-1]["year"], len(before) == len(after)
        self.value = cache(self._value)

    def _value(self, path: str, step: int = _NEW) -> float:
        """Of a figure as the second run names it."""
        earlier, step = _shifted(path, -self._years_on), self._step(path, step)
        is_first = earlier in self._first.values and (
            step > self._last_taken or path not in self._second.values
        )
        run, own = (self._first, earlier) if is_first else (self._second, path)
        formula = run.recorded.get(own, {}).get("formula")
        if is_first and re.fullmatch(rf"{_OF_A_YEAR}ultimate_loss", path):
            losses = earlier.replace("ultimate_loss", "capped_loss")
            if not any(
                re.match(rf"{_OF_A_YEAR}capped_", f.path) for f in run.beneath([own], formulas_only=True)
            ):
                # It was selected or simulated, so only its ratio to the losses can be carried over.
                now = self.value(_shifted(losses, self._years_on))
                return run.values[own] * (now / run.values[losses] if run.values.get(losses) else 1.0)
        # The first run's sums over its years cannot be taken over another number of them.
        if formula is None or (is_first and step >= _EXPENSES and not self._is_as_long):
            return run.values[own]
        beneath = _EXPENSES if path.endswith(".loaded_loss") else step
        return evaluate(
            formula, lambda source: self.value(_shifted(source, self._years_on * is_first), beneath)
        )

    def _step(self, path: str, inherited: int) -> int:
        if re.fullmatch(rf"{_OF_A_YEAR}capped_(loss|paid)", path):
            reported = f"{path.rpartition('.')[0]}.reported_loss"
            before = self._first.values.get(_shifted(reported, -self._years_on))
            if before and before == self._second.values.get(reported):
                return _LARGE
        return next((step for pattern, step in _STEP_OF.items() if re.fullmatch(pattern, path)), inherited)

    def change(self) -> float | None:
        """None if the blend is impossible: the second's expenses and the first's profit may leave no premium."""
        try:
            if self.value("indication.variable_expense") + self.value("indication.profit") < 1:
                return self.value(_CHANGE)
        except ArithmeticError:
            pass
        return None


def _shifted(path: str, years: int) -> str:
    return re.sub(r"(?<=\.)(19|2[01])[0-9]{2}(?=\.)", lambda year: str(int(year[0]) + years), path)


def walk(first: Derivations, second: Derivations) -> dict[str, Any]:
    """Steps that add up to the move in the credibility-weighted change, and the assumptions that differ.

    Each step puts one part of the second run in place of the first's, in the order of `STEPS`, and works the
    change out again by the formulas in their trails. None is a remainder.
    """
    for results in (first.results, second.results):
        if "indication" not in results:
            raise InputError(
                f"{results['filing']} {results['quarter']} is a study, with no indication to compare. Give two filings."
            )
        if results["indication"]["indicated_change"] is None:
            raise InputError(
                f"{results['filing']} {results['quarter']} has no premium, and so no rate change to compare. Give two "
                "filings that have one."
            )
    start, end = first.values[_CHANGE], second.values[_CHANGE]
    whole = {
        "from": _heading(first.results, start),
        "to": _heading(second.results, end),
        "change": end - start,
    }
    steps = (
        _by_coverage(first, second)
        if "coverages" in {*first.results, *second.results}
        else {"steps": _steps(first, second)}
    )
    return whole | steps | {"assumptions": _changed_assumptions(first.results, second.results)}


def _by_coverage(first: Derivations, second: Derivations) -> dict[str, Any]:
    """Each coverage's own walk, at its first weight. Then the weights move, which takes in any that came or went."""
    before, after = (run.results.get("coverages") for run in (first, second))
    if not (before and after):
        raise InputError(
            "One of the two filings has coverages and the other has none. Give two that are alike in that."
        )
    walks = {
        name: walk(*(run._of_scope(("coverages", name)) for run in (first, second)))
        for name in after
        if name in before
    }
    changes = {
        name: sum(
            before[coverage]["weight"] * own["steps"][step]["change"] for coverage, own in walks.items()
        )
        for step, name in enumerate(STEPS)
    }
    changes[_MIX] = sum(
        (after.get(name, {}).get("weight", 0) - before.get(name, {}).get("weight", 0))
        * (after.get(name) or before[name])["indication"]["credibility_weighted_change"]
        for name in before | after
    )
    running = accumulate(changes.values(), initial=first.values[_CHANGE])
    steps = [
        {"step": name, "change": change, "running": level}
        for (name, change), level in zip(changes.items(), list(running)[1:], strict=True)
    ]
    return {"steps": steps, "coverages": walks}


def _steps(first: Derivations, second: Derivations) -> list[dict[str, Any]]:
    levels = [first.values[_CHANGE]]
    for step in range(len(STEPS)):
        level = _Blend(first, second, step).change()
        # A step that is only rounding is none.
        levels.append(levels[-1] if level is None or abs(level - levels[-1]) < 1e-13 else level)
    return [
        {"step": name, "change": after - before, "running": after}
        for name, (before, after) in zip(STEPS, pairwise(levels), strict=True)
    ]


def _heading(results: Mapping[str, Any], change: float) -> dict[str, Any]:
    return {"filing": results["filing"], "quarter": results["quarter"], "change": change}


def _changed_assumptions(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[dict[str, Any]]:
    keys = sorted((_assumed(first).keys() | _assumed(second).keys()) - {"quarter"})
    before, after = (_applying(results, keys) for results in (first, second))
    return [
        {"key": key, "from": before[key], "to": after[key], "reason": second["reasons"].get(key)}
        for key in keys
        if before[key] != after[key]
    ]


def _assumed(results: Mapping[str, Any]) -> dict[str, str]:
    return (
        dict(entry.split(" = ", 1) for entry in results["defaults_used"])
        | results["settings"]
        | {
            f"{extract} extract": ", ".join(f"{file['name']} ({file['sha256'][:8]})" for file in files)
            for extract, files in results.get("inputs", {}).items()
        }
    )


def _applying(results: Mapping[str, Any], keys: list[str]) -> dict[str, str | None]:
    """What a coverage does not state, it may inherit. What the filing does not, each coverage may work out."""
    coverages = {name: _assumed(own) for name, own in results.get("coverages", {}).items()}
    found = {key: "each coverage's own" for own in coverages.values() for key in own}
    for name, own in coverages.items():
        found |= {f"coverages.{name}.{key}": text for key, text in own.items()}
    found |= _assumed(results)
    return {key: found.get(key) for key in keys}
