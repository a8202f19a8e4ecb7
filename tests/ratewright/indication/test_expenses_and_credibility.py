"""Expenses by category and by amount, the multiplier, and credibility standards."""

from datetime import date

import openpyxl
import pytest

from ratewright.errors import ConfigError, InputError
from ratewright.trail.derivations import Derivations
from ratewright.trail.walk import walk
from tests.audits import audited, book, line, recalculated, summed
from tests.support import YEARS, claim, plain_claims, published, warned, write_book, write_csv

HISTORY = [
    {
        "year": year,
        "written_premium": 1000 * scale,
        "earned_premium": 800 * scale,
        "countrywide_earned_premium": 20_000 * scale,
        "countrywide_exposure": 10 * scale,
        "loss": 500 * scale,
        "commission": commission * scale,
        "taxes": 25 * scale,
        "general": 1600 * scale,
        "ulae": 40 * scale,
    }
    for year, scale, commission in [
        (2020, 1, 300),
        (2021, 1, 110),
        (2022, 2, 120),
        (2023, 5, 130),
        (2024, 1, 300),
    ]
]
BY_CATEGORY = {
    "variable": None,
    "fixed": None,
    "history": "expenses.csv",
    "categories": {"general": {"fixed_share": 0.75}},
}
MODEL = {"target_return": 0.12, "interest_rate": 0.05, "surplus": {"to_unpaid_loss": 0.5}} | {
    "patterns": {"paid_loss": [0, 1]}
}
YEARS_AHEAD = 550 / 365.25


def with_history(folder, rows=HISTORY, **expenses):
    write_csv(folder / "expenses.csv", rows)
    return write_book(folder, expenses=BY_CATEGORY | expenses, profit={"provision": 0.05})


def test_three_years_by_category(tmp_path):
    results = audited(with_history(tmp_path))
    found = results["indication"]
    assert (found["variable_expense"], found["fixed_expense"], found["ulae"]) == pytest.approx(
        (0.12 + 0.025 + 0.02, 0.06, 0.08)
    )
    assert found["permissible_loss_ratio"] == pytest.approx(0.725) and results["warnings"] == []
    assert found["indicated_change"] == pytest.approx((0.6 * 1.08 + 0.06) / 0.785 - 1)


def test_the_workbook_follows_the_history(tmp_path):
    out = published(tmp_path, audited(with_history(tmp_path), summary=True))
    workbook = openpyxl.load_workbook(out / "exhibits.xlsx")
    sheet = next(sheet for sheet in workbook if sheet.title.endswith("Expenses"))
    next(cell for row in sheet for cell in row if cell.value == 650).value = 700
    expected = audited(
        with_history(
            tmp_path / "b", [row | {"commission": 700} if row["year"] == 2023 else row for row in HISTORY]
        )
    )
    assert line(recalculated(workbook, tmp_path), "Indicated change").value == pytest.approx(
        expected["indication"]["indicated_change"]
    )


def test_every_stage_sees_the_derived_provisions(tmp_path):
    studies = {
        "large_losses": {"cap": None},
        "profit_model": MODEL,
        "class_profit": {},
        "classification": {"factors": ["zone"]},
    }
    write_csv(tmp_path / "a/expenses.csv", HISTORY)
    derived = book(tmp_path / "a", expenses=BY_CATEGORY, **studies)
    stated = book(
        tmp_path / "b",
        expenses={key: derived["expenses"][key] for key in ("variable", "fixed", "ulae")},
        **studies,
    )
    assert all(
        derived[key] == stated[key] for key in ("large_losses", "profit_model", "class_profit", "indication")
    )


def test_fixed_expense_per_exposure_and_its_trend(tmp_path):
    found = audited(with_history(tmp_path, fixed_by="exposure", fixed_trend=0.1))["indication"]
    now = 120 * (1.21 + 1.1 + 1) / 3
    assert (found["latest_fixed_per_exposure"], found["fixed_expense"]) == pytest.approx(
        (now, now * 1.1**YEARS_AHEAD / 1000)
    )


def test_a_fixed_share_with_its_own_trend_and_an_amount_for_reinsurance(tmp_path):
    expenses = {"fixed_trend": 0.05, "reinsurance_cost": 2000}
    found = book(tmp_path, expenses=expenses, exposure={"growth": 0.1})["indication"]
    assert found["own_fixed_expense"] == pytest.approx(0.05 * 1.05**YEARS_AHEAD)
    assert found["reinsurance"] == pytest.approx(0.05 / 1.1**YEARS_AHEAD)
    assert found["pure_premium"]["indicated_change"] == pytest.approx(found["indicated_change"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loss": None}, "has ulae, but not the loss"),
        ({"taxes": ""}, "line 3: taxes is blank"),
        ({"commission": 120_000}, "Give both in the same units"),
    ],
)
def test_a_bad_history(tmp_path, change, message):
    rows = [{key: value for key, value in (row | change).items() if value is not None} for row in HISTORY]
    with pytest.raises(InputError, match=message):
        audited(with_history(tmp_path, rows))


