"""Records where the figures of a rate order come from."""

from collections.abc import Mapping
from typing import Any

from ratewright.config import Config
from ratewright.trail.recording import Term, Trail

_STEM = "rate_order"
_RERATED = {
    "policies": "The policies in force on the valuation date that have a premium.",
    "policies_affected": "The policies whose premium moves by half a cent or more when they are re-rated.",
    "largest_change": "The largest of the policies' proposed premiums over their current ones, less 1.",
    "smallest_change": "The smallest of the policies' proposed premiums over their current ones, less 1.",
    "policies_capped": "The policies whose change is held by a cap.",
    "premium_withheld_by_caps": "The proposed premium before the caps, less that after them.",
    "policies_at_minimum": "The policies whose proposed premium is the minimum.",
}
_LIMITS = ["rating.max_increase", "rating.max_decrease", "rating.minimum_premium", "rating.fee"]


def _record_order(trail: Trail, order: Mapping[str, Any], config: Config, units: float | None = None) -> None:
    """`units` is the book's premium under the proposed plan at a base rate of 1. A manual has none."""
    assert config.rating
    key = "filing.selected_change" if config.rating.change is None else "rating.change"
    indicated = "indication.credibility_weighted_change"
    if config.rating.change is None and config.filing.selected_change is None:
        change = trail.derive(f"{_STEM}.selected_change", Term(order["selected_change"], indicated))
    else:
        change = trail.selection(f"{_STEM}.selected_change", order["selected_change"], key, True, indicated)
    current = _record_change(trail, _STEM, order, "the policies in force")
    counts = {
        name: trail.note(
            f"{_STEM}.{name}", order[name], how, inputs=[f"{_STEM}.proposed_premium"], settings=_LIMITS
        )
        for name, how in _RERATED.items()
        if name in order
    }
    for factor, levels in order["segments"].items():
        for level, own in levels.items():
            _record_change(
                trail, f"{_STEM}.segments.{factor}.{level}", own, f"the risks in force at {factor} {level}"
            )
    needed = trail.derive(f"{_STEM}.needed_premium", current * (1 + change))
    if order["base_rate"] is None:
        return
    inputs = [needed.formula]
    if units:
        fees = (
            trail.setting(f"{_STEM}.fee", order["fee"], "rating.fee") * counts["policies"]
            if order.get("fee")
            else 0.0
        )
        how = "The sum over the risks in force of their exposure times their selected relativities."
        plain = (needed - fees) / trail.note(
            f"{_STEM}.rating_units", units, how, settings=["rating.factors"], _of_book=True
        )
        inputs = [trail.derive(f"{_STEM}.base_rate_without_limits", plain).formula]
    how = (
        "Solved so that the re-rated book has the needed premium under the caps and the minimum, and rounded."
    )
    rate = trail.note(f"{_STEM}.base_rate", order["base_rate"], how, inputs=inputs, settings=_LIMITS)
    if order["current_base_rate"]:
        keys = ["rating.current_plan", "rating.current_manual"]
        now = trail.note(
            f"{_STEM}.current_base_rate", order["current_base_rate"], "Of the current rates.", settings=keys
        )
        if order.get("off_balance"):
            trail.derive(f"{_STEM}.off_balance", rate / (now * (1 + change)))


def _record_change(trail: Trail, stem: str, sums: Mapping[str, Any], of: str) -> Term:
    """Returns the current premium."""
    current = trail.note(
        f"{stem}.current_premium",
        sums["current_premium"],
        f"A term's premium of {of}, at current rates.",
        _of_book=True,
    )
    proposed = trail.note(
        f"{stem}.proposed_premium",
        sums["proposed_premium"],
        f"A term's premium of {of}, each re-rated at the proposed rates.",
        inputs=[f"{_STEM}.base_rate"],
        _of_book=True,
    )
    trail.derive(f"{stem}.change", proposed / current - 1)
    return current
