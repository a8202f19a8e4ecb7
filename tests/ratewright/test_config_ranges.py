"""The config's scale: plausible ranges, limits, and no traceback for any value."""

from datetime import date, timedelta
from typing import get_args

import pytest

from ratewright.config import Config, load_config
from ratewright.config.loading import models_in
from ratewright.config.ranges import _implausible, _usual
from ratewright.errors import ConfigError
from tests.support import build, developing_claims, run_book, warned, write_book, write_config

VALUATION = date(2023, 12, 31)


def fields(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name, field
        for inner in models_in(field.annotation):
            yield from fields(inner, f"{prefix}{name}.")


def holds(annotation, kind):
    return annotation is kind or any(holds(argument, kind) for argument in get_args(annotation))


def test_every_number_and_date_declares_a_range_that_holds_its_default():
    scaled = {
        key: field
        for key, field in fields(Config)
        if holds(field.annotation, float) or holds(field.annotation, date)
    }
    assert len(scaled) > 300 and [key for key, field in scaled.items() if _usual(field) is None] == []
    defaults = {key: field.default for key, field in scaled.items() if isinstance(field.default, float)}
    assert [
        key
        for key, value in defaults.items()
        if not _usual(scaled[key]).low <= value <= _usual(scaled[key]).high
    ] == []


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ({"development": {"method": "chain_ladder", "tail": 0.02}}, "development.tail = 0.02"),
        ({"development": {"expected_loss_ratio": 60}}, "development.expected_loss_ratio = 60"),
        (
            {"development": {"method": "chain_ladder", "age_to_age": [1.5, 0.2]}},
            "development.age_to_age = 0.2",
        ),
        ({"large_losses": {"excess_load": 10}}, "large_losses.excess_load = 10"),
        ({"trend": {"loss": 0.5}}, "trend.loss = 0.5"),
        ({"credibility": {"complement": 1.05}}, "credibility.complement = 1.05"),
        ({"premium": {"development": {2023: 0.03}}}, "premium.development.2023 = 0.03"),
        ({"premium": {"development": {2032: 1.03}}}, "premium.development = 2032"),
        (
            {"premium": {"rate_changes": [{"date": date(1921, 1, 1), "change": 0.05}]}},
            "premium.rate_changes.date = 1921-01-01",
        ),
        ({"filing": {"effective_date": date(2042, 7, 1)}}, "filing.effective_date = 2042-07-01"),
    ],
)
def test_a_value_on_the_wrong_scale_is_named_unless_it_has_a_reason(tmp_path, settings, start):
    (warning,) = _implausible(load_config(write_book(tmp_path, **settings)), VALUATION)
    assert warning.startswith(f"{start} is outside its plausible range")
    section, key = start.partition(" ")[0].split(".")[:2]
    assert _implausible(load_config(write_book(tmp_path, **settings, reasons={section: "So"})), VALUATION)
    assert not _implausible(
        load_config(write_book(tmp_path, **settings, reasons={f"{section}.{key}": "So"})), VALUATION
    )


def rate_changes(count):
    return {
        "rate_changes": [{"date": date(2023, 1, 2) + timedelta(n // 3), "change": 1e-4} for n in range(count)]
    }


def test_lists_have_limits_and_work_up_to_them(tmp_path):
    with pytest.raises(ConfigError, match=r"premium\.rate_changes.*1000"):
        load_config(write_book(tmp_path, premium=rate_changes(1200)))
    with pytest.raises(ConfigError, match=r"classification\.bands.*limit is 10,000"):
        load_config(
            write_book(tmp_path, classification={"factors": ["zone"], "bands": {"zone": list(range(10_001))}})
        )
    for more in (
        {"scenarios": {"dear": {"expenses": {"variable": 0.3}}}},
        {"classification": {"factors": ["zone"]}, "rating": {}},
    ):
        results = run_book(tmp_path, premium=rate_changes(1000), summary=True, **more)
        assert results["rate_change"]["written_premium"] == pytest.approx(40000 * 1.0001**1000)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"development": {"latest": 10**20}}, "development.latest"),
        ({"quality": {"max_report_lag_days": 10**40}}, "quality.max_report_lag_days"),
        ({"large_losses": {"share_of_premium": 1e308}}, "large_losses.share_of_premium"),
    ],
)
def test_an_extreme_value_is_refused_by_name(tmp_path, settings, key):
    with pytest.raises(ConfigError, match=key):
        run_book(tmp_path, None, developing_claims(), **settings)


def test_the_warning_reaches_the_results(tmp_path):
    results = run_book(tmp_path, classification={"factors": ["zone"]}, rating={"change": 2})
    assert warned(
        results, "rating.change = 2 is outside its plausible range of -0.5 to 0.5. It is a fraction"
    )


def test_a_time_to_payment_needs_no_discount_rate(tmp_path):
    model = {"frequency": {"mean": 2}, "severity": {"distribution": "constant", "mean": 100}}
    layers = model | {"terms": [{"name": "all"}], "premium": {"expenses": 0.2, "payment_years": 3}}
    (layer,) = build(write_config(tmp_path, {"layers": layers}))["layers"]["terms"]
    assert layer["technical_premium"] == pytest.approx(250, rel=1e-4)
