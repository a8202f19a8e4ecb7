"""The examples, on the public files as they are."""

import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import tomlkit

from ratewright.errors import CheckFailedError
from tests.audits import audited
from tests.support import ROOT, SHARED, build, by_year, failed_rules, needs_shared, warned, write_config

pytestmark = needs_shared
DATA = SHARED / "data"


def example(folder, name, edit=lambda text: text):
    for file in (DATA / name).iterdir():
        shutil.copyfile(file, folder / file.name)
    (folder / "filing.toml").write_text(edit((ROOT / "examples" / name / "filing.toml").read_text()))
    return folder / "filing.toml"


def without_selections(text):
    config = tomlkit.parse(text)
    del config["catastrophes"], config["credibility"], config["reasons"], config["large_losses"]["index_rate"]
    del (
        config["claims"]["amounts"],
        config["claims"]["columns"]["deductible"],
        config["claims"]["columns"]["area"],
    )
    return tomlkit.dumps(config)


@pytest.fixture(scope="module")
def wisconsin(tmp_path_factory):
    return build(example(tmp_path_factory.mktemp("wisconsin"), "wisconsin", without_selections))


def test_wisconsin_as_it_comes_is_told_what_to_look_at(wisconsin):
    assert wisconsin["indication"]["indicated_change"] == pytest.approx(0.883, abs=5e-4)
    told = (
        "23.6 points lower",
        "water claims of 2010 in Milwaukee",
        "before deductibles",
        "100% credibility by its number",
    )
    assert [text for text in told if not warned(wisconsin, text)] == []


def test_wisconsin_with_its_selections(tmp_path):
    results = audited(example(tmp_path, "wisconsin"), summary=True)
    claims = pd.read_csv(DATA / "wisconsin/CLAIMLEVEL.csv").drop(5960)
    net = (claims["Claim"] - claims["Deduct"]).clip(lower=0)
    is_event = (
        (claims["Year"] == 2010)
        & (claims["county"] == "Milwaukee")
        & claims["Description"].str.contains("water|flood|storm", case=False)
    )
    assert by_year(results, "reported_loss") == pytest.approx(net.groupby(claims["Year"]).sum().tolist())
    assert results["catastrophes"]["load"] == pytest.approx(
        net[is_event].sum() * 5 / 25 / net[~is_event].sum()
    )
    assert (
        results["indication"]["claims"] == (net[~is_event] > 0).sum()
        and results["indication"]["credibility"] < 0.7
    )
    assert not any(warned(results, text) for text in ("one event", "before deductibles", "credibility by"))


def test_wisconsin_totals_equal_plain_sql(wisconsin):
    policies, claims = (
        f"'{DATA / 'wisconsin' / name}'" for name in ("PropertyFundInsample.csv", "CLAIMLEVEL.csv")
    )
    premium = duckdb.sql(
        f"select count(*), sum(Premium) from {policies} group by Year order by Year"
    ).fetchall()
    losses = duckdb.sql(
        f"select count(*), sum(Claim), sum(least(Claim, 250000)) from {claims} semi join {policies} using "
        "(PolicyNum, Year) group by Year order by Year"
    ).fetchall()
    found = [
        by_year(wisconsin, key)
        for key in ("exposure", "earned_premium", "claim_count", "reported_loss", "capped_loss")
    ]
    np.testing.assert_allclose(np.transpose(found), np.hstack([premium, losses]).astype(float), rtol=1e-12)
    assert [wisconsin["data"]["claims"][key] for key in ("read", "accepted", "quarantined")] == [
        6258,
        6257,
        1,
    ]
    unmatched = wisconsin["data"]["claims"]["unmatched"]
    assert [row["incurred"] for row in unmatched["largest"]] == [pytest.approx(unmatched["incurred"])]
    assert failed_rules(wisconsin) == {"repeated_row": 834, "loss_outside_term": 1}


def test_wisconsin_relativities_equal_statsmodels(wisconsin):
    policies = pd.read_csv(DATA / "wisconsin/PropertyFundInsample.csv")
    policies = policies.assign(
        entity=policies.filter(regex="^Type").idxmax(axis=1),
        alarm=policies.filter(regex="^AC").idxmax(axis=1),
        size=np.searchsorted([1e6, 5e6, 20e6, 50e6, 200e6], policies["BCcov"], "right"),
        deductible=np.searchsorted([1000, 5000, 25000], policies["Deduct"], "right"),
    )
    claims = pd.read_csv(DATA / "wisconsin/CLAIMLEVEL.csv")[["PolicyNum", "Year", "Claim"]].merge(policies)
    policies = policies.merge(claims.value_counts(["PolicyNum", "Year"]).reset_index(), how="left").fillna(
        {"count": 0}
    )
    terms = "C(entity, Treatment('TypeSchool')) + alarm + C(size) + C(deductible) + NoClaimCredit + C(Year)"
    frequency = smf.glm(f"count ~ {terms}", policies, family=sm.families.Poisson()).fit(scale="X2", tol=1e-12)
    gamma = sm.families.Gamma(sm.families.links.Log())
    severity = smf.glm(f"np.minimum(Claim, 250000) ~ {terms}", claims, family=gamma).fit(
        tol=1e-12, maxiter=500
    )
    for level, found in wisconsin["relativities"]["entity"].items():
        if level != "TypeSchool":
            term = f"C(entity, Treatment('TypeSchool'))[T.{level}]"
            assert found["indicated"] == pytest.approx(
                np.exp(frequency.params[term] + severity.params[term]), rel=1e-6
            )
            assert np.log(found["upper"] / found["indicated"]) == pytest.approx(
                1.959964 * np.hypot(frequency.bse[term], severity.bse[term]), rel=1e-5
            )


