"""A rate manual's TOML file: its inputs, tables and steps as they are typed."""

import keyword
import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from ratewright.config.base import _ANY_SCALE, Day, Labels, Positive, Section, option, required
from ratewright.config.extracts import FileFormat, Source
from ratewright.config.loading import parse_toml, read_text, validate
from ratewright.errors import ConfigError

_MOST_STEPS, _MOST_TABLES = 300, 200
_KEY = "rating.current_manual"
_Level = Literal["peril", "coverage", "risk", "policy"]
_Kind = Literal["text", "number", "exposure"]
_RESERVED = ("coverage", "peril", "risks", "true", "false")


def _is_a_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise ValueError(f"{name[:60]!r} is no name: use letters, digits and _, and start with a letter")
    if keyword.iskeyword(name) or name in _RESERVED:
        raise ValueError(
            f"{name!r} is a word that formulas use. Choose another name" + " (an input can state its column)"
        )
    return name


def _as_formula(value: object) -> object:
    """A number stands for itself."""
    if isinstance(value, dict | list):
        return (
            list(map(_as_formula, value))
            if isinstance(value, list)
            else {k: _as_formula(v) for k, v in value.items()}
        )
    return str(value).lower() if isinstance(value, int | float) else value


def _relative(path: str) -> str:
    if PureWindowsPath(path).anchor:
        raise ValueError(
            "give a path that starts from the manual's folder, so that the manual can be moved and filed"
        )
    return path.replace("\\", "/")


_Name = Annotated[str, AfterValidator(_is_a_name)]
_Choice = Annotated[str | dict[str, str | dict[str, str]], BeforeValidator(_as_formula)]
"""One text, or one for each coverage or peril by its name, with `other` for the rest."""


