"""Limits and deductibles are priced from the sizes of claims, and offset in the models."""

import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from ratewright.errors import RatewrightError
from tests.audits import assert_workbook_recalculates, audited
from tests.classes import column, drawn, exact, rated, write_plan
from tests.support import ROOT, published, warned, write_config

SIZES = stats.lognorm(1.2, scale=np.exp(9))


def limited(top):
    return SIZES.expect(ub=top) + top * SIZES.sf(top)


def test_chapter_11(tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/limits-and-deductibles", tmp_path / "own", ignore=shutil.ignore_patterns("out")
    )
    results = audited(folder / "filing.toml", summary=True)
    limits, options = (
        results["increased_limits"]["limits"],
        {row["deductible"]: row for row in results["deductibles"]["options"]},
    )
    assert [row["severity"] for row in limits] == pytest.approx([77_046, 121_621, 136_834], abs=1)
    assert limits[-1]["relativity"] == pytest.approx(136_834 / 77_046, abs=1e-4) and results["warnings"] == []
    assert options[250]["eliminated"] == pytest.approx(0.135, abs=5e-4)
    assert_workbook_recalculates(published(folder, results), tmp_path, 12)


def covered(seed, name, amounts, paid, count=4000):
    """Zone B has half as many claims again, and mostly the last of `amounts`. Ground-up sizes are alike."""
    random = np.random.default_rng(seed)
    is_b = random.random(count) < 0.4
    terms = np.where(is_b & (random.random(count) < 0.7), amounts[-1], random.choice(amounts, count))
    risks = pd.DataFrame({"zone": np.where(is_b, "B", "A"), name: terms})
    return drawn(
        risks,
        np.where(is_b, 0.6, 0.4),
        lambda who: paid(SIZES.rvs(len(who), random_state=random), terms[who]),
        random,
    )


def with_limits(seed, count=4000):
    return covered(seed, "limit", [10000, 25000, 100000], np.minimum, count)


@pytest.mark.parametrize("seed", range(2))
def test_limit_factors_recover_the_ground_up_sizes_whatever_the_cap(tmp_path, seed):
    settings = {
        "increased_limits": {"factor": "limit"},
        "classification": {"base_levels": {"limit": 10000, "zone": "A"}},
    }
    results = rated(
        tmp_path, *with_limits(seed), ["zone", "limit"], large_losses={"cap": 20000.0}, **settings
    )
    means = np.array([limited(top) for top in (10000, 25000, 100000)])
    assert list(column(results, "limit").values()) == pytest.approx(means / means[0], rel=0.05)
    zone = results["relativities"]["zone"]["B"]
    assert zone["lower"] < 1.5 < zone["upper"] and not warned(results, "limit")


@pytest.mark.parametrize("seed", range(2))
def test_elimination_ratios_recover_them_too(tmp_path, seed):
    rows = covered(seed, "deductible", [500, 2500, 10000], np.subtract)
    settings = {
        "deductibles": {"factor": "deductible", "options": [5000.0]},
        "classification": {"base_levels": {"deductible": 500, "zone": "A"}},
    }
    results = rated(tmp_path, *rows, ["zone", "deductible"], **settings)
    means = np.array([SIZES.mean() - limited(low) for low in (500, 2500, 5000, 10000)])
    assert [row["relativity"] for row in results["deductibles"]["options"]] == pytest.approx(
        means / means[0], rel=0.05
    )
    assert column(results, "deductible", "frequency")["10000"] == pytest.approx(
        SIZES.sf(10000) / SIZES.sf(500), rel=0.06
    )
    zone = results["relativities"]["zone"]["B"]
    assert zone["lower"] < 1.5 < zone["upper"] and not warned(results, "deductible")


