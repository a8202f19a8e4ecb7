"""Reads the policy and claim extracts into `policy_rows` and `claim_rows`."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

from ratewright.config import Config
from ratewright.config.extracts import Claims, FileFormat, Policies, Source
from ratewright.errors import ConfigError, InputError, listing
from ratewright.files import InputFile, find_files
from ratewright.intake.clues import _clue_fields, _clues_wanted, _with_clues
from ratewright.intake.dates import date_in_name
from ratewright.intake.fields import Field, Kind, missing_column
from ratewright.intake.lines import added_columns, added_fields, additions
from ratewright.intake.reader import TableRead, read_table
from ratewright.intake.schemas import (
    _CLAIM_COUNT,
    BEARS_ON_FIGURES,
    CLAIM_FIELDS,
    POLICY_FIELDS,
    POLICY_ID,
    TRANSACTION_FIELDS,
)
from ratewright.intake.sheet import Sheet
from ratewright.intake.single_pass import Target, _attempt
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse, render

_TYPED = "typed_rows"


def read_policies(
    warehouse: Warehouse, config: Config, quarter: Quarter | None, notes: Notes, *, whole: bool = False
) -> TableRead:
    """Make `policy_rows`: every row of the extract, typed, with its file and line.

    With `whole`, rows are not filtered, but sorted by `part`: the values of the filter's columns.
    """
    source = config.policies
    assert source
    absent = {name for name in ("policy_id", "premium") if source.columns.get(name) == ""}
    absent.update(["policy_id"] * config._is_one_file)
    canonical = [replace(field, required=False) if field.name in absent else field for field in POLICY_FIELDS]
    premiums = config._given.get("premiums", [])
    canonical = [field for field in canonical if not (premiums and field.name == "premium")]
    canonical += TRANSACTION_FIELDS if source.shape == "transactions" else ()
    factor_fields, factors = _factor_fields(config, source)
    risks = _risk_fields(config, required=True)

    def narrow(found: dict[Field, int], sheet: Sheet) -> dict[Field, int]:
        dates = ["effective_date", "expiration_date"]
        found = _dates_or_year(found, canonical, dates, source, sheet, "policies", source.year)
        _require_for_lines(found, canonical, config, sheet, "policies")
        _mention_look_alikes(found, canonical, config, sheet, "policies", notes)
        return found

    fields = [*canonical, *factor_fields, *risks, *expectation_fields(config, "policies")]
    fields += added_fields(config, "policies")
    files = find_files(config.folder, source.path, "policies.path", quarter)
    values: dict[str, Any] = {
        "factors": factors,
        "premiums": premiums,
        "inclusive": source.expiration_inclusive,
        "period": source.year,
        "risks": [field.column for field in risks],
        "counted_to": config.claims.as_of if config.claims and config._is_one_file else None,
        "tested": [field.column for field in expectation_fields(config, "policies")],
        "added": added_columns(config, "policies"),
        "whole": whole,
    }
    reading = files, fields, source, "policies", notes, narrow
    target = Target("policy_rows", "policies/rows", _TYPED, values, "policy_id")
    with nullcontext((None, None)) if whole else _attempt(warehouse, target, *reading) as (read, opened):
        if read is None:
            with read_table(warehouse, _TYPED, *reading, whole=whole, _open=opened) as read:
                warehouse.create(target.table, target.query, has=set(read.titles), **values)
    refuse_empty_filter(warehouse, "policy_rows", source, "policies")
    return _with_period(read, source.year)


def read_claims(
    warehouse: Warehouse,
    config: Config,
    quarter: Quarter | None,
    notes: Notes,
    *,
    whole: bool = False,
    kind: str = "table",
    only_dates: bool = False,
) -> TableRead:
    """Make `claim_rows`: every row of the extract, typed, with its file and line.

    `whole` is as for policies. A `kind` of "temp view" types only the columns that are asked for.
    `only_dates` leaves a single file's other columns unread, which is enough to tell its valuations.
    """
    source, canonical = _claim_source(config)
    period = config.policies.year if config.policies else None

    def narrow(found: dict[Field, int], sheet: Sheet) -> dict[Field, int]:
        dates = ["effective_date", "expiration_date"] if config._is_one_file else ["loss_date"]
        found = _dates_or_year(found, canonical, dates, source, sheet, "claims", period)
        names = {field.name for field in found}
        needed = ["valuation_date", "claim_id"] if source.shape == "transactions" else []
        for name in [*needed, *([] if "incurred" in names else ["paid"])]:
            if name not in names:
                raise missing_column(_named(CLAIM_FIELDS, name), name, sheet.header, sheet.name, "claims")
        if config.policies and not config._is_one_file and "policy_id" not in {*names, *source.columns}:
            error = missing_column(POLICY_ID, "policy_id", sheet.header, sheet.name, "claims")
            raise InputError(
                f'{error} If the claims have none, write policy_id = "": there are then no relativities.'
            )
        _require_for_lines(found, CLAIM_FIELDS, config, sheet, "claims")
        _mention_look_alikes(found, canonical, config, sheet, "claims", notes)
        if is_brief:
            return {f: at for f, at in found.items() if f.kind in ("date", "year")}
        if "peril" not in names:
            # What parts a claim's rows is its peril, by which its valuations are told apart.
            parting = config._given.get("parting", ())
            found |= {
                _named(canonical, "peril"): at for field, at in found.items() if field.column in parting[:1]
            }
        return _with_clues(found, config, sheet, is_only_file=len(files) == 1)

    files = find_files(config.folder, source.path, "claims.path", quarter)
    is_brief = only_dates and len(files) == 1 and not period
    tested = [] if is_brief else expectation_fields(config, "claims")
    risks = [] if config._is_one_file else _risk_fields(config, required=False)
    fields = [*canonical, *risks, *tested, *added_fields(config, "claims"), *_clue_fields(config)]
    values: dict[str, Any] = {
        "balances": source.shape == "transactions" and source.case_reserve_is == "balance",
        "tested": [field.column for field in tested],
        "added": added_columns(config, "claims")
        | {field.column: "varchar" for field in _clue_fields(config)},
        "period": period,
        "risks": [field.column for field in risks],
        "on_policy_rows": config._is_one_file,
        "no_event": [label.strip().lower() for label in source.no_event],
        "whole": whole,
    }
    reading = files, fields, source, "claims", notes, narrow
    target = Target("claim_rows", "claims/rows", _TYPED, values | {"valuations": []}, "claim_id")
    is_stored = kind == "table"
    with (
        _attempt(warehouse, target, *reading) if is_stored and not whole else nullcontext((None, None)) as (
            read,
            opened,
        )
    ):
        if read is None:
            how: dict[str, Any] = {
                "whole": whole,
                "stays": not is_stored,
                "hashes": not is_brief,
                "_open": opened,
            }
            with read_table(warehouse, _TYPED, *reading, **how) as read:
                valuations = _valuations_from_names(warehouse, _TYPED, files, read, source)
                warehouse.create(
                    target.table,
                    target.query,
                    kind=kind,
                    has=set(read.titles),
                    valuations=valuations,
                    **values,
                )
        elif valuations := _valuations_from_names(warehouse, target.table, files, read, source):
            warehouse.connection.execute(render("claims/date_by_file", valuations=valuations))
    refuse_empty_filter(warehouse, "claim_rows", source, "claims")
    read = _with_period(read, period)
    if valuations:
        notes.default("claims.columns.valuation_date", "the date in each file's name")
        return replace(read, titles=read.titles | {"valuation_date": "(file name)"})
    return read


def _claim_source(config: Config) -> tuple[Claims, list[Field]]:
    """How the claims are read, and their canonical columns. On policy rows they take the file's format and dates."""
    source, policies = config.claims, config.policies
    assert source
    if not (policies and config._is_one_file):
        return source, [replace(field, required=False) for field in CLAIM_FIELDS]
    dates = [field for field in POLICY_FIELDS if field.kind in ("date", "year")]
    shared = {name: getattr(policies, name) for name in (*FileFormat.model_fields, "filter")}
    columns = source.columns | {f.name: policies.columns[f.name] for f in dates if f.name in policies.columns}
    amounts = [field for field in CLAIM_FIELDS if field.kind == "money" or field.name == "catastrophe_id"]
    count = replace(_CLAIM_COUNT, required=source.columns.get("claim_count") != "")
    return source.model_copy(update=shared | {"columns": columns}), [*dates, count, *amounts]


