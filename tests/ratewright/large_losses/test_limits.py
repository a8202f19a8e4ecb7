"""Basic limits, deductibles, and the parts of a loss."""

from datetime import date

import numpy as np
import pytest

from ratewright.errors import ConfigError, InputError
from tests.audits import assert_lines_add_up, book
from tests.support import YEARS, by_year, claim, plain_claims, plain_policies, published, warned

NO_CAP = {"cap": None}
FACTORS = {"10000": 1.0, "50,000": 1.6}


def with_limits():
    return [
        row | ({"limit": "$50,000", "premium": 1600} if n % 2 else {"limit": "10000"})
        for n, row in enumerate(plain_policies())
    ]


def defended():
    """Each year a claim of 8,000 with ALAE of 1,000. A year later they are 30,000 and 5,000, and 500 is recovered."""
    return [
        claim(
            f"C{year}",
            "P1",
            date(year, 6, 1),
            30_000 if later > year else 8000,
            valuation_date=date(later, 12, 31),
        )
        | {"alae": 5000 if later > year else 1000, "recovery": 500 * (later > year)}
        for year in YEARS
        for later in range(year, 2024)
    ]


@pytest.mark.parametrize(("alae", "ultimate", "first"), [("outside", 15_000, 9000), ("inside", 10_000, 9000)])
def test_an_indication_at_basic_limits(tmp_path, alae, ultimate, first):
    limits = {"basic": 10_000, "alae": alae, "factors": FACTORS}
    results = book(
        tmp_path,
        with_limits(),
        defended(),
        limits=limits,
        large_losses=NO_CAP,
        development={"method": "chain_ladder"},
    )
    assert by_year(results, "on_level_premium") == pytest.approx([40_000] * 5)
    assert by_year(results, "capped_loss") == pytest.approx([ultimate] * 4 + [first])
    assert by_year(results, "loaded_loss") == pytest.approx([ultimate] * 5) and results["warnings"] == []
    assert [results["experience"][0][key] for key in ("reported_loss", "alae", "recoveries")] == [
        34_500,
        5000,
        500,
    ]
    figures = (
        f"experience.2019.{name}" for name in ("alae", "recoveries", "capped_paid", "claims_with_cost")
    )
    assert_lines_add_up(published(tmp_path, results), "indication.indicated_change", *figures)


def test_a_limit_without_a_factor_or_below_the_basic_one(tmp_path):
    with pytest.raises(ConfigError, match=r"no factor for \$50,000, as at policies.csv, line 3"):
        book(
            tmp_path, with_limits(), limits={"basic": 10_000, "factors": {"10000": 1.0}}, large_losses=NO_CAP
        )
    limits = {"basic": 50_000, "factors": {"10000": 0.625, "50000": 1.0}}
    assert warned(book(tmp_path, with_limits(), limits=limits, large_losses=NO_CAP), "below the basic one")
    with pytest.raises(ConfigError, match=r"Remove large_losses.cap"):
        book(tmp_path, limits={"basic": 10_000})


@pytest.mark.parametrize("where", ["policies", "claims"])
def test_deductibles_come_off_each_claim_once(tmp_path, where):
    rows = [*defended(), claim("small", "P2", date(2019, 3, 1), 300, valuation_date=date(2023, 12, 31))]
    extracts = {"policies": plain_policies(), "claims": rows}
    extracts[where] = [row | {"Excess": "1,000.00"} for row in extracts[where]]
    settings = {"claims": {"amounts": "before_deductible"}, "development": {"method": "chain_ladder"}}
    settings[where] = settings.get(where, {}) | {"columns": {"deductible": "Excess"}}
    results = book(tmp_path, *extracts.values(), **settings)
    assert by_year(results, "reported_loss") == [33_500] * 4 + [8000]
    assert (
        by_year(results, "deductibles") == [1300, 1000, 1000, 1000, 1000]
        and results["indication"]["claims"] == 5
    )
    assert results["development"]["age_to_age"][0] == pytest.approx(33_500 / 8000)


def test_reserves_bear_the_deductible_until_it_is_paid(tmp_path):
    rows = [row | {"paid": 300, "case_reserve": 1700, "deductible": 500} for row in plain_claims()]
    year = book(tmp_path, None, rows, claims={"amounts": "before_deductible"})["experience"][0]
    assert (year["paid_loss"], year["reported_loss"]) == (0, 12 * 1500)


def test_a_claim_without_a_deductible_stops_the_run(tmp_path):
    with pytest.raises(InputError, match=r"claims.csv, line 2: .* no deductible"):
        book(tmp_path, claims={"amounts": "before_deductible"})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_before", [True, False])
def test_amounts_that_stop_at_the_deductible_are_noticed(tmp_path, seed, is_before):
    sizes = np.random.default_rng(seed).lognormal(7.5, 0.7 + 0.4 * seed, 3000).round(2)
    rows = [
        claim(
            f"C{n}",
            f"P{n % 40}",
            date(YEARS[n % 5], n % 12 + 1, n % 28 + 1),
            size - 1000 * (not is_before),
            Deduct=1000,
        )
        for n, size in enumerate(sizes[sizes > 1000].tolist())
    ]
    assert warned(book(tmp_path, None, rows), "seem to be before deductibles") == is_before
    if is_before and not seed:
        assert not warned(book(tmp_path, None, rows, claims={"amounts": "after_deductible"}), "deductible")