def test_the_offsets_equal_statsmodels(tmp_path):
    policies, claims = covered(0, "deductible", [500, 2500, 10000], np.subtract, 600)
    settings = {
        "deductibles": {"factor": "deductible"},
        "classification": {"year_control": False, "base_levels": {"zone": "A"}},
    }
    results = rated(tmp_path, policies, claims, ["zone", "deductible"], **settings)
    rows = pd.DataFrame(policies).assign(year=lambda f: [day.year for day in f["effective_date"]])
    sizes = pd.DataFrame(claims).assign(year=lambda f: [day.year for day in f["loss_date"]]).merge(rows)
    rows = rows.join(
        sizes.groupby(["policy_id", "year"]).size().rename("n"), on=["policy_id", "year"]
    ).fillna({"n": 0})
    for key, formula, frame, family in (
        ("frequency", "n ~ zone", rows, sm.families.Poisson()),
        ("severity", "paid ~ zone", sizes, sm.families.Gamma(sm.families.links.Log())),
    ):
        offset = np.log(frame["deductible"].astype(str).map(column(results, "deductible", key)))
        peer = smf.glm(formula, frame, family=family, offset=offset).fit(tol=1e-12)
        assert column(results, "zone", key)["B"] == pytest.approx(np.exp(peer.params.iloc[1]), rel=1e-6)


def test_trend_makes_a_high_limit_dearer_and_alae_makes_it_cheaper(tmp_path):
    policies, claims = with_limits(0, 500)

    def top(rows=claims, **keys):
        results = rated(tmp_path, policies, rows, ["limit"], increased_limits={"factor": "limit"} | keys)
        return results["increased_limits"]["limits"][-1]

    plain = top()
    assert top(trend=0.1)["relativity"] > 1.1 * plain["relativity"]
    defended, basic = top([row | {"alae": 3000} for row in claims]), plain["severity"] / plain["relativity"]
    assert defended["relativity"] == pytest.approx((plain["severity"] + 3000) / (basic + 3000))


def test_a_limit_that_no_claim_reaches_keeps_its_current_step(tmp_path):
    policies, claims = exact(
        [
            {"limit": limit, "count": 200, "cost": cost}
            for limit, cost in (("$5,000", 2500), ("$10k", 5000), ("1M", 5000))
        ]
    )
    plan = write_plan(tmp_path, 1000, limit={"$5,000": 1, "$10k": 2, "1M": 3})
    results = rated(
        tmp_path,
        policies,
        claims,
        ["limit"],
        increased_limits={"factor": "limit"},
        rating={"current_plan": plan},
    )
    assert column(results, "limit", "selected") == {"$5,000": 1, "$10k": 2, "1M": 3} and warned(
        results, "No claim reaches"
    )


def study(folder, section, text, **keys):
    (folder / "sizes.csv").write_text(text)
    return audited(write_config(folder, {section: {"sizes": "sizes.csv"} | keys}))


def test_inconsistent_tables_are_warned_of(tmp_path):
    limits = "limit,up_to,claims,loss\n200,100,900,9000\n200,200,10,1500\n300,100,1,10\n300,200,0,0\n300,300,9,2700\n"
    assert warned(
        study(tmp_path, "increased_limits", limits, basic=100.0), "inconsistent: 300 costs more for each unit"
    )
    deductibles = (
        "deductible,up_to,claims,loss\n0,100,0,0\n0,200,0,0\n0,,10,100000\n100,200,0,0\n100,,1000,300000\n"
    )
    assert warned(
        study(tmp_path, "deductibles", deductibles, options=[200.0]), "inconsistent: 200 takes off more"
    )