def _is_cumulative(config: Config) -> bool:
    """Whether a claim's rows each restate its amounts, so that they must not be summed."""
    return config.claims is not None and config.claims.shape == "snapshots"


def _risk_fields(config: Config, *, required: bool) -> list[Field]:
    names = config.policies.risk if config.policies else []
    return [
        Field(name, "id", required, often_blank=True, stored_as=f"risk_{n}")
        for n, name in enumerate(names, 1)
    ]


def _with_period(read: TableRead, year: int | None) -> TableRead:
    return replace(read, titles=read.titles | {"year": "(policies.year)"}) if year else read


def columns_wanted(config: Config, extract: str) -> list[object]:
    """All that the rest of the config has to say on how "policies" or "claims" are read."""
    factors = _factor_fields(config, config.policies) if extract == "policies" and config.policies else None
    needs = [list(addition.needs) for addition in additions(config, extract)]
    of_policies = config.policies and [config.policies.risk, config.policies.year]
    clues = _clues_wanted(config) if extract == "claims" else None
    return [
        factors,
        expectation_fields(config, extract),
        added_fields(config, extract),
        needs,
        of_policies,
        clues,
        config._given,
    ]


def expectation_fields(config: Config, table: str) -> list[Field]:
    """A column for each of the user's expectations, read in the type that its bounds imply."""
    known = (*(CLAIM_FIELDS if table == "claims" else POLICY_FIELDS), *added_fields(config, table))
    canonical = {f.name: f.kind for f in known if not f.stored_as}
    one_hot = config.policies.one_hot if config.policies and table == "policies" else {}
    fields = []
    for number, expectation in enumerate(config.quality.expectations, 1):
        if expectation.table == table and expectation.column not in one_hot:
            bound = expectation.max if expectation.min is None else expectation.min
            kind: Kind = "text" if bound is None else "date" if isinstance(bound, date) else "number"
            ours = canonical.get(expectation.column)
            if ours and bound is not None and (ours == "date") != (kind == "date"):
                raise ConfigError(
                    f"quality.expectations[{number}]: {expectation.column} cannot be compared with "
                    f"{bound}. Bound dates with dates, and numbers with numbers."
                )
            fields.append(Field(expectation.column, kind, required=True, stored_as=f"tested_{number}"))
    return fields