class _Heading(Section):
    """`[manual]`."""

    name: str = required("As its pages are headed.", min_length=1)
    effective_date: Day | None = option(None, "From when policies are written under it.")
    tables: Annotated[str, AfterValidator(_relative)] = option(".", "The folder of its tables.")
    coverages: list[str] = option([], "Their names.", max_length=30)
    perils: list[str] = option([], "Their names.", max_length=12)
    coverage_column: str | None = option(None, "Where each row is of one coverage: the column that names it.")
    policy: Labels = option([], "The columns that a policy's rows share. Default: each risk is a policy.")
    risk: Labels = option(
        [], "The columns that, with `policy`, a risk's rows share. Default: each row is a risk."
    )
    id: str | None = option(
        None, "The column by which `--explain` finds a row. Default: the first of `policy`, or of the file."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = [name.casefold() for name in (*self.coverages, *self.perils, "other", "premium")]
        if len(set(names)) < len(names):
            raise ValueError(
                "each coverage and peril needs a name of its own, and neither `other` nor `premium`"
            )
        if self.coverage_column and not self.coverages:
            raise ValueError("coverage_column needs coverages")
        if self.risk and not self.policy:
            raise ValueError("risk needs policy")
        return self


class _Input(Section):
    """A column of the risks, as `name = "kind"` or as a table."""

    kind: _Kind = required("`exposure` is a number that grows with the length of the cover, such as payroll.")
    column: str | None = option(None, "Its header. Default: its name.")
    blank: str | float | None = option(
        None, "What a blank cell stands for. Default: nothing, so a step that needs it fails."
    )

    @model_validator(mode="after")
    def _blank_is_of_its_kind(self) -> Self:
        if self.blank is not None and isinstance(self.blank, str) != (self.kind == "text"):
            raise ValueError(f"blank must be {'text' if self.kind == 'text' else 'a number'}")
        return self


class _Range(Section):
    """Two columns of a table that bound a number. A blank cell is no bound."""

    start: str = required("The least value of each row.", alias="from")
    to: str | None = option(None, "The greatest, as in 17 to 24.")
    below: str | None = option(
        None, "Or the least that it does not have. With neither, a row ends where the next starts."
    )
    step: Positive | None = option(
        None,
        "From one row's `to` to the next one's `from`. Default: 1 in their last digit.",
        usual=_ANY_SCALE,
    )

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.to and self.below:
            raise ValueError("give to or below, not both")
        return self


_Beyond = Literal["refuse", "flat", "extend"]


class _TableEntry(FileFormat):
    """`[tables.NAME]`."""

    path: Annotated[str, AfterValidator(_relative)] = required("A CSV, Excel or Parquet file.", min_length=1)
    title: str | None = option(None, "On the manual's pages. Default: its name.")
    keys: Labels = option(
        [], "The columns that must match. A cell `(other)` matches what no other row does.", max_length=8
    )
    ranges: list[_Range] = option([], "The columns within which numbers must lie.", max_length=3)
    curve: str | None = option(None, "The column of points between which values are interpolated.")
    below: _Beyond = option("refuse", "Below a curve's first point.")
    above: _Beyond = option("refuse", "Above its last, unless a last row reads `each additional 10,000`.")
    or_part: bool = option(False, "A part of each additional amount counts as a whole one.")
    decimals: int | None = option(
        None,
        "Of its revised values. Default: as now, but at least 2 for base rates and `rating.decimals` for factors.",
        ge=-3,
        le=12,
    )

    @model_validator(mode="after")
    def _has_ranges_or_a_curve(self) -> Self:
        if self.curve and self.ranges:
            raise ValueError(
                "give ranges or a curve, not both. Look the range up first, and use its result as a key"
            )
        if not self.curve and (idle := self.model_fields_set & {"below", "above", "or_part"}):
            raise ValueError(f"{min(idle)} needs a curve")
        return self

    @property
    def source(self) -> Source:
        return Source(
            path=self.path,
            **{name: getattr(self, name) for name in FileFormat.model_fields if getattr(self, name)},
        )

    @property
    def headers(self) -> list[str]:
        """Those that choose a row."""
        bounds = (name for own in self.ranges for name in (own.start, own.to, own.below))
        return [name for name in (*self.keys, *bounds, self.curve) if name]


class _Step(Section):
    """`[[steps]]`: a `formula`, a look-up in a `table`, or a `value`."""

    name: _Name = required("By which later steps use it.")
    label: str | None = option(None, "On the pages and the worksheet. Default: its name.")
    level: _Level | None = option(
        None, "What it is worked out for. Default: each coverage, or without any each risk.", alias="for"
    )
    formula: _Choice | None = option(None, "Arithmetic on inputs and earlier steps.")
    value: float | dict[str, float] | None = option(
        None, "A filed amount, or one for each coverage or peril.", usual=_ANY_SCALE
    )
    decimals: int | None = option(None, "Of that amount, once it is revised.", ge=-3, le=12)
    table: _Choice | None = option(None, "The table to look in.")
    by: Annotated[list[_Choice], BeforeValidator(lambda by: by if isinstance(by, list) else [by])] = option(
        [], "A formula for each of the table's keys, and then for each range or its curve."
    )
    column: _Choice | None = option(
        None, "With `{name}` for what the risk chooses. Default: the only one that is left."
    )
    kind: Literal["number", "text"] = option("number", "Of what is looked up.")
    only: Labels = option([], "The coverages or perils that it applies to.")
    when: _Choice | None = option(None, "The condition under which it applies.")
    otherwise: _Choice | None = option(None, "Its value where it does not apply.")
    round: Positive | None = option(
        None, "To the nearest multiple of this, half up: 0.01 for cents.", usual=_ANY_SCALE
    )
    role: Literal["base_rate", "expense_fee", "minimum_premium"] | None = option(
        None, "What a filing revises it as."
    )
    factor: str | None = option(
        None, "The classification factor whose selected relativities revise it. It must be a multiplier."
    )

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(own is not None for own in (self.formula, self.value, self.table)) != 1:
            raise ValueError(f"step {self.name} needs one of formula, value and table")
        if self.table is None and (idle := self.model_fields_set & {"by", "column", "kind"}):
            raise ValueError(f"step {self.name}: {min(idle)} needs a table")
        if bool(self.only or self.when) != (self.otherwise is not None):
            raise ValueError(f"step {self.name}: only and when go with otherwise, its value elsewhere")
        if (self.role or self.factor) and (self.formula is not None or self.kind == "text"):
            raise ValueError(f"step {self.name}: a filing can revise only a value, or a number in a table")
        if self.factor and (self.table is None or self.role not in (None, "base_rate")):
            raise ValueError(f"step {self.name}: factor is for a table of multipliers or of base rates")
        return self

    @property
    def title(self) -> str:
        return self.label or self.name[0].upper() + self.name[1:].replace("_", " ")


class _ManualFile(Section):
    """The whole file."""

    manual: _Heading
    inputs: dict[
        _Name, Annotated[_Input, BeforeValidator(lambda own: {"kind": own} if isinstance(own, str) else own)]
    ] = option({}, "The risks' columns that it uses.", max_length=200)
    tables: dict[_Name, _TableEntry] = option({}, "By name.", max_length=_MOST_TABLES)
    steps: list[_Step] = required("In order.", min_length=1, max_length=_MOST_STEPS)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for names in (
            [*self.inputs, *(step.name for step in self.steps)],
            [name.lower() for name in self.tables],
        ):
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"the name {twice[0]} is given twice. Rename one")
        for role in ("expense_fee", "minimum_premium"):
            if len(named := [step.name for step in self.steps if step.role == role]) > 1:
                raise ValueError(
                    f"{' and '.join(named[:2])} both have the role {role}. Give it to one, with a "
                    "value for each coverage"
                )
        for first, second in combinations(
            [step for step in self.steps if step.factor or step.role == "base_rate"], 2
        ):
            is_same = first.role == second.role == "base_rate" or (
                first.factor and first.factor == second.factor
            )
            if is_same and not (first.only and second.only and set(first.only).isdisjoint(second.only)):
                raise ValueError(
                    f"{first.name} and {second.name} have one role or factor, which would count "
                    "twice. Part them with only"
                )
        return self

    def with_role(self, role: str) -> list[_Step]:
        return [step for step in self.steps if step.role == role]

    def level_of(self, step: _Step) -> _Level:
        return step.level or ("coverage" if self.manual.coverages else "risk")

    def header_of(self, name: str) -> str:
        return self.inputs[name].column or name


