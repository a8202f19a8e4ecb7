import tomllib
from datetime import date

import pytest

from ratewright.drafting import write_draft
from ratewright.errors import RatewrightError
from tests.coverages import all_rows
from tests.support import (
    SHARED,
    build,
    by_year,
    developing_claims,
    needs_shared,
    plain_claims,
    plain_policies,
    write_csv,
)


def draft(folder, policies, claims):
    write_draft(str(policies), str(claims), folder / "filing.toml")
    return tomllib.loads((folder / "filing.toml").read_text(encoding="utf-8"))


def renamed(rows, names):
    return [dict(zip(names, row.values(), strict=True)) for row in rows]


def test_columns_are_found_by_their_content_when_names_say_nothing(tmp_path):
    policies = write_csv(
        tmp_path / "a.csv",
        renamed(plain_policies(), ["Vertrag", "Beginn", "Ende", "Prämie", 'Zone "x" # \\']),
    )
    claims = write_csv(
        tmp_path / "b.csv",
        renamed([row | {"paid": 2500} for row in plain_claims()], ["Nr", "Police", "Tag", "Betrag"]),
    )
    config = draft(tmp_path, policies, claims)
    assert config["policies"]["columns"] == {
        "policy_id": "Vertrag",
        "effective_date": "Beginn",
        "expiration_date": "Ende",
        "premium": "Prämie",
    }
    assert config["classification"]["factors"] == ['Zone "x" # \\']
    assert '"Betrag"    # GUESS' in (tmp_path / "filing.toml").read_text(encoding="utf-8")
    assert by_year(build(tmp_path / "filing.toml"), "reported_loss") == [30000] * 5


def test_a_history_is_developed_and_relative_paths_follow_the_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "a.csv", plain_policies())
    write_csv(
        tmp_path / "b.csv",
        renamed(developing_claims(), ["Claim No", "Policy", "DOL", "Paid to date", "As of", "Outstanding"]),
    )
    write_draft("a.csv", "b.csv", tmp_path / "filings/wi.toml")
    assert by_year(build(tmp_path / "filings/wi.toml"), "ultimate_loss")[-1] == pytest.approx(24000, rel=1e-3)
    with pytest.raises(RatewrightError, match="--force"):
        write_draft("a.csv", "b.csv", tmp_path / "filings/wi.toml")


def test_an_ambiguity_is_left_for_the_user_to_settle(tmp_path):
    claims = [
        row | {"loss_date": date(row["loss_date"].year, 3, 4).strftime("%d/%m/%Y")} for row in plain_claims()
    ]
    guesses = write_draft(
        str(write_csv(tmp_path / "a.csv", plain_policies())),
        str(write_csv(tmp_path / "b.csv", claims)),
        tmp_path / "f.toml",
    )
    assert "claims.date_order" in guesses[-1] and "claims.date_order" in (tmp_path / "f.toml").read_text()


def test_the_demos_extracts(demo, tmp_path):
    config = draft(tmp_path, demo[0] / "policies.csv", demo[0] / "claims.csv")
    assert config["classification"]["factors"] == ["territory", "vehicle_class", "driver_age", "vehicle_use"]
    assert by_year(build(tmp_path / "filing.toml"), "reported_loss") == by_year(demo[1], "reported_loss")


@needs_shared
def test_wisconsin_avoids_its_traps(tmp_path):
    config = draft(
        tmp_path, SHARED / "data/wisconsin/PropertyFundInsample.csv", SHARED / "data/wisconsin/CLAIMLEVEL.csv"
    )
    assert "claim_id" not in config["claims"]["columns"]
    assert config["classification"]["factors"] == ["Type", "AC", "Deduct", "Fire5", "NoClaimCredit"]
    assert by_year(build(tmp_path / "filing.toml"), "claim_count") == [1098, 1330, 1096, 1356, 1377]


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_the_french_draft_runs(tmp_path):
    config = draft(
        tmp_path, SHARED / "data/french-motor/policies.csv.gz", SHARED / "data/french-motor/claims.csv"
    )
    premiums = {name: own["policies"]["columns"]["premium"] for name, own in config["coverages"].items()}
    assert (premiums["TPL"], premiums["Damage"], len(premiums)) == (["PremTPLM", "PremTPLV"], "PremDamAll", 5)
    assert config["claims"]["unmatched"] == "keep"
    liability = build(tmp_path / "filing.toml")["coverages"]["TPL"]
    assert liability["relativities"]["VehGas"]["Diesel"]["indicated"] > 1


def test_coverages_are_drafted_from_a_column_that_both_extracts_have(tmp_path):
    def spelled(rows, title):
        return [
            {
                title if key == "coverage" else key: "UM/UIM" if value == "PD" else value
                for key, value in row.items()
            }
            for row in rows
        ]

    policies, claims = all_rows()
    files = (
        write_csv(tmp_path / "p.csv", spelled(policies, "Cov Code")),
        write_csv(tmp_path / "c.csv", spelled(claims, "Kind")),
    )
    config = draft(tmp_path, *files)
    assert (list(config["coverages"]), config["policies"]["risk"]) == (["BI", "COLL", "UM_UIM"], ["car"])
    assert (
        "Cov Code" not in config["classification"]["factors"] and "peril" not in config["claims"]["columns"]
    )
    results = build(tmp_path / "filing.toml")
    assert by_year(results["coverages"]["UM_UIM"], "claim_count") == [12] * 5