def band_labels(starts: Sequence[float]) -> list[str]:
    """Names of the bands that start at these values, and of the one below them.

    >>> band_labels([25, 65])
    ['under 25', '25 to under 65', '65 and over']
    """
    texts = [f"{start:,.12g}" for start in starts]
    return [f"under {texts[0]}", *(f"{a} to under {b}" for a, b in pairwise(texts)), f"{texts[-1]} and over"]


def _factor_fields(config: Config, source: Policies) -> tuple[list[Field], list[dict[str, object]]]:
    """The columns to read for the rating factors, and how `policies/rows.sql` makes levels of them."""
    fields: list[Field] = []
    factors: list[dict[str, object]] = []
    for name, column in config.classification.factor_columns.items():
        starts = config.classification.bands.get(name)
        switches = {f"{column}_{n}": level for n, level in enumerate(source.one_hot.get(name, []))}
        fields += [Field(level, "switch", required=True, stored_as=at) for at, level in switches.items()]
        if not switches:
            fields.append(Field(name, "number" if starts else "level", required=True, stored_as=column))
        bands = list(zip(starts, band_labels(starts), strict=False)) if starts else []
        factors.append(
            {
                "name": name,
                "column": column,
                "switches": switches,
                "bands": bands,
                "top_band": band_labels(starts)[-1] if starts else None,
            }
        )
    return fields, factors


def _named(fields: Sequence[Field], name: str) -> Field:
    return next(field for field in fields if field.name == name)


