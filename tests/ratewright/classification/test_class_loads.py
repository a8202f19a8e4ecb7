"""Catastrophes, the excess and development reach the classes that cause them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from ratewright.classification.concentration import _of_claims, _of_years
from ratewright.errors import RatewrightError
from tests.classes import column, drawn, exact, rated, swing, write_plan
from tests.support import YEARS, claim, warned, write_csv

ZONES = [
    {"zone": "inland", "count": 120, "cost": 600},
    {"zone": "coast", "count": 40, "cost": 600, "premium": 2000},
]
"""The coast's hurricanes cost it 600 a policy, which is a quarter of the book's other losses."""


def with_storms(years=YEARS, classes=ZONES, **more):
    policies, claims = exact(classes)
    size = 600 * 5 / len(years)
    storms = [
        claim(
            f"H{year}-{row['policy_id']}",
            row["policy_id"],
            date(year, 9, 9),
            size,
            catastrophe_id=f"H{year}",
            **more,
        )
        for row in policies
        if row["zone"] == "coast" and (year := row["effective_date"].year) in years
    ]
    return policies, claims + storms


def coast(results):
    return column(results, "zone")["coast"]


@pytest.mark.parametrize("years", [YEARS, (2019, 2021, 2022)])
@pytest.mark.parametrize(
    "catastrophes",
    [{}, {"load": 0.25}, {"provisions": [{"name": "Wind", "perils": "all", "per_exposure": 150.0}]}],
)
def test_a_coast_that_is_struck_again_and_again_bears_its_storms(tmp_path, years, catastrophes):
    plan = write_plan(tmp_path, 1000, zone={"inland": 1, "coast": 2})
    results = rated(
        tmp_path, *with_storms(years), ["zone"], catastrophes=catastrophes, rating={"current_plan": plan}
    )
    assert coast(results) == pytest.approx(2) and swing(results) < 1e-6 and warned(results, "5 years are few")


def test_one_storm_proves_nothing_but_is_named(tmp_path):
    rows = with_storms([2021])
    results = rated(tmp_path, *rows, ["zone"])
    assert coast(results) == pytest.approx(1) and warned(
        results, "spread flat over zone, though coast had 100%"
    )
    assert coast(rated(tmp_path, *rows, ["zone"], catastrophes={"spread_by": "zone"})) == pytest.approx(2)


def test_a_flat_spread_may_be_chosen_with_a_reason(tmp_path):
    flat = {"catastrophes": {"spread": "losses"}}
    results = rated(tmp_path, *with_storms(), ["zone"], **flat)
    assert coast(results) == pytest.approx(1) and warned(results, "spread flat")
    assert not warned(
        rated(tmp_path, *with_storms(), ["zone"], reasons={"catastrophes.spread": "Law"}, **flat),
        "spread flat",
    )


def test_a_factor_that_only_goes_with_the_coast_bears_nothing(tmp_path):
    counts = {("inland", "brick"): 100, ("inland", "wood"): 20, ("coast", "brick"): 10, ("coast", "wood"): 30}
    classes = [
        {"zone": zone, "walls": walls, "count": count, "cost": 600} for (zone, walls), count in counts.items()
    ]
    results = rated(tmp_path, *with_storms(classes=classes), ["walls", "zone"])
    assert (coast(results), column(results, "walls")["wood"]) == pytest.approx((2, 1)) and not warned(
        results, "spread flat"
    )


def model(folder, name="model.csv", **more):
    rows = [{"Zone": "coast", "annual_loss": 24000}, {"Zone": "inland", "annual_loss": 0}]
    return write_csv(
        folder / name, [row | {key: values[k] for key, values in more.items()} for k, row in enumerate(rows)]
    ).name


def test_a_models_file_is_the_provision_and_its_shares(tmp_path):
    results = rated(
        tmp_path,
        *exact(ZONES),
        ["zone"],
        catastrophes={"provisions": [{"name": "Wind", "by_territory": model(tmp_path)}]},
    )
    assert (results["catastrophes"]["per_exposure"], coast(results)) == pytest.approx((150, 2))
    shared = rated(
        tmp_path, *exact(ZONES), ["zone"], catastrophes={"load": 0.5, "by_territory": model(tmp_path)}
    )
    assert coast(shared) == pytest.approx(3) and shared["warnings"] == []


def test_a_model_of_todays_book_holds_though_the_mix_has_moved(tmp_path):
    old, new = exact([ZONES[0], ZONES[1] | {"count": 10}], YEARS[:4]), exact(ZONES, YEARS[4:])
    provisions = [{"name": "Wind", "by_territory": model(tmp_path)}]
    results = rated(
        tmp_path, old[0] + new[0], old[1] + new[1], ["zone"], catastrophes={"provisions": provisions}
    )
    assert coast(results) == pytest.approx(2)


def test_modelled_wind_and_the_books_own_hail_add_up(tmp_path):
    policies, claims = with_storms(peril="wind")
    claims += [
        claim(f"I{y}-{n}", f"P0-{n}", date(y, 5, 5), 300, catastrophe_id=f"I{y}", peril="hail")
        for y in YEARS
        for n in range(120)
    ]
    provisions = [{"name": "Wind", "perils": ["wind"], "by_territory": model(tmp_path)}]
    results = rated(tmp_path, policies, claims, ["zone"], catastrophes={"provisions": provisions})
    assert coast(results) == pytest.approx((600 + 600) / (600 + 300))


@pytest.mark.parametrize(
    ("costs", "premiums"),
    [({}, (600, 1200 + 400)), ({"reinsurance_cost": (1000, 1000)}, (600 + 200 / 3, 1200 + 200))],
)
def test_reinsurance_follows_the_catastrophes_or_its_own_column(tmp_path, costs, premiums):
    results = rated(
        tmp_path,
        *exact(ZONES),
        ["zone"],
        catastrophes={"provisions": [{"name": "Wind", "by_territory": model(tmp_path, **costs)}]},
        expenses={"variable": 0.25, "fixed": 0.0, "reinsurance_cost": 16000.0},
        credibility={"selected": 1.0},
        rating={"credibility": "none", "decimals": 9},
    )
    assert (coast(results), column(results, "zone", "selected")["coast"]) == pytest.approx(
        (2, premiums[1] / premiums[0])
    )


@pytest.mark.parametrize(
    ("text", "load", "message"),
    [
        ("zone,annual_loss\ncoast,5\n", 0.1, "no row for zone = inland"),
        ("zone,annual_loss\ncoast,5\ninland,-1\n", 0.1, "line 3: annual_loss is negative"),
        ("zone,annual_loss\ncoast,5\ninland,1\ncoast,2\n", 0.1, "line 4: repeats the level"),
        ("area,annual_loss\ncoast,5\ninland,1\n", 0.1, "needs one column of a rating factor"),
        ("zone,annual_loss\ncoast,5\ninland,1\n", None, "no provision to share out"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, text, load, message):
    (tmp_path / "model.csv").write_text(text)
    with pytest.raises(RatewrightError, match=message):
        rated(tmp_path, *exact(ZONES), ["zone"], catastrophes={"load": load, "by_territory": "model.csv"})


def test_chance_alone_seldom_looks_concentrated():
    random, shares = np.random.default_rng(0), np.array([0.5, 0.3, 0.15, 0.04, 0.01])
    claims = [
        _of_claims(random.choice(5, 150, p=shares), random.pareto(1.3, 150), shares, random).p_value
        for _ in range(500)
    ]
    storms = [
        _of_years(np.eye(5)[random.choice(5, 8, p=shares)] * random.lognormal(0, 1, (8, 1)), shares).p_value
        for _ in range(500)
    ]
    assert np.mean(np.array(claims) < 0.01) < 0.025 and np.mean(np.array(storms) < 0.05) < 0.075


def heavy(name):
    """Half of the policies have 20 claims of 25,000 beside the common ones, which doubles their cost."""
    policies, claims = exact(
        [{name: "low", "count": 200, "cost": 500}, {name: "high", "count": 200, "cost": 500}]
    )
    return policies, claims + [
        claim(f"L{y}-{n}", f"P1-{n}", date(y, 3 + n, 3), 25000) for y in YEARS for n in range(4)
    ]


def test_the_class_with_the_large_claims_bears_the_excess(tmp_path):
    settings = {"large_losses": {"cap": 2000.0}, "classification": {"base_levels": {"kind": "low"}}}
    results = rated(tmp_path, *heavy("kind"), ["kind"], **settings)
    (shared,) = results["class_loads"]["excess"]
    weight, flat = (shared["levels"]["low"][key] for key in ("credibility", "expected"))
    assert (
        weight > 0.9
        and column(results, "kind")["high"] == pytest.approx(2, abs=2 * (1 - weight))
        and flat == pytest.approx(500 / 1040)
    )
    settings["large_losses"] |= {"spread_by": "kind"}
    assert column(rated(tmp_path, *heavy("kind"), ["kind"], **settings), "kind")["high"] == pytest.approx(2)
    settings["large_losses"] = {"cap": 2000.0, "spread": "losses"}
    results = rated(tmp_path, *heavy("kind"), ["kind"], **settings)
    assert column(results, "kind")["high"] == pytest.approx(1.08) and warned(
        results, "high of kind has 100% of the losses above the cap"
    )


def test_an_indication_at_basic_limits_does_not_flatten_the_limits(tmp_path):
    settings = {"limits": {"basic": 2000.0}, "classification": {"base_levels": {"BI limit": "low"}}}
    results = rated(
        tmp_path,
        *heavy("BI limit"),
        ["BI limit"],
        large_losses={"cap": None, "spread_by": "BI limit"},
        **settings,
    )
    assert column(results, "BI limit")["high"] == pytest.approx(2)
    assert warned(
        rated(tmp_path, *heavy("BI limit"), ["BI limit"], large_losses={"cap": None}, **settings),
        "looks like a policy limit",
    )


def valued(claims, shares, late=False):
    """At each year's end. A claim has reached its share of its amount; or, if `late`, that share of claims is known."""
    rows = []
    for number, row in enumerate(claims):
        for age, year in enumerate(range(row["loss_date"].year, 2024)):
            share = (*shares(row), 1.0, 1.0, 1.0, 1.0, 1.0)[age]
            if not late or number % 10 < 10 * share:
                rows.append(
                    row | {"valuation_date": date(year, 12, 31), "paid": row["paid"] * (1 if late else share)}
                )
    return rows


