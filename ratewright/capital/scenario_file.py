"""Reads scenarios: a column for each line, or the columns `scenario`, `line` and `loss`."""

from pathlib import Path

import numpy as np
import pandas as pd

from ratewright.capital.scenarios import Scenarios
from ratewright.config.capital import MAX_LINES, ScenarioFile
from ratewright.distributions.streams import stream
from ratewright.errors import AssumptionError, InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.small_tables import read_header, read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Quarter

KEY = "capital.scenarios"
_SCENARIO = Field(
    "scenario", "id", True, ("trial", "simulation", "sim", "iteration", "year", "id", "scenario_id", "index")
)
_PROBABILITY = Field("probability", "number", True, ("prob", "p", "weight"))
_LINE = Field("line", "level", True, ("segment", "lob", "line_of_business"))
_LOSS = Field("loss", "money", True, ("losses", "amount"))
_FIELDS = (_SCENARIO, _PROBABILITY, _LINE, _LOSS)
_TOTALS = {fold(title) for title in ("total", "sum", "all", "all lines", "aggregate", "total loss")}
_STATISTIC = (
    r"mean|average|avg|median|min(imum)?|max(imum)?|(std?|standard)\W*dev(iation)?|std|sd|variance|cv"
)


def read_scenarios(
    folder: Path, source: ScenarioFile, quarter: Quarter | None, seed: int, notes: Notes
) -> tuple[Scenarios, bool]:
    """The scenarios, and whether they are equally likely."""
    expected = [*source.columns.values(), *(source.lines or ()), *(field.name for field in _FIELDS)]
    header = read_header(folder, source, KEY, quarter, expected)
    others = [title for title in header if fold(title) not in map(fold, source.lines or ())]
    columns = {
        f.name: title for f in _FIELDS for title in others[::-1] if f.resembles(title)
    } | source.columns
    columns = {ours: theirs for ours, theirs in columns.items() if theirs}
    losses, weights = (_long if "line" in columns else _wide)(folder, source, header, columns, quarter, notes)
    if weights is not None and np.ptp(weights) == 0 and abs(weights.sum() - 1) < 1e-6:
        weights = None
    if weights is None:
        # Files often come sorted by their total, and the Monte Carlo error needs rows in random order.
        ordered = losses.sort_values(list(losses.columns))
        losses = ordered.iloc[stream(seed, KEY).permutation(len(losses))]
    try:
        return Scenarios(list(losses.columns), losses.to_numpy(float), weights), weights is None
    except AssumptionError as error:
        raise InputError(f"{source.path}: {error}") from None


def _read(
    folder: Path,
    source: ScenarioFile,
    fields: list[Field],
    columns: dict[str, str],
    quarter: Quarter | None,
    notes: Notes,
) -> pd.DataFrame:
    fields = [*fields, *[_PROBABILITY] * ("probability" in columns)]
    unique = [field.name for field in (_SCENARIO, _LINE) if field in fields]
    mapped = source.model_copy(update={"columns": columns})
    rows = read_small_table(folder, mapped, fields, KEY, quarter, notes, unique)
    # Among named scenarios, one may well be called "Average".
    if "scenario" in rows and rows["scenario"].str.isdigit().any():
        is_summary = rows["scenario"].str.rstrip(".:").str.fullmatch(_STATISTIC, case=False)
        refuse_rows(rows, is_summary, "this row summarises the scenarios, and is not one", "Remove it")
    if "probability" in rows:
        outside = ~rows["probability"].between(0, 1)
        refuse_rows(rows, outside, "the probability is not between 0 and 1", "Write 5% as 0.05")
    return rows


def _wide(
    folder: Path,
    source: ScenarioFile,
    header: list[str],
    columns: dict[str, str],
    quarter: Quarter | None,
    notes: Notes,
) -> tuple[pd.DataFrame, np.ndarray | None]:
    columns = {ours: theirs for ours, theirs in columns.items() if ours != "loss" or ours in source.columns}
    taken = {*map(fold, [*columns.values(), *source.filter]), *_TOTALS}
    names = source.lines or [title for title in header if title.strip() and fold(title) not in taken]
    _check_names(names, source)
    fields = [Field(name, "money", True, stored_as=f"line_{n}") for n, name in enumerate(names)]
    try:
        rows = _read(
            folder, source, [*fields, *[_SCENARIO] * ("scenario" in columns)], columns, quarter, notes
        )
    except InputError as error:
        if source.lines:
            raise
        raise InputError(
            f"{error} The lines are taken to be {listing(names)}; if not, set {KEY}.lines."
        ) from None
    losses = rows[[field.column for field in fields]].set_axis(names, axis=1).astype(float)
    if not source.lines:
        _refuse_columns_that_are_no_lines(losses, source.path)
        if unused := [title for title in header if fold(title) in _TOTALS]:
            notes.warn(f"{source.path}: column {unused[0]!r} is not a line, and is not used.")
    return losses, rows["probability"].to_numpy(float) if "probability" in rows else None


def _refuse_columns_that_are_no_lines(losses: pd.DataFrame, path: str) -> None:
    """Under another heading, a total or a row number would pass for a line."""
    half = losses.sum(axis=1) / 2
    for name, column in losses.items():
        is_total = losses.shape[1] > 2 and (column - half).abs().max() <= 1e-3 * half.abs().mean()
        is_counter = len(column) > 5 and (column.sort_values().diff().iloc[1:] == 1).all()
        if is_total or is_counter:
            raise InputError(
                f"{path}: column {name!r} looks like {'the total of the others' if is_total else 'a row number'}. "
                f'List the lines to use: {KEY} = {{ path = "...", lines = ["...", "..."] }}.'
            )


def _long(
    folder: Path,
    source: ScenarioFile,
    header: list[str],
    columns: dict[str, str],
    quarter: Quarter | None,
    notes: Notes,
) -> tuple[pd.DataFrame, np.ndarray | None]:
    rows = _read(folder, source, [_SCENARIO, _LINE, _LOSS], columns, quarter, notes)
    found = sorted(set(rows["line"]))
    names = source.lines or [name for name in found if fold(name) not in _TOTALS]
    _check_names(names, source)
    if unknown := [name for name in names if name not in found]:
        raise InputError(
            f"{KEY}.lines: {source.path} has no {unknown[0]!r}. Its lines are {listing(found, 50)}."
        )
    if not source.lines and len(names) < len(found):
        notes.warn(f"{source.path}: the rows of totals are not a line, and are not used.")
    scenario = rows["scenario"]
    lacking = rows["line"].isin(names).groupby(scenario).transform("sum") < len(names)
    problem = f"this scenario lacks a row for one of {listing(map(repr, names), MAX_LINES)}"
    refuse_rows(rows, lacking, problem, "Spell each line one way, and give it a loss of 0 where it has none")
    losses = rows[rows["line"].isin(names)].pivot(index="scenario", columns="line", values="loss")[names]
    if "probability" not in rows:
        return losses, None
    chances = rows["probability"].groupby(scenario)
    differs = rows["probability"] != chances.transform("first")
    refuse_rows(rows, differs, "the probability differs from its scenario's first row", "Make them the same")
    return losses, chances.first()[losses.index].to_numpy(float)


def _check_names(names: list[str], source: ScenarioFile) -> None:
    if not 1 <= len(names) <= MAX_LINES:
        raise InputError(
            f"{source.path} has {len(names)} lines, and an allocation takes 1 to {MAX_LINES}. Give a column of "
            "losses for each line, or the columns scenario, line and loss."
        )
