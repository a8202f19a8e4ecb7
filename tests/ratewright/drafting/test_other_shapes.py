"""From `init` to results, for books that are not a policy extract and a claim extract linked by an id."""

import tomllib
from datetime import date
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from pipelines.cli import main
from ratewright.drafting import write_draft
from ratewright.errors import RatewrightError
from ratewright.trail.derivations import Derivations
from ratewright.trail.source_lines import source_lines
from tests.ratewright.quality.test_risks import claims as fleet_claims
from tests.ratewright.quality.test_risks import fleets
from tests.support import (
    SHARED,
    YEARS,
    build,
    by_year,
    developing_claims,
    needs_shared,
    plain_claims,
    plain_policies,
    policy,
    published,
    warned,
    write_config,
    write_csv,
)


def drafted(folder, first, second=None):
    """The guesses, the config and the results."""
    paths = [
        rows if rows is None or not isinstance(rows, list) else write_csv(folder / f"{n}.csv", rows)
        for n, rows in enumerate((first, second))
    ]
    guesses = write_draft(str(paths[0]), paths[1] and str(paths[1]), folder / "filing.toml")
    return (
        "\n".join(guesses),
        tomllib.loads((folder / "filing.toml").read_text("utf-8")),
        build(folder / "filing.toml", summary=True),
    )


def without(rows, *names):
    return [{key: value for key, value in row.items() if key not in names} for row in rows]


def book():
    """Of 200 rows, those of zone B have a claim in five and those of zone A one in ten. One row has three."""
    counts = [3 if n == 0 else 0 if n in (20, 40) else int(n % 20 == 0 or n % 10 == 1) for n in range(200)]
    return [
        {
            "Ref": f"K{n}",
            "Year": 2023,
            "Exposure": 0.5,
            "Premium": 200,
            "Zone": "AB"[n % 2],
            "HadClaim": int(count > 0),
        }
        | {"ClaimNb": count, "ClaimAmount": 1000.5 * count}
        for n, count in enumerate(counts)
    ]


def test_one_file_with_a_count_and_an_amount_on_each_row(tmp_path):
    _, config, results = drafted(tmp_path, book())
    assert config["classification"]["factors"] == ["Zone"]
    assert (results["indication"]["claims"], results["indication"]["loss_ratio"]) == (
        30,
        pytest.approx(30015 / 40000),
    )
    assert results["relativities"]["Zone"]["B"]["indicated"] == pytest.approx(2)
    assert results["data"]["claims"]["read"] == results["data"]["claims"]["accepted"] == 200
    out = published(tmp_path, results)
    for figure, total in (("claim_count", 30), ("capped_loss", 30015)):
        lines = list(source_lines(out, Derivations.open(out), f"experience.2023.{figure}"))
        assert sum(line[-1] for line in lines) == pytest.approx(total)


def test_without_dates_and_premium_it_gives_a_pure_premium_and_no_change(tmp_path, capfd):
    guesses, config, results = drafted(tmp_path, without(book(), "Year", "Premium", "Ref"))
    assert all(text in guesses for text in ("looks like the premium", "a policy's id", "no dates"))
    assert results["quarter"] == f"{config['policies']['year']}Q4"
    assert results["indication"]["pure_premium"]["loss_cost"] == pytest.approx(30015 / 100)
    assert results["indication"]["indicated_change"] is None and "rate_change" not in results
    assert results["relativities"]["Zone"]["B"]["indicated"] == pytest.approx(2)
    out = str(published(tmp_path, results))
    assert main(["explain", out, "indication.pure_premium.loss_cost"]) == 0
    assert main(["seal", out]) == 0 and main(["verify", out, "--rerun"]) == 0
    assert main(["diff", out, out]) == 2 and "no premium" in capfd.readouterr().err
    with pytest.raises(RatewrightError, match=r"\[rating\] needs premium"):
        build(write_config(tmp_path, config | {"rating": {}}))


def test_terms_that_cross_a_years_end_count_in_the_year_they_start(tmp_path):
    rows = [
        policy(f"P{n}", year)
        | {"effective_date": date(year, 7, 1), "expiration_date": date(year + 1, 7, 1)}
        | {"zone": "AB"[n % 2], "claim_count": int(n < 12), "incurred": 2000 * (n < 12)}
        for year in YEARS
        for n in range(40)
    ]
    _, config, results = drafted(tmp_path, rows)
    assert (
        by_year(results, "reported_loss")[-4:] == [24000] * 4
        and by_year(results, "earned_premium")[-4:] == [40000] * 4
    )
    assert results["relativities"]["zone"]["A"]["exposure"] == pytest.approx(20 * len(results["experience"]))
    assert warned(results, "claims.as_of")
    config["claims"]["as_of"] = date(2023, 12, 31)
    assert by_year(build(write_config(tmp_path, config)), "earned_premium")[-1] == pytest.approx(
        40000 * 184 / 366
    )
    config["filing"]["origin"] = "accident"
    with pytest.raises(RatewrightError, match=r'filing\.origin = "policy"'):
        build(write_config(tmp_path, config))


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_the_belgian_file_runs_as_it_is_and_agrees_with_statsmodels(tmp_path):
    import statsmodels.api as sm
    import statsmodels.formula.api as smf

    path = SHARED / "data/belgian-motor/policies.csv.gz"
    _, config, results = drafted(tmp_path, path)
    rows = pd.read_csv(path)
    assert results["indication"]["claims"] == rows["nclaims"].sum()
    assert results["indication"]["pure_premium"]["loss_cost"] == pytest.approx(
        rows["amount"].sum() / rows["expo"].sum()
    )
    uncapped = build(
        write_config(
            tmp_path, config | {"large_losses": {"cap": 1e9}, "classification": {"factors": ["fuel", "sex"]}}
        )
    )
    terms, hit = " ~ C(fuel, Treatment('gasoline')) + sex", rows[rows["nclaims"] > 0]
    counts = smf.glm("nclaims" + terms, rows, family=sm.families.Poisson(), exposure=rows["expo"]).fit(
        scale="X2"
    )
    sizes = smf.glm(
        "average" + terms, hit, family=sm.families.Gamma(sm.families.links.Log()), var_weights=hit["nclaims"]
    ).fit()
    effect, error = (
        counts.params.iloc[1] + sizes.params.iloc[1],
        np.hypot(counts.bse.iloc[1], sizes.bse.iloc[1]),
    )
    diesel = uncapped["relativities"]["fuel"]["diesel"]
    assert [diesel["indicated"], diesel["upper"]] == pytest.approx(
        np.exp([effect, effect + 1.959964 * error]), rel=1e-4
    )


