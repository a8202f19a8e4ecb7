"""The commands that start from a sealed filing: respond and roll. Each imports only what it needs."""

import argparse
from datetime import date
from pathlib import Path
from typing import Any

from pipelines.audit import _INPUTS, _outside_seals
from pipelines.printing import printable
from ratewright.errors import InputError
from ratewright.periods import Quarter

_SEALED = "a sealed folder: out/<filing>/<quarter>"


def _add_commands(commands: Any) -> None:
    respond = commands.add_parser("respond", help="answer a regulator's objection from a sealed filing")
    respond.add_argument("folder", metavar="OUT", type=Path, help=_SEALED)
    respond.add_argument(
        "file", metavar="OBJECTION.toml", type=Path, help="scenarios that have a question and an answer"
    )
    respond.add_argument(
        "--scenario", action="append", default=[], metavar="NAME", help="only this one; may be repeated"
    )
    respond.add_argument(
        "--output", type=Path, metavar="DIR", help="default: beside OUT, named for the objection"
    )
    respond.add_argument("--inputs", type=Path, metavar="DIR", help=_INPUTS)
    respond.set_defaults(command=_respond)

    roll = commands.add_parser("roll", help="move a sealed filing's config on to a later quarter")
    roll.add_argument("folder", metavar="OUT", type=Path, help=_SEALED)
    roll.add_argument("--quarter", metavar="2026Q4", help="the quarter that is to be run (default: the next)")
    roll.add_argument(
        "--approved",
        action="append",
        default=[],
        metavar="CHANGE",
        help="such as 4.5%%, 0 for none, or BI=4.5%% for each coverage that differs (default: as filed)",
    )
    roll.add_argument(
        "--effective", metavar="2026-07-01", help="when the approved rates start (default: as filed)"
    )
    roll.add_argument(
        "--config", type=Path, metavar="FILING.toml", help="the config to edit (default: the filing's own)"
    )
    roll.set_defaults(command=_roll)


def _respond(arguments: argparse.Namespace) -> int:
    from pipelines.responding import _respond
    from ratewright.outputs import _in_place

    folder = _in_place(arguments.folder)
    target = _outside_seals(
        (arguments.output or folder.with_name(f"{folder.name}_response_{arguments.file.stem}")) / "_"
    ).parent
    response = _respond(folder, arguments.file, arguments.scenario, target, arguments.inputs)
    lines = [f"As filed, the credibility-weighted change is {response['filed_change']:+z.1%}."]
    for item in response["items"]:
        outcome = "no figures are asked for"
        if "walk" in item:
            outcome = (
                f"{item['walk']['to']['change']:+z.1%}, and {len(item['changed_exhibits'])} exhibits change"
            )
        lines.append(
            f"  {item['name']}: {outcome}."
            + " It has no answer yet, and is marked as a draft." * (not item["answer"])
        )
        lines += [f"    Warning: {warning}" for warning in item.get("warnings", ())]
    print(
        printable(
            "\n".join(
                [*lines, f"Written to {target}: response.pdf, response.json, and each scenario's workbook"]
            )
        )
    )
    return 0


def _roll(arguments: argparse.Namespace) -> int:
    from ratewright.rolling.forward import _roll_forward

    try:
        start = date.fromisoformat(arguments.effective) if arguments.effective else None
    except ValueError:
        raise InputError(f"--effective {arguments.effective}: write the date as 2026-07-01.") from None
    quarter = Quarter.parse(arguments.quarter) if arguments.quarter else None
    print(printable(_roll_forward(arguments.folder, arguments.config, quarter, arguments.approved, start)))
    return 0
