"""Records where on-level factors come from."""

from collections.abc import Iterable, Mapping

import pandas as pd

from ratewright.config import Config
from ratewright.exclusions import _Exclusions
from ratewright.premium.on_level import RateHistory
from ratewright.trail.recording import _MOST_IN_A_CHAIN, Term, Trail, _joined, year_path

_RERATED = {
    "policy_dates": "The year's premium, with each policy brought from the level of its own date to the current one.",
    "extension": "The year's premium, with each policy re-rated by the current plan or manual.",
}


def _record_parallelogram(
    trail: Trail, history: RateHistory, factors: Mapping[int, float], config: Config, left: _Exclusions
) -> None:
    """A year's average level is the first level, and each later step times the share of the year that has it."""
    levels, steps, term = [Term(1.0, 1.0)], [], config.filing.policy_term_months
    for place, (day, change) in enumerate(history.changes):
        stem = f"premium.rate_changes.{place}"
        size = trail.note(
            f"{stem}.change", change, f"The rate change of {day}.", settings=["premium.rate_changes"]
        )
        steps.append(1 + size)
        # A long history goes on from every fortieth level, so that no derivation runs very deep.
        start = place - place % _MOST_IN_A_CHAIN or place
        levels.append(trail.derive(f"{stem}.level", levels[start] * _joined("*", steps[start:])))
    current = trail.derive("premium.current_rate_level", levels[-1]) if history.changes else levels[0]
    for year, factor in factors.items():
        spans, of_written, steps = left.spans(year), config.filing.origin == "policy", [levels[0]]
        for place, (day, _) in enumerate(() if history.in_force else history.changes):
            share = RateHistory.of([(day, 1.0)])._average_level(spans, term, of_written=of_written) - 1
            if share > 1 - 1e-14:
                steps = [levels[place + 1]]
            elif share > 0:
                how = f"The share of the year's premium from policies written since {day}, if they are written evenly."
                part = trail.note(
                    year_path(year, f"share_since_change_{place + 1}"),
                    share,
                    how,
                    settings=["filing.policy_term_months"],
                )
                steps.append((levels[place + 1] - levels[place]) * part)
        if history.changes:
            how = "The year's average rate level, by the parallelogram."
            average = trail.restate(
                year_path(year, "average_rate_level"), current.value / factor, _joined("+", steps), how
            )
            how = "The current rate level over the year's average level."
            trail.restate(year_path(year, "on_level_factor"), factor, current / average, how)
        else:
            trail.note(
                year_path(year, "on_level_factor"),
                factor,
                "The rates have not changed.",
                settings=["premium.rate_changes"],
            )


def _record_rerating(trail: Trail, years: pd.DataFrame, factors: Iterable[float], method: str) -> None:
    settings = ["premium.on_level", "premium.rate_changes"]
    rerated = trail.note_yearly(
        years, "rerated_premium", years["rerated_premium"], _RERATED[method], settings=settings, _of_book=True
    )
    # Not the earned premium itself, so that the factor stays as it is when a reviewer alters that.
    charged = trail.note_yearly(
        years, "charged_premium", years["premium"], "The same policies' premium as charged.", _of_book=True
    )
    for year, factor, term in zip(years["year"], factors, rerated / charged, strict=True):
        trail.restate(
            year_path(year, "on_level_factor"),
            factor,
            term,
            "Premium at current rates, over that as charged.",
        )
