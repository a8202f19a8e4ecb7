"""The regulators' forms, against a public Texas filing and small books."""

import shutil
from datetime import date

import pypdf
import pytest

from ratewright.errors import ConfigError
from ratewright.exhibits import all_exhibits
from ratewright.forms.formulas import _compiled
from tests.audits import audited, book
from tests.coverages import RATES, write_coverages
from tests.support import ROOT, SHARED, developing_claims, needs_shared, published, run_book, write_csv

ALL = ["serff", "texas_c", "texas_d", "texas_e", "texas_g", "washington"]


def figures(results, form, sheet=0):
    """By name, each figure's values down its table, and then its total."""
    found = {}
    for table in results["forms"]["filled"][form]["sheets"][sheet]["tables"]:
        for row in (*(row["figures"] for row in table["rows"]), table["totals"]):
            for name, value in row.items():
                found.setdefault(name, []).append(value)
    return found


def missing(results, form):
    return [own["path"] for sheet in results["forms"]["filled"][form]["sheets"] for own in sheet["missing"]]


@needs_shared
def test_the_texas_filings_own_forms(tmp_path):
    """The expense history and the investment income are those of its Exhibits E and R2, in thousands."""
    folder = shutil.copytree(
        ROOT / "examples/texas-commercial-auto", tmp_path / "tx", ignore=shutil.ignore_patterns("out")
    )
    shutil.copy(SHARED / "cases/texas-commercial-auto/exhibit_d.csv", folder)
    names = "year written_premium commission taxes countrywide_written_premium countrywide_earned_premium"
    names += " other_acquisition general"
    history = [
        (2022, 27356, 4980, 439, 100782, 92862, 0, 2957),
        (2023, 14152, 2407, 483, 76476, 86081, 0, 0),
        (2024, 21482, 3543, 382, 99924, 85651, 0, 4148),
    ]
    write_csv(folder / "expenses.csv", [dict(zip(names.split(), row, strict=True)) for row in history])
    text = (folder / "filing.toml").read_text().partition("[forms]")[0]
    columns = 'columns = { year = "calendar_year", paid_loss = "paid_loss_dcce", incurred_loss = "incurred_loss_dcce" }'
    (folder / "filing.toml").write_text(
        text.replace("[expenses]\n", '[expenses]\nhistory = "expenses.csv"\n')
        + f"""[forms]
use = {ALL}
state = {{ path = "exhibit_d.csv", filter = {{ scope = "Texas" }}, {columns} }}
countrywide = {{ path = "exhibit_d.csv", filter = {{ scope = "Countrywide" }}, {columns} }}
"""
    )
    results = audited(folder / "filing.toml")
    percent = lambda values: [round(100 * value, 1) for value in values]  # noqa: E731
    assert percent(figures(results, "texas_d")["ratio"]) == [
        33.0,
        72.0,
        79.7,
        47.9,
        66.3,
        43.1,
        57.0,
        64.2,
        56.2,
        91.5,
    ]
    e, g, c = (figures(results, f"texas_{letter}") for letter in "egc")
    assert percent(e["commission_ratio"]) == [18.2, 17.0, 16.5, 17.2]
    assert (percent(e["tax_ratio"]), percent(e["general_ratio"])) == (
        [1.6, 3.4, 1.8, 2.3],
        [3.2, 0.0, 4.8, 2.7],
    )
    assert percent(e["together"] + e["permissible"] + e["in_indication"] + e["of_premium"]) == [
        41.9,
        58.1,
        58.8,
        2.5,
    ]
    assert (round(g["proposed"][0], 3), percent(c["overall"])[0], percent(c["indicated"])[0]) == (
        2.002,
        47.5,
        116.1,
    )
    assert {"dcce", "ulae.loss"} == set(missing(results, "texas_e")) and e["dcce_ratio"][0] == "missing"
    assert g["current"] == g["from_multiplier"] == ["missing"] and missing(results, "texas_d") == []


def test_the_operating_ratio_of_a_public_filing(tmp_path):
    """That filing's Exhibits R1 and R2: 9.0% before tax and 7.1% after, 560 earned on 88,546, and 7.7% in all."""
    values = {"tax_rate": 0.21, "investment_tax_rate": 0.0, "investment_yield": 560 / 82391}
    values |= {"unearned_premium_reserves": (25526 - 7418) / 88546, "loss_reserves": 64282 / 88546}
    settings = {"expenses": {"variable": 0.329, "fixed": 0.0}, "profit": {"provision": 0.09}}
    settings["forms"] = {"use": ["washington"], "values": values}
    own = figures(book(tmp_path, **settings), "washington")
    assert [round(own[name][0], 3) for name in ("profit", "after_tax", "income", "operating_ratio")] == [
        0.09,
        0.071,
        0.006,
        0.077,
    ]
    # A change below the indicated one earns less: at none, the losses are 60% of premium.
    own = figures(
        book(tmp_path, filing={"selected_change": 0.0}, credibility={"selected": 1.0}, **settings),
        "washington",
    )
    assert own["profit"][0] == pytest.approx(1 - 0.6 - 0.329)


