"""Extracts that are read once for all coverages and parts: which columns that takes, and whose each row is."""

from collections.abc import Iterator, Mapping
from typing import Any

from ratewright.config import Config
from ratewright.config.classification import Classification
from ratewright.config.manual import _columns_of
from ratewright.errors import ConfigError, listing, suggestion
from ratewright.intake.conventions import filter_values
from ratewright.intake.extracts import _factor_fields, expectation_fields
from ratewright.intake.fields import Field
from ratewright.intake.lines import _cover_fields
from ratewright.intake.schemas import POLICY_FIELDS, TRANSACTION_FIELDS

_COVERAGE = "coverage"
_Conditions = dict[str, list[str]]
"""Each stored column, with the values that are a coverage's or a part's, as they are compared."""


def _with_given(config: Config, **more: Any) -> Config:
    copy = config.model_copy()
    copy._given = config._given | more
    return copy


class _Division:
    """The config by which a filing's extracts are read, and each coverage's and part's with its rows and columns."""

    def __init__(self, config: Config):
        self._config, self._stored = config, dict[tuple[str, str, str], list[Any]]()
        inner = {name: config._coverage(name) for name in config.coverages}
        self._sums_premium = any("premium" in own._given for own in inner.values())
        self.coverages = {name: _with_given(own, **self._of_coverage(own)) for name, own in inner.items()}
        self.parts = {name: self._parts_of(own) for name, own in (inner or {"": config}).items()}
        """By their coverage, or without coverages by an empty name."""
        source, mapping = config._manual, config.policies.columns if config.policies else {}
        wanted = _columns_of(config.folder, source, mapping) if source else {}
        wanted = _without(wanted, {_COVERAGE}) if config.coverages else wanted
        self.rated = {name: self._column("policies", *column) for name, column in wanted.items()}
        """The stored column of each input of the manual."""
        self.extracts = self._of_extracts({header for header, _ in wanted.values()})

    def _column(self, extract: str, header: str, kind: str, required: bool = True) -> str:
        entry = self._stored.setdefault(
            (extract, header, kind), [f"own_{len(self._stored) + 1}", header, kind, False]
        )
        entry[3] |= required
        return str(entry[0])

    def _conditions(self, config: Config, extract: str) -> _Conditions:
        outer, own = getattr(self._config, extract).filter, getattr(config, extract).filter
        for header in config._given[extract]:
            if header not in own or not set(filter_values(own[header])) <= set(
                filter_values(outer.get(header, own[header]))
            ):
                raise ConfigError(
                    f"A coverage or a part can only narrow {extract}.filter, and one widens it on {header!r}. "
                    "Widen the filing's."
                )
        return {
            self._column(extract, header, "level"): filter_values(own[header])
            for header in config._given[extract]
        }

    def _by_name(self, config: Config, extract: str) -> _Conditions:
        header = getattr(self._config, extract).columns.get(_COVERAGE, _COVERAGE)
        return {self._column(extract, header, "level"): filter_values([config._given["coverage"]])}

    def _of_coverage(self, config: Config) -> dict[str, Any]:
        if not config.claims:
            return {}
        given: dict[str, Any] = {
            "claim_rows": self._conditions(config, "claims") or self._by_name(config, "claims")
        }
        if source := config.policies:
            rows = self._conditions(config, "policies")
            premium = config._given.get(
                "premium", [source.columns.get("premium", "premium")] * self._sums_premium
            )
            headers = {field: source.columns.get(field.name, field.name) for field in _own_fields(config)}
            given |= {
                "policy_rows": rows
                if rows or "premium" in config._given
                else self._by_name(config, "policies"),
                "is_filtered": bool(self._config.policies and self._config.policies.filter),
                "premiums": [self._column("policies", header, "money") for header in premium],
                "columns": {
                    field.column: header
                    and self._column(
                        "policies", header, field.kind, field.required or field.name in source.columns
                    )
                    for field, header in headers.items()
                },
            }
        return given

    def _parts_of(self, config: Config) -> dict[str, Config]:
        parts = {name: config._part(name) for name in config.parts}
        if not config.claims:
            return parts
        rows = {name: self._conditions(own, "claims") for name, own in parts.items()}
        has_alae_part = any(part.amount == "alae" for part in config.parts.values())
        amounts = {
            name: part.amount or ("loss" if has_alae_part else None) for name, part in config.parts.items()
        }
        split = [
            {
                "name": name,
                "rows": rows[name],
                "amount": amounts[name],
                # One that has no filter takes what the others leave.
                "but": [
                    own
                    for other, own in rows.items()
                    if own and not rows[name] and amounts[other] == amounts[name]
                ],
            }
            for name in parts
        ]
        return {name: _with_given(own, split=split) for name, own in parts.items()}

    def _of_extracts(self, rated: set[str]) -> Config:
        config, inner = self._config, list(self.coverages.values())
        read = {
            extract: [entry for key, entry in self._stored.items() if key[0] == extract]
            for extract in ("policies", "claims")
        }
        premiums = list(dict.fromkeys(column for own in inner for column in own._given.get("premiums", ())))
        splits = (own._given.get("split", ()) for parts in self.parts.values() for own in parts.values())
        parting = list(dict.fromkeys(column for split in splits for part in split for column in part["rows"]))
        if inner and config.claims:
            config = config.model_copy(update=dict(self._without_coverages(config, inner)))
        if rated and (source := config.policies):
            # A name that is mapped for the manual alone is read as one of the columns above.
            others = [
                *POLICY_FIELDS,
                *TRANSACTION_FIELDS,
                *_cover_fields(config, "policies"),
                *expectation_fields(config, "policies"),
            ]
            known = {*(own.name for own in others), *source.risk, *config.classification.factors}
            alone = {ours for ours, theirs in source.columns.items() if theirs in rated} - known
            config = config.model_copy(
                update={"policies": source.model_copy(update={"columns": _without(source.columns, alone)})}
            )
        return _with_given(config, read=read, premiums=premiums, parting=parting)

    def _without_coverages(self, config: Config, inner: list[Config]) -> Iterator[tuple[str, Any]]:
        """Whatever a coverage reads by itself is among its own columns."""
        assert config.claims
        yield from {"coverages": {}, "parts": {}, "scenarios": {}, "classification": Classification()}.items()
        yield from dict.fromkeys(("limits", "model_review", "fairness")).items()
        events = [event for own in inner for event in own.catastrophes.events]
        yield "catastrophes", config.catastrophes.model_copy(update={"events": events})
        amounts = max(
            (own.claims.amounts for own in inner if own.claims and own.states("claims.amounts")), default=None
        )
        changes: dict[str, Any] = {"amounts": amounts} if amounts else {}
        yield (
            "claims",
            config.claims.model_copy(
                update=changes | {"columns": _without(config.claims.columns, {_COVERAGE})}
            ),
        )
        if source := config.policies:
            theirs = {field.name for own in inner for field in _own_fields(own) if field.stored_as}
            theirs |= {_COVERAGE, *config.classification.factors, *["premium"] * self._sums_premium}
            theirs -= {*source.risk, *(expectation.column for expectation in config.quality.expectations)}
            yield "policies", source.model_copy(update={"columns": _without(source.columns, theirs)})


def _without(columns: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {ours: theirs for ours, theirs in columns.items() if ours not in names}


def _own_fields(config: Config) -> list[Field]:
    """The policy columns, but for the premium, that a coverage has for itself."""
    assert config.policies
    stated = set(config._given["own_columns"]) - {"premium"}
    fields = [*_factor_fields(config, config.policies)[0], *_cover_fields(config, "policies")]
    fields += [field for field in POLICY_FIELDS if field.name in stated]
    for name in stated.difference(known := [field.name for field in fields]):
        raise ConfigError(
            f"coverages.{config._given['coverage']}: policies.columns has {name!r}, which is none of "
            f"{listing(dict.fromkeys(['premium', 'exposure', 'sum_insured', *known]), 20)}.{suggestion(name, known)}"
        )
    return fields


def _for_dating(config: Config) -> Config:
    """One whose data shows which quarters there are."""
    if not (config.coverages or config.parts):
        return _Division(config).extracts if config._manual else config
    inner = next(config._scopes())[1]
    if not config.claims:
        return _for_dating(inner)
    extracts = _Division(config).extracts
    return extracts.model_copy(update={"experience": inner.experience, "filing": inner.filing})
