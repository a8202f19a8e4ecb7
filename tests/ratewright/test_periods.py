from datetime import date, timedelta

import pytest

from ratewright.errors import ConfigError
from ratewright.periods import Calendar, Quarter, RatePeriod, from_months, in_months


@pytest.mark.parametrize("month", [3, 6, 9, 12])
@pytest.mark.parametrize("quarter", ["2020Q1", "2020Q2", "2020Q3", "2020Q4"])
def test_years_tile_the_calendar_up_to_the_valuation(month, quarter):
    calendar = Calendar(Quarter.parse(quarter), month)
    *full, latest = calendar.latest_years(4)
    for year in full:
        assert (calendar.end(year).year, calendar.end(year).month) == (year, month)
        assert calendar.end(year) + timedelta(1) == calendar.start(year + 1)
        assert calendar.age(year) == calendar.age(year + 1) + 12
    assert calendar.end(latest) == calendar.valuation.end
    assert calendar.age(latest) == (calendar.valuation.end.month - month - 1) % 12 + 1


def test_midpoints_of_full_and_partial_years():
    calendar = Calendar(Quarter.parse("2024Q2"), 12)
    assert calendar.midpoint(2023) == date(2023, 7, 1)
    assert calendar.midpoint(2024) == date(2024, 4, 1)
    assert calendar.midpoint(2023, -6) == date(2023, 1, 1)


def test_six_month_policies_have_an_earlier_average_accident_date():
    assert RatePeriod(date(2011, 7, 1), 12, 6).average_accident_date == date(2012, 4, 1)


def test_the_month_scale_returns_every_day_of_a_leap_year():
    days = [date(2023, 12, 1) + timedelta(n) for n in range(430)]
    assert [from_months(in_months(day)) for day in days] == days


def test_last_complete_quarter():
    assert str(Quarter.last_complete(date(2024, 3, 31))) == "2024Q1"
    assert str(Quarter.last_complete(date(2024, 3, 30))) == "2023Q4"


@pytest.mark.parametrize("text", ["2010Q5", "Q4", "2010", "../2010Q4"])
def test_a_bad_quarter_is_explained(text):
    with pytest.raises(ConfigError, match="such as 2010Q4"):
        Quarter.parse(text)
