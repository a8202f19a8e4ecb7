"""What a stage was built from, and whether that still holds."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from ratewright.config import Config
from ratewright.config.keys import EVERYTHING, _standing, covers, seen
from ratewright.files import digest_of, sha256_of, stamp_of
from ratewright.outputs import WAREHOUSE, Folders, _products_in
from ratewright.periods import Quarter
from ratewright.trail.earlier import _digests, _sealed_before
from ratewright.trail.manifest import input_files, versions


class Inputs:
    """The code, the config and the files of a filing, as they were when this was made."""

    def __init__(self, config: Config, quarter: Quarter):
        self.code = digest_of(versions())
        self.files: dict[str, list[object]] = {}
        for key, file in input_files(config, quarter):
            # Another filing's results are small, and often written again unchanged.
            mark = file.sha256() if file.path.suffix == ".json" else stamp_of(file.path)
            self.files.setdefault(key, []).append([file.name, mark])
        self.digest = digest_of(self.code, seen(config, EVERYTHING), self.files)
        self._data = digest_of(self.code, self.files)

    def basis(
        self, config: Config, read: Collection[str], upstream: Mapping[str, str], others: Mapping[str, object]
    ) -> dict[str, Any]:
        """`upstream` is the version of each ancestor, and `others` the stamps of files that no key names.

        A reader of `policies.path` alone only quotes it. One that opens the files reads the whole section.
        """
        read = {key.partition("=")[0] for key in read}
        opened = [key for key in read if not key.endswith(".path")]
        return {
            "code": self.code,
            "settings": {key: digest_of(seen(config, key), _standing(config, key)) for key in sorted(read)},
            "given": digest_of(config._given),
            "files": digest_of({key: stamps for key, stamps in self.files.items() if covers(opened, key)}),
            "upstream": dict(upstream),
            "others": dict(others),
        }


def hashes(folder: Path, names: Iterable[str]) -> dict[str, str | None]:
    return {name: sha256_of(folder / name) if (folder / name).is_file() else None for name in names}


def _prior_warehouse(config: Config, quarter: Quarter) -> Path:
    return Folders.of(config.folder, config.filing.name, quarter.shifted(-1)).latest / WAREHOUSE


def _prior_mark(config: Config, quarter: Quarter) -> object:
    """Changes with the prior quarter's warehouse, but not when that is published again from the same inputs."""
    prior = Folders.of(config.folder, config.filing.name, quarter.shifted(-1))
    return prior.built_from or stamp_of(prior.latest / WAREHOUSE)


def _seal_mark(config: Config, quarter: Quarter) -> dict[str, str]:
    return _digests(_sealed_before(config, quarter))


def _as_published(config: Config, folders: Folders, default_quarter: bool) -> str:
    """What else a run would show anew: the config's very text, how the quarter was chosen, the seals, and the files."""
    return digest_of(
        config.text,
        default_quarter,
        _seal_mark(config, folders.quarter),
        [stamp_of(folders.published / name) for name in _products_in(folders.published)],
    )


def _is_published(config: Config, quarter: Quarter, default_quarter: bool) -> bool:
    """Whether a run would compute nothing, and publish what is there already."""
    folders = Folders.of(config.folder, config.filing.name, quarter)
    note = folders._built()
    return (
        note.get("outputs") == _as_published(config, folders, default_quarter)
        and note["inputs"] == Inputs(config, quarter).digest
        and all(stamp == _prior_mark(config, quarter) for stamp in note["prior"])
        and not folders.failure
    )