def test_calendar_years_from_the_extracts_and_no_zero_for_what_is_missing(tmp_path):
    settings = {
        "development": {"method": "chain_ladder"},
        "expenses": {"variable": None},
        "forms": {"use": ALL},
    }
    results = book(tmp_path, None, developing_claims(), **settings)
    d = figures(results, "texas_d")
    assert d["written"] == d["earned"] == [40_000] * 5
    assert (d["paid"], d["incurred"]) == (
        [6000, 12_000, 24_000, 24_000, 24_000],
        [12_000, 19_200, 24_000, 24_000, 24_000],
    )
    assert missing(results, "texas_d") == ["forms.countrywide"] and "without IBNR" in d["basis"][0]
    e, wa = figures(results, "texas_e"), figures(results, "washington")
    assert {e[name][0] for name in ("commission", "profit", "permissible", "of_losses")} == {"missing"}
    assert wa["variable"][0] == wa["operating_ratio"][0] == "missing"
    assert {"memorandum.company", "memorandum.last_revision.change"} <= set(missing(results, "serff"))
    pages = [
        page.extract_text() for page in pypdf.PdfReader(published(tmp_path, results) / "forms.pdf").pages
    ]
    assert len(pages) == 6
    for text in (" ".join(page.split()) for page in pages):
        assert (
            "Source:" in text
            and "not the state's own form" in text.replace("’", "'")
            and "What is missing" in text
        )


def test_a_snapshot_has_no_calendar_losses(tmp_path):
    d = figures(run_book(tmp_path, forms={"use": ["texas_d"]}), "texas_d")
    assert d["paid"] == d["ratio"] == ["missing"] * 5 and d["earned"] == [40_000] * 5


def test_by_coverage(tmp_path):
    values = {
        "tax_rate": 0.2,
        "investment_tax_rate": 0.2,
        "investment_yield": 0.05,
        "unearned_premium_reserves": 0.3,
    }
    forms = {"use": ALL, "values": values | {"loss_reserves": {"BI": 1.0, "PD": 0.2, "COLL": 0.2}}}
    revisions = [{"date": date(year, 7, 1), "change": 0.03, "tracking_number": year} for year in (2017, 2021)]
    results = audited(write_coverages(tmp_path, forms=forms, memorandum={"revisions": revisions}))
    c, whole = figures(results, "texas_c"), results["rate_change"]
    changes = [own["rate_change"]["selected_change"] for own in results["coverages"].values()]
    assert c["overall"] == [*changes, whole["selected_change"]] and c["premium"][-1] == pytest.approx(
        whole["written_premium"]
    )
    assert (c["number"], figures(results, "serff")["last_date"]) == (["2021"], ["2021-07-01"])
    assert figures(results, "washington")["income"][:3] == pytest.approx([0.052, 0.02, 0.02])
    assert figures(results, "texas_d")["earned"][:5] == pytest.approx(
        [row["earned_premium"] for row in results["experience"]]
    )
    assert [sheet["coverages"] for sheet in results["forms"]["filled"]["texas_e"]["sheets"]] == [
        ["BI", "COLL"],
        ["PD"],
    ]
    assert len(results["forms"]["filled"]["texas_g"]["sheets"]) == len(RATES)


TEMPLATE = """title = "=Ours #1"
source = "The department's bulletin"
source_date = 2024
inputs.fee = { label = "The filing fee", min = 0 }
[[tables]]
over = "experience"
years = 2
figures = [
    { name = "loss", label = "Losses", value = "{ultimate_loss} + {values.fee}", style = "amount", total = "sum" },
    { name = "premium", label = "Premium", value = "{earned_premium}", style = "amount", total = "sum" },
    { name = "ratio", label = "Ratio", value = "{loss} / {premium}", style = "percent", total = "{loss} / {premium}" },
    { name = "other", label = "Other", value = "{no.such.figure}" },
]
"""


def test_a_users_own_template(tmp_path):
    tmp_path.joinpath("ours.toml").write_bytes(TEMPLATE.replace("\n", "\r\n").encode("utf-8-sig"))
    results = book(tmp_path, forms={"templates": {"ours": "ours.toml"}, "values": {"fee": 1000}})
    assert figures(results, "ours")["ratio"] == [0.625] * 3 and missing(results, "ours") == ["no.such.figure"]
    assert "=Ours #1" in [exhibit.title for exhibit in all_exhibits(results)]
    for values, message in [
        ({"fees": 1}, "Did you mean 'fee'"),
        ({"fee": -1}, "at least 0"),
        ({"fee": {"BI": 1}}, "no coverage"),
    ]:
        with pytest.raises(ConfigError, match=message):
            run_book(tmp_path, forms={"templates": {"ours": "ours.toml"}, "values": values})


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "{a}.real",
        "a",
        "_0",
        "2 ** 999",
        "[1]",
        "first({a})",
        "1 if 2 else 3",
        "1 # 2",
        "(" * 300,
        "",
    ],
)
def test_a_formula_is_a_closed_arithmetic(text):
    with pytest.raises(ConfigError, match="is no formula"):
        _compiled(text)
