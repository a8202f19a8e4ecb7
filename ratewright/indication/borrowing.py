"""What a thin coverage or filing takes from another's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ratewright.config import Config
from ratewright.errors import ConfigError, listing, suggestion
from ratewright.notes import Notes

_OWN_DEVELOPMENT = {"method", "expected_loss_ratio", "expected_at", "decay", "unexpired"}
_OWN_TREND = {"benefit_changes", "average_dates", "without_exposure", "window_years"}


def _of_coverage(results: Mapping[str, Any], name: str | None, key: str) -> Mapping[str, Any]:
    """Another filing's results for a coverage. One that has no coverages speaks for any."""
    if not (coverages := results.get("coverages")) or name is None:
        return results
    if name not in coverages:
        raise ConfigError(f"{key}: {results['filing']} has no coverage {name}.{suggestion(name, coverages)}")
    own: Mapping[str, Any] = coverages[name]
    return own


@dataclass(frozen=True)
class _Loan:
    what: str
    lender: str
    results: Mapping[str, Any]

    def _needed(self, key: str) -> Any:
        if not self.results.get(key) or self.results[key].get("method") == "parts":
            inner = self.results.get("parts") or self.results.get("coverages")
            why = (
                f"it has that only for {listing(inner)}"
                if inner and self.what != "relativities"
                else "it has none"
            )
            raise ConfigError(
                f"borrow.{self.what}: {self.lender} cannot lend its {self.what}, as {why}. Name another."
            )
        return self.results[key]

    def development(self, config: Config) -> dict[str, Any]:
        """The section that has the lender's selected factors."""
        lent = self._needed("development")
        if not lent["ages"]:
            if lent["method"] != "none":
                raise ConfigError(
                    f"borrow.development: {self.lender} has no age-to-age factors. Name another."
                )
            return {"method": "none"}
        own = config.development.model_dump(mode="json", exclude_unset=True, include=_OWN_DEVELOPMENT)
        own = {key: value for key, value in own.items() if value != "none"}
        return own | {key: lent[key] for key in ("basis", "ages", "age_to_age", "tail")}

    def trend(self, config: Config) -> dict[str, Any]:
        lent = self._needed("trend")
        return _with_trend(config, lent["loss"], config.trend.projected_loss or lent["projected_loss"])

    def relativities(self, exposure: Mapping[str, Mapping[str, float]], notes: Notes) -> dict[str, Any]:
        """Of the borrower's own levels, each with its `exposure`. One that the lender lacks takes 1."""
        lent, own = self._needed("relativities"), dict[str, Any]()
        for factor, levels in exposure.items():
            if factor not in lent:
                raise ConfigError(
                    f"borrow.relativities: {self.lender} has no factor {factor!r}, only "
                    f"{listing(lent)}. Leave it out of classification.factors, or add it there."
                )
            if lacking := [level for level in levels if level not in lent[factor]]:
                notes.warn(f"{self.lender} has no relativity for {factor} {listing(lacking)}, which takes 1.")
            own[factor] = {
                level: {"indicated": 1.0, "lower": None, "upper": None}
                | {
                    key: value
                    for key, value in lent[factor].get(level, {}).items()
                    if key in ("indicated", "lower", "upper", "selected")
                }
                | {"exposure": amount}
                for level, amount in levels.items()
            }
        return own


def _with_trend(config: Config, loss: float, projected: float | None) -> dict[str, Any]:
    own = config.trend.model_dump(mode="json", exclude_unset=True, include=_OWN_TREND)
    return own | {"loss": loss} | ({} if projected is None else {"projected_loss": projected})


def _without_claims(config: Config, borrowed: Sequence[str], notes: Notes) -> dict[str, dict[str, Any]]:
    """The sections for a scope that has nothing to develop and nothing to fit."""
    sections: dict[str, dict[str, Any]] = {"development": {"method": "none"}}
    if "part" in config._given:
        notes.warn("It has no claims, and so adds nothing.")
    else:
        notes.warn(
            "It has no claims at all, and so no credibility: its change is its complement. Its indicated change, "
            "before credibility, provides for no losses."
        )
    if config.trend.selected_loss is None and "trend" not in borrowed:
        rate = config.trend.complement or 0.0
        notes.default("trend.loss", rate, "there are no claims to fit")
        sections["trend"] = _with_trend(config, rate, config.trend.projected_loss)
    return sections
