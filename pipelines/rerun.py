"""Rebuilds a sealed filing from its inputs, in another folder and with another thread count."""

import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from assets.run import Run
from ratewright.config import Config, config_from, load_config
from ratewright.config.manual import _KEY
from ratewright.errors import CheckFailedError, InputError, RatewrightError, listing, show_setting
from ratewright.files import sha256_of
from ratewright.outputs import SEAL, _in_place, config_folder_of
from ratewright.periods import Quarter
from ratewright.results import load_results
from ratewright.trail.corrections import _corrections_since
from ratewright.trail.earlier import _AMENDED, _LAST
from ratewright.trail.manifest import code_digest, data_patterns, filed_patterns
from ratewright.trail.paths import numbers
from ratewright.trail.places import _places_in, _prefix
from ratewright.trail.stored import CONFIG_COPY, MANIFEST, read_document, trusting
from ratewright.trail.verifying import Verdict, sealed_copy

TOLERANCE = 1e-9
"""Another processor may round the last digits another way."""
DIFFERENCES_NAMED = 20


def rerun(folder: Path, inputs: Path | None = None) -> Verdict:
    """Compare every number of the sealed results with the rebuilt one."""
    folder = _in_place(folder)
    with _laid_out(folder, inputs) as run:
        manifest, sealed, config, threads = (
            read_document(folder, MANIFEST),
            load_results(folder),
            run.stated,
            run._threads,
        )
        try:
            run.build("results")
        except RatewrightError as error:
            return Verdict([f"The rerun stopped. {error}"])
        rebuilt = load_results(run.folders.work)
    verdict, skipped = Verdict(), ["amendment"]
    for kind in (kind for kind in (_LAST, _AMENDED) if kind in sealed and kind not in run._seals):
        skipped += [
            f"{kind}.",
            *(f"{_prefix(place)}monitoring." for place, _ in _places_in(sealed) if kind == _LAST),
        ]
        verdict.remarks.append(
            f"The comparison with {sealed[kind]['folder']} is not checked: that "
            "filing is not beside this one, as sealed."
        )
    if sealed.get("quality", {}).get("compared_with_prior_run"):
        skipped += [f"{_prefix(place)}quality." for place, _ in _places_in(sealed)]
        verdict.remarks.append("The data tests are not compared: they drew on the prior quarter's warehouse.")
    since = _corrections_since(manifest, config)
    for correction in since:
        skipped += correction.restates
        if correction.restates:
            verdict.remarks.append(
                f"Since it was made, {correction.what}. Not compared: "
                f"{listing(p.rstrip('.') for p in correction.restates)}."
            )
    if earlier := [f"{key} = {show_setting(value)}" for c in since for key, value in c.earlier.items()]:
        verdict.remarks.append(f"It is rebuilt with the defaults of its own release: {', '.join(earlier)}.")
    if manifest["versions"]["code_sha256"] != code_digest():
        verdict.remarks.append(
            f"It was made by another build, of Ratewright {manifest['versions']['ratewright']}."
        )
    before = {path: value for path, value in numbers(sealed) if not path.startswith(tuple(skipped))}
    after = dict(numbers(rebuilt))
    moved = [
        p
        for p, value in before.items()
        if not math.isclose(value, after.get(p, math.nan), rel_tol=TOLERANCE, abs_tol=1e-12)
    ]
    verdict.faults += [
        f"Differs: {p} was {before[p]}, and is {after.get(p, 'absent')}" for p in moved[:DIFFERENCES_NAMED]
    ]
    if moved:
        verdict.faults += [
            f"Corrected since, which may be the cause: {c.what} [{c.name}]." for c in since if not c.restates
        ]
    exact = sum(after.get(path) == value for path, value in before.items())
    verdict.remarks.append(
        f"Rebuilt with a thread count of {threads} in place of {manifest['threads']}: {len(before) - len(moved):,} of "
        f"{len(before):,} figures agree, {exact:,} to the last digit."
    )
    return verdict


