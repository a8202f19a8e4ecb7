"""The commands that read an output folder: explain, diff, seal and verify. Each imports only what it needs."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipelines.printing import printable
from ratewright.errors import CheckFailedError, RatewrightError
from ratewright.trail.derivations import Derivations
from ratewright.trail.stored import RESULTS, SEAL, read_document, trusting

BAR_WIDTH = 30
_OUT = "an output folder: out/<filing>/<quarter>"
_INPUTS = "the folder that the config's paths start from (default: three above OUT)"


def add_commands(commands: Any) -> None:
    explain = commands.add_parser("explain", help="show how a figure came about")
    explain.add_argument("folder", metavar="OUT", type=Path, help=_OUT)
    explain.add_argument("figure", metavar="FIGURE", help="such as indication.indicated_change")
    explain.add_argument("--depth", type=int, metavar="N", help="follow inputs only so far")
    explain.add_argument("--sql", action="store_true", help="print the queries")
    explain.add_argument("--rows", type=Path, metavar="FILE.csv", help="export the source lines")
    explain.set_defaults(command=_explain)

    diff = commands.add_parser("diff", help="show why the indication moved between two runs")
    diff.add_argument("first", metavar="OUT_A", type=Path, help=_OUT)
    diff.add_argument("second", metavar="OUT_B", type=Path)
    diff.add_argument("--html", type=Path, metavar="FILE", help="write a page with a waterfall chart")
    diff.add_argument("--json", action="store_true", help="print the steps unrounded")
    diff.set_defaults(command=_diff)

    seal = commands.add_parser("seal", help="freeze a filing, and write the regulator's packet")
    seal.add_argument("folder", metavar="OUT", type=Path, help=_OUT)
    seal.add_argument(
        "--with-extracts", action="store_true", help="keep copies of the extracts under the seal"
    )
    seal.add_argument("--with-rows", action="store_true", help="put policyholder-level files in the packet")
    seal.add_argument("--inputs", type=Path, metavar="DIR", help=_INPUTS)
    seal.add_argument(
        "--check",
        action="store_true",
        help="only list the selections without a reason, and what else is missing",
    )
    seal.set_defaults(command=_seal)

    verify = commands.add_parser("verify", help="check a sealed filing or an unzipped packet")
    verify.add_argument("folder", metavar="OUT", type=Path, help=_OUT)
    verify.add_argument("--digest", help="the seal's digest, as it was kept elsewhere")
    verify.add_argument("--rerun", action="store_true", help="also rebuild it from its inputs, and compare")
    verify.add_argument("--inputs", type=Path, metavar="DIR", help=_INPUTS)
    verify.set_defaults(command=_verify)


def _outside_seals(target: Path) -> Path:
    if any((folder / SEAL).is_file() for folder in target.resolve().parents):
        raise RatewrightError(f"{target} is in a sealed folder. Write it somewhere else.")
    return target


def _explain(arguments: argparse.Namespace) -> int:
    from ratewright.trail.explanation import explain

    with trusting(arguments.folder):
        derivations = Derivations.open(arguments.folder)
        print(
            printable(explain(derivations, arguments.figure, depth=arguments.depth, with_sql=arguments.sql))
        )
        if arguments.rows:
            from ratewright.trail.source_lines import write_source_lines

            count = write_source_lines(
                arguments.folder, derivations, arguments.figure, _outside_seals(arguments.rows)
            )
            print(f"Wrote {count:,} source lines to {arguments.rows}")
    return 0


def _diff(arguments: argparse.Namespace) -> int:
    from ratewright.trail.walk import walk

    with trusting(arguments.first, arguments.second):
        found = walk(Derivations.open(arguments.first), Derivations.open(arguments.second))
    if arguments.html:
        from ratewright.exhibits.html import render_walk

        _outside_seals(arguments.html).write_text(render_walk(found), encoding="utf-8")
    print(json.dumps(found, indent=2) if arguments.json else printable(_walk_text(found)))
    return 0


def _walk_text(found: Mapping[str, Any]) -> str:
    levels = [found["from"]["change"], *(step["running"] for step in found["steps"])]
    low, span = min(levels), max(max(levels) - min(levels), 1e-9)
    places = [round((level - low) / span * BAR_WIDTH) for level in levels]
    ends = [
        f"{run['filing'] + ' ' + run['quarter']:<41}{run['change']:>+z9.2%}"
        for run in (found["from"], found["to"])
    ]
    lines = ["The credibility-weighted change", ends[0]]
    for step, before, after in zip(found["steps"], places, places[1:], strict=False):
        bar = " " * min(before, after) + ("+" if after > before else "-") * abs(after - before)
        lines.append(f"  {step['step']:<30}{step['change']:>+z9.2%}{step['running']:>+z9.2%}  {bar}".rstrip())
    lines += [ends[1], ""]
    for name, own in found.get("coverages", {}).items():
        steps = ", ".join(
            f"{step['step'].lower()} {step['change']:+z.2%}" for step in own["steps"] if step["change"]
        )
        lines.append(
            f"{name}: from {own['from']['change']:+z.2%} to {own['to']['change']:+z.2%}{': ' * bool(steps)}{steps}"
        )
    lines += [
        *[""] * ("coverages" in found),
        "Assumptions that differ:" if found["assumptions"] else "No assumption differs.",
    ]
    for row in found["assumptions"]:
        reason = f". Reason: {row['reason']}" if row["reason"] else ""
        lines.append(f"  {row['key']}: from {row['from'] or 'not set'} to {row['to'] or 'not set'}{reason}")
    return "\n".join(lines)


def _seal(arguments: argparse.Namespace) -> int:
    from ratewright.exhibits.settings import _before_signing
    from ratewright.trail.sealing import WHAT_IT_PROVES, seal

    with trusting(arguments.folder):
        is_readable = arguments.check or (arguments.folder / RESULTS).is_file()
        to_supply = _before_signing(read_document(arguments.folder, RESULTS)) if is_readable else []
    if to_supply or arguments.check:
        print(printable("\n".join(to_supply) or "Every selection has its reason, and nothing is missing."))
    if arguments.check:
        return CheckFailedError.exit_code if to_supply else 0
    sealed = seal(
        arguments.folder,
        with_extracts=arguments.with_extracts,
        with_rows=arguments.with_rows,
        inputs=arguments.inputs,
    )
    document, rows = sealed.document, "with" if arguments.with_rows else "without"
    follows = f", after {document['previous']['folder']}" if document["previous"] else ""
    lines = [
        f"Sealed {len(document['files'])} files at {document['sealed_at']}: seal {document['sequence']}{follows}.",
        f"The packet, {rows} policyholder-level rows, is {sealed.packet}",
        *sealed.remarks,
        "\nKeep this line somewhere else, such as in the cover letter:\n",
        f"  {document['filing']} {document['folder']} sha256:{sealed.digest}\n",
        WHAT_IT_PROVES,
    ]
    print(printable("\n".join(lines)))
    return 0


def _verify(arguments: argparse.Namespace) -> int:
    from ratewright.trail.verifying import verify

    verdict = verify(arguments.folder, arguments.digest)
    if arguments.rerun and not verdict.faults:
        from pipelines.rerun import rerun

        again = rerun(arguments.folder, arguments.inputs)
        verdict.faults += again.faults
        verdict.remarks += again.remarks
    print(
        printable(
            "\n".join([*verdict.remarks, *verdict.faults, "NOT verified." if verdict.faults else "Verified."])
        )
    )
    return CheckFailedError.exit_code if verdict.faults else 0
