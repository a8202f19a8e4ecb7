from datetime import date

import openpyxl
import pypdf
import pytest

from ratewright.exhibits import all_exhibits
from ratewright.exhibits.layout import lay_out
from ratewright.exhibits.model import Column, Table, show
from tests.audits import assert_workbook_recalculates, line, recalculated
from tests.support import developing_claims, published, run_book


def test_libreoffice_gets_every_stored_value(demo, tmp_path):
    again = assert_workbook_recalculates(published(*demo), tmp_path, 200)
    assert line(again, "Indicated change").value == pytest.approx(
        demo[1]["indication"]["indicated_change"], abs=1e-12
    )


def test_an_altered_input_gives_what_a_new_run_gives(tmp_path):
    def run(name, loss, premium, tail, profit):
        settings = {
            "trend": {"loss": loss},
            "premium": {"trend": premium},
            "profit": {"provision": profit},
            "development": {"method": "generalised_cape_cod", "tail": tail},
        }
        return run_book(tmp_path / name, None, developing_claims(), summary=name == "a", **settings)

    book = openpyxl.load_workbook(published(tmp_path / "a", run("a", 0.0, 0.0, 1.0, 0.0)) / "exhibits.xlsx")
    altered = {
        "Loss trend, a year": 0.07,
        "Premium trend, a year": 0.02,
        "Tail factor": 1.05,
        "Profit provision": 0.04,
    }
    for label, value in altered.items():
        assert line(book, label).font.color.rgb == "FF0000FF"
        line(book, label).value = value
    expected = run("b", *altered.values())["indication"]["credibility_weighted_change"]
    assert line(recalculated(book, tmp_path), "Credibility-weighted change").value == pytest.approx(
        expected, abs=1e-12
    )


def test_the_memorandum_has_its_sections_and_every_exhibit(demo):
    results = demo[1]
    text = " ".join(
        page.extract_text() for page in pypdf.PdfReader(published(*demo) / "memorandum.pdf").pages
    )
    titles = [f"Exhibit {number}: {exhibit.title}" for number, exhibit in enumerate(all_exhibits(results), 1)]
    figures = [show(row["trended_loss"], "amount") for row in results["experience"]]
    wanted = [
        "Data quality",
        "Signature",
        "claims no compliance",
        *results["reasons"].values(),
        *titles,
        *figures,
    ]
    assert [part for part in wanted if "".join(part.split()) not in "".join(text.split())] == []


def test_a_wide_table_goes_on_below():
    columns = [Column("year", "Year", "text"), *(Column(str(age), str(age)) for age in range(40))]
    parts = lay_out(Table(columns, [{"year": 2000} | {str(age): 1e8 + age for age in range(40)}]), {})
    assert len(parts) == 5 and {part.body[0][0].text for part in parts} == {"2000"}
    assert [cell.text for part in parts for cell in part.header[1:]] == list(map(str, range(40)))


def test_the_rate_change_summary(tmp_path, demo):
    found = run_book(tmp_path, premium={"rate_changes": [{"date": date(2023, 7, 1), "change": 0.1}]})[
        "rate_change"
    ]
    assert (found["written_premium"], found["policyholders_affected"]) == (pytest.approx(44_000), 40)
    assert found["written_premium_change"] == pytest.approx(44_000 * found["selected_change"])
    order = demo[1]["rate_order"]
    assert demo[1]["rate_change"]["written_premium_change"] == pytest.approx(
        order["proposed_premium"] - order["current_premium"]
    )
