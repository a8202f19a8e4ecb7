"""Freezes an output folder, chains it to the seal before, and packs what the regulator gets."""

import hashlib
import json
import shutil
import stat
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock

from ratewright.errors import CheckFailedError, InputError, RatewrightError, listing
from ratewright.files import sha256_of
from ratewright.outputs import (
    _PACKET_COPIES,
    _SCENARIOS,
    PRODUCTS,
    WAREHOUSE,
    WITH_ROWS,
    Folders,
    _in_place,
    config_folder_of,
    write_atomically,
)
from ratewright.periods import Quarter
from ratewright.trail.manifest import EXTRACT_KEYS, table_hashes
from ratewright.trail.packet import PACKET_NOTE, _packet_note, _withheld_files
from ratewright.trail.packet import WHAT_IT_PROVES as WHAT_IT_PROVES
from ratewright.trail.packet_copies import _packet_copies
from ratewright.trail.stored import FORMAT_VERSION, MANIFEST, SEAL, read_document, trusting
from ratewright.trail.verifying import files_in, sealed_copy, seals_beside, verify
from ratewright.warehouse import Warehouse


@dataclass(frozen=True)
class Sealed:
    digest: str
    packet: Path
    document: dict[str, Any]
    remarks: tuple[str, ...] = ()


def seal(
    folder: str | Path, *, with_extracts: bool = False, with_rows: bool = False, inputs: Path | None = None
) -> Sealed:
    """Seal a folder and write its packet beside it. Of a sealed folder, only the packet is written again.

    `inputs` is the folder that the config's paths start from, if the outputs were moved away from it.
    """
    folder, remarks = _in_place(Path(folder)), []
    with trusting(folder):
        manifest = read_document(folder, MANIFEST)
        quarter = Folders(folder.parent, Quarter.parse(manifest["quarter"]))
        lock = quarter.lock()
        try:
            with FileLock(quarter.work.with_name("seal.lock")):
                if (folder / SEAL).exists():
                    _refuse_to_reseal(folder, with_extracts)
                else:
                    remarks += _refuse_edited(folder, manifest, quarter)
                    _write_seal(folder, manifest, with_extracts, inputs or config_folder_of(folder))
                _make_read_only(folder)
                document = read_document(folder, SEAL)
                withheld = [] if with_rows else _withheld_files(document)
                remarks += _inputs_withheld(manifest, withheld)
                if document.get("packet_copies"):
                    remarks.append("The packet leaves out the scenarios that do not have in_packet = true.")
                packet = _write_packet(folder, document, withheld)
                return Sealed(sha256_of(folder / SEAL), packet, document, tuple(remarks))
        finally:
            lock.release()


def _refuse_to_reseal(folder: Path, with_extracts: bool) -> None:
    if (folder / PACKET_NOTE).exists():
        raise InputError(
            f"{folder} has {PACKET_NOTE}, as a packet does. Seal the filing's own folder, without it."
        )
    if faults := verify(folder).faults:
        raise CheckFailedError(f"{folder} is sealed, and has changed since. {' '.join(faults)}")
    if with_extracts and not read_document(folder, SEAL)["with_extracts"]:
        raise RatewrightError(
            f"{folder} is sealed without its extracts. Run the filing again, and seal the amendment."
        )


def _refuse_edited(folder: Path, manifest: dict[str, Any], quarter: Folders) -> list[str]:
    """Returns a remark if the warehouse's tables could not be checked."""
    remarks, edited = (
        [],
        [
            name
            for name, digest in manifest["outputs"].items()
            if not (folder / name).is_file() or sha256_of(folder / name) != digest
        ],
    )
    try:
        with Warehouse(folder / WAREHOUSE, read_only=True) as warehouse:
            differs = table_hashes(warehouse) != manifest["tables"]
    except duckdb.Error:
        edited.append(WAREHOUSE)
    else:
        if differs and (built_by := manifest["versions"]["duckdb"]) != duckdb.__version__:
            doubt = (
                f"The tables of {WAREHOUSE} do not have the hashes that DuckDB {built_by} gave them. "
                f"This is DuckDB {duckdb.__version__}, which may hash them in another way."
            )
            if quarter.latest != folder or not quarter.built_from:
                raise CheckFailedError(f"{doubt} Run the filing again, or seal it with DuckDB {built_by}.")
            remarks.append(
                f"{doubt} Only the file's size and time were checked: they are as the run left them."
            )
        elif differs:
            edited.append(WAREHOUSE)
    if edited:
        raise CheckFailedError(
            f"{listing(edited)}: missing, in use, or changed since the run. Save your edits under another name, "
            "run the filing again, then seal it."
        )
    if links := [name for name, path in files_in(folder).items() if path.is_symlink() or not path.is_file()]:
        raise InputError(
            f"{listing(links)}: a link cannot be sealed. Put the file itself in {folder}, or remove it."
        )
    if (folder / PACKET_NOTE).exists():
        raise InputError(f"{folder / PACKET_NOTE} has the name of the packet's own note. Rename it.")
    return remarks


