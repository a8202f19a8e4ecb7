"""Names made safe for asset keys, schemas and files."""

import re


def _slug(name: str) -> str:
    """A name as asset keys, schemas and files have it.

    >>> _slug("Med Pay"), _slug("Haftpflicht ü")
    ('Med_Pay', 'Haftpflicht_fc')
    """
    return re.sub(r"[^\x00-\x7f]", lambda letter: f"{ord(letter[0]):x}", re.sub(r"\W", "_", name))
