"""The dates and years that a filing leaves out: by the actuary's choice, or because the losses start later."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from ratewright.config.filing import Filing
from ratewright.periods import Calendar, Quarter, in_months

_Span = tuple[date, date]
"""A first and a last day."""
_EVER = date(1800, 1, 1), date(2300, 1, 1)


def _without(span: _Span, cuts: Iterable[_Span]) -> list[_Span]:
    """What is left of a span.

    >>> left = _without((date(2020, 1, 1), date(2020, 1, 9)), [(date(2020, 1, 3), date(2020, 1, 4))])
    >>> [(first.day, last.day) for first, last in left]
    [(1, 2), (5, 9)]
    """
    left = [span]
    for start, end in cuts:
        pieces = (
            ((a, min(b, start - timedelta(1))) for a, b in left),
            ((max(a, end + timedelta(1)), b) for a, b in left),
        )
        left = sorted((a, b) for side in pieces for a, b in side if a <= b)
    return left


def _months_in(span: _Span) -> float:
    return in_months(span[1] + timedelta(1)) - in_months(span[0])


@dataclass(frozen=True)
class _Exclusions:
    """A year that is excluded whole keeps its figures and its place in the triangle, and has no weight.

    Of any other, the premium and the claims of the excluded dates are cut out.
    """

    calendar: Calendar
    cuts: tuple[_Span, ...] = ()
    whole_years: frozenset[int] = frozenset()
    unfitted: frozenset[int] = frozenset()
    """The years that stay out of trends, expected loss ratios and relativities."""

    @classmethod
    def of(cls, filing: Filing, calendar: Calendar, losses_from: date | None = None) -> "_Exclusions":
        stated = [(period.start, period.end) for period in filing.exclude]
        years = range(min((start.year for start, _ in stated), default=9999), calendar.latest_year + 1)
        spans = {year: (calendar.start(year), calendar.end(year)) for year in years}
        whole = frozenset(year for year, span in spans.items() if not _without(span, stated))
        cuts = [piece for span in stated for piece in _without(span, (spans[year] for year in whole))]
        if losses_from:
            cuts.append((_EVER[0], losses_from - timedelta(1)))
        weights = _stated_weights(filing, calendar) if filing.unweighted_years == "leave_out" else {}
        return cls(calendar, tuple(sorted(cuts)), whole, whole | {y for y, w in weights.items() if not w})

    @property
    def kept(self) -> list[_Span]:
        return _without(_EVER, self.cuts)

    def spans(self, year: int) -> list[_Span]:
        return _without((self.calendar.start(year), self.calendar.end(year)), self.cuts)

    def months(self, year: int) -> float:
        return sum(map(_months_in, self.spans(year)))

    def counts(self, day: date) -> bool:
        """Whether a day is neither cut out nor in a year that stays out of the fits."""
        return (
            not self.is_cut(day, day)
            and self.calendar.year_of(Quarter.containing(day).index) not in self.unfitted
        )

    def is_cut(self, first: date, last: date) -> bool:
        return _without((first, last), self.cuts) != [(first, last)]

    def months_off_centre(self, year: int) -> float:
        """How far the middle of what is left of a year lies from the year's own."""
        whole, spans = (self.calendar.start(year), self.calendar.end(year)), self.spans(year)
        if spans in ([], [whole]):
            return 0.0
        middles = sum((in_months(span[0]) + _months_in(span) / 2) * _months_in(span) for span in spans)
        return middles / sum(map(_months_in, spans)) - in_months(whole[0]) - _months_in(whole) / 2


def _stated_weights(filing: Filing, calendar: Calendar) -> dict[int, float]:
    """A list ends with the latest year."""
    given = filing.year_weights or {}
    return (
        given if isinstance(given, dict) else dict(zip(calendar.latest_years(len(given)), given, strict=True))
    )
