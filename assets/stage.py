"""What the stages of every topic share: their view of a run, groups of config keys, and switches."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from ratewright.config import _LINES, Config
from ratewright.engine.context import Context, _Reader
from ratewright.engine.stage import Report as Report
from ratewright.engine.stage import Stage as Stage
from ratewright.engine.stage import stage as stage
from ratewright.engine.typed import result
from ratewright.exclusions import _Exclusions
from ratewright.intake.coverage import Coverage
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse

_EXPENSES = ("expenses.variable", "expenses.fixed", "expenses.ulae")
"""What a stage that reads the expense provisions `takes`."""

_CALENDAR = "filing.lag_months filing.year_end_month"
_PERIOD = "filing.effective_date filing.policy_term_months filing.rates_in_effect_months"
_SHAPE = f"policies.columns experience.columns claims.shape {' '.join(_LINES)}"
"""What kind of data there is, and which special lines."""
_BOOK = f"{_SHAPE} {_CALENDAR} filing.origin filing.experience_years claims.zero_claims"
_YEARS = f"{_BOOK} filing.exclude filing.unweighted_years filing.year_weights"
"""With the dates and years that are left out."""


def _keys_of_lines(hook: str) -> str:
    return " ".join(f"{name}.{key}" for name, line in _LINES.items() for key in getattr(line, hook))


@result("facts")
class _PolicyExtract(TypedDict):
    columns: dict[str, str]
    """Each canonical column that the files have, with its header."""
    unused: list[str]


@result("facts")
class _ClaimExtract(_PolicyExtract):
    coverage: dict[str, Any]


@result("facts")
class _Start(TypedDict):
    losses_from: str | None


class _OfTheBook(_Reader):
    """What most stages ask of the data."""

    warehouse: Warehouse

    @property
    def _claim_columns(self) -> set[str]:
        return set(self.get(_ClaimExtract)["columns"])

    @property
    def coverage(self) -> Coverage:
        return Coverage.from_json(self.get(_ClaimExtract)["coverage"])

    def is_known(self, quarter: Quarter) -> bool:
        """Whether the claim extract shows the losses as they stood at a quarter's end."""
        coverage = self.coverage
        return coverage.has_history and coverage.knows(quarter.end)

    @property
    def _exclusions(self) -> _Exclusions:
        """For the stages after `book`, which finds where the losses start."""
        start = self.get(_Start)["losses_from"]
        return _Exclusions.of(self.config.filing, self.calendar, date.fromisoformat(start) if start else None)

    def years(self, *tables: str) -> pd.DataFrame:
        """Every year with premium, with its columns from these tables. A year without losses has zeros."""
        years = self.warehouse._read_once("premium_by_year")
        for table in tables:
            years = years.merge(self.warehouse._read_once(table), on="year", how="left").fillna(0)
        return years


class StageRun(Context, _OfTheBook):
    """What a stage is given: the config keys that it declares, and its ancestors' tables and typed results."""

    @staticmethod
    def _stages(graph: Mapping[str, Stage], config: Config) -> dict[str, Stage]:
        from assets.scopes import _stages_of

        return _stages_of(graph, config)


def has_extracts(config: Config) -> bool:
    return config.has_extracts


def _has_claims(config: Config) -> bool:
    return config.claims is not None


def has_experience(config: Config) -> bool:
    return config.has_experience
