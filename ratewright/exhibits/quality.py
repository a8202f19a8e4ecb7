"""The data-quality exhibit."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Results, Row, Table, reasons, words
from ratewright.exhibits.remarks import _without_keys

ORDER = 80
_EXTRACTS = ("policies", "claims")
_RULE = Column("rule", "Rule in the config", "text", _is_working=True)
_OUTCOMES = {"warn": "noted", "quarantine": "set aside", "block": "refused"}


def exhibits(results: Results) -> Iterator[Exhibit]:
    if "quality" not in results:
        return
    data, quality = results["data"], results["quality"]
    unmatched, findings = data["claims"]["unmatched"], quality["findings"]
    fate = "kept in the overall indication" if unmatched["kept"] else "quarantined"
    tables = [
        *_ledger(data),
        Table(
            [*_texts("extract", "coverage"), Column("rows", "Rows"), Column("amount", "Amount", "cents")],
            [
                {"extract": name} | row
                for name in _EXTRACTS
                for row in data.get(name, {}).get("other_coverages", ())
            ],
            "Filtered out as coverages that are not filed",
        ),
        Table(
            [
                Column("name", "Dimension", "text"),
                Column("score", "Score", "factor"),
                Column("weight", "Weight", "number"),
            ],
            [{"name": words(name)} | entry for name, entry in quality["dimensions"].items()],
            "Quality, from 0 to 1",
            [{"name": "Index", "score": quality["index"]}],
        ),
        Table(
            [*_texts("subject", "meaning", "outcome"), Column("observed", "Observed", "number"), _RULE],
            [
                row | {"meaning": _without_keys(row["meaning"]), "outcome": _OUTCOMES[row["severity"]]}
                for row in findings
                if not row["passed"]
            ],
            f"Tests that failed, of {len(findings)}",
        ),
        Table(
            [
                *_texts("source_file", "source_line", "cause"),
                Column("incurred", "Incurred", "cents"),
            ],
            [row | {"cause": words(row["rule"])} for row in unmatched["largest"]],
            f"Claims with no policy in force: {unmatched['claims']:,}, costing {unmatched['incurred']:,.2f}, {fate}",
        ),
        Table(
            [*_texts("factor", "level"), Column("rows", "Rows")],
            data.get("policies", {}).get("imputed", []),
            "Blank factors filled in",
        ),
        Table(
            [
                *_texts("measure"),
                *(Column(key, words(key), "cents") for key in ("ledger", "data", "difference")),
            ],
            quality["control_totals"],
            "Reconciliation to control totals",
        ),
        Table(
            [
                *_texts("peril"),
                *(Column(key, words(key), total=True) for key in ("claims", "paid", "incurred")),
            ],
            data["claims"]["perils"],
            "Accepted claims by peril, all years",
        ),
        *_profiles(quality["profiles"]),
    ]
    baseline = (
        "the prior quarter's run" if quality["compared_with_prior_run"] else "this extract a quarter earlier"
    )
    notes = [
        "Quarantined rows are listed, with line and reason, in quarantine.xlsx and quarantine.csv.",
        "A claim's money counts once, at its latest value, however many valuations list it.",
        *_risks(data.get("policies", {})),
        f"Drift is measured against {baseline}.",
    ]
    yield Exhibit("Data quality", tables=tables, notes=[*notes, *reasons(results, "quality", *_EXTRACTS)])


def _risks(ledger: Row) -> list[str]:
    if "distinct_risks" not in ledger:
        return []
    return [
        f"The accepted rows are of {ledger['distinct_risks']:,} risks on {ledger['distinct_policies']:,} policies."
    ]


def _texts(*keys: str) -> list[Column]:
    return [Column(key, words(key), "text") for key in keys]


def _ledger(data: Row) -> list[Table]:
    entries = {
        "accepted": "Accepted",
        "quarantined": "Quarantined",
        "filtered_out": "Filtered out",
        "read": "Read",
        "accepted_after_valuation": "Accepted, but dated after the valuation",
    }
    extracts = [name for name in _EXTRACTS if name in data]
    rows = [
        {"entry": label}
        | {name: data[name][key] for name in extracts}
        | {f"{name}_amount": data[name]["amount"][key] for name in extracts}
        for key, label in entries.items()
        if key != "accepted_after_valuation" or any(data[name][key] for name in extracts)
    ]
    columns = [
        Column("entry", "", "text"),
        Column("policies", "Policy rows"),
        Column("policies_amount", "Premium", "cents"),
        Column("claims", "Claim rows"),
        Column("claims_amount", "Claim money", "cents"),
    ]
    return [Table(columns, rows[:3], "Where every row went", rows[3:])]


def _profiles(profiles: Row) -> list[Table]:
    numbers = [Column(key, words(key), "cents") for key in ("min", "median", "mean", "max")]
    names, blank = _texts("extract", "column"), Column("blank", "Blank")
    rows = {
        kind: [row | {"column": words(row["column"])} for row in profiles[kind]]
        for kind in ("numbers", "dates")
    }
    return [
        Table([*names, blank, *numbers, Column("outliers", "Outliers")], rows["numbers"], "Amounts"),
        Table(
            [*names, blank, Column("min", "First", "text"), Column("max", "Last", "text")],
            rows["dates"],
            "Dates",
        ),
    ]
