"""Answers an objection: rebuilds a sealed filing, and works out each scenario that the regulator asks for."""

import json
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from assets.run import Run
from pipelines.rerun import TOLERANCE, _laid_out
from ratewright.config import Config
from ratewright.config.coverages import _passed_over
from ratewright.config.loading import parse_toml, read_text, validate
from ratewright.config.scenarios import _flatten, _Objections, _Scenario
from ratewright.engine.documents import _derivations
from ratewright.engine.overlay import _Overlay
from ratewright.engine.scope import Scope
from ratewright.errors import CheckFailedError, ConfigError, InputError, RatewrightError, suggestion
from ratewright.exhibits.model import _has_change
from ratewright.files import find_files, sha256_of
from ratewright.outputs import SEAL, _in_place
from ratewright.packet.response import _Answer, _render_response
from ratewright.packet.workbook import write_workbook
from ratewright.results import dumps, plain
from ratewright.slugs import _slug
from ratewright.trail.derivations import Derivations
from ratewright.trail.earlier import _open_sealed
from ratewright.trail.manifest import data_patterns, filed_patterns
from ratewright.trail.stored import FORMAT_VERSION, RESULTS, TRAIL
from ratewright.trail.verifying import _refuse_unless_sealed

_CHANGE = "indication.credibility_weighted_change"


def _respond(
    folder: Path, file: Path, names: Sequence[str], target: Path, inputs: Path | None
) -> dict[str, Any]:
    """Write the response to `target`, and return what `response.json` has."""
    folder = _in_place(folder)
    _refuse_unless_sealed(folder)
    sealed, (heading, scenarios) = _open_sealed(folder), _read(file, names)
    if not _has_change(sealed.results):
        raise InputError(f"{folder} has no rate change, and so none to work out again.")
    answers, documents = [], {}
    with _laid_out(folder, inputs) as run:
        configs = {
            name: _config_of(run, file, name, own) for name, own in scenarios.items() if own.model_extra
        }
        filing = _computed(run)
        if not math.isclose(filing.values[_CHANGE], sealed.values[_CHANGE], rel_tol=TOLERANCE, abs_tol=1e-12):
            raise CheckFailedError(
                f"Rebuilt, the filing gives {filing.values[_CHANGE]:+.4%} and not the sealed "
                f"{sealed.values[_CHANGE]:+.4%}. `ratewright verify --rerun` says "
                "why. Respond with the release that made it."
            )
        for name, own in scenarios.items():
            if name in configs:
                try:
                    with _Overlay.over(run, configs[name]) as scope:
                        documents[name] = _computed(scope)
                    documents[name].results["warnings"].extend(
                        _passed_over(run.stated, own.model_extra or {})
                    )
                except RatewrightError as error:
                    raise type(error)(f"scenarios.{name}: {error}") from None
            answers.append(_Answer(name, own.question, own.answer, documents.get(name)))
    heading |= {"seal": sha256_of(folder / SEAL)}
    document, items = _render_response(sealed.results, filing, answers, heading)
    response = {"format_version": FORMAT_VERSION, "filing": sealed.results["filing"], "folder": folder.name}
    response |= plain(heading) | {"filed_change": sealed.values[_CHANGE], "items": items}
    target.mkdir(parents=True, exist_ok=True)
    for name, derivations in documents.items():
        _write_scenario(derivations, target / _slug(name))
    (target / "response.json").write_text(dumps(response), encoding="utf-8")
    (target / "response.pdf").write_bytes(document)
    return response


def _read(file: Path, names: Sequence[str]) -> tuple[dict[str, Any], dict[str, _Scenario]]:
    """The file may be a whole config, of which only the scenarios count."""
    content = parse_toml(read_text(file), file)
    if content.keys() & {"filing", "policies", "experience"}:
        content = {"scenarios": content.get("scenarios", {})}
    objections = validate(_Objections, content, file)
    for name in names:
        if name not in objections.scenarios:
            raise ConfigError(f"{file} has no scenario {name!r}.{suggestion(name, objections.scenarios)}")
    chosen = {
        name: own for name, own in objections.scenarios.items() if (name in names if names else own.question)
    }
    if lacking := [name for name, own in chosen.items() if not own.question] if chosen else ["NAME"]:
        raise ConfigError(
            f"{file}: give the regulator's question as question, under [scenarios.{lacking[0]}]."
        )
    if len({_slug(name).lower() for name in chosen}) < len(chosen):
        raise ConfigError(f"{file}: two scenarios have names that are too alike. Rename one.")
    return objections.objection.model_dump(), chosen


def _config_of(run: Run, file: Path, name: str, scenario: _Scenario) -> Config:
    """A file that only the scenario names is taken from beside the objection."""
    overlay = scenario.model_extra or {}
    if fixed := [key for key, _ in _flatten(overlay) if key.startswith(("scenarios", "filing.name"))]:
        raise ConfigError(f"{file}: scenarios.{name} cannot change {fixed[0]}. Remove it.")
    config, home = run.stated._overlaid(overlay, f"{file}: scenarios.{name}"), run.stated.folder
    sealed = {*dict(data_patterns(run.stated)).values(), *filed_patterns(run.stated).values()}
    if config._manual and config._manual.path not in sealed:
        config._folder = file.absolute().parent
    patterns = dict(data_patterns(config)) | filed_patterns(config)
    config._folder = home
    for key, pattern in patterns.items():
        for found in (
            find_files(file.absolute().parent, pattern, key, run.quarter) if pattern not in sealed else ()
        ):
            if not (copy := home / found.name).resolve().is_relative_to(home):
                raise ConfigError(
                    f"{file}: {key} names {pattern!r}. Put that file beside the objection, or below it."
                )
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(found.path, copy)
    return config


def _computed(scope: Scope) -> Derivations:
    names = [
        name
        for name, stage in scope.stages.items()
        if stage.group not in ("outputs", "scenarios", "monitoring")
    ]
    for name in names:
        if not scope.is_current(name):
            scope.execute_or_refuse(scope.stages[name])
    return _derivations(scope, names)


def _write_scenario(derivations: Derivations, folder: Path) -> None:
    """As `explain` and `diff` read them, and as a live workbook."""
    folder.mkdir(exist_ok=True)
    (folder / RESULTS).write_text(dumps(derivations.results), encoding="utf-8")
    trail = {"figures": derivations.recorded, "stages": derivations.stages, "owners": derivations._owners}
    (folder / TRAIL).write_text(json.dumps({"format_version": FORMAT_VERSION} | trail), encoding="utf-8")
    write_workbook(derivations, folder / "exhibits.xlsx")
