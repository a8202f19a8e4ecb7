"""A team's own suite, against what Great Expectations says of the whole file in pandas."""

import json
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ratewright.engine.checks import _great_expectations
from ratewright.errors import CheckFailedError, InputError
from ratewright.files import InputFile
from ratewright.quality import suite_running
from ratewright.quality.suite_file import _ALLOWED, _read_suite
from ratewright.trail.sealing import seal
from tests.support import ROOT, build, plain_policies, published, warned, write_book

HOSTILE = "<script>alert(1)</script>"
ZONE_A = {"type": "comparison", "column": {"name": "zone"}, "operator": "==", "parameter": "A"}
OLD = {"type": "comparison", "column": {"name": "age"}, "operator": ">", "parameter": 50}
CASES = [
    ("column_values_to_be_null", {"column": "age", "mostly": 0.05}),
    ("column_values_to_not_be_null", {"column": "age", "mostly": 0.95}),
    ("column_value_lengths_to_be_between", {"column": "policy_id", "min_value": 3, "max_value": 3}),
    ("column_value_lengths_to_equal", {"column": "zone", "value": 1}),
    ("column_values_to_match_regex", {"column": "policy_id", "regex": r"^P\d$"}),
    ("column_values_to_not_match_regex", {"column": "note", "regex": "<"}),
    ("column_values_to_match_regex_list", {"column": "zone", "regex_list": ["A", "B"], "match_on": "any"}),
    ("column_values_to_not_match_regex_list", {"column": "zone", "regex_list": ["A"]}),
    ("column_values_to_be_json_parseable", {"column": "zone"}),
    ("column_values_to_match_strftime_format", {"column": "effective_date", "strftime_format": "%Y-%m-%d"}),
    ("column_values_to_be_dateutil_parseable", {"column": "effective_date"}),
    ("column_values_to_be_between", {"column": "age", "min_value": 20, "max_value": 70, "mostly": 0.7}),
    ("column_values_to_be_between", {"column": "age", "max_value": 70, "row_condition": ZONE_A}),
    ("column_values_to_be_between", {"column": "expiration_date", "max_value": "2023-06-30"}),
    (
        "column_values_to_be_in_set",
        {"column": "zone", "value_set": ["A"], "row_condition": {"type": "or", "conditions": [ZONE_A, OLD]}},
    ),
    ("column_values_to_not_be_in_set", {"column": "cars", "value_set": [3]}),
    (
        "column_pair_values_a_to_be_greater_than_b",
        {"column_A": "expiration_date", "column_B": "effective_date"},
    ),
    ("column_pair_values_a_to_be_greater_than_b", {"column_A": "value", "column_B": "premium"}),
    ("column_pair_values_to_be_equal", {"column_A": "cars", "column_B": "drivers"}),
    ("multicolumn_sum_to_equal", {"column_list": ["cars", "drivers"], "sum_total": 4}),
    ("multicolumn_values_to_be_equal", {"column_list": ["cars", "drivers"]}),
    ("select_column_values_to_be_unique_within_record", {"column_list": ["cars", "drivers"]}),
    ("column_values_to_be_unique", {"column": "age", "mostly": 0.01}),
    ("compound_columns_to_be_unique", {"column_list": ["policy_id", "effective_date"]}),
    ("compound_columns_to_be_unique", {"column_list": ["age", "cars"]}),
    ("column_values_to_be_of_type", {"column": "cars", "type_": "int64"}),
    ("column_values_to_be_in_type_list", {"column": "value", "type_list": ["int64"]}),
    ("table_row_count_to_be_between", {"min_value": 200, "strict_min": True}),
    ("table_row_count_to_equal", {"value": 200}),
    ("column_unique_value_count_to_be_between", {"column": "age", "max_value": 10}),
    ("column_proportion_of_unique_values_to_be_between", {"column": "age", "max_value": 0.5}),
    ("column_proportion_of_non_null_values_to_be_between", {"column": "age", "min_value": 0.99}),
    *(
        (f"column_{name}_to_be_between", {"column": "value", "min_value": 100, "max_value": 900})
        for name in ("min", "max", "mean", "sum", "median", "stdev")
    ),
    (
        "column_quantile_values_to_be_between",
        {
            "column": "value",
            "quantile_ranges": {
                "quantiles": [0.1, 0.5, 0.95],
                "value_ranges": [[0, 900], [None, 2000], [0, None]],
            },
        },
    ),
    ("column_distinct_values_to_be_in_set", {"column": "cars", "value_set": [1, 2]}),
    ("column_distinct_values_to_contain_set", {"column": "policy_id", "value_set": ["P9", "P39"]}),
    ("column_distinct_values_to_equal_set", {"column": "zone", "value_set": ["A", "B"]}),
    ("column_most_common_value_to_be_in_set", {"column": "zone", "value_set": ["B"], "ties_okay": True}),
    ("column_most_common_value_to_be_in_set", {"column": "zone", "value_set": ["B"]}),
    ("column_to_exist", {"column": "absent"}),
    ("table_column_count_to_be_between", {"max_value": 10}),
    ("table_column_count_to_equal", {"value": 9}),
    ("table_columns_to_match_ordered_list", {"column_list": ["policy_id"]}),
    ("table_columns_to_match_set", {"column_set": ["policy_id", "age"], "exact_match": False}),
    ("column_mean_to_be_between", {"column": "absent", "min_value": 0}),
]


def rows():
    random = np.random.default_rng(0)
    return [
        row
        | {
            "age": random.integers(17, 80) if number % 9 else "",
            "value": round(random.lognormal(6.5, 0.8), 2),
            "cars": random.integers(1, 4),
            "drivers": random.integers(1, 4),
            "note": HOSTILE if number == 150 else "none yet",
        }
        for number, row in enumerate(plain_policies())
    ]