def test_a_kink_that_filed_factors_would_not_show_is_no_warning(tmp_path):
    deductibles = (
        "deductible,up_to,claims,loss\n0,100,0,0\n0,200,0,0\n0,,500,1500000\n100,200,0,0\n100,,2000,5600000\n"
    )
    results = study(tmp_path, "deductibles", deductibles, options=[200.0])
    first, both = (row["eliminated"] for row in results["deductibles"]["options"][1:])
    assert both - first > first and results["warnings"] == []
    limits = "limit,up_to,claims,loss\n200,100,900,81000\n200,200,100,15000\n"
    limits += "300,100,94,8460\n300,200,0,0\n300,300,6,1800\n"
    results = study(tmp_path, "increased_limits", limits, basic=100.0)
    _, second, third = (row["layer_severity"] for row in results["increased_limits"]["limits"])
    assert third > second and results["warnings"] == []


@pytest.mark.parametrize(
    ("section", "text", "keys", "message"),
    [
        (
            "increased_limits",
            "limit,up_to,claims,loss\n200,200,2,300\n",
            {"basic": 100.0},
            "line 2: 100 is to be priced, and lies within",
        ),
        (
            "increased_limits",
            "limit,up_to,claims,loss\n200,200,2,300\n",
            {"basic": 500.0},
            "no limit as high as 500",
        ),
        (
            "increased_limits",
            "limit,up_to,claims,loss\n200,,2,900\n",
            {},
            "line 2: its claims are above their limit",
        ),
        (
            "deductibles",
            "up_to,claims,loss\n100,5,200\n250,5,1\n",
            {},
            "line 3: the mean of its claims lies outside",
        ),
        (
            "deductibles",
            "deductible,up_to,claims,loss\n100,,5,2000\n",
            {"options": [50.0]},
            "no claim under 100 is seen",
        ),
    ],
)
def test_a_bad_file_of_sizes_is_refused(tmp_path, section, text, keys, message):
    with pytest.raises(RatewrightError, match=message):
        study(tmp_path, section, text, **keys)


def test_levels_that_are_no_amounts_must_be_given_theirs(tmp_path):
    def run(levels, **keys):
        rows = exact(
            [
                {"limit": level, "count": 20, "cost": cost}
                for level, cost in zip(levels, (12500, 25000), strict=True)
            ]
        )
        return rated(tmp_path, *rows, ["limit"], increased_limits={"factor": "limit"} | keys)

    with pytest.raises(RatewrightError, match="25/50, 50/100 is not one amount"):
        run(["25/50", "50/100"])
    with pytest.raises(RatewrightError, match="If the levels are in thousands"):
        run([25, 50])
    assert column(run(["25/50", "50/100"], amounts={"25/50": 25000.0, "50/100": 50000.0}), "limit")[
        "50/100"
    ] == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "levels", "ordered", "is_reversed"),
    [
        ("limit", ["50,000", "100,000"], {}, True),
        ("BILimit", ["25/50", "100/300"], {}, True),
        ("limit", ["100/100", "50/300"], {}, False),
        ("limit", ["100k", "50k"], {}, False),
        ("Deduct", [1000, 500], {}, True),
        ("deductible", [500, 1000], {}, False),
        ("points", [1, 2], {"points": "rising"}, True),
        ("limit", [1, 2], {"limit": "none"}, False),
        ("territory", [1, 2], {}, False),
    ],
)
def test_reversals(tmp_path, name, levels, ordered, is_reversed):
    """The second level costs less than the first."""
    rows = exact(
        [{name: level, "count": 40, "cost": cost} for level, cost in zip(levels, (700, 500), strict=True)]
    )
    assert (
        warned(rated(tmp_path, *rows, [name], classification={"ordered": ordered}), "reversal") == is_reversed
    )


def test_a_reversal_is_judged_on_what_is_filed(tmp_path):
    rows = exact([{"limit": 100, "count": 40, "cost": 700}, {"limit": 200, "count": 40, "cost": 500}])
    assert warned(
        rated(tmp_path, *rows, ["limit"], rating={}), "The selected relativities of limit have a reversal"
    )
    rule = {"limit": {"monotone": "rising", "reason": "More cover"}}
    assert not warned(rated(tmp_path, *rows, ["limit"], rating={"factors": rule}), "reversal")
