"""Whatever is taken out of the experience is put back, once, and developed alike."""

import re
from datetime import date

import numpy as np
import pytest

from ratewright.errors import ConfigError
from tests.audits import book, summed
from tests.books import simulate
from tests.support import (
    YEARS,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    plain_policies,
    warned,
    write_csv,
)


def storms(peril="hail", amount=6000, name="H"):
    return [
        claim(f"{name}{year}", "P20", date(year, 6, 9), amount, catastrophe_id=f"{name}{year}", peril=peril)
        for year in YEARS
    ]


def ordinary():
    return [row | {"peril": "fire"} for row in plain_claims()]


@pytest.mark.parametrize("seed", range(4))
def test_every_unit_of_loss_is_in_the_experience_or_in_a_provision(tmp_path, seed):
    """Each claim is half reported in its year and whole in the next, so the ultimate of all is known."""
    random, rows, whole = np.random.default_rng(seed), [], 0.0
    for n in range(300):
        day, amount = (
            date(YEARS[n % 5], n % 12 + 1, int(random.integers(1, 29))),
            round(random.lognormal(5, 1.6), 2),
        )
        marks = {
            "catastrophe_id": f"E{day}" * (random.random() < 0.04),
            "peril": str(random.choice(["wind", "fire"])),
        }
        rows += [
            claim(
                f"C{n}",
                f"P{n % 40}",
                day,
                amount / (1 + (year == day.year)),
                valuation_date=date(year, 12, 31),
                **marks,
            )
            for year in range(day.year, 2024)
        ]
        whole += amount
    settings = {
        "large_losses": {
            "cap": [None, 900.0][seed % 2],
            "floor": 500.0,
            "index_rate": [None, 0.05][seed // 2],
        },
        "catastrophes": {"threshold": [None, 4000.0][seed // 2]},
    }
    results = book(tmp_path, None, rows, development={"method": "chain_ladder"}, **settings)
    assert results["large_losses"]["excess_load"] > 1.01 and results["catastrophes"]["load"] > 0.005
    assert sum(by_year(results, "loaded_loss")) == pytest.approx(whole, rel=1e-9)


def test_catastrophes_are_developed_like_the_rest(tmp_path):
    rows = [
        *developing_claims(),
        claim("H", "P20", date(2023, 6, 9), 30_000, valuation_date=date(2023, 12, 31), catastrophe_id="H"),
    ]
    settings = {"development": {"method": "chain_ladder"}}
    # The plain claims of 2023 are half reported at its end.
    assert book(tmp_path, None, rows, **settings)["catastrophes"]["load"] == pytest.approx(60 / 120)
    assert book(tmp_path, None, rows, catastrophes={"developed": False}, **settings)["catastrophes"][
        "load"
    ] == pytest.approx(30 / 120)


def test_events_below_a_curves_threshold_come_back(tmp_path):
    write_csv(tmp_path / "curve.csv", [{"event_loss": 200_000, "exceedance_probability": 1 - np.exp(-0.01)}])
    rows = [*ordinary(), *storms(), *storms("quake", 90_000, "Q")[:1]]
    results = book(tmp_path, None, rows, catastrophes={"curve": "curve.csv", "threshold": 50_000})
    assert results["indication"]["loss_ratio"] == pytest.approx((24_000 + 6000 + 2000) / 40_000)


def test_provisions_add_up_and_replace_only_their_perils(tmp_path):
    provisions = [
        {
            "name": "Hurricane",
            "perils": ["Wind"],
            "annual_loss": 9000,
            "exposure": 45,
            "as_of": date(2023, 7, 1),
            "trend": 0.1,
        },
        {"name": "Quake", "perils": [], "per_exposure": 25, "includes_ulae": True},
        {"name": "Wildfire", "perils": [], "load": 0.05},
    ]
    rows = [*ordinary(), *storms(), *storms("wind", 50_000, "W")[:1]]
    found = (
        results := book(tmp_path, None, rows, catastrophes={"provisions": provisions}, expenses={"ulae": 0.1})
    )["catastrophes"]
    each = 200 * 1.1 ** (731 / 365.25) * 1.1 + 25
    assert (found["other_load"], found["load"], found["per_exposure"]) == pytest.approx((0.25, 0.3, each))
    assert results["indication"]["loss_ratio"] == pytest.approx((24_000 * 1.3 * 1.1 + 40 * each) / 40_000)


def test_a_long_history_per_amount_of_insurance_year(tmp_path):
    history = [
        {
            "year": 2000 + n,
            "catastrophe_loss": 400 * (n + 1) * (n % 4 == 0),
            "amount_of_insurance_years": 1e5 * (n + 1),
        }
        for n in range(24)
    ]
    write_csv(tmp_path / "history.csv", history)
    policies = [row | {"sum_insured": 100_000 + 100_000 * (n % 2)} for n, row in enumerate(plain_policies())]
    provision = {"name": "Hail", "perils": "all", "history": "history.csv"}
    results = book(
        tmp_path,
        policies,
        [*ordinary(), *storms()],
        catastrophes={"provisions": [provision]},
        trend={"loss": 0.03},
    )
    assert results["catastrophes"]["load"] == 0 and results["warnings"] == []
    assert results["catastrophes"]["per_exposure"] == pytest.approx(0.001 * 150_000 * 1.03 ** (731 / 365.25))
    write_csv(
        tmp_path / "history.csv",
        [row | {"amount_of_insurance_years": row["amount_of_insurance_years"] / 1000} for row in history],
    )
    assert warned(book(tmp_path, policies, catastrophes={"provisions": [provision]}), "in the book's units")


def test_a_provision_must_say_what_it_replaces(tmp_path):
    with pytest.raises(ConfigError, match="Give it perils"):
        book(
            tmp_path,
            None,
            [*ordinary(), *storms()],
            catastrophes={"provisions": [{"name": "Model", "load": 0.1}]},
        )


def test_a_load_of_nothing_is_named_with_its_effect(tmp_path):
    results = book(tmp_path, None, [*ordinary(), *storms()], catastrophes={"load": 0.0})
    assert warned(results, "puts nothing back") and warned(results, "18.8 points higher")


def test_summed_catastrophes_come_back_too(tmp_path):
    rows = [
        {
            "year": y,
            "earned_premium": 1000,
            "reported_loss": 600 + 500 * (y == 2021),
            "catastrophe_loss": 500 * (y == 2021),
        }
        for y in YEARS
    ]
    assert summed(tmp_path, rows)["indication"]["loss_ratio"] == pytest.approx(0.7)


def inflating(rate):
    sizes = [150_000] * 2 + [3000] * 58
    return [
        claim(
            f"C{year}-{n}",
            f"P{n % 40}",
            date(year, n % 12 + 1, n % 28 + 1),
            size * (1 + rate) ** (year - 2019),
        )
        for year in YEARS
        for n, size in enumerate(sizes)
    ]


@pytest.mark.parametrize("rate", [0.08, 0.0, -0.03])
def test_a_derived_cap_follows_the_claims(tmp_path, rate):
    policies = [row | {"premium": 20_000} for row in plain_policies()]
    results = book(
        tmp_path,
        policies,
        inflating(rate),
        large_losses={"cap": None, "share_of_premium": 0.01, "floor": 0.0},
        trend={"loss": None},
    )
    assert (
        results["trend"]["loss"] == pytest.approx(rate, abs=1e-4)
        and by_year(results, "capped_claims") == [2] * 5
    )
    assert results["indication"]["loss_ratio"] == pytest.approx(474_000 * (1 + rate) ** 6 / 800_000, rel=1e-3)


def test_a_stated_flat_cap_stays_and_its_damping_is_named(tmp_path):
    policies = [row | {"premium": 20_000} for row in plain_policies()]
    results = book(tmp_path, policies, inflating(0.08), large_losses={"cap": 100_000}, trend={"loss": None})
    damping = re.search(r"damps the fitted trend by about ([0-9.]+)%", " ".join(results["warnings"]))
    assert results["trend"]["loss"] + float(damping[1]) / 100 == pytest.approx(0.08, abs=0.003)
    for settings in (
        {"large_losses": {"cap": 100_000, "index_rate": 0.0}, "trend": {"loss": None}},
        {"large_losses": {"cap": 100_000}},
    ):
        assert not warned(book(tmp_path, policies, inflating(0.08), **settings), "damps")


def test_one_claim_that_sets_the_excess_load_is_named_with_its_effect(tmp_path):
    rows = [*plain_claims(), claim("big", "P30", date(2021, 5, 5), 34_000)]
    results = book(tmp_path, None, rows, large_losses={"cap": 10_000})
    assert warned(results, "claims.csv, line 62, is 100% of all losses above the cap") and warned(
        results, "15.0 points lower"
    )
    assert results["doubts"][0]["effect"] == pytest.approx(-24_000 / 200_000 / 0.8)
    assert not warned(
        book(tmp_path, None, rows, large_losses={"cap": 10_000, "excess_load": 1.05}), "sets the excess"
    )


def test_a_crowded_day_looks_like_an_event_until_it_is_named(tmp_path):
    clean = simulate("snapshot", 400, 0)
    day = date(2022, 6, 14)
    covered = [
        row["policy_id"] for row in clean.policies if row["effective_date"] <= day < row["expiration_date"]
    ]
    clean.claims += [
        claim(f"H{n}", name, day, 1500, peril="hail", catastrophe_id="")
        for n, name in enumerate(covered[:40])
    ]
    assert warned(clean.run(tmp_path / "a"), "on or next to 2022-06-14")
    event = {"name": "June hail", "start": day, "end": day, "perils": "Hail", "return_period": 10}
    clean.settings["catastrophes"] = {"events": [event, event | {"name": "None", "perils": "flood"}]}
    results = clean.run(tmp_path / "b")
    found = results["catastrophes"]
    assert (found["removed"], found["events"][0]["event"]) == (60_000, "June hail") and not warned(
        results, "one event"
    )
    assert found["load"] == pytest.approx(
        60_000 * found["years"] / 10 / results["large_losses"]["ultimate_uncapped"]
    )
    assert warned(results, "no claim is of None")
