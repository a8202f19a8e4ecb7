"""What the cells of a triangle file mean: the unit of their ages, totals or increments, and those that are absent."""

import numpy as np
import pandas as pd

from ratewright.config.development import TriangleFile
from ratewright.errors import InputError, listing
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.triangle import Array, Triangle

_KEY = "development.triangle"
_MONTHS = {"years": 12, "half years": 6, "quarters": 3, "months": 1}
_SHARP_FALL = 0.8
_SPIKE = 8.0


def _at_quarter_ends(cells: pd.DataFrame, measures: list[str], source: TriangleFile) -> pd.DataFrame:
    """The cells with their ages in months. Of a monthly triangle, only the quarters' ends are kept."""
    ages = cells["age"].astype(int)
    if ages.min() > 1900:
        cells = cells.assign(age=12 * (ages - cells["origin"] + 1))
        is_before = cells["age"] <= 0
        if cells.loc[is_before, measures].fillna(0).to_numpy().any():
            raise InputError(f"{source.path} has amounts in a calendar year before their origin. Mend them.")
        return cells[~is_before]
    unit = _MONTHS[source.age_unit] if source.age_unit else _months_in_a_unit(cells, measures, source.path)
    step = int(np.gcd.reduce(ages.to_numpy())) or 1
    months = unit * (ages + step * (ages.min() == 0))
    if (months % 3 == 0).all():
        return cells.assign(age=months)
    if step > 1 or months.diff().abs().replace(0, np.nan).min() > 1:
        raise InputError(
            f"{source.path}: ages of {listing(sorted(set(months)))} months do not fall on quarter "
            f"ends. Count them from the start of the year, as 12, 24, …, or set {_KEY}.age_unit."
        )
    if source.cumulative:
        return cells.assign(age=months)[months % 3 == 0]
    whole = cells.assign(age=(months + 2) // 3 * 3)
    reached = (12 * cells["origin"] + months).max()
    sums = (
        whole[12 * whole["origin"] + whole["age"] <= reached]
        .groupby(["origin", "age"])[measures]
        .sum(min_count=1)
    )
    return sums.reset_index()


def _months_in_a_unit(cells: pd.DataFrame, measures: list[str], path: str) -> int:
    """The unit by which most years end on one diagonal. A full square does not show it, so its ages must."""
    ages = cells["age"].astype(int)
    latest = cells[cells[measures].fillna(0).any(axis=1)].groupby("origin")["age"].max()
    ends = {unit: 12 * latest.index + unit * latest for unit in _MONTHS.values()}
    votes = {unit: int((end == end.max()).sum()) for unit, end in ends.items()}
    best = max(votes, key=votes.__getitem__)
    usual = 1 if ages.min() > 0 and (ages % 3 == 0).all() else 12
    # A single step of a sparse triangle may fit another unit by chance.
    if votes[best] > max(votes[usual], len(latest) / 2):
        return best
    span = cells["origin"].max() - cells["origin"].min()
    if usual == 12 and (ages.min() > 1 or ages.max() > 2 * span + 10) and votes[12] < 2:
        raise InputError(
            f"{path}: cannot tell the unit of the ages {listing(sorted(set(ages)))}. "
            f'Set {_KEY}.age_unit to "months", "quarters" or "years".'
        )
    return usual


def _as_of(
    own: pd.DataFrame,
    cells: pd.DataFrame,
    source: TriangleFile,
    measure: str,
    calendar: Calendar,
    notes: Notes,
    is_backfill: bool,
) -> Triangle:
    """One measure's cumulative triangle at the valuation. `cells` are those of all the file's measures."""
    is_known = own["age"] <= own["origin"].map(calendar.age)
    if not is_known.any():
        raise InputError(
            f"{source.path} has no amount known by {calendar.valuation}. Check its years and ages."
        )
    if not is_backfill and len(later := own[~is_known & (own["value"] != 0)]):
        notes.warn(
            f"{source.path}: {len(later):,} {measure} cells, such as {_cell(*later.iloc[-1][['origin', 'age']])}, fall "
            f"after {calendar.valuation.end} and are not used. If they are its last diagonal, check the years of the "
            f"premium, filing.year_end_month and {_KEY}.age_unit; if they are projections, remove them."
        )
    now = 12 * calendar.latest_year + calendar.age(calendar.latest_year)
    if source.cumulative:
        triangle = Triangle.from_cells(own[is_known])
        _mention_holes(triangle, source.path, measure, notes)
        _check_totals(triangle, source, measure, notes)
        return triangle
    _check_increments(Triangle.from_cells(own[is_known]), source.path, measure, notes)
    return _accumulated(own[is_known], cells, min(now, int((12 * cells["origin"] + cells["age"]).max())))


def _cell(origin: float, age: float) -> str:
    return f"{origin:.0f} at {age:.0f} months"


def _accumulated(own: pd.DataFrame, cells: pd.DataFrame, last: int) -> Triangle:
    """Up to the file's last diagonal, an increment that is absent or blank is zero."""
    stated = sorted(set(cells["age"]))
    step = int(np.gcd.reduce([12, *np.diff(stated)]))
    origins = range(own["origin"].min(), cells["origin"].max() + 1)
    ages = range((stated[0] - 1) % step + 1, stated[-1] + 1, step)
    increments = own.pivot(index="origin", columns="age", values="value").reindex(index=origins, columns=ages)
    whole = Triangle(tuple(origins), tuple(ages), increments.fillna(0).cumsum(axis=1).to_numpy(float))
    return whole.as_of(0, last)


def _mention_holes(triangle: Triangle, path: str, measure: str, notes: Notes) -> None:
    """A total that is absent on a diagonal that the file has may be unknown, unchanged or zero."""
    is_given = ~np.isnan(triangle.values)
    rows, columns = np.nonzero(~is_given & np.isin(triangle.valuations, triangle.valuations[is_given]))
    if len(rows):
        places = [
            _cell(triangle.origins[row], triangle.ages[column])
            for row, column in zip(rows, columns, strict=True)
        ]
        notes.warn(
            f"{path} has no {measure} amount for {listing(places, 4)}. The link ratios into and out "
            "of a blank cell are left out. If the total was zero or unchanged, write it in."
        )


def _steps(triangle: Triangle) -> Array:
    """Each amount over the one before it. Unlike the link ratios, they include a fall to zero."""
    earlier, later = triangle.values[:, :-1], triangle.values[:, 1:]
    is_step = (earlier != 0) & ~np.isnan(earlier + later)
    return np.asarray(later[is_step] / earlier[is_step])


def _vanishes(triangle: Triangle) -> bool:
    """Whether at some age several years fall to zero, and none keeps an amount."""
    earlier, later = triangle.values[:, :-1], triangle.values[:, 1:]
    falls = ((earlier > 0) & (later == 0)).sum(axis=0)
    return bool(((falls >= 2) & ~np.nan_to_num(later).any(axis=0)).any())


def _least_share_left(triangle: Triangle) -> float:
    """Of any age's amounts at the last age, by the columns' totals."""
    is_step = ~np.isnan(triangle.link_ratios)
    earlier, later = (
        np.where(is_step, v, 0).sum(axis=0) for v in (triangle.values[:, :-1], triangle.values[:, 1:])
    )
    ratios = np.divide(later, earlier, out=np.ones(len(later)), where=later * earlier > 0)
    return float(np.cumprod(ratios[::-1]).min(initial=1))


def _check_totals(triangle: Triangle, source: TriangleFile, measure: str, notes: Notes) -> None:
    ratios, known = triangle.link_ratios, _steps(triangle)
    falls = int((known < _SHARP_FALL).sum())
    remedy = f"If they are increments, set cumulative = false in {_KEY}."
    if len(known) >= 3 and falls >= max(2, 0.15 * len(known)):
        sign = f"{source.path}: {falls} of {len(known)} {measure} amounts fall sharply with age, as increments do."
        melts = np.median(known) < _SHARP_FALL or _least_share_left(triangle) < 0.25 or _vanishes(triangle)
        if melts and "cumulative" not in source.model_fields_set:
            raise InputError(f"{sign} {remedy} If they are totals, set it to true.")
        if melts or falls >= 0.25 * len(known):
            notes.warn(f"{sign} {remedy}")
            return
    up, down = ratios[:, :-1], ratios[:, 1:]
    is_spike = ((up > _SPIKE) & (down < 1 / _SPIKE)) | ((up < 1 / _SPIKE) & (down > _SPIKE))
    if places := [
        _cell(triangle.origins[r], triangle.ages[c + 1]) for r, c in zip(*np.nonzero(is_spike), strict=True)
    ]:
        notes.warn(
            f"{source.path}: the {measure} amount of {listing(places, 4)} is over {_SPIKE:.0f} times, or under 1/"
            f"{_SPIKE:.0f} of, those before and after it. Check its digits."
        )


def _check_increments(triangle: Triangle, path: str, measure: str, notes: Notes) -> None:
    """Increments die away with age, and totals do not."""
    first = triangle.valuations[~np.isnan(triangle.values)].min()
    if (triangle.valuations < first).sum() >= 3:
        notes.warn(
            f"{path} has no {measure} increment for the early ages of its oldest years. They are taken as zero, which "
            "overstates development if the file's history only starts later. Write them in, or remove those years."
        )
    known = _steps(triangle)
    if len(known) >= 3 and (known >= _SHARP_FALL).mean() >= 0.85:
        notes.warn(
            f"{path} is declared to hold increments, but its {measure} amounts do not fall with age, as cumulative "
            f"ones do not. If they are totals to date, remove cumulative = false from {_KEY}."
        )
