"""The files and assumptions that feed the stages, and which stages a change in them has put out of date."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ratewright.config import Config
from ratewright.config.keys import EVERYTHING, _narrowed, covers, seen
from ratewright.engine.basis import Inputs, _prior_mark, _seal_mark
from ratewright.engine.graph import _ancestors
from ratewright.engine.stage import Stage
from ratewright.errors import show_setting
from ratewright.files import digest_of
from ratewright.outputs import Folders, read_note, write_note
from ratewright.periods import Quarter
from ratewright.slugs import _slug

_PRIOR, _FILED = "prior_quarter", "last_filing"
_FILES = {
    "policies.path": "policy_files",
    "claims.path": "claim_files",
    "experience.path": "experience_file",
    "credibility.complement_from": "countrywide_filing",
}
"""Any other file is part of the source `assumptions/<section>`."""


def _sources(graphs: Iterable[tuple[Mapping[str, Stage], Config]]) -> dict[str, list[str]]:
    """Each stage's, in any of these filings."""
    feeding: dict[str, dict[str, None]] = {}
    for stages, config in graphs:
        keys = {name: stage._keys(config) for name, stage in stages.items()}
        for name, stage in stages.items():
            # A key that an ancestor reads reaches the stage through it, so that source is not repeated.
            alike = (other for other in _ancestors(stages, stage) if stages[other]._place == stage._place)
            earlier = {key for other in alike for key in keys[other]} - {EVERYTHING}
            own = [key for key in keys[name] if "." in key and not covers(earlier, key)]
            feeding.setdefault(name, {}).update(dict.fromkeys(_read_by(stage, own, config)))
    return {name: list(sources) for name, sources in feeding.items()}


def _read_by(stage: Stage, keys: list[str], whole: Config) -> Iterator[str]:
    config, sections = stage._config or whole, sorted({key.partition(".")[0] for key in keys})
    yield from (f"assumptions/{section}" for section in sections if getattr(whole, section))
    if stage._place and sections:
        yield _of_overlay(*stage._place[:2])
    opened = [key for key in keys if not key.endswith(".path")]
    yield from (source for key, source in _FILES.items() if covers(opened, key) and seen(config, key))
    if stage.uses_prior:
        yield _PRIOR
    if stage.uses_last_filing:
        yield _FILED


def _of_overlay(kind: str, name: str) -> str:
    return f"assumptions/{kind}.{_slug(name)}"


@dataclass(frozen=True)
class _State:
    """What a filing's sources hold at one time."""

    sources: dict[str, str]
    """Each one's version."""
    values: dict[str, str]
    """Each stated key's value, and each key's files."""
    stages: dict[str, str]
    """For each stage, a digest of all that it and its ancestors take from the sources."""

    @classmethod
    def of(cls, graph: Mapping[str, Stage], config: Config, quarter: Quarter, inputs: Inputs) -> "_State":
        """`graph` has the stages that the config comes to."""
        prior, stages, of_scopes = _prior_mark(config, quarter), dict[str, str](), {id(config): inputs}
        seals = _seal_mark(config, quarter)
        for name, stage in graph.items():
            keys, own = stage._keys(config), stage._config or config
            if id(own) not in of_scopes:
                of_scopes[id(own)] = Inputs(own, quarter)
            upstream = {dep: stages[dep] for dep in stage.deps if dep in stages}
            others = (
                {_PRIOR: prior} if stage.uses_prior else {_FILED: seals} if stage.uses_last_filing else {}
            )
            basis = of_scopes[id(own)].basis(_narrowed(own, keys), keys, upstream, others)
            stages[name] = digest_of(basis | {"code": None})[:16]
        parts: dict[str, list[object]] = {
            f"assumptions/{name}": [seen(config, f"{name}.*")]
            for name, section in config
            if hasattr(section, "model_fields_set")
        }
        for kind in ("coverages", "parts"):
            parts |= {
                _of_overlay(kind, name): [own.model_dump()] for name, own in getattr(config, kind).items()
            }
        for key, stamps in inputs.files.items():
            section, name = key.split(".")[:2]
            source = (
                _of_overlay(section, name) if section in ("coverages", "parts") else f"assumptions/{section}"
            )
            parts.setdefault(_FILES.get(key, source), []).append(stamps)
        values = {key: show_setting(value) for key, value in config.settings()}
        values |= {f"the files of {key}": digest_of(stamps) for key, stamps in inputs.files.items()}
        values |= {"the prior quarter": digest_of(prior), "the last sealed filing": digest_of(seals)}
        return cls(
            {name: digest_of(own)[:16] for name, own in (parts | {_PRIOR: [prior], _FILED: [seals]}).items()},
            values,
            stages,
        )

    def save(self, folders: Folders, built: Iterable[str]) -> None:
        """Note that these stages were built, or found current, in this state."""
        earlier = _last_built(folders)
        stages = earlier.get("stages", {}) | {
            name: self.stages[name] for name in built if name in self.stages
        }
        # The values are those that whatever is still out of date was built from.
        values = earlier["values"] if self.out_of_date({"stages": stages}) else self.values
        write_note(
            folders.beside_work("state"), {"stages": stages, "values": values, "sources": self.sources}
        )

    def out_of_date(self, built: Mapping[str, Any]) -> list[str]:
        return [name for name, digest in self.stages.items() if built["stages"].get(name, digest) != digest]

    def changes(self, built: Mapping[str, Any]) -> list[str]:
        before, now = built["values"], self.values
        return [
            f"{key} changed"
            if key.startswith("the ")
            else f"{key} was {before.get(key, 'not set')} and is {now.get(key, 'not set')}"
            for key in dict.fromkeys([*before, *now])
            if before.get(key) != now.get(key)
        ]


def _last_built(folders: Folders) -> dict[str, Any]:
    return read_note(folders.beside_work("state")) or {}
