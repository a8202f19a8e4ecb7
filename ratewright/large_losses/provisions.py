"""Prices each of `catastrophes.provisions` (Werner and Modlin, Basic Ratemaking, appendix B)."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from ratewright.config import Config
from ratewright.config.large_losses import _Provision
from ratewright.errors import ConfigError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.large_losses.catastrophe_load import LONG_RUN_YEARS
from ratewright.large_losses.territories import _read_territories
from ratewright.notes import Notes
from ratewright.periods import Quarter, years_between
from ratewright.trail.recording import Term

_HISTORY_FIELDS = (
    Field("year", "year", True, ("calendar_year",)),
    Field("catastrophe_loss", "money", True),
    Field("amount_of_insurance_years", "number", True, ("aiy",)),
)
_TIMES_OTHER_LOSSES = 5


@dataclass(frozen=True)
class _LatestYear:
    """What a provision falls back on."""

    middle: date
    exposure: float | None
    """Of twelve months."""
    amount_of_insurance: float | None
    """Of one exposure."""
    other_losses: float
    """Per exposure."""
    loss_trend: Term
    """From then on."""


def _price_provisions(
    config: Config, quarter: Quarter, latest: _LatestYear, notes: Notes
) -> list[dict[str, Any]]:
    """Each with its `load` or its `per_exposure`, and the steps to that."""
    return [
        _Pricing(provision, number, config, quarter, latest, notes).row()
        for number, provision in enumerate(config.catastrophes.provisions)
    ]


class _Pricing:
    def __init__(
        self,
        provision: _Provision,
        number: int,
        config: Config,
        quarter: Quarter,
        latest: _LatestYear,
        notes: Notes,
    ):
        self.provision, self.config, self.quarter, self.latest, self.notes = (
            provision,
            config,
            quarter,
            latest,
            notes,
        )
        self.stem, self.key = f"catastrophes.provisions.{number}", f"catastrophes.provisions[{number + 1}]"
        self.shown: dict[str, Any] = {"name": provision.name, "perils": provision.perils}

    def row(self) -> dict[str, Any]:
        own = self.provision
        if own.load is not None:
            self._given("load", own.load)
            return self.shown
        if not self.latest.exposure:
            raise ConfigError(f"{self.key} gives a cost per exposure, and the experience has no exposure.")
        if own.per_exposure is not None:
            base = self._given("loss_cost", own.per_exposure)
        elif not own.history:
            loss, modelled = own.annual_loss, own.exposure
            if loss is None and own.by_territory:
                rows = _read_territories(
                    self.config, own.by_territory, f"{self.key}.by_territory", self.quarter, self.notes
                ).rows
                loss = float(rows["annual_loss"].sum())
                if modelled is None and "exposure" in rows:
                    modelled = float(rows["exposure"].sum())
            exposure = self._given("exposure", modelled, self.latest.exposure)
            base = self._named("loss_cost", self._given("annual_loss", loss) / exposure)
        else:
            amount = self._given(
                "amount_of_insurance", own.amount_of_insurance, self.latest.amount_of_insurance
            )
            base = self._named("loss_cost", self._mean_ratio() * amount)
        cost = base * self._trend_factor()
        if not own.includes_ulae:
            cost *= self._named("ulae_factor", 1 + Term(self.config.expenses.ulae, "indication.ulae"))
        if self._named("per_exposure", cost).value > _TIMES_OTHER_LOSSES * self.latest.other_losses > 0:
            self.notes.warn(
                f"{self.key} ({own.name}) costs {cost.value / self.latest.other_losses:,.0f} times all other losses. "
                "Check that its amounts and exposures are in the book's units."
            )
        return self.shown

    def _given(self, name: str, stated: float | None, default: float | None = None) -> Term:
        if stated is None:
            if not default:
                raise ConfigError(f"{self.key} needs {name}, which the book does not show. Add it.")
            self.notes.default(f"{self.key}.{name}", default, "the latest twelve months")
        self.shown[name] = default if stated is None else stated
        return self.notes.trail.setting(f"{self.stem}.{name}", self.shown[name], "catastrophes.provisions")

    def _named(self, name: str, term: Term) -> Term:
        self.shown[name] = term.value
        return self.notes.trail.derive(f"{self.stem}.{name}", term)

    def _trend_factor(self) -> Term:
        own = self.provision
        if own.trend is None and own.per_exposure is not None:
            return Term(1.0, 1.0)
        rate = (
            self._named("trend", self.latest.loss_trend)
            if own.trend is None
            else self._given("trend", own.trend)
        )
        future = self.config.filing.rate_period(self.quarter).average_accident_date
        self.shown["trend_years"] = years_between(start := own.as_of or self.latest.middle, future)
        years = self.notes.trail.note(
            f"{self.stem}.trend_years", self.shown["trend_years"], f"From {start} to {future}."
        )
        # The indication restates the exposure, so the cost of one unit grows only by the rest.
        inflation = Term(self.config.exposure.trend, "trend.exposure") if self.config.exposure.trend else 0
        return self._named("trend_factor", ((1 + rate) / (1 + inflation)) ** years)

    def _mean_ratio(self) -> Term:
        """The plain mean, since a growing book would give its latest years most of the weight."""
        assert self.provision.history
        trail, key = self.notes.trail, f"{self.key}.history"
        rows = read_small_table(
            self.config.folder,
            self.provision.history,
            _HISTORY_FIELDS,
            key,
            self.quarter,
            self.notes,
            ["year"],
        )
        refuse_rows(
            rows, rows["amount_of_insurance_years"] <= 0, "the amount of insurance is not above 0", "Mend it"
        )
        refuse_rows(rows, rows["catastrophe_loss"] < 0, "catastrophe_loss is negative", "Check its sign")
        rows = rows.sort_values("year")
        refuse_rows(
            rows,
            rows["year"].diff() > 1,
            "a year is missing before this one",
            "List every year, with 0 for no loss",
        )
        refuse_rows(
            rows[:1],
            rows["year"][:1] > self.quarter.end.year,
            "it starts after the valuation",
            "Check its years",
        )
        years, ratios = (
            rows[rows["year"] <= self.quarter.end.year]
            .drop(columns=["source_file", "source_line"])
            .to_dict("records"),
            [],
        )
        for row in years:
            stem = f"{self.stem}.years.{row['year']}"
            loss, amount = (
                trail.note(
                    f"{stem}.{name}", row[name], "From the history.", settings=["catastrophes.provisions"]
                )
                for name in ("catastrophe_loss", "amount_of_insurance_years")
            )
            ratios.append(trail.derive(f"{stem}.ratio", loss / amount))
            row["ratio"] = ratios[-1].value
        if len(years) < LONG_RUN_YEARS:
            self.notes.warn(
                f"{key} has {len(years)} years, too few for rare events. Give {LONG_RUN_YEARS} or more."
            )
        self.shown["years"] = years
        return self._named("mean_ratio", sum(ratios[1:], ratios[0]) / len(ratios))
