"""What each doubtful default is worth, by the formulas that the run recorded."""

from collections.abc import Iterable, Mapping
from typing import Any

from ratewright.notes import Notes
from ratewright.trail.derivations import Derivations


def _weigh_doubts(
    doubts: Iterable[Mapping[str, Any]], derivations: Derivations, notes: Notes
) -> list[dict[str, Any]]:
    """A row for each of `Notes._doubt`, and a warning for those that matter."""
    has_change = "indication.indicated_change" in derivations.recorded
    rows = []
    for doubt in doubts:
        name = (
            "credibility_weighted_change"
            if "indication.complement" in doubt["changes"]
            else "indicated_change"
        )
        target = f"indication.{name if has_change else 'pure_premium.indicated_premium'}"
        now = derivations.values[target]
        try:
            then = derivations.recalculated(doubt["changes"])(target)
        except (ArithmeticError, TypeError):
            continue
        move = then - now if has_change else then / now - 1 if now else 0.0
        side = "higher" if move > 0 else "lower"
        outcome = (
            f"the {name.replace('y_w', 'y-w').replace('_', ' ')} would be {then:+z,.1%}, or "
            f"{100 * abs(move):,.1f} points {side}"
            if has_change
            else f"the average premium would be {then:,.2f}, or {abs(move):.1%} {side}"
        )
        text = f"{doubt['finding']} {doubt['other']} {outcome}."
        rows.append({"finding": text, "effect": move})
        if 100 * abs(move) >= doubt["least"]:
            notes.warn(f"{text} {doubt['remedy']}")
    return rows
