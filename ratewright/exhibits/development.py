"""Exhibits of triangles, factors and ultimates."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, get_args

from ratewright.config.development import Method
from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Row, Table, reasons, words

ORDER = 40
NEEDS = "indication"
SIMULATED_IN = "Claim simulation: ultimates and reserves"
_YEAR = Column("year", "Year", "text")
_AVERAGES = {
    "volume": "Volume, all years",
    "volume_latest_5": "Volume, latest 5",
    "volume_latest_3": "Volume, latest 3",
    "simple": "Simple, all years",
    "simple_without_high_low": "Simple, without high and low",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    found, chosen = results["development"], results.get("selected", {}).get("ultimate_loss")
    if "parts" in results:
        return
    if found["method"] == "none":
        columns = [
            _YEAR,
            Column("share_earned", "Share earned", "percent"),
            Column("incurred_cdf", "To ultimate", "factor", "1 / {share_earned}"),
        ]
        unexpired = Table(
            columns, [year for year in results["experience"] if "share_earned" in year], "Unexpired terms"
        )
        notes = [
            "Losses are taken as fully developed" + ", unless an ultimate is selected" * bool(chosen) + "."
        ]
        yield Exhibit("Development", tables=[unexpired], notes=[*notes, *reasons(results, "development")])
        return
    for basis, pattern in found["patterns"].items():
        yield _pattern(basis, pattern)
    yield _ultimates(results)


def _row(label: Any, values: Sequence[Any]) -> Row:
    return {"year": label} | {str(position): value for position, value in enumerate(values)}


def _pattern(basis: str, found: Row) -> Exhibit:
    ages, tables, notes = found["ages"], [], []
    steps = [Column(str(k), f"{a}–{b}", "factor") for k, (a, b) in enumerate(pairwise(ages))]
    steps.append(Column(str(len(steps)), f"{ages[-1]}–ult.", "factor"))
    ratios: list[Row] = []
    if triangle := found.get("triangle"):
        columns = [Column(str(k), str(age)) for k, age in enumerate(triangle["ages"])]
        rows = list(map(_row, triangle["origins"], triangle["values"]))
        what = "Claims" if basis == "count" else f"{words(basis)} losses"
        tables.append(Table([_YEAR, *columns], rows, f"{what} by age in months"))
        ratios = list(map(_row, triangle["origins"], found.get("link_ratios", [])))[:-1]
    ratios += [
        _row(label, found["averages"][name]) for name, label in _AVERAGES.items() if "averages" in found
    ]
    ratios.append(_row("Indicated", found.get("indicated", found["age_to_age"])))
    struck = frozenset(
        (i, str(k))
        for i, row in enumerate(found.get("used", [])[:-1])
        for k, used in enumerate(row)
        if not used and found["link_ratios"][i][k] is not None
    )
    foot = [
        _row("Selected", [*found["age_to_age"], found["tail"]]),
        _row("To ultimate", found["to_ultimate"]),
    ]
    tables.append(Table([_YEAR, *steps], ratios, "Age-to-age factors", foot, struck))
    if struck:
        notes.append("Ratios that are struck out do not enter the indicated factors.")
    notes += found.get("reasons", [])
    notes += [
        f"{words(curve)} curve: tail {fit['tail']:.4f}, R² {fit['r_squared']:.2f}."
        + "".join(f" It leaves out the factor from {age} months." for age in fit.get("without", ()))
        + " It has no limit, and depends on where it is stopped." * (not fit.get("has_limit", True))
        for curve, fit in found.get("tail_fits", {}).items()
    ]
    return Exhibit(f"{words(basis)} development", tables=tables, notes=notes)


def _ultimates(results: Results) -> Exhibit:
    found = results["development"]
    experience = {year["year"]: year for year in results["experience"]}
    rows = [experience[row["year"]] | row for row in found["ultimates"] if row["year"] in experience]
    tables = [
        Table(
            [
                _YEAR,
                Column("age", "Age"),
                Column(latest, f"Capped {basis}", total=True),
                Column(f"{basis}_cdf", "To ultimate", "factor"),
                *(Column(f"{basis}_{method}", words(method), total=True) for method in get_args(Method)),
            ],
            rows,
            f"From {basis} losses",
        )
        for basis, latest in (("incurred", "capped_loss"), ("paid", "capped_paid"))
        if f"{basis}_chain_ladder" in rows[0]
    ]
    blends = [
        row | {"blend": ", ".join(f"{words(name)} {weight:.0%}" for name, weight in row["weights"].items())}
        for row in rows
    ]
    chosen = {row["year"] for row in results.get("selected", {}).get("ultimate_loss", {}).get("years", ())}
    blends = [row | {"blend": "Selected"} if row["year"] in chosen else row for row in blends]
    tables.append(
        Table(
            [
                _YEAR,
                Column("claim_simulation", "Claim simulation", total=True, source=SIMULATED_IN),
                Column("ultimate_loss", "Ultimate", total=True),
                Column("blend", "Weights", "text"),
            ],
            blends,
            "Selected",
        )
    )
    layers = [
        Layer("line", words(basis), [1 / factor for factor in pattern["to_ultimate"]])
        for basis, pattern in found["patterns"].items()
        if pattern["ages"] == found["ages"]
    ]
    notes = reasons(results, "development")
    if rows[-1]["age"] < 12 and found["ages"]:
        notes.append(
            f"{rows[-1]['year']} is partial. Its factor develops only the {rows[-1]['age']} months that have passed."
        )
    chart = Chart("Share of ultimate, by age", found["ages"], layers, "percent", 1.0, x_label="Months")
    return Exhibit("Ultimate losses", tables=tables, charts=[chart] if found["ages"] else [], notes=notes)
