"""Checks a folder against its seal."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from ratewright.errors import CheckFailedError, InputError, listing
from ratewright.files import sha256_of
from ratewright.outputs import _in_place
from ratewright.trail.packet import PACKET_NOTE, _packet_note, _withheld_files
from ratewright.trail.stored import MANIFEST, SEAL, read_document, trusting

_CLUTTER = re.compile(
    r"(?i)__MACOSX/.*|(.*/)?(~\$[^/]*|\.~lock\.[^/]*#|\._[^/]*|\.DS_Store|desktop\.ini|Thumbs\.db)"
)
"""What Office, Finder and Explorer leave in a folder that someone has looked at."""


@dataclass
class Verdict:
    """Sentences: what is wrong, and what was found in order."""

    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def files_in(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    named = {path.relative_to(folder).as_posix(): path for path in paths}
    return {name: path for name, path in named.items() if not _CLUTTER.fullmatch(name)}


def sealed_copy(entry: Mapping[str, Any]) -> str:
    """Where a sealed folder keeps one of the manifest's inputs."""
    name = re.sub(
        r"[^\w.-]", "_", f"{entry['sha256'][:12]}-{PurePosixPath(entry['name']).name[-60:]}", flags=re.ASCII
    )
    return f"sealed_inputs/{name}"


def seals_beside(folder: Path, filing: str) -> dict[Path, dict[str, Any]]:
    """The filing's other sealed quarters and amendments."""
    others = [
        path.parent for path in sorted(folder.parent.glob(f"[0-9]*Q[1-4]*/{SEAL}")) if path.parent != folder
    ]
    found = {other: read_document(other, SEAL) for other in others}
    return {other: document for other, document in found.items() if document["filing"] == filing}


def verify(folder: str | Path, digest: str | None = None) -> Verdict:
    """Name every changed, missing or added file, and any break in the chain. `digest` is the one kept elsewhere."""
    folder, verdict = _in_place(Path(folder)), Verdict()
    if (folder / MANIFEST).is_file() and not (folder / SEAL).exists():
        verdict.faults.append(f"Missing: {SEAL}. The folder was never sealed, or its seal was removed.")
        return verdict
    document, present = read_document(folder, SEAL), files_in(folder)
    with trusting(folder):
        own = sha256_of(folder / SEAL)
        listed = {name: digest for name, digest in document["files"].items() if not _CLUTTER.fullmatch(name)}
        if PACKET_NOTE in present and (kept_back := document.get("kept_back")):
            listed = {name: own for name, own in listed.items() if name not in kept_back} | document[
                "packet_copies"
            ]
            verdict.remarks.append(f"Sealed, but kept by the filer as its own working: {listing(kept_back)}.")
        absent = [name for name in listed if name not in present]
        withheld = _withheld(folder, document, present, verdict) if PACKET_NOTE in present else []
        verdict.faults += [f"Missing: {name}" for name in absent if name not in withheld]
        for name, path in present.items():
            if name not in listed and name not in (SEAL, PACKET_NOTE):
                verdict.faults.append(f"Added: {name}")
            elif name in listed and (
                path.is_symlink() or not path.is_file() or sha256_of(path) != listed[name]
            ):
                verdict.faults.append(f"Changed: {name}")
        if not verdict.faults:
            verdict.remarks.append(f"{len(listed) - len(withheld)} files match the seal.")
        if withheld:
            verdict.remarks.append(f"Withheld from this packet, and so not checked: {listing(withheld)}.")
        verdict.remarks.append(f"The seal's digest is sha256:{own}")
        if digest is None:
            verdict.remarks.append(
                "Compare it with the digest that was kept elsewhere, or give that with --digest."
            )
        elif "".join(digest.lower().split()).removeprefix("sha256:") == own:
            verdict.remarks.append("It is the digest that you gave.")
        else:
            verdict.faults.append(f"Changed: {SEAL} does not have the digest that you gave.")
        _check_chain(folder, document, own, verdict)
    return verdict


def _withheld(
    folder: Path, document: Mapping[str, Any], present: Mapping[str, Path], verdict: Verdict
) -> list[str]:
    """The files that a packet rightly lacks: all that its note counts, or else none."""
    if (folder.parent / ".work").is_dir():
        verdict.faults.append(
            f"Added: {PACKET_NOTE}. It belongs in a packet, and this is the filing's own folder."
        )
        return []
    note = present[PACKET_NOTE]
    for names in ([], document["withheld"], _withheld_files(document)):
        text = _packet_note(document, len(names)).encode()
        if note.is_file() and note.stat().st_size == len(text) and note.read_bytes() == text:
            if not present.keys().isdisjoint(names):
                return []
            return [name for name in names if not _CLUTTER.fullmatch(name)]
    verdict.faults.append(f"Changed: {PACKET_NOTE}")
    return []


def _check_chain(folder: Path, document: Mapping[str, Any], own: str, verdict: Verdict) -> None:
    if previous := document["previous"]:
        before = folder.parent / PurePosixPath(previous["folder"]).name / SEAL
        if not before.is_file():
            verdict.remarks.append(
                f"It follows {previous['folder']} (sha256:{previous['digest']}), which is not beside it."
            )
        elif sha256_of(before) == previous["digest"]:
            verdict.remarks.append(f"It follows the seal of {previous['folder']}, which is unchanged.")
        else:
            verdict.faults.append(
                f"Chain broken: the seal of {previous['folder']} is not the one that this follows."
            )
    try:
        others = seals_beside(folder, document["filing"])
    except InputError as error:
        verdict.remarks.append(f"Later seals were not checked. {error}")
        return
    for other, later in others.items():
        link = later["previous"]
        if link and link["folder"] == document["folder"] and link["digest"] != own:
            verdict.faults.append(f"Chain broken: {other.name} follows another seal of this folder.")


def _refuse_unless_sealed(folder: Path) -> None:
    """Before something is built on a filing. A break in the chain of its neighbours does not matter to that."""
    if (folder / MANIFEST).is_file() and not (folder / SEAL).exists():
        raise InputError(f"{folder} is not sealed. Seal it first: ratewright seal {folder}")
    if faults := [
        fault for fault in verify(folder).faults if not fault.startswith(("Chain broken", "Added"))
    ]:
        raise CheckFailedError(f"{folder} has changed since it was sealed. {' '.join(faults)}")
