"""Finds and opens the sealed filings that a run is compared with: the last one, and the one that it amends."""

from functools import lru_cache
from pathlib import Path

from ratewright.config import Config
from ratewright.errors import InputError
from ratewright.files import digest_of, sha256_of, stamp_of
from ratewright.outputs import SEAL, Folders
from ratewright.periods import Quarter
from ratewright.trail.derivations import Derivations
from ratewright.trail.scenarios import _as_filed
from ratewright.trail.stored import RESULTS, TRAIL, read_document

_LAST, _AMENDED = "since_last_filing", "amends"
"""As the results name the two comparisons."""


def _sealed_before(config: Config, quarter: Quarter) -> dict[str, Path]:
    home, stated = Folders.of(config.folder, config.filing.name, quarter), config.filing.last_filing
    folders = {_AMENDED: home._sealed}
    if stated is None:
        quarters = {
            Quarter.parse(seal.parent.name) for seal in home.filing.glob(f"[12]{'[0-9]' * 3}Q[1-4]/{SEAL}")
        }
        if earlier := [own for own in quarters if own < quarter]:
            folders[_LAST] = Folders(home.filing, max(earlier))._sealed
    elif stated != "none":
        folders[_LAST] = folder = config.folder / stated.replace("\\", "/")
        if not (folder / SEAL).is_file():
            raise InputError(
                f"filing.last_filing: {stated!r} is not the folder of a sealed filing or of an unzipped packet. "
                f'Paths start from {config.folder}. Mend it, or set it to "none".'
            )
    return {kind: folder for kind, folder in folders.items() if folder}


def _digests(folders: dict[str, Path]) -> dict[str, str]:
    return {kind: sha256_of(folder / SEAL) for kind, folder in folders.items()}


def _open_sealed(folder: Path) -> Derivations:
    """As the regulator has it, and only if it is as it was sealed. The reader must not alter it."""
    return _opened(folder, digest_of([stamp_of(folder / name) for name in (SEAL, RESULTS, TRAIL)]))


@lru_cache(2)
def _opened(folder: Path, stamps: str) -> Derivations:
    """Each coverage's monitoring asks for the same filing."""
    seal = read_document(folder, SEAL)
    documents = [read_document(folder, name) for name in (RESULTS, TRAIL)]
    for name in (RESULTS, TRAIL):
        if sha256_of(folder / name) not in (seal["files"].get(name), seal.get("packet_copies", {}).get(name)):
            raise InputError(
                f"The {name} of {folder.name} has changed since it was sealed. Put it back from a copy."
            )
    return Derivations(*_as_filed(*documents))
