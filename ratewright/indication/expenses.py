"""Expense provisions by category, from their history and the actuary's selections."""

from typing import Any, get_args

import pandas as pd

from ratewright.config import Config
from ratewright.config.indication import _Category, _ExpenseCategory
from ratewright.errors import ConfigError, InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_header, read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Calendar, in_months
from ratewright.trail.recording import Term, Trail

_WRITTEN, _EARNED = "written_premium", "earned_premium"
_BASES = {
    # What falls due when a policy is written goes over written premium. Overheads are mostly known only countrywide.
    **dict.fromkeys(("commission", "taxes", "licences"), (_WRITTEN,)),
    "other_acquisition": (f"countrywide_{_WRITTEN}", _WRITTEN),
    **dict.fromkeys(("general", "other"), (f"countrywide_{_EARNED}", _EARNED)),
    "lae": (_EARNED,),
    "ulae": ("loss",),
}
_AMOUNTS = (
    *get_args(_Category),
    _WRITTEN,
    _EARNED,
    f"countrywide_{_WRITTEN}",
    f"countrywide_{_EARNED}",
    "loss",
)
_FIELDS = (
    Field("year", "year", True, ("calendar_year",)),
    *(Field(name, "money") for name in _AMOUNTS),
    *(Field(name, "number") for name in ("exposure", "countrywide_exposure")),
)
_ZERO = Term(0.0, 0.0)


def _expense_provisions(config: Config, calendar: Calendar, notes: Notes) -> dict[str, Any]:
    """The `categories`, and those of `variable`, `fixed`, `fixed_per_exposure` and `ulae` that they give."""
    section, trail = config.expenses, notes.trail
    history = _read_history(config, calendar, notes) if section.history else pd.DataFrame()
    names = [name for name in get_args(_Category) if name in history or name in section.categories]
    if not names:
        raise InputError(
            f"expenses.history has no column of expenses. Name or map some of {listing(get_args(_Category), 9)}."
        )
    categories, totals = {}, dict[str, Term]()
    for name in names:
        stated, stem = section.categories.get(name, _ExpenseCategory()), f"expenses.categories.{name}"
        row, mean = _from_history(history, name, stated, trail) if name in history else ({}, None)
        if stated.selected is not None:
            selected = trail.note(
                f"{stem}.selected",
                stated.selected,
                "Selected.",
                inputs=[f"{stem}.average"],
                settings=[f"{stem}.selected"],
            )
        elif mean:
            selected = trail.derive(f"{stem}.selected", mean)
            _judge_ratios(name, row, notes)
        else:
            raise ConfigError(f"{stem} needs selected, since expenses.history has no such column.")
        parts = {"ulae": selected}
        if name != "ulae":
            share = trail.setting(f"{stem}.fixed_share", stated.fixed_share, f"{stem}.fixed_share")
            parts = {"variable": trail.derive(f"{stem}.variable", selected * (1 - share))}
            if section.fixed_by == "exposure" and stated.fixed_share:
                cost = _per_exposure(history, name, row, config, calendar, trail) * share
                parts["fixed_per_exposure"] = trail.derive(
                    f"{stem}.fixed_per_exposure", cost if stated.selected is None else cost * selected / mean
                )
            else:
                parts["fixed"] = trail.derive(f"{stem}.fixed", selected * share)
            row |= {"fixed_share": stated.fixed_share} | {part: term.value for part, term in parts.items()}
        categories[name] = row | {"selected": selected.value}
        totals |= {part: totals.get(part, _ZERO) + term for part, term in parts.items()}
    return {"categories": categories} | {
        part: trail.derive(f"expenses.{part}", term).value for part, term in totals.items()
    }


def _read_history(config: Config, calendar: Calendar, notes: Notes) -> pd.DataFrame:
    source, key, count = config.expenses.history, "expenses.history", config.expenses.history_years
    assert source
    rows = read_small_table(config.folder, source, _FIELDS, key, calendar.valuation, notes, ["year"])
    header = read_header(config.folder, source, key, calendar.valuation, [field.name for field in _FIELDS])
    if len(header) > len(rows.columns) - 2 + len(source.filter) + list(source.columns.values()).count(""):
        mapped = {*source.columns.values(), *source.filter}
        if unused := [
            title for title in header if title not in mapped and not any(f.resembles(title) for f in _FIELDS)
        ]:
            notes.warn(
                f"{key}: {listing(unused)} is not used. If it is an expense, map it to a category in {key}.columns."
            )
    is_over = rows["year"] <= calendar.valuation.shifted(1).start.year - 1
    refuse_rows(
        rows,
        pd.Series(not is_over.any(), rows.index),
        f"no year is over by {calendar.valuation}",
        "Check its years",
    )
    rows = rows[is_over].sort_values("year").tail(count)
    if len(rows) < count:
        notes.warn(
            f"{key} has {len(rows)} years, and not {count}. Add the others, or set expenses.history_years."
        )
    if rows["year"].max() < calendar.latest_year - 2:
        notes.warn(
            f"{key} ends with {rows['year'].max()}, long before the experience does. Add the later years."
        )
    for column in rows.columns.drop(["source_file", "source_line"]):
        refuse_rows(rows, rows[column].isna(), f"{column} is blank", "Write 0 if there is none")
    return rows