def test_wisconsins_claim_numbers_are_stopped_not_collapsed(tmp_path):
    config = example(
        tmp_path,
        "wisconsin",
        lambda text: text.replace('paid = "Claim"', 'claim_id = "ClaimNum"\npaid = "Claim"'),
    )
    with pytest.raises(CheckFailedError, match="claim_id does not identify a claim"):
        build(config)


def test_the_french_book_by_coverage_and_its_dirt(tmp_path):
    results = build(example(tmp_path, "french-motor"), summary=True)
    policies, claims = (
        pd.read_csv(DATA / "french-motor" / name) for name in ("policies.csv.gz", "claims.csv")
    )
    terms = pd.MultiIndex.from_frame(policies[["IDpol", "Year"]])
    is_matched = pd.MultiIndex.from_arrays([claims["IDpol"], claims["OccurDate"].str[:4].astype(int)]).isin(
        terms
    )
    for name, guarantee, columns, ratio in (
        ("damage", "Damage", "PremDamAll", 0.35),
        ("liability", "TPL", "PremTPL", 0.64),
        ("fire", "Fire", "PremFire", 0.83),
    ):
        loss, premium = (
            sum(by_year(results["coverages"][name], key)) for key in ("reported_loss", "earned_premium")
        )
        assert loss == claims["Payment"][is_matched & (claims["Guarantee"] == guarantee)].sum()
        assert premium == pytest.approx(policies.filter(like=columns).sum().sum())
        assert round(loss / premium, 2) == ratio
    failed, is_filed = failed_rules(results), claims["Guarantee"] != "Other"
    assert (failed["missing_factor"], failed["overlapping_terms"]) == (34948, 6)
    assert (
        failed["loss_outside_term"]
        == results["data"]["claims"]["quarantined"]
        == (is_filed & ~is_matched).sum()
    )
    assert results["data"]["claims"]["filtered_out"] == (~is_filed).sum()


def test_the_belgian_book_with_583_postcodes(tmp_path):
    rows = pd.read_csv(DATA / "belgian-motor/policies.csv.gz").assign(year=1997, premium=300)
    rows.to_parquet(tmp_path / "policies.parquet")
    rows.loc[rows.index.repeat(rows["nclaims"]), ["id", "year", "average"]].to_parquet(
        tmp_path / "claims.parquet"
    )
    settings = {
        "filing": {"name": "be", "experience_years": 1},
        "policies": {"path": "policies.parquet", "columns": {"policy_id": "id", "exposure": "expo"}},
        "claims": {"path": "claims.parquet", "columns": {"policy_id": "id", "incurred": "average"}},
        "development": {"method": "none"},
        "classification": {"factors": ["fuel", "postcode"]},
    }
    results = build(write_config(tmp_path, settings), summary=True)
    assert (by_year(results, "exposure")[0], by_year(results, "reported_loss")[0]) == pytest.approx(
        (rows["expo"].sum(), rows["amount"].sum())
    )
    assert len(results["relativities"]["postcode"]) == 583


def test_the_australian_triangle_has_its_missing_corner(tmp_path):
    """Only claims settled from July 1993 are in the file, so earlier valuations are unknown, not zero."""
    rows = pd.read_csv(DATA / "australian-injury/claims.csv.gz").assign(policy_id="all")
    rows.rename_axis("claim_id").to_csv(tmp_path / "claims.csv")
    (tmp_path / "policies.csv").write_text(
        "policy_id,year,premium\n" + "".join(f"all,{y},2e8\n" for y in range(1989, 2000))
    )
    columns = {"loss_date": "AccDate", "valuation_date": "FinDate", "paid": "AggClaim"}
    settings = {
        "filing": {"name": "au"},
        "policies": {"path": "policies.csv"},
        "claims": {"path": "claims.csv", "columns": columns, "shape": "transactions"},
    }
    results = build(write_config(tmp_path, settings), "1998Q4")
    triangle = results["development"]["patterns"]["incurred"]["triangle"]
    assert triangle["values"][triangle["origins"].index(1991)][:2] == [None, None]
    known = rows[(rows["AccDate"] >= "1994") & (rows["FinDate"] < "1999")]
    assert sum(by_year(results, "reported_loss")) == pytest.approx(known["AggClaim"].sum())
    assert any("may lack" in warning for warning in results["warnings"])
