"""The quarters that a filing can be run for.

What reads data is imported only where it is needed, so that a run with nothing to do starts at once.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import date, timedelta

from ratewright.config import Config
from ratewright.errors import InputError, listing
from ratewright.files import digest_of, find_files, stamp_of
from ratewright.outputs import read_note, write_note
from ratewright.periods import Quarter
from ratewright.trail.manifest import code_digest, data_patterns


def available_quarters(
    config: Config, today: date | None = None, *, memory_limit: str | None = None
) -> list[Quarter]:
    """Oldest first. The last is the latest complete quarter: it has ended, and the data reaches its end."""
    if not config.has_experience:
        return _for_a_study(config, last_ended(today or date.today()))
    from ratewright.intake.coverage import quarters_with_files
    from ratewright.intake.division import _for_dating
    from ratewright.intake.valuations import _from_data

    config = _for_dating(config)
    sources = {
        key: source for key in ("policies", "claims", "experience") if (source := getattr(config, key))
    }
    named = []
    for key, source in sources.items():
        files = find_files(config.folder, source.path.replace("{quarter}", "????Q?"), f"{key}.path")
        if "{quarter}" in source.path:
            named.append(set(quarters_with_files([file.name for file in files], source.path)))
    quarters = sorted(set.intersection(*named)) if named else _from_data(config, memory_limit)
    ended = [quarter for quarter in quarters if quarter.end <= (today or date.today())]
    if not ended:
        raise InputError(
            "The data reaches the end of no quarter that is over. Check that valuation dates fall on "
            "quarter ends, and that every path with {quarter} has a file for one and the same quarter."
        )
    return ended


def last_ended(day: date) -> Quarter:
    return Quarter.containing(day + timedelta(1)).shifted(-1)


def remembered_quarters(
    config: Config,
    today: date | None = None,
    *,
    memory_limit: str | None = None,
    around_reading: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> list[Quarter]:
    """The same, but the claims are not read again until they or their settings change."""
    source = config.claims
    if not source or not config.policies or "{quarter}" in source.path + config.policies.path:
        return available_quarters(config, today, memory_limit=memory_limit)
    find_files(config.folder, config.policies.path, "policies.path")
    stamps = [
        (file.name, stamp_of(file.path)) for file in find_files(config.folder, source.path, "claims.path")
    ]
    key = digest_of(
        code_digest(),
        source.model_dump(),
        config.policies.model_dump(),
        stamps,
        last_ended(today or date.today()),
    )
    path = config.folder / "out" / config.filing.name / ".work" / "quarters.json"
    if not (note := read_note(path)) or note["key"] != key:
        with around_reading():
            quarters = available_quarters(config, today, memory_limit=memory_limit)
        note = {"key": key, "quarters": [str(quarter) for quarter in quarters]}
        write_note(path, note)
    return [Quarter.parse(text) for text in note["quarters"]]


def quarters_to_run(
    config: Config, first: Quarter | None, last: Quarter | None, *, memory_limit: str | None = None
) -> list[Quarter]:
    """`last`, by default the latest complete one. With `first`, each that the data allows from that one on."""
    if first is None:
        return [last or remembered_quarters(config, memory_limit=memory_limit)[-1]]
    known = remembered_quarters(config, memory_limit=memory_limit)
    if not (found := [quarter for quarter in known if first <= quarter <= (last or known[-1])]):
        raise InputError(
            f"The data allows no quarter from {first} to {last or known[-1]}. It allows {listing(known[::-1])}."
        )
    return found


def _for_a_study(config: Config, latest: Quarter) -> list[Quarter]:
    """A study has no valuation of its own: it takes those that its files are named for, or the last that is over."""
    from ratewright.intake.coverage import quarters_with_files

    named = [
        set(
            quarters_with_files(
                [file.name for file in find_files(config.folder, path.replace("{quarter}", "????Q?"), key)],
                path,
            )
        )
        for key, path in data_patterns(config)
        if "{quarter}" in path
    ]
    return sorted(quarter for quarter in set.intersection(*named or [set()]) if quarter <= latest) or [latest]
