"""Turns triangles and the actuary's choices into selected patterns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratewright.config.development import Development
from ratewright.development.factors import Averaging, Pattern, age_to_age
from ratewright.development.fitted_tail import _tail_fits
from ratewright.development.tail import limited_tail
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.notes import Notes
from ratewright.triangle import Array, Triangle

STILL_DEVELOPING = 1.01
COMPARED_AVERAGES = {
    "volume": Averaging(),
    "simple": Averaging("simple"),
    "volume_latest_5": Averaging(latest=5),
    "volume_latest_3": Averaging(latest=3),
    "simple_without_high_low": Averaging("simple", without_high_low=True),
}
NO_TRIANGLE = (
    'Give development.age_to_age, development.triangle or borrow.development, or set development.method = "none" '
    "if the losses are fully developed."
)


@dataclass(frozen=True)
class Selection:
    """A selected pattern, with what the triangle indicated."""

    pattern: Pattern
    details: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        pattern = self.pattern
        core = {"ages": pattern.ages, "age_to_age": pattern.ldf, "tail": pattern.tail}
        return core | {"to_ultimate": pattern.to_ultimate} | self.details


def averaging_for(section: Development, basis: str) -> Averaging:
    excluded = [(e.year, e.age) for e in section.exclude if (e.basis or section.basis) == basis]
    return Averaging(
        section.average, section.latest, section.without_high_low, excluded, section.zeros == "include"
    )


def select_from_triangle(triangle: Triangle, basis: str, section: Development, notes: Notes) -> Selection:
    """Average the triangle as the config says, then apply its overrides and tail."""
    averaging = averaging_for(section, basis)
    for year, age in averaging.excluded:
        known = year in triangle.origins and age in triangle.ages[:-1]
        if not known or np.isnan(triangle.values[triangle.origins.index(year), triangle.ages.index(age) + 1]):
            notes.warn(
                f"development.exclude: the {basis} triangle has no link ratio for {year} from age {age}."
            )
    steps = ~np.isnan(np.diff(triangle.values))
    if (
        not averaging.with_zeros
        and (steps & np.isnan(triangle.link_ratios) & (np.diff(triangle.values) != 0)).any()
    ):
        notes.warn(
            f"The {basis} triangle has steps from or to zero. They have no link ratio and are left out, which can "
            'understate development; development.zeros = "include" counts them.'
        )
    indicated = age_to_age(triangle, averaging)
    selection = _select(triangle.ages, indicated, basis, section, min(triangle.latest_ages), notes)
    kept = slice(len(triangle.ages) - len(selection.pattern.ages), None)
    shown = replace(triangle, ages=triangle.ages[kept], values=triangle.values[:, kept])
    details = {
        "triangle": shown.to_json(),
        "link_ratios": _with_nulls(shown.link_ratios),
        "used": averaging.used(triangle)[:, kept],
        "averages": {name: _with_nulls(age_to_age(shown, how)) for name, how in COMPARED_AVERAGES.items()},
    }
    return Selection(selection.pattern, selection.details | details)


def select_given(section: Development, notes: Notes) -> Selection:
    factors = section.age_to_age or []
    ages = tuple(section.ages or range(12, 12 * len(factors) + 13, 12))
    return _select(ages, np.array(factors, float), section.basis, section, ages[0], notes)


def _select(
    ages: tuple[int, ...], indicated: Array, basis: str, section: Development, youngest: int, notes: Notes
) -> Selection:
    selected = indicated.copy()
    for override in section.overrides:
        if (override.basis or section.basis) == basis:
            if override.age not in ages[:-1]:
                raise ConfigError(
                    f"development.overrides: no {basis} factor starts at {override.age} months. "
                    f"They start at {listing(ages[:-1], 20)}."
                )
            selected[ages.index(override.age)] = override.factor
    usable = selected > 0
    if len(selected) and not usable.any() and youngest < ages[-1]:
        raise AssumptionError(
            f"The {basis} triangle is too thin: no year has losses at two ages. {NO_TRIANGLE}"
        )
    # Ages that no year has yet to pass need no factor.
    first = max([0, *(int(k) + 1 for k in np.flatnonzero(~usable) if ages[k] < youngest)])
    ages, indicated, selected, usable = ages[first:], indicated[first:], selected[first:], usable[first:]
    last = max(np.flatnonzero(usable), default=-1)
    if holes := [ages[k] for k in np.flatnonzero(~usable) if k < last or not np.isnan(selected[k])]:
        raise AssumptionError(
            f"The {basis} triangle gives no positive factor from {listing(holes)} months. Supply it in "
            "development.overrides, or give development.age_to_age or development.triangle."
        )
    if not usable.all():
        notes.warn(
            f"The {basis} triangle has no link ratio from {ages[last + 1]} months on; those factors are 1."
        )
    ldf = tuple(np.where(usable, selected, 1.0).tolist())
    tail, fits = _tail(ages, ldf, basis, section, notes)
    if (
        basis == section.basis
        and "tail" not in section.model_fields_set
        and ldf
        and ldf[-1] > STILL_DEVELOPING
    ):
        notes.warn(f"The last {basis} factor is {ldf[-1]:.3f}, yet there is no tail. Set development.tail.")
    details = {"indicated": _with_nulls(indicated), "tail_fits": fits, "reasons": _reasons(section, basis)}
    return Selection(Pattern(ages, ldf, tail), details)


def _reasons(section: Development, basis: str) -> list[str]:
    exclusions = [(e.basis, f"{e.year} from {e.age} months is left out: {e.reason}") for e in section.exclude]
    overrides = [
        (o.basis, f"{o.factor:g} is selected from {o.age} months: {o.reason}") for o in section.overrides
    ]
    return [text for stated, text in (*exclusions, *overrides) if (stated or section.basis) == basis]


def _tail(
    ages: tuple[int, ...], ldf: tuple[float, ...], basis: str, section: Development, notes: Notes
) -> tuple[float, dict[str, Any]]:
    """The tail of `section.basis`, and the curves fitted. The other basis gets its tail from `matching_tail`."""
    fits = _tail_fits(ages, ldf, basis, section, notes)
    if basis != section.basis:
        return 1.0, fits
    if isinstance(section.tail, str):
        return fits[section.tail]["tail"], fits
    if section.limited_tail:
        return limited_tail(section.tail, **section.limited_tail.model_dump()), fits
    return section.tail, fits


def matching_tail(tail: float, selected: Triangle, other: Triangle) -> float:
    """The tail that brings the other basis to the same ultimate, judged at the last age (Daley, 2.5.3).

    From incurred to paid, it is the incurred tail over the ratio of paid to incurred.
    """
    age = other.ages[-1]
    cells = selected.cells().merge(other.cells(), on=["origin", "age"])
    cells = cells[cells["age"] == age]
    ours, theirs = cells["value_x"].sum(), cells["value_y"].sum()
    return float(tail * ours / theirs) if age == selected.ages[-1] and min(ours, theirs) > 0 else tail


def _with_nulls(values: Array) -> list[Any]:
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
