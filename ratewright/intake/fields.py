"""What a table needs from a file, and which of the file's columns supply it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from ratewright.errors import ConfigError, InputError, listing, suggestion
from ratewright.intake.headers import find_column, fold

Kind = Literal["id", "text", "level", "date", "year", "money", "number", "switch"]


@dataclass(frozen=True)
class Field:
    """A column of the typed table."""

    name: str
    """Our name for it, which is also the header looked for unless the config maps another."""
    kind: Kind
    required: bool = False
    synonyms: tuple[str, ...] = ()
    """Headers that usually mean this field. They are suggested, never assumed."""
    often_blank: bool = False
    stored_as: str = ""
    """Its column in the warehouse, where `name` is the user's text."""
    may_end_row: bool = False
    """A row usually stops where this column's values do, as a triangle's does."""

    @property
    def column(self) -> str:
        return self.stored_as or self.name

    def resembles(self, header: str) -> bool:
        return fold(header) in {fold(name) for name in (self.name, *self.synonyms)}


def locate(
    fields: Sequence[Field], mapping: Mapping[str, str], header: Sequence[str], file_name: str, key: str
) -> dict[Field, int]:
    """The position in the header of each field that the file has."""
    names = [field.name for field in fields]
    for ours in mapping:
        if ours not in names:
            raise ConfigError(
                f"{key}.columns: {ours!r} is neither one of our columns nor a rating factor. "
                f"Write ours = theirs; ours are {listing(names, 20)}.{suggestion(ours, names)}"
            )
    # A column that the config gives one meaning does not take a second one, unless the config names it again.
    taken = {find_column(header, theirs, file_name) for theirs in mapping.values() if theirs}
    found = {}
    for field in fields:
        theirs = mapping.get(field.name, field.name)
        position = find_column(header, theirs, file_name) if theirs else None
        is_asked_for = field.required or bool(mapping.get(field.name))
        if position is not None and (is_asked_for or field.stored_as or position not in taken):
            found[field] = position
        elif is_asked_for:
            raise missing_column(field, theirs, header, file_name, key)
    return found


def missing_column(field: Field, theirs: str, header: Sequence[str], file_name: str, key: str) -> InputError:
    alike = [name for name in header if field.resembles(name)]
    near = f" Did you mean {alike[0]!r}?" if alike else suggestion(theirs, header)
    return InputError(
        f"{file_name} has no column {theirs or field.name!r}.{near} Its columns are {listing(header, 40)}. "
        f'Name the right one under [{key}]: columns = {{ {field.name} = "..." }}.'
    )
