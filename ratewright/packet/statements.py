"""The memorandum's part of the results: its heading, and the actuary's text sorted into sections."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ratewright.config import Config
from ratewright.config.memorandum import _Memorandum
from ratewright.encoding import decode
from ratewright.errors import InputError
from ratewright.files import find_files
from ratewright.notes import Notes
from ratewright.packet.markdown import _Block, _blocks_of
from ratewright.periods import Quarter

_KEY = "memorandum.narrative"
_MOST_BYTES = 1_000_000
_STATEMENTS = {
    "intended_users": "Intended users",
    "scope": "Scope",
    "reliance": "Reliance",
    "subsequent_events": "Subsequent events",
    "opinion": "Opinion",
    "amendment": "This amendment",
}
"""The sections that a key can fill, as well as the narrative."""
_HEADINGS = {
    "Summary": "summary|executive summary|introduction|overview",
    "Intended users": "intended users?( and use)?",
    "Scope": "scope|purpose( and scope)?",
    "This amendment": "(this )?amendment",
    "Changes since the last filing": "changes( since the last filing)?",
    "Data": "data",
    "Methods": "methods|methodology",
    "Premium": "premiums?( at current rates)?|on level(l?ing)?",
    "Large losses and catastrophes": "large losses( and catastrophes)?|catastrophes",
    "Development": "(loss )?development",
    "Trend": "(loss )?trends?",
    "Expenses and profit": "expenses( and profit)?|profit",
    "Credibility": "credibility",
    "Classes and rates": "classes and rates|classification|relativities|(proposed )?rates",
    "Assumptions": "assumptions",
    "Data quality": "data quality",
    "Monitoring": "monitoring",
    "Reliance": "reliances?( and limitations)?",
    "Subsequent events": "subsequent events",
    "Opinion": "(actuarial )?opinion",
}
"""Each section of the memorandum, in its order, with the headings that lead to it."""


def _memorandum(config: Config, quarter: Quarter, notes: Notes) -> dict[str, Any]:
    section = config.memorandum or _Memorandum()
    start = config.filing.rate_period(quarter).effective_date
    if section.new_business_date and section.renewal_date:
        first, last = sorted((section.new_business_date, section.renewal_date))
    else:
        first = last = section.new_business_date or start
    if not first <= start <= last:
        notes.warn(
            f"The memorandum says that the rates start on {first}, but the indication is trended for a start on "
            f"{start}. Mend filing.effective_date or memorandum.new_business_date."
        )
    sections = [
        {"title": title, "blocks": _blocks_of(text)}
        for key, title in _STATEMENTS.items()
        if (text := getattr(section, key))
    ]
    sections += _sections(_narrative(config, section, quarter, notes), config)
    if '"picture"' in json.dumps(sections):
        notes.warn("The narrative has a picture, which the memorandum names but does not show. Remove it.")
    heading = section.model_dump(exclude={"narrative", "revisions", *_STATEMENTS})
    revisions = _revisions(config, section, quarter)
    return heading | {
        "last_revision": revisions[-1] if revisions else None,
        "new_business_date": section.new_business_date or start,
        "revisions": revisions,
        "sections": sections,
    }


def _revisions(config: Config, section: _Memorandum, quarter: Quarter) -> list[dict[str, Any]]:
    """Oldest first. Coverages that have histories of their own give no overall one."""
    histories = [own.premium.rate_changes for _, own in config._scopes()] or [config.premium.rate_changes]
    common = histories[0] if all(history == histories[0] for history in histories) else []
    rows = [entry.model_dump(exclude={"in_force"}) for entry in section.revisions or common]
    start = config.filing.rate_period(quarter).effective_date
    return sorted((row for row in rows if row["date"] < start), key=lambda row: row["date"])


def _narrative(config: Config, section: _Memorandum, quarter: Quarter, notes: Notes) -> list[_Block]:
    blocks = []
    for file in find_files(config.folder, section.narrative.path, _KEY, quarter) if section.narrative else ():
        assert section.narrative
        with file.path.open("rb") as opened:
            content = opened.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES or not file.is_plain_text() or content.startswith((b"%PDF", b"{\\rtf")):
            raise InputError(
                f"{_KEY}: {file.name} is not plain text of up to 1 MB. Save it as a Markdown file."
            )
        try:
            encoding = section.narrative.encoding
            text = content.decode(encoding).removeprefix("\ufeff") if encoding else decode(content, file.name)
        except UnicodeError:
            raise InputError(f"{_KEY}: {file.name} is not in {encoding}. Mend {_KEY}.encoding.") from None
        if not text.strip():
            notes.warn(f"The narrative {file.name} is empty. Write your text in it, or remove {_KEY}.")
        blocks += _blocks_of(re.sub("(?m)^(#+)\u00a0", r"\1 ", text))
        notes.read_whole.add(file.sha256())
    return blocks


def _sections(blocks: list[_Block], config: Config) -> list[dict[str, Any]]:
    """A heading that names no section starts one of its own, `after` the last that does, unless it is a subheading."""
    sections: list[dict[str, Any]] = [{"title": "Summary", "blocks": []}]
    level, known = 7, "Summary"
    for block in blocks:
        is_heading = block["kind"] == "heading"
        title = _section_named(block["text"], config.coverages) if is_heading else None
        # Under a coverage's heading, "Trend" is that coverage's.
        if is_heading and block["level"] > level and (not title or known.startswith("Coverage: ")):
            sections[-1]["blocks"].append(block)
        elif title:
            level, known = block["level"], title
            sections.append({"title": title, "blocks": []})
        elif is_heading:
            sections.append({"title": block["text"], "after": known, "blocks": []})
        else:
            sections[-1]["blocks"].append(block)
    return [section for section in sections if section["blocks"]]


def _section_named(heading: str, coverages: Mapping[str, object]) -> str | None:
    def folded(text: str) -> str:
        return " ".join(re.findall(r"\w+", text.casefold().replace("&", "and")))

    text = folded(re.sub(r"^([0-9.]+|[IVX]+\.) ", "", heading))
    titles = [f"Coverage: {name}" for name in coverages if text in (folded(name), folded(f"coverage {name}"))]
    titles += [title for title, pattern in _HEADINGS.items() if re.fullmatch(pattern, text)]
    return next(iter(titles), None)
