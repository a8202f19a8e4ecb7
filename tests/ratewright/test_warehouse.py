import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ratewright.errors import AssumptionError
from ratewright.results import plain
from ratewright.warehouse import Warehouse, literal


@pytest.mark.parametrize("text", ["O'Brien", "'); drop table x; --", "\\'", "{{ 7 * 7 }}", "a\0b", "$$ ? $1"])
def test_any_text_comes_back_from_sql_unchanged(text):
    with Warehouse() as warehouse:
        assert warehouse.connection.sql(f"select {literal(text)}").fetchall() == [(text,)]


def test_stable_sum_is_exact_in_any_order():
    random = np.random.default_rng(0)
    values = random.lognormal(5, 3, 300_000) * random.choice([-1, 1], 300_000)
    with Warehouse() as warehouse:
        sums = set()
        for _ in range(3):
            warehouse.store("t", pd.DataFrame({"x": random.permutation(values)}))
            sums |= {warehouse.connection.sql("select stable_sum(x) from t").fetchall()[0][0]}
    assert len(sums) == 1
    assert sums.pop() == pytest.approx(math.fsum(values), rel=1e-15)


@pytest.mark.parametrize(
    ("start", "end", "years"),
    [
        (date(2020, 1, 1), date(2021, 1, 1), 1),
        (date(2021, 1, 1), date(2022, 1, 1), 1),
        (date(2020, 2, 29), date(2021, 2, 28), 1),
        (date(2019, 3, 1), date(2022, 3, 1), 3),
        (date(2020, 1, 1), date(2020, 7, 1), 182 / 366),
        (date(2021, 1, 1), date(2022, 1, 2), 1 + 1 / 365),
        (date(2021, 1, 1), date(2022, 7, 1), 1 + 181 / 365),
    ],
)
def test_the_default_exposure_is_the_term_in_calendar_years(start, end, years):
    with Warehouse() as warehouse:
        found = warehouse.connection.sql(f"select term_years({literal(start)}, {literal(end)})").fetchall()
    assert found[0][0] == pytest.approx(years, abs=1e-12)


def test_no_extension_is_ever_downloaded():
    with Warehouse() as warehouse:
        query = "select current_setting('autoinstall_known_extensions'), current_setting('autoload_known_extensions')"
        assert warehouse.connection.sql(query).fetchall() == [(False, False)]


@pytest.mark.parametrize("value", [math.nan, np.float64("inf")])
def test_results_refuse_a_figure_that_is_not_finite(value):
    with pytest.raises(AssumptionError, match=r"trend\.fits\.1 cannot be computed"):
        plain({"trend": {"fits": [1.0, value]}})
