"""What the regulator's packet leaves out, and the note that says so."""

from collections.abc import Mapping
from typing import Any

PACKET_NOTE = "about_this_packet.txt"
WHAT_IT_PROVES = (
    "Files that match a digest kept by someone else have not changed since it was given to them. A hash does not "
    "show who made them or when, that the data is true, or that the methods are sound. Whoever can write to the "
    "folder can seal altered files anew, so keep the digest elsewhere."
)


def _packet_note(seal: Mapping[str, Any], withheld: int) -> str:
    """The note of a packet that lacks so many files.

    A seal holds its notes. One that does not is checked against this wording, which is thus a stored format.
    """
    if stored := seal.get("packet_notes", {}).get("without_rows" if withheld else "with_rows"):
        return str(stored)
    paragraphs = [
        f"{seal['filing']}, {seal['quarter']}: a sealed rate filing. Start with memorandum.pdf.",
        "To check it, run `ratewright verify` on this folder. Without Ratewright: the seal's digest is the SHA-256 "
        "of seal.json, which lists the SHA-256 of every other file.",
        WHAT_IT_PROVES,
        f"Files that are sealed but withheld, because they may hold policyholders' rows: {withheld}.",
    ]
    return "\n\n".join(paragraphs) + "\n"


def _withheld_files(seal: Mapping[str, Any]) -> list[str]:
    """A seal without its notes did not tell public inputs from others, so its packet now has none of them."""
    doubtful = "packet_notes" not in seal
    return [
        name
        for name in seal["files"]
        if name in seal["withheld"] or (doubtful and name.startswith("sealed_inputs/"))
    ]
