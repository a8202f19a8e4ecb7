"""Rolls a sealed filing forward: its config, and its proposed rates as the current ones."""

import re
import shutil
import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from ratewright.config import Config, config_from, load_config
from ratewright.config.loading import read_text
from ratewright.config.portfolio import inherit, load_portfolio
from ratewright.errors import ConfigError, InputError, suggestion
from ratewright.exhibits.model import _has_change
from ratewright.outputs import Folders, _in_place, _rates_stem, config_folder_of, write_atomically
from ratewright.periods import Quarter
from ratewright.results import load_results
from ratewright.rolling.config import _Roll
from ratewright.rolling.editing import _Editor
from ratewright.slugs import _slug
from ratewright.trail.stored import CONFIG_COPY, trusting
from ratewright.trail.verifying import _refuse_unless_sealed

_AS_FILED = 0.0005
"""A change that is typed to a tenth of a point is the one that was filed."""


def _roll_forward(
    folder: Path,
    path: Path | None = None,
    quarter: Quarter | None = None,
    approved: Sequence[str] = (),
    start: date | None = None,
) -> str:
    """Edits the config at `path`, by default the filing's own, and returns what was done and what to review."""
    folder = _in_place(folder)
    _refuse_unless_sealed(folder)
    with trusting(folder):
        filed = load_results(folder)
        then = Quarter.parse(filed["quarter"])
        if not _has_change(filed):
            raise InputError(f"{folder} has no rate change, and so nothing to roll forward.")
        changes = _approved(approved, filed)
    if (latest := Folders(folder.parent, then)._sealed) and latest != folder:
        raise InputError(f"{folder.name} was amended. Roll {latest} forward.")
    if (quarter := quarter or then.shifted(1)) <= then:
        raise InputError(f"--quarter must be after {then}, the quarter that is sealed.")
    path = path or _config_of(folder, filed["filing"])
    config, start = load_config(path), start or date.fromisoformat(filed["period"]["effective_date"])
    _refuse_other_config(path, config, filed, start)
    roll = _Roll(_Editor(read_text(path), str(path)), config, filed, quarter, start, changes)
    if dict(config.settings()) != dict(load_config(folder / CONFIG_COPY).settings()):
        roll.review.append(f"{path.name} was edited after the run that is sealed. Those edits are kept.")
    copies = _rates_to_copy(folder, path, filed, changes, start)
    roll.move_dates()
    roll.add_change()
    roll.make_current({key: name for key, (_, name) in copies.items()})
    roll.close_the_filing()
    roll.tie_selections()
    roll.list_the_rest()
    if not config.monitoring and config.policies and config._claims_come_evenly:
        roll.editor.put(("monitoring",), {})
        roll.done.append("[monitoring] is switched on, to compare each quarter with this filing.")
    portfolio, content = load_portfolio(path.parent), tomllib.loads(roll.editor.text)
    config_from(inherit(portfolio.defaults, content, path.stem) if portfolio else content, path)
    home = path.absolute().parent / "out" / filed["filing"]
    return _write(path, roll, copies, home / f"{folder.name}_rolled")


def _config_of(folder: Path, name: str) -> Path:
    home, found = config_folder_of(folder), []
    for path in sorted(home.glob("*.toml")):
        try:
            found += [path] * (load_config(path).filing.name == name)
        except ConfigError:
            continue
    if len(found) != 1:
        raise InputError(
            f"{home} has {len(found) or 'no'} readable configs of the filing {name}. Name it with --config."
        )
    return found[0]


def _refuse_other_config(path: Path, config: Config, filed: Mapping[str, Any], start: date) -> None:
    if config.filing.name != filed["filing"] or filed.get("coverages", {}).keys() - config.coverages.keys():
        raise InputError(
            f"{path} is not the config of {filed['filing']} and its coverages. Name that with --config."
        )
    if bool(config.coverages) != ("coverages" in filed):
        raise InputError(
            f"{path} has coverages, and the sealed filing has none. Add the change to each by hand."
        )
    since = min(start, date.fromisoformat(filed["period"]["effective_date"]))
    scopes = [config._coverage(name) for name in config.coverages] or [config]
    if days := sorted(
        {own.date for scope in scopes for own in scope.premium.rate_changes if own.date >= since}
    ):
        raise InputError(
            f"{path} has a rate change of {days[0]} already, so it seems to be rolled forward. To roll it again, put "
            "back the copy that was kept then, or remove that change."
        )


