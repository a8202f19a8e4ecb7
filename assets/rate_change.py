"""The rate-change summary."""

from typing import Any

from typing_extensions import TypedDict

from assets.indication import _Indication
from assets.rating import _InForce, _Order
from assets.stage import Report, StageRun, stage
from ratewright.engine.typed import result
from ratewright.rating.rate_change import summarise_change


@result("results.rate_change")
class _RateChange(TypedDict):
    selected_change: float


@stage(
    "rating",
    ["indication", "rate_order", "premium_in_force"],
    when=lambda config: config._has_premium,
    reads="policies.risk filing.policy_term_months filing.selected_change",
    gives=[_RateChange],
    queries_of=["premium_in_force"],
)
def rate_change(run: StageRun) -> Report:
    """The indicated and selected change, written premium and its change, and the policyholders affected."""
    order, book = run.find(_Order), dict[str, Any](basis="of the book in force")
    if in_force := run.find(_InForce):
        book |= dict(in_force) if not order else {}
    else:
        latest = run.warehouse.read("experience").iloc[-1]
        premium = float(latest["on_level_premium"] * 12 / min(latest["age"], 12))
        book = {"premium": premium, "policies": None, "basis": "from the latest year's on-level premium"}
    filing = run.config.filing
    indicated = run.get(_Indication)["credibility_weighted_change"]
    summary = summarise_change(
        indicated, order, book, filing.policy_term_months, run.notes.trail, filing.selected_change
    )
    if run.config.policies and run.config.policies.risk:
        summary["risks"] = book["risks"] if "risks" in book else run.warehouse.count("book_in_force")
    names = ("selected_change", "written_premium", "written_premium_change")
    return Report({"rate_change": summary}, {name.replace("_", " "): summary[name] for name in names})