def test_what_the_history_leaves_in_doubt(tmp_path):
    results = audited(with_history(tmp_path, [row | {"Advertising": 5} for row in HISTORY], history_years=4))
    assert warned(results, "Advertising is not used") and warned(
        results, "commission runs from 11.0% to 30.0%"
    )
    assert warned(book(tmp_path, expenses={"permissible_ratio": 0.7}), "but expenses and profit leave 75.0%")


def test_the_multiplier_that_gives_the_indicated_change(tmp_path):
    multiplier = {"current": 1.5, "loss_cost_change": -0.04, "includes_lae": False}
    results = book(tmp_path, multiplier=multiplier, expenses={"ulae": 0.1}, credibility={"selected": 1.0})
    found, change = results["multiplier"], results["indication"]["indicated_change"]
    assert (found["permissible_ratio"], found["rate_change"]) == pytest.approx((0.75 / 1.1, change))
    assert found["multiplier"] == pytest.approx(1.5 * (1 + change) / 0.96)


def test_claims_closed_without_payment_earn_no_credibility(tmp_path):
    rows = [
        *plain_claims(),
        *(claim(f"N{year}-{n}", f"P{n}", date(year, n % 12 + 1, 3), 0) for year in YEARS for n in range(30)),
    ]
    results = book(tmp_path, None, rows)
    assert (results["experience"][0]["claim_count"], results["indication"]["claims"]) == (42, 60)
    assert book(tmp_path, None, rows, claims={"zero_claims": "include"})["indication"]["claims"] == 210
    years = [
        {
            "year": y,
            "earned_premium": 1000,
            "reported_loss": 600,
            "claim_count": 42,
            "closed_without_payment": 30,
        }
        for y in YEARS
    ]
    assert summed(tmp_path, years)["indication"]["claims"] == 60


@pytest.mark.parametrize(
    ("probability", "tolerance", "claims"), [(0.9, 0.05, 1082), (0.95, 0.05, 1537), (0.99, 0.025, 10_616)]
)
def test_the_usual_standards_and_that_for_pure_premium(tmp_path, probability, tolerance, claims):
    """Claims of 1,000 and 3,000 have a coefficient of variation of a half."""
    rows = [row | {"paid": 1000 + 2000 * (n % 2)} for n, row in enumerate(plain_claims())]
    section = {"probability": probability, "tolerance": tolerance, "standard_for": "pure_premium"}
    found = book(tmp_path, None, rows, credibility=section)["indication"]
    assert round(found["frequency_standard"]) == claims
    assert found["full_standard"] == pytest.approx(1.25 * found["frequency_standard"])


def test_a_pure_premium_complement_gives_one_answer_with_or_without_premium(tmp_path):
    settings = {
        "credibility": {"pure_premium_complement": 700},
        "catastrophes": {"load": 0.1, "provisions": [{"name": "Quake", "per_exposure": 20}]},
        "expenses": {"fixed": None, "fixed_per_exposure": 50},
    }
    weight = (60 / 1082) ** 0.5
    rate = ((weight * 600 + (1 - weight) * 700) * 1.1 + 20 + 50) / 0.8
    assert book(tmp_path, **settings)["indication"]["credibility_weighted_change"] == pytest.approx(
        rate / 1000 - 1
    )
    alone = book(tmp_path, policies={"columns": {"premium": ""}}, premium={"trend": None}, **settings)
    assert alone["indication"]["pure_premium"]["indicated_premium"] == pytest.approx(rate)


def test_the_walk_knows_the_new_steps(tmp_path):
    """Credibility is the last step, and takes whatever the others leave."""
    settings = {
        "exposure": {"trend": 0.03},
        "trend": {"benefit_changes": [{"date": date(2021, 7, 1), "change": 0.2}]},
        "catastrophes": {
            "provisions": [{"name": "Quake", "per_exposure": 20}, {"name": "Hail", "load": 0.1}]
        },
        "expenses": {"fixed_per_exposure": 50, "permissible_ratio": 0.7},
    }
    runs = [
        book(tmp_path / name, credibility={"complement": 0.0}, **own)
        for name, own in (("a", {}), ("b", settings))
    ]
    steps = walk(
        *(
            Derivations.open(published(tmp_path / name, results))
            for name, results in zip("ab", runs, strict=True)
        )
    )["steps"]
    assert [step["step"] for step in steps if abs(step["change"]) > 1e-9] == [
        "Trend",
        "Large losses and catastrophes",
        "Expenses",
    ]


def test_amounts_are_refused_where_a_study_would_miss_them(tmp_path):
    with pytest.raises(ConfigError, match="takes expenses as shares of premium"):
        book(
            tmp_path,
            expenses={"fixed_per_exposure": 50},
            class_profit={},
            classification={"factors": ["zone"]},
        )