def _approved(typed: Sequence[str], filed: Mapping[str, Any]) -> dict[str, float]:
    changes = {
        name: round(own["rate_change"]["selected_change"], 4)
        for name, own in filed.get("coverages", {"": filed}).items()
    }
    for text in typed:
        name, _, amount = text.rpartition("=")
        found = re.fullmatch(r"\s*([+-]?[0-9]*\.?[0-9]+)\s*(%?)\s*", amount.replace("−", "-"))
        change = round(float(found[1]) / (100 if found[2] else 1), 8) if found else None
        if not found or change is None or change <= -1 or change >= (3 if found[2] else 1):
            raise InputError(
                f"--approved {text}: write the change as 4.5% or 0.045, and a coverage's as BI=4.5%."
            )
        if not name and not change:
            changes = dict.fromkeys(changes, 0.0)
        elif name in changes:
            changes[name] = change
        elif name:
            raise InputError(
                f"--approved {text}: the filing has no coverage {name!r}.{suggestion(name, changes)}"
            )
        else:
            raise InputError(f"--approved {text}: give each coverage's, as {next(iter(changes))}={amount}.")
    return changes


def _rates_to_copy(
    folder: Path, path: Path, filed: Mapping[str, Any], changes: Mapping[str, float], start: date
) -> dict[str, tuple[Path, str]]:
    """The proposed manual or plans, each with the path that the config is to name."""
    scopes, copies = filed.get("coverages", {"": filed}), dict[str, tuple[Path, str]]()
    stem, has_manual = f"rates/{_slug(filed['filing'])}_{start}", (folder / "proposed_manual").is_dir()
    for name, own in (
        scopes.items() if any(changes.values()) or not filed["rate_change"]["selected_change"] else ()
    ):
        plan = folder / f"{_rates_stem(name)}.csv"
        selected = own["rate_change"]["selected_change"]
        if abs(changes[name] - selected) <= _AS_FILED and (has_manual or plan.is_file()):
            copies |= (
                {"manual": (folder / "proposed_manual", f"{stem}/manual.toml")}
                if has_manual
                else {f"plan {name}": (plan, f"{stem}/{plan.name.removeprefix('proposed_')}")}
            )
        elif has_manual or (plan.is_file() and changes[name]):
            raise InputError(
                f"The proposed rates give {name or 'the book'} {selected:+.1%}, "
                f"and {changes[name]:+.1%} was approved, so "
                "they cannot become the current ones. State the approved change as rating.change, run and seal the "
                "amendment, and roll that forward."
            )
    if copies and (path.parent / stem).exists():
        raise InputError(f"{path.parent / stem} is there already. Move it away, and roll the filing again.")
    return copies


def _write(path: Path, roll: _Roll, copies: Mapping[str, tuple[Path, str]], kept: Path) -> str:
    """The config comes last, so that a failure leaves it as it was."""
    kept.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, kept / path.name)
    for source, name in copies.values():
        target = path.parent / name
        target.parent.mkdir(parents=True, exist_ok=True)
        for file in source.iterdir() if source.is_dir() else [source]:
            shutil.copyfile(file, target.with_name(file.name) if source.is_dir() else target)
        if source.is_dir():
            manual: Any = tomlkit.parse(target.read_text("utf-8"))
            manual["manual"]["effective_date"] = roll.start
            target.write_text(tomlkit.dumps(manual), encoding="utf-8")
    report = "\n".join(
        [
            f"{path} is rolled forward from {roll.filed['quarter']} to {roll.quarter}. As it was, it is in {kept}.",
            *(f"  {line}" for line in roll.done),
            "To review:",
            *(f"  - {line}" for line in [f"Bring the data up to {roll.quarter.end}.", *roll.review]),
        ]
    )
    write_atomically(kept / "review.txt", report + "\n")
    write_atomically(path.resolve(), roll.editor.text)
    return report
