"""Each option, from the extracts to the results, against statsmodels on the policies and claims themselves."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats.contingency import association

from ratewright.classification.selection import stepwise
from ratewright.classification.validation import gini, lift
from ratewright.errors import ConfigError
from tests.support import claim, policy, run_book

pytestmark = pytest.mark.filterwarnings("ignore")
POISSON, GAMMA = sm.families.Poisson(), sm.families.Gamma(sm.families.links.Log())
SHAPE = 2.0


def simulate(n=6000):
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"year": random.integers(2022, 2024, n), "zone": random.choice(list("ABC"), n, p=[0.5, 0.3, 0.2])}
    )
    rows["use"] = np.where(random.random(n) < np.where(rows["zone"] == "C", 0.6, 0.2), "work", "home")
    rows = rows.assign(
        age=random.integers(18, 40, n),
        noise=random.choice(list("xyz"), n),
        exposure=random.choice([0.5, 1.0], n),
    )
    rate = (
        0.5
        * rows["zone"].map({"A": 1, "B": 1.5, "C": 0.8})
        * np.where(rows["use"] == "work", 1.4, 1)
        * np.exp(-0.03 * (rows["age"] - 28))
    )
    rows["claims"] = random.negative_binomial(3, 3 / (3 + rate * rows["exposure"]))
    losses = rows.loc[rows.index.repeat(rows["claims"])].rename_axis("policy").reset_index()
    losses["size"] = (random.gamma(SHAPE, 250, len(losses)) * np.where(losses["zone"] == "C", 1.5, 1)).round(
        2
    ) + 0.01
    losses["peril"] = np.where(
        random.random(len(losses)) < np.where(losses["zone"] == "B", 0.6, 0.3), "theft", "fire"
    )
    return rows.assign(loss=losses.groupby("policy")["size"].sum()).fillna({"loss": 0}), losses


ROWS, LOSSES = simulate()


def filing(folder, factors=("zone", "use"), rating=None, **section):
    policies = [
        policy(r.Index, r.year, zone=r.zone, use=r.use, age=r.age, noise=r.noise, exposure=r.exposure)
        for r in ROWS.itertuples()
    ]
    claims = [
        claim(r.Index, r.policy, date(r.year, 12, 30), r.size, peril=r.peril) for r in LOSSES.itertuples()
    ]
    section = {"factors": list(factors), "year_control": False} | section
    return run_book(folder, policies, claims, summary=True, classification=section, rating=rating)


def frequency(terms, rows=ROWS, **options):
    return smf.glm(f"claims ~ {terms}", rows, family=POISSON, exposure=rows["exposure"], **options).fit(
        tol=1e-13, scale="X2"
    )


def estimates(results, model=0):
    return {
        (row["term"], row["level"]): (row["estimate"], row["standard_error"])
        for row in results["classification"]["models"][model]["coefficients"]
    }


def same(found, theirs, term, rel=1e-5):
    assert found == pytest.approx((theirs.params[term], theirs.bse[term]), rel=rel)


def test_groups_interactions_and_a_smaller_severity_model(tmp_path):
    results = filing(
        tmp_path,
        ["zone", "use", "noise"],
        groups={"noise": [["y", "z"]]},
        base_levels={"noise": "x"},
        interactions=[["zone", "use"]],
        severity_factors=["zone"],
    )
    theirs, found = frequency("zone * use + I(noise != 'x')"), estimates(results)
    same(found["zone × use", "C × work"], theirs, "zone[T.C]:use[T.work]")
    same(found["noise", "z"], theirs, "I(noise != 'x')[T.True]")
    assert found["noise", "y"] == found["noise", "z"]
    assert results["relativities"]["use"]["work"]["severity"] == 1


@pytest.mark.parametrize(
    ("curve", "terms"),
    [
        ({"degree": 2}, "age + I(age**2)"),
        ({"degree": 3, "knots": [25.0, 32.0]}, "bs(age, knots=(25, 32), degree=3)"),
    ],
)
def test_polynomials_and_splines(tmp_path, curve, terms):
    results = filing(tmp_path, ["zone", "age"], curves={"age": curve}, base_levels={"age": 28})
    predicted = frequency(f"zone + {terms}").predict(
        pd.DataFrame({"zone": "A", "age": [18, 28, 39]}), exposure=np.ones(3)
    )
    assert [results["relativities"]["age"][age]["frequency"] for age in ("18", "28", "39")] == pytest.approx(
        predicted / predicted[1], rel=1e-6
    )


def test_offsets_and_year_weights(tmp_path):
    results = filing(tmp_path, offsets={"use": {"home": 1.0, "work": 2.0}}, year_weights={"2022": 0.5})
    theirs = frequency(
        "zone",
        offset=np.log(2) * (ROWS["use"] == "work"),
        freq_weights=np.where(ROWS["year"] == 2022, 0.5, 1),
    )
    same(estimates(results)["zone", "C"], theirs, "zone[T.C]")
    assert (
        results["relativities"]["use"]["work"]["indicated"],
        results["relativities"]["use"]["work"]["status"],
    ) == (2, "offset")


def test_the_negative_binomial_is_that_of_the_policies_not_of_the_cells(tmp_path):
    results = filing(tmp_path, frequency="negative_binomial_1", compare_families=True)
    theirs = smf.negativebinomial("claims ~ zone + use", ROWS, exposure=ROWS["exposure"]).fit(
        method="newton", disp=0
    )
    assert results["classification"]["models"][0]["a"] == pytest.approx(theirs.params["alpha"], rel=1e-4)
    same(estimates(results)["use", "work"], theirs, "use[T.work]", rel=0.01)
    compared = results["count_families"]
    assert (
        len(compared) == 9
        and compared[1]["aic"] == pytest.approx(theirs.aic)
        and compared[1]["p_value"] < 1e-6
    )


def test_additive_frequency_and_inverse_gaussian_severity(tmp_path):
    results = filing(tmp_path, form="additive", severity="inverse_gaussian")
    rates = ROWS.assign(rate=ROWS["claims"] / ROWS["exposure"])
    additive = smf.glm(
        "rate ~ zone + use",
        rates,
        family=sm.families.Poisson(sm.families.links.Identity()),
        var_weights=ROWS["exposure"],
    ).fit(tol=1e-13, scale="X2")
    sizes = smf.glm(
        "size ~ zone + use", LOSSES, family=sm.families.InverseGaussian(sm.families.links.Log())
    ).fit(tol=1e-13)
    same(estimates(results)["zone", "B"], additive, "zone[T.B]")
    same(estimates(results, 1)["zone", "C"], sizes, "zone[T.C]")
    modelled = ROWS.assign(claims=additive.predict(ROWS) * sizes.predict(ROWS) * ROWS["exposure"])
    assert results["relativities"]["zone"]["B"]["indicated"] == pytest.approx(
        np.exp(frequency("zone + use", modelled).params["zone[T.B]"]), rel=1e-5
    )


def test_gamma_with_the_inverse_link(tmp_path):
    theirs = smf.glm("size ~ zone + use", LOSSES, family=sm.families.Gamma()).fit(tol=1e-13)
    same(estimates(filing(tmp_path, severity_link="inverse"), 1)["zone", "C"], theirs, "zone[T.C]")


def test_tweedie_with_its_power_estimated(tmp_path):
    results = filing(tmp_path, model="tweedie")
    power = results["classification"]["models"][0]["power"]
    assert power == pytest.approx((SHAPE + 2) / (SHAPE + 1), abs=0.025)
    rates = ROWS.assign(rate=ROWS["loss"] / ROWS["exposure"])
    theirs = smf.glm(
        "rate ~ zone + use", rates, family=sm.families.Tweedie(var_power=power), var_weights=ROWS["exposure"]
    ).fit(tol=1e-13)
    same(estimates(results)["zone", "B"], theirs, "zone[T.B]")


def test_perils_are_modelled_apart_and_then_combined(tmp_path):
    results, total = filing(tmp_path, by_peril=True), 0
    for _, own in LOSSES.groupby("peril"):
        counts = frequency(
            "zone + use", ROWS.assign(claims=own.groupby("policy").size()).fillna({"claims": 0})
        )
        total = total + counts.fittedvalues * smf.glm("size ~ zone + use", own, family=GAMMA).fit(
            tol=1e-13
        ).predict(ROWS)
    found = results["relativities"]["zone"]["B"]
    assert found["indicated"] == pytest.approx(
        np.exp(frequency("zone + use", ROWS.assign(claims=total)).params["zone[T.B]"]), rel=1e-5
    )
    whole = filing(tmp_path)["relativities"]["zone"]["B"]
    assert found["upper"] / found["lower"] == pytest.approx(whole["upper"] / whole["lower"], rel=0.02)
    with pytest.raises(ConfigError, match="needs a claims column peril"):
        run_book(tmp_path, classification={"factors": ["zone"], "by_peril": True})


def test_shrinkage_flattens_noise_and_spares_signal(tmp_path):
    found = filing(tmp_path, ["zone", "noise"], shrink={"zone": "credibility", "noise": 1e5})["relativities"]
    assert found["zone"]["B"]["frequency"] == pytest.approx(
        np.exp(frequency("zone").params["zone[T.B]"]), rel=0.02
    )
    assert [level["indicated"] for level in found["noise"].values()] == pytest.approx([1] * 3, abs=0.002)


@pytest.mark.parametrize("criterion", ["aic", "bic", "cross_validation"])
def test_selection_keeps_what_matters_to_each_model(tmp_path, criterion):
    results = filing(tmp_path, ["zone", "use", "noise"], selection=criterion)
    terms = results["model_selection"]["terms"]
    assert {"zone", "use"} <= set(terms["frequency"]) and "zone" in terms["severity"]
    if criterion == "bic":
        assert terms == {"frequency": ["zone", "use"], "severity": ["zone"]}
        assert {
            (level["indicated"], level["status"]) for level in results["relativities"]["noise"].values()
        } == {(1, "dropped"), (1, "base")}


def test_the_search_on_parodis_table():
    """Parodi's solutions, the GLM question: the negative log likelihood of each model, and AIC picks X1, X2, X3, X5."""
    table = {"": 250, "5": 165, "35": 145, "135": 140, "1235": 137.5, "12356": 137, "123456": 136.8}
    steps = stepwise(list("123456"), lambda terms: 2 * table.get("".join(terms), np.inf) + 2 * len(terms))
    assert [step["score"] for step in steps] == [500, 332, 294, 286, 283]


