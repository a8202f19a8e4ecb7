"""The graph as Dagster runs it."""

import json

import dagster as dg
import pytest

from assets import all_stages
from pipelines.definitions import definitions_for
from pipelines.jobs import JOB
from pipelines.running import QUIET
from tests.support import plain_claims, plain_policies, write_book, write_csv

pytestmark = pytest.mark.slow


def materialise(config, *assets, key="2023Q4", others=()):
    job = definitions_for([config, *others]).resolve_job_def(JOB)
    selection = [dg.AssetKey(name) for name in assets] or None
    return job.execute_in_process(QUIET, partition_key=key, asset_selection=selection, raise_on_error=False)


def built(result):
    return {
        event.asset_key.to_user_string(): event.materialization
        for event in result.get_asset_materialization_events()
    }


def failures(result):
    return " ".join(event.step_failure_data.error.message for event in result.get_step_failure_events())


def loss_ratio(folder):
    return json.loads((folder / "out/test/2023Q4/results.json").read_text())["indication"]["loss_ratio"]


def test_asset_keys_are_a_promise():
    assert set(all_stages()) >= {
        "policy_extract",
        "claim_extract",
        "aggregate_experience",
        "policies",
        "claims",
        "book",
        "data_quality",
        "earned_premium",
        "on_level_premium",
        "loss_cap",
        "capped_losses",
        "excess_load",
        "catastrophe_provision",
        "triangles",
        "development_factors",
        "ultimate_losses",
        "trend",
        "rating_cells",
        "relativities",
        "indication",
        "indication_range",
        "variability",
        "loss_ratio_path",
        "backtest",
        "results",
        "summary",
        "published_filing",
        "model_selection",
        "count_families",
        "model_diagnostics",
        "model_validation",
        "selected_relativities",
        "book_in_force",
        "rate_order",
        "rate_change",
        "trail",
        "workbook",
        "memorandum",
        "manifest",
        "countrywide_indication",
        "event_losses",
        "new_exposure",
        "buhlmann_credibility",
        "report_lags",
        "no_claim_discount",
        "service_contracts",
        "mature_exposure",
        "asserted_claim_cost",
        "annual_mileage",
        "cost_per_mile",
        "earning_curve",
        "claim_simulation",
        "revalued_claims",
        "unasserted_claims",
        "claim_sizes",
        "segment_credibility",
        "burning_cost",
        "loss_model",
        "credibility_standard",
        "insurance_charges",
        "reserve_ranges",
        "modelled_excess_load",
        "limit_factors",
        "exposure_rating",
        "retention_options",
        "layer_prices",
        "capital_scenarios",
        "reinsurance_cost",
        "capital_allocation",
        "profit_model",
        "policy_forms",
        "warranty_prices",
        "profit_classes",
        "class_profit",
        "solidity",
    }


def test_every_asset_is_described_and_reports_metadata(tmp_path):
    config = write_book(tmp_path, classification={"factors": ["zone"]})
    specs = [spec for spec in definitions_for([config]).resolve_all_asset_specs() if spec.code_version]
    assert all(len(spec.description) > 40 for spec in specs)
    assert specs[0].partitions_def.get_partition_keys()[-2:] == ["2023Q3", "2023Q4"]
    result = materialise(config)
    assert result.success and set(built(result)) == {spec.key.to_user_string() for spec in specs}
    assert "backtest" not in built(result)
    metadata = built(result)["indication"].metadata
    assert metadata["loss ratio"].value == pytest.approx(0.6) and len(metadata["preview"].records) == 5
    assert built(result)["policies"].metadata["dagster/row_count"].value == 200
    assert (
        all(check.passed for check in result.get_asset_check_evaluations())
        and len(result.get_asset_check_evaluations()) > 15
    )


@pytest.mark.parametrize(("bad_rows", "severity"), [(1, "WARN"), (30, "ERROR")])
def test_checks_warn_or_block(tmp_path, bad_rows, severity):
    rows = plain_policies() + [
        row | {"policy_id": "x", "premium": "?"} for row in plain_policies()[:bad_rows]
    ]
    config = write_book(tmp_path, rows)
    result = materialise(config)
    assert {check.severity.value for check in result.get_asset_check_evaluations() if not check.passed} >= {
        severity
    }
    assert result.success == ("indication" in built(result)) == (severity == "WARN")
    if severity == "ERROR":
        assert "blocking check failed" in failures(materialise(config, "earned_premium"))


def test_a_subset_first_builds_what_is_missing_or_stale(tmp_path):
    config = write_book(tmp_path)
    first = built(materialise(config, "indication"))
    assert {"policy_extract", "trend"} < set(first) and "trend" in first["indication"].metadata[
        "built first"
    ].value
    assert not (tmp_path / "out/test/2023Q4").exists()
    whole = built(materialise(config))
    assert "not computed again" in whole["trend"].metadata["note"].value
    assert "note" not in built(materialise(config, "trend"))["trend"].metadata
    assert set(built(materialise(config, "indication"))) == {"indication"}
    write_csv(tmp_path / "claims.csv", [row | {"paid": 1000} for row in plain_claims()])
    changed = built(materialise(config, "indication"))
    assert "claims" in changed and "policies" not in changed
    assert changed["indication"].metadata["loss ratio"].value == pytest.approx(0.3)
    assert loss_ratio(tmp_path) == pytest.approx(0.6)
    assert materialise(config, "published_filing").success and loss_ratio(tmp_path) == pytest.approx(0.3)


def test_several_filings_share_the_graph(tmp_path):
    plain, rated = (
        write_book(tmp_path / "a"),
        write_book(tmp_path / "b", filing={"name": "other"}, classification={"factors": ["zone"]}),
    )
    result = materialise(
        plain, key=dg.MultiPartitionKey({"filing": "test", "quarter": "2023Q4"}), others=[rated]
    )
    assert result.success and "relativities" not in built(result)
    assert loss_ratio(tmp_path / "a") == pytest.approx(0.6) and not (tmp_path / "b/out/other/2023Q4").exists()


def test_lineage_versions_and_the_run_id(tmp_path):
    def versions():
        return {spec.code_version for spec in definitions_for([config]).resolve_all_asset_specs()}

    config = write_book(tmp_path)
    result, before = materialise(config), versions()
    write_book(tmp_path, claim_rows=plain_claims()[1:], trend={"loss": 0.04})
    assert versions() == before
    made = built(result)["indication"]
    lineage = made.metadata["dagster/column_lineage"].value.deps_by_column
    assert {(dep.asset_key.path[0], dep.column_name) for dep in lineage["trended_loss"]} == {
        ("ultimate_losses", "ultimate_loss"),
        ("trend", "loss_trend_factor"),
    }
    assert made.tags["dagster/data_version_is_user_provided"] == "true"
    assert (
        json.loads((tmp_path / "out/test/2023Q4/manifest.json").read_text())["dagster_run_id"]
        == result.run_id
    )
