"""The figures of a US filing's rate-change summary."""

from collections.abc import Mapping
from typing import Any

from ratewright.trail.recording import Term, Trail


def summarise_change(
    indicated: float,
    order: Mapping[str, Any] | None,
    book: Mapping[str, Any],
    term_months: int,
    trail: Trail,
    _selected: float | None = None,
) -> dict[str, Any]:
    """From the rate order, or else a uniform change to `book`: its `premium` for a year, `policies` and `basis`."""
    weighted = Term(indicated, "indication.credibility_weighted_change")
    terms = {"indicated_change": weighted}
    if order:
        names = {
            "selected_change": "selected_change",
            "policyholders_affected": "policies_affected",
            "largest_change": "largest_change",
            "smallest_change": "smallest_change",
        }
        terms |= {ours: Term(order[theirs], f"rate_order.{theirs}") for ours, theirs in names.items()}
        premium = trail.derive(
            "rate_change.written_premium",
            Term(order["current_premium"], "rate_order.current_premium") * (12 / term_months),
        )
        policies = order["policies_affected"]
    else:
        key = "filing.selected_change"
        change = weighted if _selected is None else trail.setting("rate_change.stated_change", _selected, key)
        terms |= dict.fromkeys(("selected_change", "largest_change", "smallest_change"), change)
        how = f"A year's premium at current rates, {book['basis']}."
        premium = trail.note(
            "rate_change.written_premium",
            book["premium"],
            how,
            settings=["premium.rate_changes"],
            _of_book=True,
        )
        policies = book["policies"] and book["policies"] * (change.value != 0)
    terms["written_premium_change"] = terms["selected_change"] * premium
    found = {name: trail.derive(f"rate_change.{name}", term).value for name, term in terms.items()}
    return found | {
        "written_premium": premium.value,
        "policyholders_affected": policies,
        "basis": book["basis"],
    }
