"""What `filing.exclude` takes out of the experience."""

from typing import Any

from ratewright.config import Config
from ratewright.earning import _within, earned_between
from ratewright.errors import ConfigError
from ratewright.exclusions import _Exclusions
from ratewright.periods import Calendar
from ratewright.warehouse import Warehouse


def _refuse_parts_of_years(config: Config, calendar: Calendar) -> None:
    """For premium or claims that are known only by year."""
    if cuts := _Exclusions.of(config.filing, calendar).cuts:
        raise ConfigError(
            f"filing.exclude takes {cuts[0][0]} to {cuts[0][1]} out of a year, but the premium or the claims are known "
            f"only by year. Exclude whole years, such as {calendar.start(calendar.latest_year - 1)} to "
            f"{calendar.end(calendar.latest_year - 1)}."
        )


def _excluded_periods(warehouse: Warehouse | None, config: Config) -> list[dict[str, Any]]:
    """Each period with its reason and, given a warehouse of claims, with the premium and the claims that it had."""
    rows = [period.model_dump() for period in config.filing.exclude]
    if rows and warehouse:
        terms = warehouse.read("policy_terms").assign(rerated=0.0)
        for row in rows:
            span = row["start"], row["end"]
            if config.filing.origin == "policy":
                volume = _within(terms, [span], by_writing=True)[["premium", "exposure"]].sum().to_dict()
            else:
                volume = earned_between(terms, *span)
            row |= {"exposure": volume["exposure"]} if config.has_extracts else {}
            row |= {"premium": volume["premium"]} if config._has_premium else {}
            row |= warehouse.row(
                "quality/claims_between", origin=config.filing.origin, first=span[0], last=span[1]
            )
    return rows
