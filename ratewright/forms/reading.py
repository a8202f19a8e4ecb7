"""Reads the templates of a filing's forms, and checks them and the values that are given for them."""

from collections.abc import Mapping
from pathlib import Path

from ratewright.config import Config
from ratewright.config.forms import _Forms, _Template
from ratewright.config.loading import parse_toml, read_text, validate
from ratewright.errors import ConfigError, listing, suggestion
from ratewright.files import find_files
from ratewright.forms.formulas import _compiled
from ratewright.notes import Notes
from ratewright.periods import Quarter

_TOTALS = ("sum", "mean")


def _templates(config: Config, section: _Forms, quarter: Quarter, notes: Notes) -> dict[str, _Template]:
    templates: dict[str, _Template] = {
        name: _read(Path(__file__).with_name("templates") / f"{name}.toml", name) for name in section.use
    }
    for name, source in section.templates.items():
        file, *others = find_files(config.folder, source.path, f"forms.templates.{name}", quarter)
        if others:
            raise ConfigError(f"forms.templates.{name}: {source.path!r} matches several files. Name one.")
        templates[name] = _read(file.path, file.name)
        notes.read_whole.add(file.sha256())
    _check_values(section, templates, list(config.coverages))
    return templates


def _read(path: Path, name: str) -> _Template:
    template = validate(_Template, parse_toml(read_text(path), Path(name)), name)
    for figure in (figure for table in template.tables for figure in table.figures):
        try:
            for text in {figure.value, figure.total} - {None, *_TOTALS}:
                _compiled(str(text))
        except ConfigError as error:
            raise ConfigError(f"{name}, figure {figure.name}: {error}.") from None
    return template


def _check_values(section: _Forms, templates: Mapping[str, _Template], coverages: list[str]) -> None:
    inputs = {name: own for template in templates.values() for name, own in template.inputs.items()}
    for name, given in section.values.items():
        key = f"forms.values.{name}"
        if name not in inputs:
            known = suggestion(name, inputs) or f" They take {listing(inputs, 20) or 'none'}."
            raise ConfigError(f"{key} is taken by none of the forms in use.{known}")
        if isinstance(given, dict) and (odd := [own for own in given if own not in coverages]):
            raise ConfigError(f"{key}: there is no coverage {odd[0]!r}.{suggestion(odd[0], coverages)}")
        low, high = inputs[name].min, inputs[name].max
        for value in given.values() if isinstance(given, dict) else [given]:
            if (low, high) != (None, None) and (
                isinstance(value, str)
                or (low is not None and value < low)
                or (high is not None and value > high)
            ):
                span = " and ".join(
                    f"{w} {end:g}" for w, end in (("at least", low), ("at most", high)) if end is not None
                )
                raise ConfigError(
                    f"{key} = {value!r} must be a number of {span}. Shares are fractions: 5% is 0.05."
                )
