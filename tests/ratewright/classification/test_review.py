"""The dispersion model, the model review and the fairness measurements."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats.contingency import association
from statsmodels.stats.outliers_influence import variance_inflation_factor

from ratewright.errors import RatewrightError
from ratewright.exhibits import all_exhibits
from tests.books import simulate
from tests.classes import column, drawn, exact, rated, write_plan
from tests.support import warned


def opposed(seed=0, size=0.4):
    """Zone B has twice the claims at `size` times the size, of gamma shape 2."""
    random = np.random.default_rng(seed)
    risks = pd.DataFrame({"zone": random.choice(["A", "B"], 800, p=[0.6, 0.4])})
    risks["use"] = np.where(random.random(800) < np.where(risks["zone"] == "B", 0.7, 0.2), "y", "x")
    is_b = (risks["zone"] == "B").to_numpy()
    return drawn(
        risks,
        np.where(is_b, 0.4, 0.2),
        lambda who: random.gamma(2, np.where(is_b[who], size, 1) * 1000),
        random,
    )


def test_a_tweedie_model_with_its_dispersion_is_frequency_times_severity(tmp_path):
    rows, factors = opposed(), ["zone", "use"]
    apart = rated(tmp_path, *rows, factors)
    double = rated(
        tmp_path, *rows, factors, classification={"model": "tweedie", "dispersion_factors": factors}
    )
    for factor in factors:
        assert column(double, factor) == pytest.approx(column(apart, factor), rel=1e-5)
        assert column(double, factor, "upper") == pytest.approx(column(apart, factor, "upper"), rel=0.01)
    mean, dispersion = double["classification"]["models"]
    power, zone = mean["power"], apart["relativities"]["zone"]["B"]
    (effect,) = (row["estimate"] for row in dispersion["coefficients"] if row["term"] == "zone")
    assert (2 - power) / (power - 1) == pytest.approx(2, rel=0.1) and not warned(double, "dispersion")
    assert np.exp(effect) == pytest.approx(
        zone["frequency"] ** (1 - power) * zone["severity"] ** (2 - power), rel=1e-4
    )


@pytest.mark.parametrize(("size", "is_uneven"), [(0.4, True), (2**0.5, False)])
def test_a_constant_dispersion_is_warned_of_where_it_does_not_hold(tmp_path, size, is_uneven):
    """With a shape of 2 it holds if the size goes as the root of the frequency."""
    results = rated(tmp_path, *opposed(size=size), ["zone", "use"], classification={"model": "tweedie"})
    assert warned(results, "takes its dispersion as constant") == is_uneven


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """`alarm` doubles the claims but is in no model, and `group` goes with the zone."""
    folder, random, count = tmp_path_factory.mktemp("review"), np.random.default_rng(0), 4000
    is_b = random.random(count) < 0.4
    risks = pd.DataFrame(
        {
            "zone": np.where(is_b, "B", "A"),
            "use": np.where(random.random(count) < np.where(is_b, 0.8, 0.2), "y", "x"),
            "colour": random.choice(["red", "blue"], count),
            "alarm": random.choice(["none", "<b>fitted"], count),
            "score": random.normal(size=count).round(4),
            "group": np.where(random.random(count) < np.where(is_b, 0.7, 0.1), "=G", "H"),
            "owner": [f"secret{n}" for n in range(count)],
        }
    )
    rates = (
        0.15
        * np.where(is_b, 1.8, 1)
        * np.where(risks["alarm"] == "none", 2, 1)
        * np.where(risks["use"] == "y", 1.4, 1)
    )
    rows = drawn(risks, rates, lambda who: random.gamma(2, 1000, len(who)), random)
    review = {
        "variables": {"zone": {"rationale": "Traffic"}},
        "dropped": {"score": "No signal"},
        "columns": ["alarm", "score", "owner"],
    }
    results = rated(
        folder,
        *rows,
        ["zone", "use", "colour"],
        classification={"selection": "bic"},
        rating={
            "current_plan": write_plan(folder, 1000, zone={"A": 1, "B": 1}),
            "max_increase": 0.3,
            "change": 0.0,
        },
        model_review=review,
        fairness={"columns": ["group"]},
    )
    return results, risks, rows


def test_the_dictionary(reviewed):
    results = reviewed[0]
    found = results["model_review"]
    assert [(row["variable"], row["rationale"]) for row in found["variables"]] == [
        ("zone", "Traffic"),
        ("use", ""),
    ]
    assert [row["variable"] for row in found["dropped"]] == ["score", "colour"] and warned(
        results, "no rationale for use."
    )
    assert (
        sum(exhibit.title.startswith(("Model review", "Fairness")) for exhibit in all_exhibits(results)) == 5
    )


def test_the_holdout_finds_what_the_model_lacks(reviewed):
    tables = reviewed[0]["model_review"]["holdout"]
    assert [
        name for name, own in tables.items() if own["p_value"] is not None and own["p_value"] < 0.001
    ] == ["alarm"]
    for level, truth in (("none", 4 / 3), ("<b>fitted", 2 / 3)):
        assert tables["alarm"]["levels"][level]["lower"] < truth < tables["alarm"]["levels"][level]["upper"]
    for key in ("loss", "expected_loss", "exposure"):
        assert np.ptp([sum(row[key] for row in own["levels"].values()) for own in tables.values()]) < 1e-4
    assert len(tables["score"]["levels"]) == 10 and "secret" not in json.dumps(reviewed[0])


def test_collinearity_equals_statsmodels(reviewed):
    results, risks, _ = reviewed
    matrix = np.c_[np.ones(len(risks)), risks["zone"] == "B", risks["use"] == "y"]
    assert [row["gvif"] for row in results["model_review"]["inflation"]] == pytest.approx(
        [variance_inflation_factor(matrix, 1)] * 2
    )


def test_who_moves_most(reviewed):
    results = reviewed[0]
    for end, key, zone in (("highest", "largest_change", "B"), ("lowest", "smallest_change", "A")):
        found = results["largest_changes"][end]
        assert (found["classes"][0]["change"], found["classes"][0]["levels"]["zone"]) == (
            pytest.approx(results["rate_order"][key]),
            zone,
        )
        assert found["levels"][0]["share"] == 1


def test_fairness_equals_plain_sums(reviewed):
    results, risks, (_, claims) = reviewed
    found, order = results["fairness"]["group"], results["rate_order"]
    proxies = {row["variable"]: row["v"] for row in found["proxies"]}
    assert proxies["zone"] == pytest.approx(association(pd.crosstab(risks["zone"], risks["group"])))
    assert (
        proxies["(current premium)"] == 0 and proxies["(proposed premium)"] > 0.5 > 0.05 > proxies["colour"]
    )
    own = risks[risks["group"] == "=G"]
    loss = sum(row["paid"] for row in claims if int(row["policy_id"][1:]) in own.index)
    rate = order["base_rate"] * np.prod(
        [own[name].map(column(results, name, "selected")) for name in ("zone", "use", "colour")], axis=0
    )
    group = found["groups"]["=G"]
    assert (group["loss_ratio"], group["change"]) == pytest.approx(
        (loss / (5000 * len(own)), np.minimum(rate, 1300).mean() / 1000 - 1)
    )


@pytest.mark.parametrize("mix", [(20, 20, 20, 20), (30, 10, 10, 30), (200, 2, 2, 200)])
def test_how_much_of_a_forbidden_factor_comes_back(tmp_path, mix):
    """Each car is charged its drivers' mean cost, and so each sex the mean of its cars'."""
    shares = np.reshape(mix, (2, 2)) / sum(mix[:2])
    women, men = shares @ shares @ [400, 600]
    share = np.log(men / women) / np.log(600 / 400)
    classes = [
        {"sex": sex, "car": car, "count": count, "cost": 600 if sex == "m" else 400}
        for (sex, car), count in zip(
            [("f", "small"), ("f", "big"), ("m", "small"), ("m", "big")], mix, strict=True
        )
    ]
    rating = {"credibility": "none", "factors": {"sex": {"forbidden": True, "reason": "Law"}}}
    results = rated(tmp_path, *exact(classes), ["sex", "car"], rating=rating, fairness={"columns": ["sex"]})
    assert results["rate_order"]["rules"][0]["comes_back"] == pytest.approx(share, abs=0.005)
    assert warned(results, "a proxy for it by design") == bool(share) and set(
        results["fairness"]["sex"]["groups"]
    ) == {"f", "m"}


@pytest.mark.parametrize(
    ("name", "message"), [("zone", "'zone' is rated on"), ("race", "has no column 'race'")]
)
def test_fairness_needs_a_column_that_is_not_rated_on(tmp_path, name, message):
    with pytest.raises(RatewrightError, match=message):
        rated(
            tmp_path, *exact([{"zone": "A", "count": 9, "cost": 5}]), ["zone"], fairness={"columns": [name]}
        )


@pytest.mark.parametrize("shape", ["policy_rows", "snapshot"])
def test_a_claim_is_held_out_with_its_policy(tmp_path, shape):
    """Claims on policy rows have no id of a policy, and others may spell it otherwise."""
    book = simulate(shape, 300, 0)
    book.set(classification={"factors": ["zone"], "diagnostics": True}, model_review={})
    counts = [book.run(tmp_path)["model_validation"]["holdout_claims"]]
    book.claims = [row | {"policy_id": row["policy_id"].lower()} for row in book.claims]
    results = book.run(tmp_path)
    assert counts == [results["model_review"]["holdout_claims"]]
    assert counts[0] == pytest.approx(results["classification"]["claims"] / 5, rel=0.35)
