"""Why the indication moved from one run to another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ratewright.errors import InputError
from ratewright.trail.derivations import Derivations

_TRENDS = ("trend.loss", "trend.projected_loss", "trend.premium", "trend.projected_premium")
STEPS = (
    "New experience",
    "Development",
    "Trend",
    "Large losses and catastrophes",
    "Expenses",
    "Profit",
    "Credibility",
)


@dataclass(frozen=True)
class _Parts:
    """What the credibility-weighted change is made of."""

    trended: float
    """Trended capped losses over trended premium."""
    load: float
    catastrophes: float
    """A provision per exposure, as a ratio to premium."""
    ulae: float
    """With the load for free tails, if there is one."""
    fixed: float
    variable: float
    profit: float
    credibility: float
    complement: float

    @classmethod
    def of(cls, results: Mapping[str, Any]) -> "_Parts":
        found, catastrophes = results["indication"], results["catastrophes"]
        trended, exposure = (
            sum(
                row["weight"] * (row.get(f"trended_{key}", row[key]) or 0) / row["trended_premium"]
                for row in results["experience"]
            )
            for key in ("trended_loss", "exposure")
        )
        retirement = results.get("claims_made", {}).get("retirement_load", 0.0)
        return cls(
            trended,
            results["large_losses"]["excess_load"] * (1 + catastrophes["load"]),
            catastrophes["per_exposure"] * exposure,
            found["ulae"] + retirement * (1 + found["ulae"]),
            *(
                found[key]
                for key in (
                    "fixed_expense",
                    "variable_expense",
                    "profit",
                    "credibility",
                    "complement",
                )
            ),
        )

    @property
    def change(self) -> float:
        loss_ratio = self.trended * self.load * (1 + self.ulae) + self.catastrophes
        indicated = (loss_ratio + self.fixed) / (1 - self.variable - self.profit) - 1
        return self.credibility * indicated + (1 - self.credibility) * self.complement


def walk(first: Derivations, second: Derivations) -> dict[str, Any]:
    """Steps that add up to the move in the credibility-weighted change, and the assumptions that differ.

    Each step puts one part of the second run in place of the first's, in the order of `STEPS`.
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
    a, b = _Parts.of(first.results), _Parts.of(second.results)
    # Cape Cod ultimates depend on trend. At the first run's rates, that part falls to the trend step.
    earlier_trend = {path: first.values[path] for path in _TRENDS}
    developed = _ratio(first, "ultimate_loss", {})
    trend = a.trended / developed if developed else 1.0
    reported = _ratio(first, "capped_loss", {})
    development = developed / reported if reported else 1.0
    changes: list[dict[str, float]] = [
        {"trended": _ratio(second, "capped_loss", {}) * development * trend},
        {"trended": _ratio(second, "ultimate_loss", earlier_trend) * trend},
        {"trended": b.trended},
        {"load": b.load, "catastrophes": b.catastrophes},
        {"ulae": b.ulae, "fixed": b.fixed, "variable": b.variable},
        {"profit": b.profit},
    ]
    start, end = (run.values["indication.credibility_weighted_change"] for run in (first, second))
    levels = [start]
    for change in changes:
        a = replace(a, **change)
        # A step that is only rounding is none. The second's expenses and the first's profit may leave no premium.
        is_step = a.variable + a.profit < 1 and abs(a.change - levels[-1]) > 1e-12
        levels.append(a.change if is_step else levels[-1])
    steps = [
        {"step": name, "change": after - before, "running": after}
        for name, (before, after) in zip(STEPS, pairwise([*levels, end]), strict=True)
    ]
    return {
        "from": _heading(first.results, start),
        "to": _heading(second.results, end),
        "change": end - start,
        "steps": steps,
        "assumptions": _changed_assumptions(first.results, second.results),
    }


def _ratio(run: Derivations, losses: str, changes: Mapping[str, float]) -> float:
    """Losses over on-level premium, with weights that do not depend on trend."""
    value_of, years = run.recalculated(changes), run.results["experience"]
    is_weighted = any(key.startswith("filing.year_weights") for key in run.results["settings"])
    weights = [row["weight" if is_weighted else "on_level_premium"] for row in years]
    parts = [losses, *["unreported_adjustment"] * (losses == "ultimate_loss")]
    ratios = [
        sum(value_of(f"experience.{row['year']}.{part}") for part in parts if part in row)
        / row["on_level_premium"]
        for row in years
    ]
    return float(sum(weight * ratio for weight, ratio in zip(weights, ratios, strict=True)) / sum(weights))


def _heading(results: Mapping[str, Any], change: float) -> dict[str, Any]:
    return {"filing": results["filing"], "quarter": results["quarter"], "change": change}


def _changed_assumptions(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[dict[str, Any]]:
    before, after = (
        dict(entry.split(" = ", 1) for entry in results["defaults_used"])
        | results["settings"]
        | {
            f"{extract} extract": ", ".join(f"{file['name']} ({file['sha256'][:8]})" for file in files)
            for extract, files in results.get("inputs", {}).items()
        }
        for results in (first, second)
    )
    return [
        {"key": key, "from": before.get(key), "to": after.get(key), "reason": second["reasons"].get(key)}
        for key in sorted(before.keys() | after.keys())
        if before.get(key) != after.get(key) and key != "quarter"
    ]
