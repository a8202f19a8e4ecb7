"""`[policies]`, `[claims]` and `[experience]`: where the data is and how it is written."""

import codecs
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, field_validator

from ratewright.config.base import Day, Labels, Section, Year, assumption, option, required
from ratewright.periods import Quarter


class FileFormat(Section):
    """Settings that settle what a file does not show by itself."""

    encoding: str | None = option(None, 'Such as "cp1250". Default: UTF-8, UTF-16 or Windows-1252, as found.')
    separator: str | None = option(None, "One character. Default: as found.", min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = option(None, "The decimal mark. Default: as found.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None, "How to read 03/04/2020. Default: as the file's other dates show."
    )
    sheet: str | None = option(None, "The Excel sheet. Default: the only one with the columns.")
    time_zone: str | None = option(
        None,
        'In which Parquet timestamps are read, such as "Europe/Berlin". Default: the one stored with them, or UTC.',
    )

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str) -> str:
        try:
            b"x".decode(encoding, "ignore")
        except LookupError:
            raise ValueError('no such encoding; usual ones are "utf-8", "utf-16" and "cp1252"') from None
        return codecs.lookup(encoding).name


class Source(FileFormat):
    """A data file."""

    path: str = required("A file or a glob, relative to the config; `{quarter}` is filled in.", min_length=1)
    columns: dict[str, str] = option(
        {}, 'Ours = theirs, where the names differ. `""` ignores a column that has our name.'
    )
    filter: dict[str, Labels] = option({}, "Their column = the value or values to keep.")


def path_alone(value: object) -> object:
    """Lets a path stand for a table that has only `path`."""
    return {"path": value} if isinstance(value, str) else value


SmallFile = Annotated[Source, BeforeValidator(path_alone)]


class Extract(Source):
    """One of the two large files."""

    shared: bool = option(
        False,
        "The file also holds other filings' rows. It is read once for all of them, and this filing keeps only "
        "its own. A portfolio sets this for an extract in its defaults that is filtered.",
    )


class Policies(Extract):
    """The policy extract."""

    shape: Literal["terms", "transactions"] = assumption(
        "terms", "One row per term, or one per premium transaction."
    )
    one_hot: dict[str, list[str]] = option({}, "Factor = its 0/1 columns; levels are named as the columns.")
    expiration_inclusive: bool = option(False, "`expiration_date` is the last day covered.")
    risk: Labels = option(
        [],
        "The columns that, with `policy_id`, identify a vehicle, location or class. Claims are matched on them too.",
        max_length=10,
    )
    year: Year | None = option(None, "For extracts without dates or years: the one year that they stand for.")

    @field_validator("risk")
    @classmethod
    def _names_other_columns(cls, risk: list[str]) -> list[str]:
        if "policy_id" in risk or "" in risk or len(set(risk)) < len(risk):
            raise ValueError("list each column once, and leave out policy_id, which is always part of it")
        return risk


class Claims(Extract):
    """The claim extract."""

    shape: Literal["snapshots", "transactions", "policy_rows"] = assumption(
        "snapshots",
        "Amounts are cumulative at each valuation; or increments; or each row of the policy file has a `claim_count` "
        "and its amount.",
    )
    case_reserve_is: Literal["change", "balance"] = option(
        "change", "What `case_reserve` holds in an extract of transactions."
    )
    unmatched: Literal["quarantine", "keep"] = assumption(
        "quarantine", "Claims with no policy in force. Kept ones count in the overall indication only."
    )
    unplaced: Literal["leave_out", "first_row"] = option(
        "leave_out",
        "Claims that could belong to risks of different classes stay out of the relativities, or go to the policy's "
        "first row.",
    )
    respelled_ids: Literal["join", "apart"] = option(
        "join", "Whether a claim whose id is spelled or numbered anew at another valuation stays one claim."
    )
    peril_is: Literal["part", "label"] | None = option(
        None,
        "A new peril on a claim is a further part of it, or a new label for the whole. Default: as the rows show.",
    )
    no_event: Labels = option([], "Further values of `catastrophe_id` and `occurrence_id` that mean none.")
    zero_claims: Literal["include", "exclude"] = assumption(
        "include",
        "Whether claims that cost nothing are counted. They earn credibility only if this is stated.",
    )
    amounts: Literal["after_deductible", "before_deductible"] = option(
        "after_deductible",
        "Before it, each claim is reduced by the `deductible` of its own row, or else its policy's.",
    )
    as_of: Day | None = option(
        None, "The last day that the extract covers. Default: inferred from its dates.", usual=(-1, 50)
    )


class Experience(Source):
    """Premium and losses already summed by year, in place of the two extracts; or premium alone, beside `[claims]`."""

    as_of: Day | None = option(
        None,
        "The quarter's end at which its losses are valued. Default: the last year's end, plus `filing.lag_months`.",
        usual=(-1, 50),
    )

    @field_validator("as_of")
    @classmethod
    def _ends_a_quarter(cls, day: date | None) -> date | None:
        if day and Quarter.containing(day).end != day:
            raise ValueError(f"it must be the last day of a quarter, such as {Quarter.containing(day).end}")
        return day
