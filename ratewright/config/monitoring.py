"""`[monitoring]`: the experience since the last filing, against what that filing expected."""

from ratewright.config.base import Section, option


class _Monitoring(Section):
    """Switches on the comparison of each quarter with the last sealed filing."""

    false_alarms: float = option(
        0.08,
        "The chance, in a year and over all measures and coverages, of a signal from a book that is as it was filed.",
        gt=0,
        lt=1,
        usual=(0.005, 0.5),
    )
    tolerance: float = option(
        0.02,
        "A level's share of the book, or the rate change achieved, may be off by so much without a signal.",
        ge=0,
        lt=1,
        usual=(0, 0.2),
    )
