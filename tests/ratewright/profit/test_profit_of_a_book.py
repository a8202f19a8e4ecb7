"""The profit model, profit by class and a captive, each taking its figures from one book's filing."""

from datetime import date
from types import SimpleNamespace

import pytest

from assets.profit_model import paid_pattern
from ratewright.config.development import Development
from ratewright.exhibits import all_exhibits, profit_model
from ratewright.trail.derivations import Derivations
from tests.support import YEARS, claim, policy, published, run_book, table, warned

MODEL = {"target_return": 0.12, "interest_rate": 0.05, "surplus": {"to_unpaid_loss": 0.5}}


def valuations(year, n):
    """A quarter of the claim is paid in its own year, a quarter in the next, and the rest in the third."""
    size, peril = 1500 * (1.5 - n % 2 / 2), "fire" if n % 8 < 4 else "theft"
    for valued in range(year, YEARS.stop):
        paid = size * (0.25, 0.5, 1.0)[min(valued - year, 2)]
        more = {"case_reserve": size - paid, "valuation_date": date(valued, 12, 31), "peril": peril}
        yield claim(f"C{year}-{n}", f"P{n}", date(year, 6, 1), paid, **more)


def book(folder, **settings):
    """Zone A has twice the claims of zone B, half as large again, at the same premium."""
    policies = [
        policy(f"P{n}", year, 1100 if year > 2021 else 1000, zone="AB"[n % 2], use="XY"[n // 2 % 2])
        for year in YEARS
        for n in range(40)
    ]
    claims = [row for year in YEARS for n in (*range(0, 16, 2), 1, 3, 5, 7) for row in valuations(year, n)]
    common = {
        "premium": {"rate_changes": [{"date": date(2022, 1, 1), "change": 0.1}]},
        "trend": {"loss": 0.05},
        "expenses": {"ulae": 0.1, "reinsurance": 0.02},
        "credibility": {"full_standard": 1},
        "profit_model": MODEL,
    }
    return folder, run_book(folder, policies, claims, **common | settings)


@pytest.fixture(scope="module")
def derived(tmp_path_factory):
    return book(
        tmp_path_factory.mktemp("derived"),
        development={"method": "chain_ladder"},
        classification={"factors": ["zone", "use"]},
        rating={"max_increase": 0.4, "credibility": "none"},
        class_profit={"by": ["zone"], "trials": 200, "scenarios": {"nb": {"counts": "negative_binomial"}}},
        simulation={"trials": 500, "solidity": {"members": 100, "capital": 1e5, "years": 2, "interest": 0.1}},
    )


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    return book(
        tmp_path_factory.mktemp("stated"),
        profit={"provision": 0.07},
        filing={"year_weights": [0, 1, 1, 2, 4]},
        classification={"factors": ["zone", "use"], "by_peril": True, "year_control": False},
        class_profit={"trials": 200},
    )


def test_the_provision_enters_the_indication_and_its_change_earns_the_target(derived):
    found, indication = derived[1]["profit_model"], derived[1]["indication"]
    assert indication["profit"] == found["provision"]
    assert found["indicated_premium"] / found["premium"] - 1 == pytest.approx(indication["indicated_change"])
    assert found["loss_ratio"] == pytest.approx(indication["loss_ratio"])
    assert found["indicated"]["irr"]["irr"] == pytest.approx(0.12)
    assert found["premium"] == pytest.approx(44_000)
    assert len(table(*derived, "profit_accounts")) == 13


def test_the_payout_is_the_books_paid_development(derived):
    found = derived[1]["profit_model"]
    assert found["period_months"] == 3
    paid = [row["paid_loss"] / found["loss"] for row in found["accounts"]]
    assert paid == pytest.approx([0, 0.25, 0.25, 0.5])


def test_the_trail_leads_from_the_indication_to_the_model(derived):
    figures = Derivations.open(published(*derived)).recorded
    assert figures["indication.profit"]["inputs"] == ["profit_model.provision"]
    assert "profit_model.indicated_premium" in str(figures["profit_model.provision"]["formula"])
    own = [entry for path, entry in figures.items() if path.startswith("profit_model.")]
    assert {path for entry in own for path in entry.get("inputs", ())} <= set(figures)


def test_a_stated_provision_wins_and_a_paid_triangle_serves_without_development(stated):
    results = stated[1]
    assert results["indication"]["profit"] == results["class_profit"]["provisions"]["profit"] == 0.07
    assert warned(results, "profit.provision is stated")
    assert results["profit_model"]["mean_payment_years"] == pytest.approx(1.75 + 1 / 8)
    assert "stated provision" in next(profit_model.exhibits(results)).notes[0]


def test_a_paid_triangle_serves_when_claims_are_developed_one_by_one(stated):
    run = SimpleNamespace(
        config=SimpleNamespace(development=Development(method="claim_simulation")),
        warehouse=SimpleNamespace(read=lambda name: table(*stated, name)),
        get=lambda _: {"patterns": {}},
    )
    assert paid_pattern(run).to_ultimate[:3] == pytest.approx([4, 2, 1])


def test_the_classes_tie_to_the_indication_and_rate_order_and_earn_the_provision(derived):
    results = derived[1]
    found, indication = results["class_profit"], results["indication"]
    assert found["total"]["loss"] / found["total"]["premium"] == pytest.approx(indication["loss_ratio"])
    assert 1 / found["total"]["premium_ratio"] - 1 == pytest.approx(indication["indicated_change"])
    assert found["proposed"]["margin"] == pytest.approx(results["profit_model"]["provision"], abs=1e-5)
    a, b = found["classes"]
    assert (a["risk_premium"] / b["risk_premium"], a["premium"], a["future_exposure"]) == pytest.approx(
        (3, indication["pure_premium"]["current_premium"], 20)
    )
    segments = results["rate_order"]["segments"]["zone"]
    assert [row["proposed_premium"] / row["premium"] - 1 for row in (a, b)] == pytest.approx(
        [0.4, segments["B"]["change"]]
    )
    assert found["scenarios"][0]["total"]["expected_loss"] == pytest.approx(found["total"]["expected_loss"])
    assert "Profit scenarios" in [exhibit.title for exhibit in all_exhibits(results)]


def test_perils_are_claim_types_and_without_a_rate_order_the_change_is_even(stated):
    found, indication = stated[1]["class_profit"], stated[1]["indication"]
    assert set(table(*stated, "profit_classes")["claim_type"]) == {"fire", "theft"}
    assert [row["class"] for row in found["classes"]] == ["A × X", "A × Y", "B × X", "B × Y"]
    assert found["total"]["expected_loss"] / found["total"]["premium"] == pytest.approx(
        indication["loss_ratio"]
    )
    changes = [row["proposed_premium"] / row["premium"] - 1 for row in found["classes"]]
    assert changes == pytest.approx([indication["credibility_weighted_change"]] * 4)


def test_a_captive_of_the_books_policyholders_earns_the_provision_and_pays_as_the_book_does(derived):
    found, indication = derived[1]["simulation"]["solidity"], derived[1]["indication"]
    first = {name: figure["value"] for name, figure in found["accounts"][0].items() if name != "year"}
    premium, loss = first["net_premium"], 100 * found["frequency"] * found["mean_claim"]
    assert found["frequency"] == pytest.approx(12 / 40, rel=1e-3)
    assert premium / 100 == pytest.approx(indication["pure_premium"]["indicated_premium"], rel=1e-5)
    assert 1 - (loss + first["expenses"]) / premium == pytest.approx(indication["profit"], abs=1e-4)
    cash = premium - first["expenses"] - 0.25 * first["net_loss"]
    assert first["investment_income"] == pytest.approx(0.1 * (100 * 1e5 + cash / 2), rel=1e-9)