def write_suite(path, cases):
    entries = [{"type": f"expect_{name}", "kwargs": arguments} for name, arguments in cases]
    path.write_text(json.dumps({"name": "ours", "expectations": entries}))
    return InputFile(path, path.name)


def run_suite(folder, cases, policy_rows=None, **settings):
    write_suite(folder / "suite.json", cases)
    section = {"policies": "suite.json", "critical": "warn"} | settings.pop("section", {})
    return build(write_book(folder, policy_rows or rows(), great_expectations=section, **settings))


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suite_running, "_BATCH_CELLS", 1500)
        return folder, run_suite(folder, CASES)


@pytest.mark.slow
def test_batches_and_sql_agree_with_great_expectations_on_the_whole_file(filed):
    folder, results = filed
    assert {f"expect_{name}" for name, _ in CASES} == set(_ALLOWED)
    own = published(folder, results) / "great_expectations"
    gx, batches = _great_expectations()
    suite = gx.ExpectationSuite(**json.loads((own / "expectations/your_policies_suite.json").read_text()))
    ours = json.loads((own / "validations/your_policies_suite.json").read_text())["results"]
    whole = pd.read_csv(folder / "policies.csv")
    for expectation, judged in zip(suite.expectations, ours, strict=True):
        is_dated = isinstance(getattr(expectation, "max_value", None), date)
        frame = (
            whole.assign(expiration_date=pd.to_datetime(whole["expiration_date"]).dt.date)
            if is_dated
            else whole
        )
        peer = batches.get_batch({"dataframe": frame}).validate(expectation)
        assert judged["success"] == peer.success, expectation
        if "type" not in expectation.expectation_type:
            assert judged["result"].get("unexpected_count") == peer.result.get("unexpected_count"), (
                expectation
            )
            if isinstance(observed := peer.result.get("observed_value"), int | float):
                assert judged["result"]["observed_value"] == pytest.approx(observed), expectation
            elif "quantile" in expectation.expectation_type:
                assert judged["result"]["observed_value"] == observed
    assert [row["passed"] for row in results["great_expectations"]] == [judged["success"] for judged in ours]
    assert warned(results, "(note): 1 of 200 rows are unexpected, first at policies.csv, line 152")


def test_data_docs_open_offline_keep_text_as_text_and_stay_out_of_the_packet(filed, page):
    out, fetched = published(*filed), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((out / "great_expectations/data_docs/index.html").as_uri())
    page.get_by_role("link", name="your_policies_suite").click()
    assert HOSTILE in page.inner_text("body") and not page.locator("script").count()
    page.get_by_role("link", name="Home").click()
    page.get_by_role("link", name="claims", exact=True).click()
    assert "the claim matches no policy" in page.inner_text("body")
    assert all(url.startswith("file:") for url in fetched)
    suite = json.loads((out / "great_expectations/expectations/claims.json").read_text())
    assert len(_great_expectations()[0].ExpectationSuite(**suite).expectations) > 10
    with zipfile.ZipFile(seal(out).packet) as packet:
        assert not any(b"alert(1)" in packet.read(name) for name in packet.namelist())


def test_a_critical_failure_blocks_and_the_files_conventions_and_filter_apply(tmp_path):
    policies = [row | {"value": f"1.{200 + n},50"} for n, row in enumerate(plain_policies())]
    cases = [("column_max_to_be_between", {"column": "value", "max_value": 1399})]
    only_a = {"policies": {"filter": {"zone": "A"}}, "quality": {"max_quarantined_rows": 1.0}}
    results = run_suite(tmp_path, cases, policies, section={"critical": "block"}, **only_a)
    assert results["great_expectations"][0]["outcome"] == "it is 1,398.5"
    with pytest.raises(CheckFailedError, match=r"Expect column max to be between \(value\): it is 1,399.5"):
        run_suite(tmp_path, cases, policies, section={"critical": "block"})
    policies[3]["value"] = "unknown"
    assert warned(run_suite(tmp_path, cases, policies), "have no number there, first at policies.csv, line 5")
    build(write_book(tmp_path))
    assert not (tmp_path / "out/test/2023Q4/great_expectations").exists()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (
            {"type": "unexpected_rows_expectation", "kwargs": {"unexpected_rows_query": "select 1"}},
            "no code or SQL",
        ),
        ({"type": "expect_column_values_to_be_uniqe"}, "Did you mean 'expect_column_values_to_be_unique'"),
        (
            {"type": "expect_column_values_to_be_null", "kwargs": {"column": "a", "row_condition": "b > 1"}},
            "is code",
        ),
        (
            {"type": "expect_column_to_exist", "kwargs": {"row_condition": {"type": "pass_through"}}},
            "is code",
        ),
        (
            {"type": "expect_table_row_count_to_equal", "kwargs": {"value": {"$PARAMETER": "now()"}}},
            "parameter",
        ),
        ({"type": "expect_column_values_to_be_null", "kwargs": {}}, "column field required"),
        ({"kwargs": {}}, "lacks 'type'"),
    ],
)
def test_code_sql_and_slips_are_refused_by_number(tmp_path, entry, cause):
    first = {"expectation_type": "expect_column_to_exist", "kwargs": {"column": "a"}}
    (tmp_path / "s.json").write_text(json.dumps({"expectations": [first, entry]}), encoding="utf-16")
    with pytest.raises(InputError, match=f"s.json, expectation 2: .*{cause}"):
        _read_suite(InputFile(tmp_path / "s.json", "s.json"))


def test_the_manual_lists_what_may_run():
    manual = (ROOT / "docs/great-expectations.md").read_text()
    assert [name for name in _ALLOWED if f"`{name.removeprefix('expect_')}`" not in manual] == []