def _dates_or_year(
    found: dict[Field, int],
    fields: Sequence[Field],
    dates: list[str],
    source: Source,
    sheet: Sheet,
    key: str,
    period: int | None,
) -> dict[Field, int]:
    """Dates are used where the file has them, unless the config maps `year` and not them."""
    names = {field.column for field in found}
    if period:
        if stated := names.intersection([*dates, "year"]):
            raise ConfigError(
                f"policies.year is for extracts without dates, and {sheet.name} has {min(stated)}. Remove that key, or "
                f'ignore the column under [{key}]: columns = {{ {min(stated)} = "" }}.'
            )
        return found
    prefers_year = bool(source.columns.get("year")) and not any(source.columns.get(name) for name in dates)
    if "year" in names and (prefers_year or not names.intersection(dates)):
        return {field: position for field, position in found.items() if field.column not in dates}
    for name in dates:
        if name not in names:
            error = missing_column(_named(fields, name), name, sheet.header, sheet.name, key)
            raise InputError(
                f"{error} A `year` column may stand in for the dates; if there is one period, set policies.year."
            )
    return {field: position for field, position in found.items() if field.column != "year"}


def _require_for_lines(
    found: dict[Field, int], fields: Sequence[Field], config: Config, sheet: Sheet, key: str
) -> None:
    columns = {field.column for field in found}
    for addition in additions(config, key):
        for name in addition.needs:
            if name not in columns:
                raise missing_column(_named(fields, name), name, sheet.header, sheet.name, key)


def _mention_look_alikes(
    found: dict[Field, int], fields: Sequence[Field], config: Config, sheet: Sheet, key: str, notes: Notes
) -> None:
    source, added = getattr(config, key), added_fields(config, key)
    names = {field.name for field in found}
    unused = [title for position, title in enumerate(sheet.header) if position not in found.values()]
    if key == "claims" and not names & {"claim_id", "claim_count"}:
        for title in filter(_CLAIM_COUNT.resembles, unused):
            notes.warn(
                f"Column {title!r} of the claims looks like a count of claims, but each row is taken for one claim. If "
                'the rows are policies, set claims.shape = "policy_rows" and map claim_count; if not, map claim_id.'
            )
    # Either of these two, with `paid`, gives the other.
    covered = {"case_reserve", "incurred"} if names & {"case_reserve", "incurred"} else set()
    for field in (*fields, *added):
        bears = field.name in BEARS_ON_FIGURES or field in added
        if bears and field.name not in {*names, *covered, *source.columns}:
            for title in filter(field.resembles, unused):
                notes.warn(
                    f"Column {title!r} of the {key} looks like {field.name} but is not used. Under [{key}] "
                    f'columns, map it with {field.name} = "{title}", or write {field.name} = "" to say so.'
                )


def _valuations_from_names(
    warehouse: Warehouse, rows: str, files: Sequence[InputFile], read: TableRead, source: Claims
) -> list[tuple[str, date]]:
    """Several files that list the same claims, with a date in each name, are snapshots at those dates."""
    if len(files) == 1 or "valuation_date" in read.titles or source.shape == "policy_rows":
        return []
    keys = ["claim_id" if "claim_id" in read.titles else "row_hash", *read.titles.keys() & {"policy_id"}]
    if warehouse.row("claims/share_in_several_files", table=rows, keys=keys)["share"] < 0.1:
        return []
    days = [date_in_name(file.path.name) or date_in_name(file.name) for file in files]
    if None in days or len(set(days)) == 1 or "claim_id" not in read.titles:
        raise InputError(
            f"{listing(file.name for file in files)} list the same claims, which would count more than once. "
            "For one snapshot per file, map claim_id, and add a valuation_date column or put the date in "
            f"each name (claims_2020Q1.csv). Otherwise narrow claims.path ({source.path!r})."
        )
    return [(file.name, day) for file, day in zip(files, days, strict=True) if day]


def refuse_empty_filter(warehouse: Warehouse, table: str, source: Source, key: str) -> None:
    if source.filter and not warehouse.row("intake/rows_in_filter", table=table)["rows"]:
        raise ConfigError(f"{key}.filter keeps no row of {source.path}. Check its values: {source.filter}.")
