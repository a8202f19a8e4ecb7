"""Exhibits of the rate order and its dislocation."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Line, Results, Table, column_of, reasons

ORDER = 64
LEVELS_SHOWN = 40


def exhibits(results: Results) -> Iterator[Exhibit]:
    if found := results.get("rate_order"):
        yield _order(results)
        yield _dislocation(found)


def _order(results: Results) -> Exhibit:
    found = results["rate_order"]
    lines = [
        Line(
            "Indicated change",
            results["indication"]["credibility_weighted_change"],
            "change",
            "credibility-weighted",
        ),
        Line("Selected change", found["selected_change"], "change", strong=True),
        Line("Current base rate", found["current_base_rate"], "cents"),
        Line(
            "Off-balance factor",
            found["off_balance"],
            "factor",
            "for the new relativities, the caps and the minimum",
        ),
        Line(
            "Proposed base rate",
            found["base_rate"],
            "cents",
            "(3) × [1 + (2)] × (4)" * bool(found["off_balance"]),
            True,
        ),
        Line("Minimum premium", found["minimum_premium"] or None, "cents"),
        Line(
            "Subsidy in the current plan",
            found["current_subsidy"],
            "percent",
            "premium that some classes pay for others",
        ),
        Line(
            "Subsidy in the proposed plan",
            found["proposed_subsidy"],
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
        for rule in found["rules"]
    ]
    columns = [
        Column("factor", "Factor", "text"),
        Column("subsidy", "Premium moved", "percent"),
        Column("under", "Furthest below cost", "text"),
        Column("over", "Furthest above cost", "text"),
        Column("reason", "Reason", "text"),
    ]
    notes = [
        "The rate tables are in proposed_rates.xlsx and proposed_rates.csv.",
        *reasons(results, "rating"),
    ]
    table = Table(columns, rules, "What each factor's rules do alone")
    return Exhibit("Rate order", [line for line in lines if line.value is not None], [table], notes=notes)


def _dislocation(found: Results) -> Exhibit:
    lines = [
        Line("Premium in force at current rates", found["current_premium"], "amount"),
        Line("At proposed rates", found["proposed_premium"], "amount"),
        Line("Change", found["change"], "change", "(2) / (1) − 1", strong=True),
        Line("Largest change", found["largest_change"], "change"),
        Line("Smallest change", found["smallest_change"], "change"),
        Line("Policies affected", found["policies_affected"], "amount", f"of {found['policies']:,}"),
        Line("Policies held by a cap", found["policies_capped"], "amount"),
        Line("Premium that the caps withhold", found["premium_withheld_by_caps"], "amount"),
        Line("Policies at the minimum premium", found["policies_at_minimum"], "amount"),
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
    ]
    return Exhibit("Dislocation", lines, tables, charts)