def test_diagnostics_and_the_holdout(tmp_path):
    (tmp_path / "flat.csv").write_text(
        "factor,level,relativity\n(base rate),,500\nnoise,x,1.2\nnoise,(other),1\n"
    )
    results = filing(tmp_path, ["zone", "use", "noise"], {"current_plan": "flat.csv"}, diagnostics=True)
    found, holdout = results["model_diagnostics"], results["model_validation"]
    table = ROWS.pivot_table("exposure", "zone", "use", "sum").mul(2).astype(int)
    assert found["cramers_v"][0]["v"] == pytest.approx(association(table))
    tests = {(row["model"], row["term"]): row for row in found["type_three"]}
    full, reduced = frequency("zone + use + noise"), frequency("use + noise")
    assert (tests["frequency", "zone"]["statistic"], tests["frequency", "zone"]["degrees"]) == pytest.approx(
        ((reduced.deviance - full.deviance) / full.scale, 2)
    )
    full, reduced = (
        smf.glm(f"size ~ {terms}", LOSSES, family=GAMMA).fit(tol=1e-13)
        for terms in ("zone + use + noise", "zone + noise")
    )
    assert tests["severity", "use"]["statistic"] == pytest.approx(
        (reduced.deviance - full.deviance) / full.scale, rel=1e-5
    )
    moving, steady = frequency("zone * C(year) + use + noise"), frequency("zone + C(year) + use + noise")
    assert found["consistency"]["zone"]["statistic"] == pytest.approx(
        (steady.deviance - moving.deviance) / moving.scale, rel=1e-5
    )
    assert np.std(found["residuals"]["frequency"]["residual"]) == pytest.approx(1, abs=0.35)
    assert holdout["holdout_claims"] == pytest.approx(len(LOSSES) / 5, rel=0.2)
    assert holdout["deviances"][0]["explained"] > 0 and holdout["gini"] > 0.05 + holdout["current_gini"]
    assert holdout["double_lift"][-1]["actual"] > holdout["double_lift"][0]["actual"]


def test_gini_and_lift_of_a_known_curve():
    """Losses proportional to a uniform score have a Gini of 1/3."""
    score = (np.arange(10_000) + 0.5) / 10_000
    assert gini(score, score, np.ones(10_000)) == pytest.approx(1 / 3, abs=1e-6)
    assert gini(np.ones(10_000), score, np.ones(10_000)) == pytest.approx(0)
    np.testing.assert_allclose(lift(score, np.ones(10_000), actual=score)["actual"], np.arange(0.1, 2, 0.2))
