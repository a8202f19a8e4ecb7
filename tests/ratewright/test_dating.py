"""Selections keep their dates when the quarter moves."""

import pytest

from ratewright.config import load_config
from ratewright.dating import _at_this_valuation
from ratewright.errors import ConfigError
from ratewright.notes import Notes
from ratewright.periods import Quarter
from tests.audits import book
from tests.support import developing_claims, run_book, warned, write_book

WHY = {"reason": "Why"}


def moved(tmp_path, quarter, **settings):
    settings["development"] = {"method": "chain_ladder"} | settings.get("development", {})
    notes = Notes()
    return _at_this_valuation(
        load_config(write_book(tmp_path, **settings)), Quarter.parse(quarter), notes
    ), notes.warnings


@pytest.mark.parametrize(
    ("quarter", "month", "cells"),
    [
        ("2024Q4", None, None),
        ("2024Q1", None, [(2022, 12)]),
        ("2024Q2", None, [(2021, 12), (2022, 12)]),
        ("2024Q3", None, [(2021, 12)]),
        ("2024Q1", 12, [(2021, 15)]),
        ("2024Q2", 12, [(2021, 6), (2021, 18)]),
        ("2024Q3", 12, [(2021, 9)]),
    ],
)
def test_an_exclusion_stays_with_its_accidents(tmp_path, quarter, month, cells):
    exclude = [{"year": 2021, "age": 12, "as_of": "2023Q4"} | WHY]
    keys, warnings = moved(
        tmp_path, quarter, filing={"year_end_month": month}, development={"exclude": exclude}
    )
    assert [(own["year"], own["age"]) for own in keys.get("development.exclude", exclude)] == (
        cells or [(2021, 12)]
    )
    assert len(warnings) == bool(cells) and all("January 2021 to December 2021" in text for text in warnings)


def test_a_year_without_its_date_keeps_its_meaning_and_is_warned_of(tmp_path):
    settings = {
        "development": {"exclude": [{"year": 2021, "age": 12} | WHY]},
        "premium": {"development": {2022: 1.1}},
    }
    keys, (warning,) = moved(tmp_path, "2023Q1", **settings)
    assert (
        not keys
        and "premium.development, development.exclude" in warning
        and "April 2021 to March 2022" in warning
    )
    assert (
        moved(tmp_path, "2023Q4", **settings)
        == moved(tmp_path, "2023Q1", filing={"year_end_month": 3}, **settings)
        == ({}, [])
    )


def test_yearly_selections_follow_their_age_or_their_period(tmp_path):
    selected = {
        name: {"years": {2023: 1.2}, "as_of": "2023Q4"} | WHY for name in ("incurred_cdf", "on_level_factor")
    }
    assert moved(tmp_path, "2023Q4", selected=selected) == ({}, [])
    keys, warnings = moved(tmp_path, "2024Q4", selected=selected)
    assert {key: own["years"] for key, own in keys.items()} == {"selected.incurred_cdf": {2024: 1.2}} and len(
        warnings
    ) == 2
    keys, _ = moved(tmp_path, "2024Q1", selected=selected)
    assert (keys["selected.incurred_cdf"]["years"], keys["selected.on_level_factor"]) == ({2024: 1.2}, None)
    assert moved(tmp_path, "2024Q1", selected=selected, filing={"year_end_month": 12})[0] == {
        "selected.incurred_cdf": None
    }


def test_an_override_goes_stale_after_a_year(tmp_path):
    development = {"overrides": [{"age": 12, "factor": 1.5, "as_of": "2022Q4"} | WHY]}
    assert moved(tmp_path, "2023Q3", development=development) == ({}, [])
    keys, (warning,) = moved(tmp_path, "2023Q4", development=development)
    assert not keys and "a year or more" in warning


def test_in_a_first_quarter_run(tmp_path):
    development = {"method": "chain_ladder", "exclude": [{"year": 2020, "age": 12, "as_of": "2022Q4"} | WHY]}
    selected = {"on_level_factor": {"years": {2022: 2.0}, "as_of": "2022Q4"} | WHY}
    results = book(tmp_path, None, developing_claims(), "2023Q1", development=development, selected=selected)
    pattern = results["development"]["patterns"]["incurred"]
    unused = [
        year for year, row in zip(pattern["triangle"]["origins"], pattern["used"], strict=True) if not row[0]
    ]
    assert unused == [2021, 2023] and {row["on_level_factor"] for row in results["experience"]} == {1}
    overrides = {"method": "chain_ladder", "overrides": [{"age": 12, "factor": 9.0} | WHY]}
    results = book(
        tmp_path, None, developing_claims(), "2023Q1", development=overrides, filing={"year_end_month": 12}
    )
    assert (
        warned(results, "from 12 months is not used: this run's ages are 3, 15")
        and 9 not in results["development"]["age_to_age"]
    )
    overrides["overrides"][0]["age"] = 13
    with pytest.raises(ConfigError, match="no incurred factor starts at 13"):
        run_book(
            tmp_path,
            None,
            developing_claims(),
            "2023Q1",
            development=overrides,
            filing={"year_end_month": 12},
        )
