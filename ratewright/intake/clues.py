"""Columns of the claims that move no figure by themselves, but show an event or amounts before deductibles."""

from ratewright.config import Config
from ratewright.intake.fields import Field, missing_column
from ratewright.intake.sheet import Sheet

_DEDUCTIBLE = Field(
    "deductible",
    "text",
    synonyms=("deduct", "ded", "deductible_amount"),
    often_blank=True,
    stored_as="deductible_text",
)
_AREA = Field("area", "text", synonyms=("county", "territory", "region"), often_blank=True, stored_as="area")
_DESCRIPTION = Field(
    "description",
    "text",
    synonyms=("loss_description", "claim_description"),
    often_blank=True,
    stored_as="description",
)


def _clue_fields(config: Config) -> list[Field]:
    assert config.claims
    if config._is_one_file:
        return []
    return [_AREA, _DESCRIPTION, *[_DEDUCTIBLE] * (config.claims.amounts != "before_deductible")]


def _clues_wanted(config: Config) -> list[str]:
    """Those that `catastrophes.events` cannot do without, and the deductible while the amounts are in doubt."""
    events = config.catastrophes.events
    wanted = {
        "area": any(event.areas for event in events),
        "description": any(event.words for event in events),
        "deductible": not config.states("claims.amounts"),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _with_clues(
    found: dict[Field, int], config: Config, sheet: Sheet, *, is_only_file: bool
) -> dict[Field, int]:
    """A clue is taken under a usual name too. Dated claims show an event without any, and are spared the reading."""
    assert config.claims
    wanted, found = _clues_wanted(config), dict(found)
    is_dated = any(field.column == "loss_date" for field in found)
    for field in _clue_fields(config):
        is_needed = field.name in wanted and field is not _DEDUCTIBLE
        is_of_use = is_only_file and (field.name in wanted or not (is_dated or field is _DEDUCTIBLE))
        if not (is_needed or is_of_use):
            found.pop(field, None)
        elif field not in found and field.name not in config.claims.columns:
            alike = [at for at, title in enumerate(sheet.header) if field.resembles(title)]
            if len(alike) == 1:
                found[field] = alike[0]
        if is_needed and field not in found:
            raise missing_column(field, field.name, sheet.header, sheet.name, "claims")
    return found