@pytest.mark.parametrize("summed", [False, True])
def test_claims_without_a_policy_id(tmp_path, summed):
    premium = (
        [{"Accident Year": year, "Earned Premium": 40000} for year in YEARS] if summed else plain_policies()
    )
    rows = [
        row | {"valuation_date": f"{row['valuation_date']:%Y%m}"}
        for row in without(developing_claims(), "policy_id")
    ]
    guesses, config, results = drafted(tmp_path, premium, rows)
    assert ("experience" in config) == summed and ("no column links" in guesses) != summed
    assert by_year(results, "ultimate_loss") == pytest.approx([24000] * 5, rel=1e-3)
    out = published(tmp_path, results)
    lines = {row[1:3] for row in source_lines(out, Derivations.open(out), "trend.loss")}
    assert len(lines) == len(premium) + len(rows)
    assert main(["seal", str(out)]) == 0 and main(["verify", str(out), "--rerun"]) == 0


@pytest.mark.slow
@pytest.mark.long
def test_prism_develops_as_chainladder_does(tmp_path):
    import chainladder as cl

    premium = [{"year": year, "premium": 3e8} for year in range(2008, 2018)]
    guesses, config, _ = drafted(tmp_path, premium, files("chainladder") / "utils/data/prism.csv")
    results = build(write_config(tmp_path, config | {"large_losses": {"cap": 1e9}}))
    triangle = cl.load_sample("prism")["Paid"].sum().incr_to_cum().grain("OYDY")
    assert results["development"]["age_to_age"] == pytest.approx(
        cl.Development().fit(triangle).ldf_.values.ravel()
    )
    assert "TotalPayment" in guesses and not warned(results, "months_without_claims")


@pytest.mark.parametrize("name", ["vehicle_no", "Unit #"])
def test_the_risk_is_proposed_and_is_no_factor(tmp_path, name):
    rows = [without([row], "vehicle_no")[0] | {name: row["vehicle_no"]} for row in fleet_claims()]
    _, config, results = drafted(tmp_path, fleets(), rows)
    assert (config["policies"]["risk"], config["classification"]["factors"]) == (["vehicle_no"], ["kind"])
    assert results["relativities"]["kind"]["truck"]["claims"] == 16


def test_an_amount_is_not_taken_for_an_id_or_a_premium(tmp_path):
    policies = [{"Year": 2023, "CarValue": 1000 + n, "Rate": 0.5 + n} for n in range(100)]
    claims = [{"Year": 2023, "CarValue": 1000 + n, "Cost": 70.5 + n} for n in range(20)]
    _, config, _ = drafted(tmp_path, policies, claims)
    assert config["policies"]["columns"] == {"year": "Year", "policy_id": "", "premium": ""}


def test_text_is_no_sum_insured_and_unused_money_is_listed(tmp_path):
    policies = [row | {"SumInsured": f"up to {row['zone']}", "Policy fee": 25} for row in plain_policies()]
    guesses, config, results = drafted(
        tmp_path, policies, [row | {"Legal costs": 99, "Age": 40} for row in plain_claims()]
    )
    assert (
        config["policies"]["columns"]["sum_insured"] == ""
        and by_year(results, "reported_loss") == [24000] * 5
    )
    assert "not used: Policy fee." in guesses and "not used: Legal costs." in guesses
    assert "No recoveries are subtracted" in (published(tmp_path, results) / "summary.html").read_text(
        "utf-8"
    )


def test_init_tries_its_draft_and_leaves_no_outputs(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "book.csv", book())
    assert (
        main(["init", "book.csv"]) == 0 and "The draft runs: 2023Q4 has 30 claims" in capfd.readouterr().out
    )
    write_csv(
        tmp_path / "book.csv", [row | {"Premium": -5 if n % 9 == 5 else 200} for n, row in enumerate(book())]
    )
    assert main(["init", "book.csv", "book.csv", "--force"]) == 0
    assert "It will not run yet" in (told := capfd.readouterr().out) and "negative_premium" in told
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book.csv", "filing.toml"]
