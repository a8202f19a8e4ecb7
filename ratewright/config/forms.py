"""`[forms]`, and the template that describes a form."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ratewright.config.base import _ANY_SCALE, Label, Labels, Section, _several, option, required
from ratewright.config.extracts import SmallFile

_BuiltIn = Literal["serff", "texas_c", "texas_d", "texas_e", "texas_g", "washington"]
_Name = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]{0,59}$")]


class _Forms(Section):
    """The figures that regulators' forms ask for."""

    use: Annotated[list[_BuiltIn], BeforeValidator(_several)] = option(
        [], 'Any of "serff", "texas_c", "texas_d", "texas_e", "texas_g" and "washington".'
    )
    templates: dict[_Name, SmallFile] = option(
        {},
        "A name = the [template](forms.md#your-own-form) of a form of your own.",
        public=True,
        max_length=30,
    )
    state: SmallFile | None = option(
        None,
        "The state's calendar years: a file of `year`, `written_premium`, `earned_premium`, `paid_loss`, "
        "`incurred_loss` and `dcce`. Default: from the extracts.",
        public=True,
    )
    countrywide: SmallFile | None = option(None, "The same for all states.", public=True)
    values: dict[_Name, float | str | dict[str, float | str]] = option(
        {},
        "What a form asks for and the filing does not have, by name. A table gives it by coverage.",
        usual=_ANY_SCALE,
    )

    @model_validator(mode="after")
    def _has_a_form(self) -> Self:
        if not (self.use or self.templates):
            raise ValueError("name some forms in use, or give templates")
        if twice := [name for name in self.templates if name in self.use]:
            raise ValueError(f"{twice[0]} is both in use and among the templates. Rename yours")
        return self


class _Figure(Section):
    """A line of a form, or a column."""

    name: _Name = required("By which formulas refer to it.")
    label: str = required("As it is printed.")
    value: Label = required("Its formula.")
    style: Literal["text", "amount", "cents", "factor", "percent", "change", "number", "rate"] = option(
        "number", ""
    )
    total: str | None = option(None, '"sum", "mean", or a formula.')


class _FormTable(Section):
    """Some figures, of the filing or of each item of a list."""

    caption: str = option("", "Its heading.")
    over: str | None = option(None, '"coverages", or the path of a list in the results.')
    years: int | None = option(None, "Only the items of so many latest years.", ge=1, le=100)
    across: bool = option(False, "The items are columns, and the figures rows.")
    weight: _Name | None = option(None, "The figure by which a mean is weighted.")
    total: str = option("Total", "The label of the totals.")
    figures: list[_Figure] = required("In order.", min_length=1, max_length=100)

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        names = [figure.name for figure in self.figures]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two figures are named {twice[0]}. Rename one")
        if self.weight and self.weight not in names:
            raise ValueError(f"weight names {self.weight}, which is no figure of the table")
        return self


class _Input(Section):
    """A value that the form asks the filer for."""

    label: str = required("What it is.")
    min: float | None = option(None, "The least that it can be.")
    max: float | None = option(None, "The most.")


class _Template(Section):
    """The whole of a form's template."""

    title: str = required("The form's name.", min_length=1)
    source: str = required("Where its lines and formulas come from.", min_length=1)
    source_date: Label = required("The date or edition of that source.", min_length=1)
    by_coverage: bool = option(False, "It is filled once for each coverage.")
    notes: Labels = option([], "Printed below it.")
    inputs: dict[_Name, _Input] = option({}, "What it takes from `forms.values`.")
    tables: list[_FormTable] = required("In order.", min_length=1, max_length=30)