def _from_history(
    history: pd.DataFrame, name: str, stated: _ExpenseCategory, trail: Trail
) -> tuple[dict[str, Any], Term]:
    wanted, stem = (stated.base,) if stated.base else _BASES[name], f"expenses.categories.{name}"
    if (base := next((column for column in wanted if column in history), None)) is None:
        raise InputError(
            f"{history['source_file'].iloc[0]} has {name}, but not the {wanted[-1]} that it is a "
            "share of. Add that column" + ("." if name == "ulae" else f", or name another in {stem}.base.")
        )
    refuse_rows(history, history[base] <= 0, f"{base} is not above 0", "Mend it")
    refuse_rows(
        history,
        history[name].abs() >= history[base],
        f"{name} is as large as {base}",
        "Give both in the same units",
    )
    rows, ratios = [], []
    for year, *amounts in history[["year", name, base]].itertuples(index=False):
        top, bottom = (
            trail.note(
                f"{stem}.years.{year}.{part}", amount, "From the history.", settings=["expenses.history"]
            )
            for part, amount in zip(("amount", "base"), amounts, strict=True)
        )
        ratios.append(trail.derive(f"{stem}.years.{year}.ratio", top / bottom))
        rows.append({"year": year, "amount": top.value, "base": bottom.value, "ratio": ratios[-1].value})
    mean = trail.derive(f"{stem}.average", sum(ratios, _ZERO) / len(ratios))
    return {"base": base, "years": rows, "average": mean.value}, mean


def _judge_ratios(name: str, row: dict[str, Any], notes: Notes) -> None:
    ratios, key = [year["ratio"] for year in row["years"]], f"expenses.categories.{name}.selected"
    notes.default(key, row["average"], f"the mean of {len(ratios)} years")
    if 0 < max(ratios) < 1e-5:
        notes.warn(
            f"expenses.history: {name} is next to nothing beside {row['base']}. Give amounts, not ratios."
        )
    elif max(ratios) - min(ratios) > max(0.02, 0.5 * abs(row["average"])):
        notes.warn(
            f"expenses.history: {name} runs from {min(ratios):.1%} to {max(ratios):.1%}, so its mean "
            f"may have a cost in it that will not recur. Give {key}."
        )


def _per_exposure(
    history: pd.DataFrame, name: str, row: dict[str, Any], config: Config, calendar: Calendar, trail: Trail
) -> Term:
    """The mean amount per exposure, with each year brought to the latest experience year's costs."""
    column = "countrywide_exposure" if row.get("base", "").startswith("countrywide") else "exposure"
    if name not in history or column not in history:
        raise ConfigError(
            f'expenses.fixed_by = "exposure" needs the columns {name} and {column} in expenses.history.'
        )
    refuse_rows(history, history[column] <= 0, f"{column} is not above 0", "Mend it")
    trend = (
        Term(config.expenses.fixed_trend, "indication.fixed_trend")
        if config.expenses.fixed_trend is not None
        else 0.0
    )
    costs = []
    for year, exposure in zip(row["years"], history[column] / config.exposure.unit, strict=True):
        stem = f"expenses.categories.{name}.years.{year['year']}"
        units = trail.note(f"{stem}.exposure", exposure, "From the history.", settings=["expenses.history"])
        since = in_months(calendar.midpoint(calendar.latest_year)) / 12 - (year["year"] + 0.5)
        growth = (1 + trend) ** since
        costs.append(
            trail.derive(f"{stem}.per_exposure", Term(year["amount"], f"{stem}.amount") / units * growth)
        )
        year |= {"exposure": exposure, "per_exposure": costs[-1].value}
    return sum(costs, _ZERO) / len(costs)
