"""The values of a filing's settings in a reader's words, and the selections that lack a reason."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ratewright.config import Config
from ratewright.config.loading import models_in
from ratewright.config.ranges import _has_reason, _usual
from ratewright.errors import listing
from ratewright.exhibits.labels import _label_of, _spelled, _split_scopes
from ratewright.exhibits.model import Column, Results, Row, Table, show
from ratewright.trail.places import _places_in, _prefix

_KEY = Column("key", "Key in the config", "text", _is_working=True)
_OF_THE_DOCUMENTS = re.compile(r"(memorandum|forms|monitoring)\.|filing\.last_filing|.*\.(question|answer)$")
"""Keys that bear on no figure of the indication."""
_SELECTIONS = re.compile(
    r"(filing\.(year_weights|selected_change)|premium\.(trend|projected_trend|development)|exposure\.trend"
    r"|large_losses\.(cap|excess_load)|catastrophes\.(load|threshold)"
    r"|development\.(tail|latest|without_high_low|age_to_age|expected_loss_ratio|weights)"
    r"|trend\.(loss|frequency|severity|projected_loss|complement|window_years)"
    r"|expenses\.(variable|fixed|ulae|fixed_trend|permissible_ratio|categories\.\w+\.selected)|profit\.provision"
    r"|credibility\.(selected|complement|pure_premium_complement)|multiplier\.modification"
    r"|rating\.(change|max_increase|max_decrease)|borrow\.\w+)(?=\.|$)"
)
"""Those that are a judgment, and not a fact about the book. Other selections cannot be stated without their reason."""


def _field_of(key: str, model: type[BaseModel] = Config) -> FieldInfo | None:
    """The innermost declaration along a dotted key. Steps that name a level or a year have none."""
    field, models = None, [model]
    for step in key.split("."):
        if own := next((m.model_fields[step] for m in models if step in m.model_fields), None):
            field, models = own, list(models_in(own.annotation))
    return field


def _value_in_words(key: str, text: str | None) -> str:
    """`text` is as the results have a setting or a default, which may end with how that was chosen.

    >>> _value_in_words("trend.loss", "0.0445114 (fitted, annual)"), _value_in_words("large_losses.cap", "250000")
    ('4.451% (fitted, annual)', '250,000')
    >>> _value_in_words("premium.rate_changes", "[{ date = 2021-01-01, change = 0.05 }]")
    '5% from 2021-01-01'
    """
    if text is None:
        return "not set"
    for end in (len(text), *(found.start() for found in re.finditer(r" \(", text))):
        with suppress(tomllib.TOMLDecodeError):
            value = tomllib.loads(f"value = {text[:end]}".replace("\\", "\\\\"))["value"]
            return _in_words(value, _field_of(_split_scopes(key)[1])) + text[end:]
    return text


def _in_words(value: Any, field: FieldInfo | None) -> str:
    if isinstance(value, list):
        mark = "; " if any(isinstance(item, dict) for item in value) else ", "
        return mark.join(_in_words(item, field) for item in value) or "none"
    if isinstance(value, dict):
        model = next(models_in(field.annotation), None) if field else None
        texts = {
            name: _in_words(item, _field_of(name, model) if model else field) for name, item in value.items()
        }
        dated = (
            [f"{texts.pop('change')} from {texts.pop('date')}"] if {"date", "change"} <= texts.keys() else []
        )
        return ", ".join([*dated, *(f"{_spelled(name)} {text}" for name, text in texts.items())])
    kind = str(field.annotation) if field else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return _spelled(value) if repr(value) in kind else value
    if not isinstance(value, int | float) or "float" not in kind:
        return str(value)
    usual = _usual(field) if field else None
    if usual and (usual.high < 1 or (usual.high <= 2 and usual.low < 0.3)):
        return f"{100 * value:z.4g}%"
    return (
        f"{value:,.2f}".removesuffix(".00")
        if abs(value) >= 1000
        else show(value, "number")
        if value % 1
        else f"{value:g}"
    )


def _changed_settings(changes: Iterable[Row], before: str, after: str, caption: str = "") -> Table:
    """From the `assumptions` of a walk."""
    labels = {"label": "Assumption", "from": before, "to": after, "reason": "Reason"}
    rows = [
        {**row, "label": _label_of(row["key"])}
        | {side: _value_in_words(row["key"], row[side]) for side in ("from", "to")}
        for row in changes
    ]
    return Table([*(Column(key, label, "text") for key, label in labels.items()), _KEY], rows, caption)


def _stated(results: Results) -> dict[str, str]:
    return {key: text for key, text in results["settings"].items() if not _OF_THE_DOCUMENTS.match(key)}


def _selections(keys: Iterable[str]) -> list[str]:
    """Those of the filing's own stated keys that are selections, each once."""
    inner = {key: _split_scopes(key)[1] for key in keys}
    named = (
        key.removesuffix(own) + found[0] for key, own in inner.items() if (found := _SELECTIONS.match(own))
    )
    return [key for key in dict.fromkeys(named) if not key.startswith("scenarios.")]


def _unreasoned(results: Results) -> list[str]:
    """The keys of the selections that have no reason. A coverage's reasons may stand beside its own keys."""
    reasons = {
        _prefix(place) + key: why for place, own in _places_in(results) for key, why in own["reasons"].items()
    }
    return [key for key in _selections(results["settings"]) if not _has_reason(key, reasons)]


def _before_signing(results: Results) -> list[str]:
    """What the actuary may yet want to supply."""
    lines = []
    if keys := _unreasoned(results):
        lines.append(f"Selections without a reason in [reasons]: {', '.join(keys)}.")
    sections = {own["title"] for own in results.get("memorandum", {}).get("sections", ())}
    if results.get("amendment") and "This amendment" not in sections:
        lines.append("The amendment does not say why it is made. Give that in memorandum.amendment.")
    absent = [
        own
        for own in ("Intended users", "Scope", "Reliance", "Subsequent events", "Opinion")
        if own not in sections
    ]
    if "memorandum" in results and absent:
        lines.append(f"The memorandum has nothing under: {', '.join(absent).lower()}.")
    for form in results.get("forms", {}).get("filled", {}).values():
        if missing := dict.fromkeys(own["path"] for sheet in form["sheets"] for own in sheet["missing"]):
            lines.append(f"{form['title']} lacks {listing(missing)}.")
    return lines
