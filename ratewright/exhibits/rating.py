"""Exhibits of the rate order and its dislocation."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Line, Results, Table, column_of, reasons
from ratewright.outputs import _rates_stem

ORDER = 64
LEVELS_SHOWN = 40


def exhibits(results: Results) -> Iterator[Exhibit]:
    if found := results.get("rate_order"):
        yield _order(results)
        yield _dislocation(found)


def _order(results: Results) -> Exhibit:
    found = results["rate_order"]
    lines = [
        Line("Credibility-weighted change", results["indication"]["credibility_weighted_change"], "change"),
        Line("Selected change", found["selected_change"], "change", strong=True),
        Line("Current base rate", found["current_base_rate"], "cents"),
        Line(
            "Off-balance factor",
            found.get("off_balance"),
            "factor",
            "for the new relativities, the caps and the minimum" + ", and the fee" * ("fee" in found),
        ),
        Line(
            "Proposed base rate",
            found["base_rate"],
            "cents",
            "(3) × [1 + (2)] × (4)" * bool(found.get("off_balance")),
            True,
        ),
        Line("Minimum premium", found.get("minimum_premium") or None, "cents"),
        Line("Current fee", found.get("current_fee"), "cents", "for a policy term"),
        Line("Proposed fee", found.get("fee"), "cents", "for a policy term"),
        Line(
            "Subsidy in the current plan",
            found.get("current_subsidy"),
            "percent",
            "premium that some classes pay for others",
        ),
        Line(
            "Subsidy in the proposed plan",
            found.get("proposed_subsidy"),
            "percent",
            "before caps and the minimum",
        ),
    ]
    rules = [
        rule
        | {
            end: f"{level} {rule['levels'][level]:+z.1%}"
            for end, pick in (("under", min), ("over", max))
            for level in [pick(rule["levels"], key=rule["levels"].get)]
        }
        for rule in found.get("rules", ())
    ]
    columns = [
        Column("factor", "Factor", "text"),
        Column("subsidy", "Premium moved", "percent"),
        Column("under", "Furthest below cost", "text"),
        Column("over", "Furthest above cost", "text"),
        Column("comes_back", "Comes back through other factors", "percent"),
        Column("reason", "Reason", "text"),
    ]
    stem = _rates_stem(results.get("coverage", ""))
    notes = [
        f"The rate tables are in {stem}.xlsx and {stem}.csv."
        if "off_balance" in found
        else "The base rates are set by re-rating every policy in force under the proposed manual.",
        *_proxies_by_design(results),
        *reasons(results, "rating"),
    ]
    table = Table(columns, rules, "What each factor's rules do alone")
    reconciled = [
        Column("rated_premium", "By the current plan"),
        Column("charged_premium", "Charged, at the current level"),
        Column("gap", "Gap", "change", "{charged_premium} / {rated_premium} − 1"),
        Column("policies_that_differ", "Policies over 1% apart"),
        Column("effect", "Effect on the indication", "change"),
    ]
    tables = [
        table,
        *[Table(reconciled, [found.get("reconciliation", {})], "Premium in force")]
        * ("reconciliation" in found),
    ]
    return Exhibit("Rate order", [line for line in lines if line.value is not None], tables, notes=notes)


def _proxies_by_design(results: Results) -> list[str]:
    return [
        f"{rule['factor']} is not rated, but the other factors are refitted to make up for it. That "
        f"makes them a proxy for it by design: {rule['comes_back']:z.0%} of its effect comes back."
        for rule in results.get("rate_order", {}).get("rules", ())
        if "comes_back" in rule
    ]


def _dislocation(found: Results) -> Exhibit:
    lines = [
        Line("Premium in force at current rates", found["current_premium"], "amount"),
        Line("At proposed rates", found["proposed_premium"], "amount"),
        Line("Change achieved", found["change"], "change", "(2) / (1) − 1", strong=True),
        Line("Largest change", found["largest_change"], "change"),
        Line("Smallest change", found["smallest_change"], "change"),
        Line("Policies affected", found["policies_affected"], "amount", f"of {found['policies']:,}"),
        Line("Policies held by a cap", found["policies_capped"], "amount"),
        Line("Premium that the caps withhold", found["premium_withheld_by_caps"], "amount"),
        Line("Policies at the minimum premium", found.get("policies_at_minimum"), "amount"),
    ]
    amounts = [
        Column("current_premium", "Current premium"),
        Column("proposed_premium", "Proposed premium"),
        Column("change", "Change", "change"),
    ]
    counts = [
        Column("range", "Change", "text"),
        Column("policies", "Policies", total=True),
        Column("premium", "Current premium", total=True),
    ]
    tables = [Table(counts, found["histogram"], "By size of change")]
    for factor, levels in found["segments"].items():
        largest = sorted(levels, key=lambda level: -levels[level]["current_premium"])[:LEVELS_SHOWN]
        rows = [row | {"level": level} for level, row in levels.items() if level in largest]
        caption = factor + f": the {LEVELS_SHOWN} largest levels" * (len(levels) > LEVELS_SHOWN)
        tables.append(
            Table([Column("level", "Level", "text"), Column("risks", "Risks"), *amounts], rows, caption)
        )
    charts = [
        Chart(
            title,
            column_of(found[key], "range"),
            [Layer("bars", "Policies", column_of(found[key], "policies"))],
            "amount",
        )
        for key, title in (
            ("histogram", "Policies by change in premium"),
            ("current_against_proposed", "Policies by current premium against the proposed structure"),
        )
        if key in found
    ]
    return Exhibit("Dislocation", [line for line in lines if line.value is not None], tables, charts)
