"""From indicated relativities to selected ones: credibility, fixed costs, and the current plan's base."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from ratewright.errors import RatewrightError
from tests.classes import belgian_holdout, column, exact, rated, swing, thin_levels, write_plan
from tests.support import SHARED, by_year, claim, needs_shared, published, warned

LARGE = {"zone": "A", "count": 400, "cost": 750}


def weighed(results, factor="zone"):
    return results["class_credibility"]["factors"][factor]["levels"]


@pytest.mark.parametrize("method", ["buhlmann", "penalised"])
@pytest.mark.parametrize("amounts", [[], [300], [40_000]])
def test_a_thin_level_stays_near_its_current_relativity(tmp_path, method, amounts):
    policies, claims = exact([LARGE, {"zone": "B", "count": 1, "cost": 0, "premium": 1500}])
    claims += [claim("one", "P1-0", date(2021, 5, 5), amount) for amount in amounts]
    rating = {"current_plan": write_plan(tmp_path, 1000, zone={"A": 1, "B": 1.5}), "credibility": method}
    results = rated(tmp_path, policies, claims, ["zone"], rating=rating)
    assert column(results, "zone", "selected")["B"] == pytest.approx(1.5, rel=0.2)


@pytest.mark.parametrize("method", ["buhlmann", "classical", "penalised"])
def test_a_large_level_follows_its_experience(tmp_path, method):
    rating = {"current_plan": write_plan(tmp_path, 1000, zone={"A": 1, "B": 1}), "credibility": method}
    results = rated(
        tmp_path,
        *exact([LARGE | {"count": 440}, LARGE | {"zone": "B", "cost": 1500}]),
        ["zone"],
        rating=rating,
    )
    assert column(results, "zone", "selected")["B"] == pytest.approx(2, rel=0.03)


def test_without_a_plan_the_premium_charged_is_the_complement(tmp_path):
    results = rated(
        tmp_path,
        *exact([LARGE, {"zone": "B", "count": 2, "cost": 750, "premium": 1500}]),
        ["zone"],
        rating={},
    )
    assert 1.4 < column(results, "zone", "selected")["B"] < 1.5
    assert weighed(results)["B"]["premium"] == pytest.approx(15000)


def test_the_classical_exhibit_by_hand(tmp_path):
    rows = exact([LARGE | {"count": 160}, {"zone": "B", "count": 40, "cost": 1500}])
    rating = {
        "current_plan": write_plan(tmp_path, 1000, zone={"A": 1, "B": 1.25}),
        "credibility": "classical",
        "full_standard": 400.0,
    }
    results = rated(tmp_path, *rows, ["zone"], rating=rating)
    # The mean of the indicated relativities is 1.2, and of the current ones 1.05.
    blend = 0.5 * 2 / 1.2 + 0.5 * 1.25 / 1.05
    expected = {
        "premium": 250_000,
        "loss_ratio": 1.2,
        "claims": 100,
        "credibility": 0.5,
        "complement": 1.25 / 1.05,
        "weighted": blend,
    }
    assert {key: weighed(results)["B"][key] for key in expected} == pytest.approx(expected)
    assert column(results, "zone", "selected")["B"] == round(blend * 1.2, 3) and column(results, "zone")[
        "B"
    ] == pytest.approx(2)


def test_a_bureau_may_be_the_complement(tmp_path):
    rows = exact([LARGE, {"zone": "B", "count": 2, "cost": 750}])
    rating = {"current_plan": write_plan(tmp_path, 1000, zone={"A": 1, "B": 1}), "complement": "bureau.csv"}
    write_plan(tmp_path, 70, "bureau.csv", zone={"A": 0.5, "B": 0.7, "C": 2})
    assert 1.3 < column(rated(tmp_path, *rows, ["zone"], rating=rating), "zone", "selected")["B"] < 1.4
    for tables, message in (
        ({"zone": {"A": 1, "b": 2}}, "no relativity for zone = B. Did you mean 'b'"),
        ({"area": {"A": 1}}, "line 3: 'area' is not among"),
    ):
        write_plan(tmp_path, 70, "bureau.csv", **tables)
        with pytest.raises(RatewrightError, match=message):
            rated(tmp_path, *rows, ["zone"], rating=rating)


def test_a_group_stays_one_and_an_offset_stays_as_stated(tmp_path):
    classes = [
        LARGE | {"use": "x"},
        *({"zone": zone, "use": "y", "count": count, "cost": 1200} for zone, count in (("B", 40), ("C", 2))),
    ]
    plan = write_plan(tmp_path, 1000, zone={"A": 1, "B": 1.1, "C": 1.1}, use={"x": 1, "y": 1})
    shapes = {"groups": {"zone": [["B", "C"]]}, "offsets": {"use": {"x": 1.0, "y": 1.2}}}
    results = rated(
        tmp_path, *exact(classes), ["zone", "use"], classification=shapes, rating={"current_plan": plan}
    )
    zone = column(results, "zone", "selected")
    assert 1.1 < zone["B"] == zone["C"] < 1.6 / 1.2 and column(results, "use", "selected") == {
        "x": 1,
        "y": 1.2,
    }


def test_the_penalised_fit_equals_a_general_optimiser(tmp_path):
    counts = {("A", "x"): (60, 500), ("A", "y"): (10, 900), ("B", "x"): (6, 300), ("B", "y"): (30, 1400)}
    policies, claims = exact(
        [{"zone": z, "use": u, "count": n, "cost": cost} for (z, u), (n, cost) in counts.items()]
    )
    rating = {
        "current_plan": write_plan(tmp_path, 1, zone={"A": 1, "B": 1.2}, use={"x": 1, "y": 1.1}),
        "credibility": "penalised",
        "penalty": 40.0,
        "decimals": 8,
    }
    results = rated(tmp_path, policies, claims, ["zone", "use"], rating=rating)
    sizes, (count, cost) = np.array([row["paid"] for row in claims]), np.array(list(counts.values())).T
    unit, zone, use = sizes @ sizes / sizes.sum(), np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])

    def objective(x):
        logs = np.log(500) + x[0] + x[1:3][zone] + x[3:][use] + np.log(1.2) * zone + np.log(1.1) * use
        return 5 * count @ (np.exp(logs) - cost * logs) / unit + 40 * x[1:] @ x[1:] / 2

    best = minimize(
        objective, np.zeros(5), method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12, "maxiter": 9999}
    ).x
    found = column(results, "zone", "selected")["B"], column(results, "use", "selected")["y"]
    assert found == pytest.approx(
        (1.2 * np.exp(best[2] - best[1]), 1.1 * np.exp(best[4] - best[3])), rel=1e-5
    )


def test_on_thin_levels_the_default_beats_the_raw_fit_and_no_change(tmp_path):
    errors = []
    for seed in range(6):
        rows, error = thin_levels(tmp_path, seed, 0.15)
        results = rated(tmp_path, *rows, ["zone", "age"], rating={"current_plan": "plan.csv"})
        errors.append([error(results, key) for key in ("selected", "indicated", "current")])
    default, raw, unchanged = np.mean(errors, axis=0)
    assert default < min(raw, unchanged)


@needs_shared
@pytest.mark.long
def test_it_beats_them_on_a_belgian_holdout_too(tmp_path):
    """Each third is in each role once. One holdout alone is too small to tell the default from no change."""
    file, orders = SHARED / "data/belgian-motor/policies.csv.gz", [(0, 1, 2), (1, 2, 0), (2, 0, 1)]
    explained = pd.DataFrame(
        belgian_holdout(file, tmp_path, order, ["buhlmann", *["none"] * (order[0] == 0)]) for order in orders
    ).mean()
    assert explained["buhlmann"] > max(explained["none"], explained["current"], 0)


TABLE_7_3 = [
    {"zone": z, "count": n, "cost": cost, "premium": (cost + 20) / 0.8}
    for z, n, cost in (("A", 300, 135), ("B", 400, 180), ("C", 300, 225))
]
EXPENSES = {"expenses": {"variable": 0.15, "fixed": 0.08}, "profit": {"provision": 0.05}}


@pytest.mark.parametrize("expenses", [{"fixed": 0.08}, {"fixed": 0.0, "fixed_per_exposure": 20.0}])
@pytest.mark.parametrize("method", ["buhlmann", "none"])
def test_fixed_expenses_flatten_the_relativities(tmp_path, expenses, method):
    """Werner and Modlin, table 7.3."""
    plan = write_plan(tmp_path, 250, zone={"A": 0.775, "B": 1, "C": 1.225})
    settings = EXPENSES | {"expenses": {"variable": 0.15} | expenses}
    results = rated(
        tmp_path,
        *exact(TABLE_7_3),
        ["zone"],
        rating={"current_plan": plan, "credibility": method},
        **settings,
    )
    assert column(results, "zone")["A"] == pytest.approx(0.75) and swing(results) < 1e-6


@pytest.mark.parametrize("fee", [25.0, "fixed_expenses"])
def test_a_fee_collects_them_instead(tmp_path, fee):
    rating = {
        "current_plan": write_plan(tmp_path, 250, zone={"A": 0.775, "B": 1, "C": 1.225}),
        "fee": fee,
        "credibility": "none",
    }
    results = rated(tmp_path, *exact(TABLE_7_3), ["zone"], rating=rating, **EXPENSES)
    order = results["rate_order"]
    assert column(results, "zone", "selected") == {"A": 0.75, "B": 1, "C": 1.25} and swing(results) < 1e-6
    assert (order["fee"], order["base_rate"]) == pytest.approx((25, 225))
    (tmp_path / "filed.csv").write_bytes((published(tmp_path, results) / "proposed_rates.csv").read_bytes())
    again = rated(
        tmp_path,
        *exact(TABLE_7_3),
        ["zone"],
        rating={"current_plan": "filed.csv"},
        premium={"on_level": "extension"},
        **EXPENSES,
    )
    assert (
        by_year(again, "on_level_premium") == pytest.approx([250_000] * 5)
        and again["rate_order"]["policies_affected"] == 0
    )


def test_payroll_bears_no_flat_expense(tmp_path):
    policies, claims = exact(TABLE_7_3)
    results = rated(
        tmp_path,
        [row | {"exposure": 50_000} for row in policies],
        claims,
        ["zone"],
        rating={"credibility": "none"},
        **EXPENSES,
    )
    assert column(results, "zone", "selected")["A"] == 0.75


PAIRS = [
    {"age": a, "record": r, "count": n, "cost": c}
    for a, r, n, c in (
        ("young", "good", 10, 900),
        ("young", "bad", 6, 1700),
        ("old", "good", 40, 500),
        ("old", "bad", 20, 700),
    )
]


@pytest.mark.parametrize("combine", ["multiply", "add", "max"])
@pytest.mark.parametrize("age", [{"young": 1.4567, "old": 0.85}, {"young": 1, "old": 0.7}])
def test_kept_factors_do_not_move(tmp_path, combine, age):
    plan = write_plan(tmp_path, 1000, combine=combine, age=age, record={"good": 1.2, "bad": 1.5})
    rules = {name: {"fixed": "current", "reason": "Unchanged"} for name in ("age", "record")}
    results = rated(
        tmp_path,
        *exact(PAIRS),
        ["age", "record"],
        rating={"current_plan": plan, "change": 0.05, "factors": rules},
    )
    assert (
        column(results, "age", "selected")
        == column(results, "age", "current")
        == pytest.approx(age, rel=1e-12)
    )
    assert swing(results) < 1e-6 and results["rate_order"]["off_balance"] == pytest.approx(1)


def test_the_base_changes_no_premium_even_with_an_interaction(tmp_path):
    plan = write_plan(tmp_path, 1000, age={"young": 1, "old": 0.7}, record={"good": 0.8, "bad": 1})
    orders = {}
    for bases in ("current", "indicated"):
        rating = {"current_plan": plan, "credibility": "none", "base_levels": bases, "decimals": 9}
        results = rated(
            tmp_path,
            *exact(PAIRS),
            ["age", "record"],
            classification={"interactions": [["age", "record"]]},
            rating=rating,
        )
        orders[bases] = [
            results["rate_order"][key] for key in ("largest_change", "smallest_change", "proposed_subsidy")
        ]
        assert (
            column(results, "age")["old"]
            == 1
            == column(results, "age", "selected")["young" if bases == "current" else "old"]
        )
    assert orders["current"] == pytest.approx(orders["indicated"], abs=1e-6)


def test_a_rules_numbers_are_as_filed(tmp_path):
    plan = write_plan(tmp_path, 1000, age={"young": 1.5, "old": 0.8})
    rating = {"current_plan": plan, "credibility": "none", "factors": {"age": {"max": 1.3, "reason": "Law"}}}
    results = rated(tmp_path, *exact(PAIRS), ["age"], rating=rating)
    assert column(results, "age", "selected") == {"old": 0.8, "young": 1.3} and warned(
        results, "are taken as filed"
    )


@pytest.mark.parametrize(
    ("charged", "cause"),
    [
        (lambda p: p, None),
        (lambda p: p + 20, "Most policies pay 20.00 more"),
        (lambda p: 1.04 * p, "Most policies pay +4.0%"),
    ],
)
def test_extension_is_reconciled_to_the_premium_charged(tmp_path, charged, cause):
    classes = [
        {"zone": "A", "count": 60, "cost": 300, "premium": charged(400)},
        {"zone": "B", "count": 40, "cost": 450, "premium": charged(650)},
    ]
    rating = {"current_plan": write_plan(tmp_path, 400, zone={"A": 1, "B": 1.625})}
    extended, plain = (
        rated(tmp_path, *exact(classes), ["zone"], rating=rating, premium={"on_level": how})
        for how in ("extension", "policy_dates")
    )
    found = extended["rate_order"]["reconciliation"]
    assert found["effect"] == pytest.approx(
        plain["indication"]["indicated_change"] - extended["indication"]["indicated_change"]
    )
    assert found["gap"] == pytest.approx(0.04 * bool(cause)) and warned(
        extended, cause or "premium charged"
    ) == bool(cause)


def test_a_small_missing_fee_is_still_named(tmp_path):
    rows = exact([LARGE | {"count": 40, "premium": 1005}])
    results = rated(
        tmp_path, *rows, ["zone"], rating={"current_plan": write_plan(tmp_path, 1000, zone={"A": 1})}
    )
    assert warned(results, "Most policies pay 5.00 more")


@pytest.mark.parametrize("start", ["2015-01-01", "2023-07-01", "2024-04-01"])
def test_a_plan_that_is_right_only_in_total_is_warned_of_once_it_is_charged(tmp_path, start):
    policies, claims = exact([LARGE | {"count": 40}])
    policies = [row | {"premium": (600, 1400)[n % 2]} for n, row in enumerate(policies)]
    results = rated(
        tmp_path,
        policies,
        claims,
        ["zone"],
        rating={"current_plan": write_plan(tmp_path, 1000, zone={"A": 1})},
        premium={"rate_changes": [{"date": start, "change": 0.0001}]},
    )
    assert warned(results, "misses it by over 25% on 100% of the policies") == (start < "2024")
    assert warned(results, "written before the rate change") == (start == "2023-07-01")
