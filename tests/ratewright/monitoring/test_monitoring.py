"""Signals on simulated books whose truth is known, and monitoring in a filing."""

from datetime import date

import pytest

from ratewright.config import load_config
from ratewright.errors import ConfigError
from ratewright.exhibits import all_exhibits
from ratewright.trail.sealing import seal
from tests.audits import audited
from tests.monitored import TREND, simulate
from tests.support import build, claim, plain_claims, plain_policies, policy, warned, write_book


def share_with_signals(claims, books, **settings):
    return (
        sum(
            bool(b.signals_in_a_year(b.filing()))
            for b in (simulate(claims, s, **settings) for s in range(books))
        )
        / books
    )


@pytest.mark.slow
def test_books_that_stay_as_filed_seldom_signal():
    assert share_with_signals(2_000, 120, weather=0.02) < 0.10


@pytest.mark.slow
@pytest.mark.parametrize("jump", ["frequency_jump", "severity_jump"])
def test_a_jump_of_five_points_is_flagged_within_a_year(jump):
    """benchmarks/monitoring.py has the share by the book's size."""
    assert share_with_signals(200_000, 5, **{jump: 0.05}) == 1


def test_the_readings_measure_what_changed():
    book = simulate(200_000, 0, severity_jump=0.2, strengthening=0.0)
    readings = {own.measure: own for own in book.readings(book.filing(is_fitted=False), 4)}
    assert (readings["trend"].expected, readings["trend"].actual) == pytest.approx(
        (TREND, TREND + 0.2), abs=0.03
    )
    assert readings["frequency"].actual == pytest.approx(0.1 * 0.99**0.5, rel=0.01)
    assert {name for name, own in readings.items() if own.is_signal} == {"severity", "loss_ratio", "trend"}


def test_emergence_follows_the_filed_factors():
    book = simulate(30_000, 0)
    filed = book.filing()
    year = filed.results["experience"][-1]
    foreseen = sum(
        row["ultimate_loss"] * (1 / older["incurred_cdf"] - 1 / row["incurred_cdf"])
        for older, row in zip(filed.results["experience"], filed.results["experience"][1:], strict=False)
    )
    (reading,) = (own for own in book.readings(filed, 4) if own.measure == "emergence")
    assert reading.expected == pytest.approx(foreseen, rel=0.04) and not reading.is_signal
    year["incurred_cdf"] *= 0.95
    (reading,) = (own for own in book.readings(filed, 4) if own.measure == "emergence")
    assert reading.actual > reading.upper
    stronger = simulate(30_000, 0, strengthening=0.05)
    assert "emergence" in stronger.signals_in_a_year(stronger.filing())


def monitored(folder, policies, claims, **settings):
    """2022 is filed at +10% from the start of 2023, and 2023 is set against it."""
    filing = {"effective_date": date(2023, 1, 1), "selected_change": 0.1}
    common = {"monitoring": {}, "classification": {"factors": ["zone"]}} | settings
    first = build(write_book(folder, policies, claims, filing=filing, **common), "2022Q4")
    assert first["monitoring"]["readings"] == [] and not warned(first, "filing of")
    seal(folder / "out/test/2022Q4")
    results = audited(write_book(folder, policies, claims, **common), "2023Q4")
    return results, {row["measure"]: row for row in results["monitoring"]["readings"]}


def test_a_year_as_filed_has_no_signal(tmp_path):
    policies = [
        row | {"premium": 1100} if row["effective_date"].year == 2023 else row for row in plain_policies()
    ]
    changes = {"rate_changes": [{"date": date(2023, 1, 1), "change": 0.1}], "on_level": "policy_dates"}
    results, readings = monitored(tmp_path, policies, plain_claims(), premium=changes)
    expected = {
        "frequency": 0.3,
        "severity": 2000,
        "loss_ratio": 0.6,
        "trend": 0,
        "mix": 0.5,
        "rate_change": 0.1,
    }
    for side in ("expected", "actual"):
        assert {name: row[side] for name, row in readings.items()} == pytest.approx(expected, abs=0.003)
    assert not any(row["is_signal"] for row in readings.values()) and not warned(results, "Since the filing")


def test_each_departure_is_a_signal_and_a_warning(tmp_path):
    policies = [
        row | {"zone": "A"} if row["effective_date"].year == 2023 else row for row in plain_policies()
    ]
    more = [claim(f"M{n}", f"P{n}", date(2023, n % 12 + 1, 10), 2000) for n in range(36)]
    policies += [policy(f"N{n}", 2023, zone="B") for n in range(2)]
    results, readings = monitored(tmp_path, policies, [*plain_claims(), *more])
    assert readings["frequency"]["actual"] == pytest.approx(48 / 42, rel=0.01)
    assert (readings["rate_change"]["expected"], readings["rate_change"]["actual"]) == (0.1, 0)
    assert {name for name, row in readings.items() if not row["is_signal"]} == {"severity"}
    assert warned(results, "the change in premium on renewals is +0.0%, expected +8.0% to +12.0%")
    (exhibit,) = (own for own in all_exhibits(results) if own.title == "Monitoring")
    assert [row["signal"] for row in exhibit.tables[0].rows].count("Signal") == 5


def test_summed_experience_cannot_be_monitored(tmp_path):
    with pytest.raises(ConfigError, match=r"\[monitoring\] needs \[policies\]"):
        load_config(
            write_book(tmp_path, policies=None, claims=None, experience={"path": "a.csv"}, monitoring={})
        )
