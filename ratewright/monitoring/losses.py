"""All the readings of a book's losses."""

from collections.abc import Callable

import pandas as pd

from ratewright.development.triangle import yearly_triangle
from ratewright.monitoring.bands import _Reading
from ratewright.monitoring.emergence import _emergence
from ratewright.monitoring.history import _Filed, _History
from ratewright.monitoring.new_accidents import _new_accidents
from ratewright.periods import Quarter
from ratewright.trend.series import _squared_cv


def _loss_readings(
    history: _History,
    filed: _Filed,
    changes: pd.DataFrame,
    years: pd.DataFrame,
    is_known: Callable[[Quarter], bool],
    false_alarms: float,
) -> list[_Reading]:
    """`years` are today's losses by year, which show how far single claims vary."""
    if filed.years.empty or not years["claims_with_cost"].sum() > 0:
        return []
    spread = (1 + _squared_cv(years)) * years["claim_count"].sum() / years["claims_with_cost"].sum()
    readings = list(_new_accidents(history, filed, spread, false_alarms))
    first = filed.calendar.year_of(history.first)
    if is_known(filed.calendar.valuation) and first <= filed.calendar.latest_year:
        triangle = yearly_triangle(changes, "incurred", filed.calendar, first, 12, is_known)
        readings[:0] = _emergence(history, filed, triangle, false_alarms)
    return readings
