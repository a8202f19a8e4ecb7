"""Moves a sealed filing's config on to a later quarter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ratewright.config import Config
from ratewright.errors import listing
from ratewright.exhibits.settings import _selections
from ratewright.periods import Quarter, add_months
from ratewright.rolling.editing import _Editor
from ratewright.trail.places import _Place

_ITS_OWN = ("tracking_number", "amendment", "subsequent_events", "opinion")
"""The keys of `[memorandum]` that cannot hold for another filing."""


@dataclass
class _Roll:
    """Makes the edits, and lists them and what is left to the actuary."""

    editor: _Editor
    config: Config
    filed: Mapping[str, Any]
    """The sealed results."""
    quarter: Quarter
    start: date
    """Of the approved rates."""
    approved: Mapping[str, float]
    """By coverage, or under "" for a filing without any."""
    done: list[str] = field(default_factory=list)
    review: list[str] = field(default_factory=list)

    @property
    def _then(self) -> Quarter:
        return Quarter.parse(self.filed["quarter"])

    def _scopes(self) -> Iterator[tuple[_Place, Config, Mapping[str, Any], float]]:
        """Each that has a rate history, with its results and its approved change."""
        if not self.config.coverages:
            yield (), self.config, self.filed, self.approved[""]
        for name in self.config.coverages:
            if name in self.approved:
                yield (
                    ("coverages", name),
                    self.config._coverage(name),
                    self.filed["coverages"][name],
                    self.approved[name],
                )

    def _places(self, place: _Place = ()) -> Iterator[_Place]:
        """The filing, and each coverage, part and scenario that the file has."""
        yield place
        for kind in ("coverages", "parts", "scenarios"):
            for name in self.editor.get((*place, kind)) or ():
                yield from self._places((*place, kind, name))

    def move_dates(self) -> None:
        months = 3 * (self.quarter.index - self._then.index)
        delay = self.start - date.fromisoformat(self.filed["period"]["effective_date"])
        for key in (
            ("filing", "effective_date"),
            ("memorandum", "new_business_date"),
            ("memorandum", "renewal_date"),
        ):
            section = getattr(self.config, key[0])
            day = section and getattr(section, key[1])
            if day or key[0] == "filing":
                self.editor.put(key, moved := add_months(day + delay if day else self.start, months))
                self.done.append(f"{'.'.join(key)} is {moved}.")
        for place in self._places():
            if place and (day := self.editor.get((*place, "filing", "effective_date"))):
                moved = add_months(date.fromisoformat(str(day)) + delay, months)
                self.editor.put((*place, "filing", "effective_date"), moved)
        for name in ("claims", "experience"):
            if (section := getattr(self.config, name)) and section.as_of and section.as_of < self.quarter.end:
                self.editor.put((name, "as_of"), self.quarter.end)
                self.done.append(f"{name}.as_of is {self.quarter.end}.")

    def add_change(self) -> None:
        for place, own, results, change in self._scopes():
            where = f"{place[1]}: " if place else ""
            if change:
                history = [entry.model_dump(exclude_unset=True) for entry in own.premium.rate_changes]
                self.editor.append(
                    (*place, "premium", "rate_changes"), {"date": self.start, "change": change}, history
                )
                self.done.append(f"{where}{change:+.2%} from {self.start} is in the rate history.")
            indicated = round(results["indication"]["credibility_weighted_change"], 4)
            if own.credibility.last_indication is not None and change:
                self.editor.put((*place, "credibility", "last_indication"), indicated)
                self.done.append(f"{where}credibility.last_indication is {indicated:+.2%}.")
            elif abs(indicated - change) > 0.005 or own.credibility.residual_indication:
                self.review.append(
                    f"{where}{indicated:+.1%} was indicated and {change:+.1%} "
                    "approved. To carry what was not taken into "
                    "the complement, state credibility.last_indication or residual_indication."
                )
            if own.multiplier and change:
                self._move_multiplier(place, own, results, change)

    def _move_multiplier(self, place: _Place, own: Config, results: Mapping[str, Any], change: float) -> None:
        assert own.multiplier
        current, adopted = own.multiplier.current, 1 + own.multiplier.loss_cost_change
        multiplier = round(
            current * (1 + change) / adopted if current else results["multiplier"]["multiplier"], 4
        )
        self.editor.put((*place, "multiplier", "current"), multiplier)
        if adopted != 1:
            self.editor.put((*place, "multiplier", "loss_cost_change"), 0.0)
        self.review.append(
            f"{'.'.join((*place, 'multiplier'))}.current is now {multiplier}. Check it against the approval, and state "
            "any new change in loss costs."
        )

    def make_current(self, rates: Mapping[str, str]) -> None:
        """`rates` has the path of the proposed manual under "manual", or else of each scope's plan."""
        if "manual" in rates:
            self.editor.put(("rating", "current_manual"), rates["manual"])
            self._drop((), "rating", "new_tables")
        for place, *_ in self._scopes():
            if path := rates.get(f"plan {place[1] if place else ''}"):
                self.editor.put((*place, "rating", "current_plan"), path)
        if rates:
            self.done.append(f"The proposed rates are the current ones: {listing(rates.values())}.")

    def _drop(self, place: _Place, section: str, name: str) -> None:
        """With its reason. What a portfolio's defaults state is switched off."""
        key = ".".join((*place, section, name))
        if self.editor.get((*place, section, name)) is not None:
            self.editor.remove((*place, section, name))
        elif not place and getattr(self.config, section) and self.config.states(key):
            self.editor.put((section, name), False)
        else:
            return
        for reason in (
            ("reasons", key),
            ("reasons", *key.split(".")),
            (*place, "reasons", f"{section}.{name}"),
        ):
            self.editor.remove(reason)
        self.done.append(f"{key} is removed, as it was that filing's.")

    def close_the_filing(self) -> None:
        memorandum, whole = self.config.memorandum, self.filed["rate_change"]
        if memorandum and any(self.approved.values()):
            weights = {
                name: own["rate_change"]["written_premium"]
                for name, own in self.filed.get("coverages", {}).items()
            }
            weights = weights or {"": whole["written_premium"]}
            change = sum(weights[name] * own for name, own in self.approved.items()) / (
                sum(weights.values()) or 1
            )
            delay = self.start - date.fromisoformat(self.filed["period"]["effective_date"])
            entry = {
                "date": self.start,
                "change": round(change, 4),
                "tracking_number": memorandum.tracking_number,
            }
            entry["renewal_date"] = memorandum.renewal_date and memorandum.renewal_date + delay
            earlier = [
                {
                    key: date.fromisoformat(own) if key.endswith("date") else own
                    for key, own in row.items()
                    if own is not None
                }
                for row in self.filed.get("memorandum", {}).get("revisions", ())
            ]
            self.editor.append(
                ("memorandum", "revisions"), {k: v for k, v in entry.items() if v is not None}, earlier
            )
        for name in _ITS_OWN:
            self._drop((), "memorandum", name)
        self._drop((), "filing", "last_filing")
        for place in self._places():
            if place[-2:-1] != ("scenarios",):
                self._drop(place, "rating", "change")
                self._drop(place, "filing", "selected_change")

    def tie_selections(self) -> None:
        for place in self._places():
            lists = [(*place, "development", name) for name in ("exclude", "overrides")]
            entries: list[Any] = [(*key, n) for key in lists for n in range(len(self.editor.get(key) or ()))]
            entries += [(*place, "selected", name) for name in self.editor.get((*place, "selected")) or ()]
            for key in entries:
                if isinstance(entry := self.editor.get(key), dict) and "as_of" not in entry:
                    self.editor.put((*key, "as_of"), str(self._then))
            if named := dict.fromkeys(".".join(map(str, key[: len(place) + 2])) for key in entries):
                self.review.append(
                    f"{listing(named)}: tied to its dates by as_of. The run says what has shifted or gone stale."
                )
            if isinstance(weights := self.editor.get(key := (*place, "filing", "year_weights")), dict):
                self._move_weights(key, {int(year): weight for year, weight in weights.items()})

    def _move_weights(self, key: tuple[str, ...], weights: dict[int, float]) -> None:
        """They stay with the years' ages, unless a year has none, which then keeps that."""
        then, now = (self.config.filing.calendar(quarter) for quarter in (self._then, self.quarter))
        if not (later := now.latest_year - then.latest_year):
            return
        moved = {year + later: weight for year, weight in weights.items()}
        if not all(weights.values()):
            latest = next(weight for _, weight in sorted(weights.items(), reverse=True) if weight)
            nearest = round((then.year_end_month - now.year_end_month) / 12)
            moved = {year: weights.get(year - nearest, latest) for year in moved}
        self.editor.put(key, moved)
        self.done.append(f"{'.'.join(key)} is moved to {min(moved)} to {max(moved)}.")

    def list_the_rest(self) -> None:
        config, settings = self.config, dict(self.config.settings())
        kept = [
            key for key in _selections(settings) if not key.endswith(("rating.change", "selected_change"))
        ]
        scopes = [config, *(own for _, own in config._scopes())]
        items = {
            f"These selections stand as they were: {listing(kept, 60)}.": kept,
            "quality.control_totals are of the last valuation.": config.quality.control_totals,
            "The expense history and the forms' calendar years may need another year.": config.expenses.history
            or (config.forms and (config.forms.state or config.forms.countrywide)),
            "Add any new catastrophe to catastrophes.events.": any(own.catastrophes.events for own in scopes),
            "The narrative and the statements in [memorandum] speak of the last filing. Its opinion, subsequent events "
            "and tracking number are to be given anew.": config.memorandum,
            f"The scenarios were made for the last filing: {listing(config.scenarios)}.": config.scenarios,
            "Policies that a cap held will differ from the new rates in the reconciliation.": any(
                own.rating and (own.rating.max_increase or own.rating.max_decrease) for own in scopes
            )
            and any(self.approved.values()),
        }
        self.review += [text for text, applies in items.items() if applies]
