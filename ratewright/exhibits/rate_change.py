"""The rate-change summary that US filings ask for."""

from collections.abc import Iterator

from ratewright.exhibits.model import Exhibit, Line, Results

ORDER = 5
NEEDS = "rate_change"


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["rate_change"]
    lines = [
        Line("Credibility-weighted change", found["indicated_change"], "change"),
        Line("Selected change", found["selected_change"], "change", strong=True),
        Line(
            "Written premium",
            found["written_premium"],
            "amount",
            f"a year at current rates, {found['basis']}",
        ),
        Line("Change in written premium", found["written_premium_change"], "amount", "(2) × (3)"),
        Line(
            "Policyholders affected",
            found["policyholders_affected"],
            "amount",
            "policies in force whose premium changes",
        ),
        Line("Largest change", found["largest_change"], "change"),
        Line("Smallest change", found["smallest_change"], "change"),
        Line(
            "Risks in force",
            found.get("risks"),
            "amount",
            "the vehicles, locations or classes on those policies",
        ),
    ]
    notes = ["There is no rate order, so every premium changes alike."] * results.keys().isdisjoint(
        {"rate_order", "coverages"}
    )
    yield Exhibit("Rate change summary", [line for line in lines if line.value is not None], notes=notes)
