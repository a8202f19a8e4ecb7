"""What policy terms earn between two dates, to the day."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def day_numbers(days: Sequence[date] | pd.Series) -> NDArray[np.int64]:
    return np.fromiter((day.toordinal() for day in days), np.int64, len(days))


def earned_between(terms: pd.DataFrame, first: date, last: date) -> dict[str, float]:
    """Premium and exposure earned from `first` to `last`, both days included.

    `terms` has `effective_date`, `expiration_date` (the first day not covered), `premium` and `exposure`.

    >>> term = {"effective_date": date(2020, 1, 1), "expiration_date": date(2021, 1, 1)}
    >>> terms = pd.DataFrame([term | {"premium": 366.0, "exposure": 1.0}])
    >>> round(earned_between(terms, date(2020, 2, 1), date(2020, 2, 29))["premium"], 6)
    29.0
    """
    start, end = day_numbers(terms["effective_date"]), day_numbers(terms["expiration_date"])
    days = np.minimum(end, last.toordinal() + 1) - np.maximum(start, first.toordinal())
    share = np.maximum(days, 0) / (end - start)
    return {name: float(np.sum(share * terms[name].to_numpy())) for name in ("premium", "exposure")}


def _within(terms: pd.DataFrame, spans: Sequence[tuple[date, date]], *, by_writing: bool) -> pd.DataFrame:
    """The terms that were written in these spans, or else the parts of terms that fall in them."""
    if by_writing:
        return terms[np.any([terms["written_date"].between(*span) for span in spans], axis=0)]
    start, end = day_numbers(terms["effective_date"]), day_numbers(terms["expiration_date"])
    amounts, pieces = terms[["premium", "exposure", "rerated"]], []
    for first, last in spans:
        begins, ends = np.maximum(start, first.toordinal()), np.minimum(end, last.toordinal() + 1)
        piece = amounts.mul((ends - begins) / (end - start), axis=0).assign(
            **terms.filter(["written_date", "basic_share"]),
            effective_date=list(map(date.fromordinal, begins)),
            expiration_date=list(map(date.fromordinal, ends)),
        )
        pieces.append(piece[ends > begins])
    return pd.concat(pieces, ignore_index=True)