SLOW = [
    {"zone": z, "use": u, "count": n, "cost": 600}
    for z, u, n in (("A", "x", 160), ("A", "y", 40), ("B", "x", 40), ("B", "y", 120))
]
LADDER = {"development": {"method": "chain_ladder"}}


def slow_zone(late):
    policies, claims = exact(SLOW)
    return policies, valued(
        claims, lambda row: (0.1, 0.4, 0.7) if row["policy_id"][1] in "23" else (0.9,), late
    )


@pytest.mark.parametrize("late", [False, True])
def test_a_slow_class_is_developed_apart_and_its_companion_is_not(tmp_path, late):
    results = rated(tmp_path, *slow_zone(late), ["use", "zone"], **LADDER)
    assert [row["factor"] for row in results["class_development"]] == ["zone"]
    assert (column(results, "zone")["B"], column(results, "use")["y"]) == pytest.approx((1, 1), abs=0.02)
    in_full = rated(
        tmp_path, *slow_zone(late), ["use", "zone"], classification={"development": ["zone"]}, **LADDER
    )
    assert [in_full["relativities"]["zone"]["B"][key] for key in ("frequency", "severity")] == pytest.approx(
        [1, 1]
    )


def test_common_development_says_what_it_costs(tmp_path):
    results = rated(tmp_path, *slow_zone(False), ["zone"], classification={"development": "common"}, **LADDER)
    assert column(results, "zone")["B"] < 0.7 and warned(results, "The levels of zone develop differently")