def _is_toml(name: str | Path) -> bool:
    return str(name).lower().endswith(".toml")


def _read_manual(path: Path, name: str) -> tuple[_ManualFile, str]:
    """With its text."""
    try:
        text = read_text(path)
    except ConfigError as error:
        raise ConfigError(str(error).replace("a filing.toml", "a manual")) from None
    content: dict[str, Any] = parse_toml(text, Path(name))
    return validate(_ManualFile, content, name), text


def _table_patterns(folder: Path, source: Source) -> Iterator[tuple[str, str]]:
    """The key and the path of each table. A manual that cannot be read has none, and is refused where it is used."""
    if _is_toml(source.path):
        with suppress(ConfigError, OSError):
            path = source.path.replace("\\", "/")
            content = _read_manual(folder / path, path)[0]
            for name, table in content.tables.items():
                yield f"{_KEY}.tables.{name}", _beside(path, content, table)


def _beside(manual: str, content: _ManualFile, table: _TableEntry) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(manual), content.manual.tables, table.path))


def _columns_of(folder: Path, source: Source, mapping: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """What a filing reads from the policies for its manual: by each input's name, the header and the kind.

    An exposure is the filing's own.
    """
    with suppress(ConfigError, OSError):
        content = _read_manual(folder / source.path.replace("\\", "/"), source.path)[0]
        named = {
            name: (content.header_of(name), own.kind)
            for name, own in content.inputs.items()
            if own.kind != "exposure"
        }
        named |= {"coverage": (column, "text")} if (column := content.manual.coverage_column) else {}
        return {
            name: (mapping.get(header) or header, "level" if kind == "text" else kind)
            for name, (header, kind) in named.items()
        }
    return {}
