"""Keeps a selection with the dates that it was made for, when the valuation has moved since.

A year is named for the month in which it ends, and an age counts to the valuation, so both mean other dates in
another quarter. A selection's `as_of` says in which quarter they were meant.
"""

from collections.abc import Iterator
from typing import Any

from ratewright.config import Config
from ratewright.config.development import Exclusion
from ratewright.errors import listing
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, in_months

_STALE_QUARTERS = 4
_Entry = dict[str, Any]


def _by_year(config: Config) -> list[str]:
    """The keys that name years and do not say as of when."""
    development = config.development
    named = {
        "filing.year_weights": isinstance(config.filing.year_weights, dict),
        "premium.development": config.premium.development,
        "large_losses.frozen": config.large_losses.frozen,
        "development.exclude": any(not entry.as_of for entry in development.exclude),
        "development.weights": any(entry.years for entry in development.weights),
        **{f"selected.{name}": own and not own.as_of for name, own in config.selected},
    }
    return [key for key, is_named in named.items() if is_named]


def _has_dated_selections(config: Config) -> bool:
    development = config.development
    return bool(
        _by_year(config)
        or development.exclude
        or development.overrides
        or any(dict(config.selected).values())
    )


def _span(calendar: Calendar, year: int) -> str:
    return f"{calendar.start(year):%B %Y} to {calendar.first_quarter(year).shifted(3).end:%B %Y}"


def _at_this_valuation(config: Config, quarter: Quarter, notes: Notes) -> dict[str, Any]:
    """The keys whose selections read otherwise in this quarter, each as it then does."""
    dating = _Dating(config, quarter, notes)
    calendar, section = dating.now, config.development
    if calendar.year_end_month != 12 and not config.filing.year_end_month and (keys := _by_year(config)):
        notes.warn(
            f"Years are named in {listing(keys)}. In this run a year ends with the month of its name, so that "
            f"{calendar.latest_year - 1} is {_span(calendar, calendar.latest_year - 1)}. State filing.year_end_month, "
            "or give each selection the quarter in which it was made, as as_of."
        )
    moved = {
        "development.exclude": [own for entry in section.exclude for own in dating.exclusions(entry)],
        "development.overrides": list(dating.overrides()),
        **{f"selected.{name}": dating.yearly(name) for name, own in config.selected if own},
    }
    before: dict[str, Any] = {
        f"development.{key}": [entry.model_dump(exclude_unset=True) for entry in getattr(section, key)]
        for key in ("exclude", "overrides")
    }
    before |= {f"selected.{name}": own.model_dump(exclude_unset=True) for name, own in config.selected if own}
    return {key: value for key, value in moved.items() if value != before[key]}


class _Dating:
    def __init__(self, config: Config, quarter: Quarter, notes: Notes):
        self._config, self._quarter, self._warn = config, quarter, notes.warn
        self.now, self._step = (
            config.filing.calendar(quarter),
            3 if config.development.grain == "quarterly" else 12,
        )

    def _then(self, as_of: str) -> Calendar:
        return self._config.filing.calendar(Quarter.parse(as_of))

    def _has_age(self, age: int) -> bool:
        return (age - self.now.age(self.now.latest_year)) % self._step == 0

    def exclusions(self, entry: Exclusion) -> list[_Entry]:
        """The link ratio whose accidents and valuations are nearest to those that were meant. Both, if two are."""
        stated = entry.model_dump(exclude_unset=True)
        then = self._then(entry.as_of) if entry.as_of else self.now
        if then.year_end_month == self.now.year_end_month and (
            self._has_age(entry.age) or not self._is_dated(entry.as_of, entry.age)
        ):
            return [stated]
        start, cells = in_months(then.start(entry.year)), []
        for year in range(entry.year - 1, entry.year + 2):
            if abs(later := in_months(self.now.start(year)) - start) <= 6:
                ages = [age for age in range(3, entry.age + 25, 3) if self._has_age(age)]
                misses = [(abs(age + later - entry.age), abs(age - entry.age)) for age in ages]
                cells += [(year, age) for age, miss in zip(ages, misses, strict=True) if miss == min(misses)]
        named = " and ".join(f"{_span(self.now, year)} from {age} months" for year, age in cells)
        self._warn(
            f"The link ratio of {_span(then, entry.year)} from {entry.age} "
            "months was selected to be left out, and this "
            "run's triangle does not have it. The nearest is left out in its "
            f"place: {named}. Check development.exclude."
        )
        return [stated | {"year": year, "age": age} for year, age in cells]

    def _is_dated(self, as_of: str | None, age: int) -> bool:
        """Whether an age that this run lacks was one of an earlier valuation, and so is no slip."""
        if not as_of:
            return age % 12 == 0 and not self._config.development.triangle
        then = self._then(as_of)
        return (age - then.age(then.latest_year)) % self._step == 0

    def overrides(self) -> Iterator[_Entry]:
        """No factor is made up for other ages, so one whose ages are gone gives way to the average."""
        section = self._config.development
        for entry in section.overrides:
            is_given = section.age_to_age is not None and (entry.basis or section.basis) == section.basis
            if not (is_given or self._has_age(entry.age)) and self._is_dated(entry.as_of, entry.age):
                first = self.now.age(self.now.latest_year)
                self._warn(
                    f"The factor of {entry.factor:g} that was selected from {entry.age} months is not used: this run's "
                    f"ages are {first}, {first + 12} and so on, and take their averages. Select development.overrides "
                    "for those ages."
                )
                continue
            if entry.as_of and self._quarter.index - Quarter.parse(entry.as_of).index >= _STALE_QUARTERS:
                self._warn(
                    f"The factor of {entry.factor:g} from {entry.age} months was "
                    f"selected as of {entry.as_of}, a year or "
                    "more before this valuation. Check development.overrides, and move its as_of."
                )
            yield entry.model_dump(exclude_unset=True)

    def yearly(self, name: str) -> _Entry | None:
        """A factor to ultimate stays with its age. Any other figure stays with its twelve months."""
        chosen, key = getattr(self._config.selected, name), f"selected.{name}"
        stated: _Entry = chosen.model_dump(exclude_unset=True)
        if not chosen.as_of or (then := self._then(chosen.as_of)) == self.now:
            return stated
        if name.endswith("_cdf"):
            by_age = {self.now.age(year): year for year in self.now.latest_years(100)}
            years = {by_age[then.age(y)]: value for y, value in chosen.years.items() if then.age(y) in by_age}
            outcome = "Each factor goes to the year that now has its age"
        else:
            is_alike = then.year_end_month == self.now.year_end_month
            years = {
                y: value for y, value in chosen.years.items() if is_alike and then.end(y) == self.now.end(y)
            }
            outcome = f"It stands for {listing(years)}, though the data, the rates and the trend period may have moved"
        if not years:
            outcome = "It is not used, because this run's years have other dates or ages"
        self._warn(f"{key} was selected as of {chosen.as_of}. {outcome}. Select it anew, and move its as_of.")
        return stated | {"years": years} if years else None