def test_a_slow_peril_gets_its_full_weight(tmp_path):
    policies, fire = exact(
        [{"zone": "A", "count": 200, "cost": 600}, {"zone": "B", "count": 100, "cost": 600}]
    )
    injury = exact([{"zone": "A", "count": 200, "cost": 100}, {"zone": "B", "count": 100, "cost": 1500}])[1]
    claims = [row | {"peril": "fire"} for row in fire] + [
        row | {"peril": "injury", "claim_id": f"I{row['claim_id']}"} for row in injury
    ]
    claims = valued(claims, lambda row: (0.1, 0.4, 0.7) if row["peril"] == "injury" else ())
    for by_peril in (True, False):
        results = rated(tmp_path, policies, claims, ["zone"], classification={"by_peril": by_peril}, **LADDER)
        assert column(results, "zone")["B"] == pytest.approx(2100 / 700, rel=0.02)
        assert results["class_development"][0]["factor"] == ("(peril)" if by_peril else "zone")


def test_one_snapshot_still_shows_a_slow_class(tmp_path):
    policies, claims = slow_zone(True)
    latest = [
        {k: v for k, v in row.items() if k != "valuation_date"}
        for row in claims
        if row["valuation_date"].year == 2023
    ]
    factors = {"method": "chain_ladder", "ages": [12, 24, 36, 48], "age_to_age": [1.35, 1.18, 1.15]}
    assert warned(
        rated(tmp_path, policies, latest, ["zone"], development=factors), "Level B of zone falls short"
    )


@pytest.mark.parametrize("seed", range(4))
def test_classes_that_differ_only_in_cost_are_left_alone(tmp_path, seed):
    random = np.random.default_rng(seed)
    risks = pd.DataFrame(
        {
            "zone": random.choice(list("ABCDEF"), 1500),
            "use": random.choice(list("xyz"), 1500, p=[0.8, 0.17, 0.03]),
        }
    )
    policies, claims = drawn(
        risks,
        np.where(risks["zone"] == "A", 0.4, 0.2),
        lambda who: random.lognormal(7, 1.3, len(who)),
        random,
    )
    paces = {row["claim_id"]: np.sort(random.uniform(0, 1.2, 3)) for row in claims}
    results = rated(
        tmp_path,
        policies,
        valued(claims, lambda row: paces[row["claim_id"]]),
        ["zone", "use"],
        large_losses={"cap": 20000.0},
        **LADDER,
    )
    assert results.keys().isdisjoint({"class_development", "class_loads"})
