from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from ratewright.classification.families import GAMMA, POISSON
from ratewright.errors import ConfigError
from tests.support import claim, plain_claims, plain_policies, policy, run_book, warned

FAMILIES = {POISSON: sm.families.Poisson(), GAMMA: sm.families.Gamma(sm.families.links.Log())}


@pytest.mark.parametrize("year_control", [True, False])
def test_a_filing_equals_statsmodels_on_the_rows_themselves(tmp_path, year_control):
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "year": random.integers(2021, 2024, 1500),
            "zone": random.choice(list("ABC"), 1500, p=[0.5, 0.3, 0.2]),
            "age": random.integers(18, 80, 1500),
            "days": random.integers(60, 365, 1500),
        }
    )
    rows["exposure"] = rows["days"] / 365
    rows["claims"] = random.negative_binomial(
        1, 1 / (1 + rows["exposure"] * np.where(rows["zone"] == "B", 1.2, 0.6))
    )
    rows["band"] = np.where(rows["age"] < 30, "young", "old")
    losses = rows.loc[rows.index.repeat(rows["claims"])].assign(
        size=lambda t: random.lognormal(6, 1, len(t)).round(2)
    )
    policies = [
        policy(r.Index, r.year, zone=r.zone, age=r.age)
        | {"expiration_date": date(r.year, 1, 1) + timedelta(r.days)}
        for r in rows.itertuples()
    ]
    claims = [claim(n, r.Index, date(r.year, 2, 1), r.size) for n, r in enumerate(losses.itertuples())]
    section = {"factors": ["zone", "age"], "bands": {"age": [30]}, "year_control": year_control}
    results = run_book(
        tmp_path,
        policies,
        claims,
        "2023Q4",
        classification=section,
        large_losses={"cap": 2000},
        claims={"as_of": date(2023, 12, 31)},
        filing={"experience_years": 3},
    )

    rows["exposure"] = rows["days"] / 365
    terms = "zone + band" + " + C(year)" * year_control
    frequency = smf.glm(f"claims ~ {terms}", rows, family=FAMILIES[POISSON], exposure=rows["exposure"]).fit(
        scale="X2", tol=1e-13
    )
    severity = smf.glm(f"np.minimum(size, 2000) ~ {terms}", losses.reset_index(), family=FAMILIES[GAMMA]).fit(
        tol=1e-13
    )
    assert (
        results["classification"]["models"][0]["dispersion"] == pytest.approx(frequency.scale)
        and frequency.scale > 1.2
    )
    for factor, level, term in [
        ("zone", "B", "zone[T.B]"),
        ("zone", "C", "zone[T.C]"),
        ("age", "under 30", "band[T.young]"),
    ]:
        found = results["relativities"][factor][level]
        centre, error = (
            frequency.params[term] + severity.params[term],
            np.hypot(frequency.bse[term], severity.bse[term]),
        )
        assert [found["lower"], found["indicated"], found["upper"]] == pytest.approx(
            np.exp(centre + 1.959964 * error * np.array([-1, 0, 1])), rel=1e-6
        )
    assert results["relativities"]["zone"]["A"]["exposure"] == pytest.approx(
        rows["exposure"][rows["zone"] == "A"].sum()
    )


def test_levels_without_claims_and_aliased_levels_are_named_and_held(tmp_path):
    policies = [row | {"copy": row["zone"].lower()} for row in plain_policies()] + [
        policy("X", 2021, zone="C", copy="a")
    ]
    results = run_book(tmp_path, policies, summary=True, classification={"factors": ["zone", "copy"]})
    empty, aliased = results["relativities"]["zone"]["C"], results["relativities"]["copy"]["b"]
    assert (empty["status"], empty["indicated"], empty["lower"], aliased["status"]) == (
        "no_claims",
        1,
        0,
        "aliased",
    )
    assert empty["upper"] == pytest.approx(-np.log(0.025) / 0.3)
    assert warned(results, "zone (C) have no claims") and warned(results, "copy (b) are aliased")


def test_a_glm_that_does_not_converge_leaves_the_indication(tmp_path):
    policies = [
        policy(f"P{n}", y, a="y" if n >= 6 else "x", b="v" if 6 <= n < 12 else "u")
        for y in range(2019, 2024)
        for n in range(40)
    ]
    results = run_book(tmp_path, policies, summary=True, classification={"factors": ["a", "b"]})
    assert results["relativities"] == {} and warned(results, "did not converge")
    assert results["indication"]["loss_ratio"] == pytest.approx(0.6)


def test_a_named_base_level(tmp_path):
    claims = [row | {"paid": 3000} if int(row["policy_id"][1:]) % 2 else row for row in plain_claims()]
    results = run_book(
        tmp_path, None, claims, classification={"factors": ["zone"], "base_levels": {"zone": "B"}}
    )
    assert results["relativities"]["zone"]["A"]["indicated"] == pytest.approx(2 / 3)
    with pytest.raises(ConfigError, match="Choose from A, B"):
        run_book(tmp_path, classification={"factors": ["zone"], "base_levels": {"zone": "Z"}})