@contextmanager
def _laid_out(folder: Path, inputs: Path | None) -> Iterator[Run]:
    """A run of the sealed filing, on copies of its inputs and with another thread count. Nothing is built yet."""
    origin = inputs or config_folder_of(folder)
    with tempfile.TemporaryDirectory() as scratch:
        with trusting(folder):
            manifest, sealed = read_document(folder, MANIFEST), load_results(folder)
            config = _lay_out(folder, manifest, origin, Path(scratch).resolve())
            quarter, threads = Quarter.parse(manifest["quarter"]), 2 if manifest["threads"] == 1 else 1
            seals = dict(_compared_with(folder, sealed, origin, config))
        with closing(Run(config, quarter, from_scratch=True, threads=threads)) as run:
            run._seals = seals
            yield run


def _compared_with(
    folder: Path, sealed: Mapping[str, Any], origin: Path, config: Config
) -> Iterator[tuple[str, Path]]:
    """The earlier filings that it was compared with, wherever one with that very seal is found."""
    for kind in (kind for kind in (_LAST, _AMENDED) if kind in sealed):
        name = PureWindowsPath(sealed[kind]["folder"]).name
        places = (
            folder.parent / name,
            origin / "out" / config.filing.name / name,
            origin / (config.filing.last_filing or name),
        )
        for place in places:
            if (place / SEAL).is_file() and sha256_of(place / SEAL) == sealed[kind]["seal"]:
                yield kind, place
                break


def _lay_out(folder: Path, manifest: Mapping[str, Any], origin: Path, scratch: Path) -> Config:
    """Copy the inputs to where the config looks for them, all within `scratch`."""
    config = load_config(folder / CONFIG_COPY)
    # A manual names its own tables.
    patterns = {
        key: path for key, path in data_patterns(config) if f"{_KEY}.tables." not in key
    } | filed_patterns(config)
    paths = (".", *patterns.values(), *(entry["name"] for entry in manifest["inputs"]))
    home = scratch.joinpath(*["filing"] * (1 + max(PureWindowsPath(p).parts.count("..") for p in paths)))
    home.mkdir(parents=True)
    for entry in manifest["inputs"]:
        target = home / _relative(entry["name"])
        if not target.resolve().is_relative_to(scratch):
            raise InputError(f"The manifest in {folder} is damaged: it names the input {entry['name']!r}.")
        spelled = PureWindowsPath(entry["name"])
        places = [
            folder / sealed_copy(entry),
            *(origin / p for p in (entry["name"], spelled.as_posix(), spelled.name)),
        ]
        if not (present := [place for place in places if place.is_file()]):
            raise InputError(
                f"The rerun needs {entry['name']}, which is not under the seal or in "
                f"{origin}. Name its folder with --inputs."
            )
        if not (source := next((place for place in present if sha256_of(place) == entry["sha256"]), None)):
            raise CheckFailedError(
                f"Changed: {present[0]} is not the file that the filing read. Name the original's folder with --inputs."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    content, used = config.model_dump(exclude_unset=True), {entry["key"] for entry in manifest["inputs"]}
    for key, pattern in patterns.items():
        *sections, name = key.split(".")
        table = content
        for section in sections:
            if isinstance(table, list):
                table = table[int(section)]
            else:
                # A scenario has its keys as they were typed, and so may name a file by its path alone.
                table[section] = table = {} if isinstance(table.get(section, ""), str) else table[section]
        # A glob of filed results may have matched no earlier quarter.
        table[name] = _relative(pattern) if key in used else None
    for correction in _corrections_since(manifest, config):
        for key, value in correction.earlier.items():
            section, name = key.split(".")
            content.setdefault(section, {}).setdefault(name, value)
    return config_from(content, home / CONFIG_COPY)


def _relative(name: str) -> str:
    """With forward slashes and no root, whichever system spelled it."""
    path = PureWindowsPath(name)
    return PureWindowsPath("absolute", *path.parts[1:]).as_posix() if path.anchor else name.replace("\\", "/")