def _inputs_withheld(manifest: dict[str, Any], withheld: list[str]) -> list[str]:
    names = [
        e["name"] for e in manifest["inputs"] if sealed_copy(e) in withheld and e["key"] not in EXTRACT_KEYS
    ]
    why = "they may have a row for each policy or claim, or hold columns, rows or sheets that the filing did not read"
    return [f"The packet leaves out these inputs, because {why}: {listing(names, 20)}."] if names else []


def _write_seal(folder: Path, manifest: dict[str, Any], with_extracts: bool, origin: Path) -> None:
    kept = [entry for entry in manifest["inputs"] if with_extracts or entry["key"] not in EXTRACT_KEYS]
    for entry in kept:
        source = origin / entry["name"]
        if not source.is_file() or sha256_of(source) != entry["sha256"]:
            raise CheckFailedError(
                f"{source} is missing, or is not the file that the run read. Restore it, name its folder with "
                "--inputs, or run the filing again."
            )
    for entry in kept:
        (folder / sealed_copy(entry)).parent.mkdir(exist_ok=True)
        shutil.copyfile(origin / entry["name"], folder / sealed_copy(entry))
    files = {name: sha256_of(path) for name, path in files_in(folder).items()}
    # The user's own files may hold anything, so they stay behind with the rows.
    public = {*PRODUCTS} - {*WITH_ROWS} | {
        name for name in manifest["outputs"] if name.startswith(("proposed_", "manual_pages", "forms"))
    }
    public |= {sealed_copy(entry) for entry in kept if entry["sha256"] in manifest.get("public_inputs", ())}
    copies = _packet_copies(folder)
    filed = {sealed_copy(entry) for entry in (json.loads(copies[MANIFEST]) if copies else manifest)["inputs"]}
    of_scenarios = {_SCENARIOS, _PACKET_COPIES, *map(sealed_copy, kept)} - filed
    kept_back = [name for name in files if name in of_scenarios]
    earlier = seals_beside(folder, manifest["filing"])
    last = max(earlier, key=lambda path: earlier[path]["sequence"], default=None)
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "filing": manifest["filing"],
        "quarter": manifest["quarter"],
        "folder": folder.name,
        "sealed_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "sequence": earlier[last]["sequence"] + 1 if last else 1,
        "previous": {"folder": last.name, "digest": sha256_of(last / SEAL)} if last else None,
        "with_extracts": with_extracts,
        "files": files,
        "withheld": [name for name in files if name not in public and name not in kept_back],
    }
    if kept_back:
        document["kept_back"] = kept_back
        document["packet_copies"] = {name: hashlib.sha256(text).hexdigest() for name, text in copies.items()}
    counts = {"without_rows": len(document["withheld"]), "with_rows": 0}
    document["packet_notes"] = {kind: _packet_note(document, count) for kind, count in counts.items()}
    write_atomically(folder / SEAL, json.dumps(document, indent=2) + "\n")


def _make_read_only(folder: Path) -> None:
    for path in (*folder.rglob("*"), folder):
        if path == folder or not path.is_symlink():
            path.chmod(stat.S_IMODE(path.stat().st_mode) & ~0o222)


def _write_packet(folder: Path, document: dict[str, Any], withheld: list[str]) -> Path:
    packet = folder.with_name(f"{folder.name}_packet{'' if withheld else '_with_rows'}.zip")
    partial, copies = folder.parent / ".work" / packet.name, _packet_copies(folder)
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, path in files_in(folder).items():
            if name in copies:
                archive.writestr(f"{folder.name}/{name}", copies[name])
            elif name not in withheld and name not in document.get("kept_back", ()):
                archive.write(path, f"{folder.name}/{name}")
        archive.writestr(f"{folder.name}/{PACKET_NOTE}", _packet_note(document, len(withheld)))
    return partial.replace(packet)
