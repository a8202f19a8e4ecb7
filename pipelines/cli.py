"""The `ratewright` command. Heavy imports wait for a command that needs them, so that `--help` is instant."""

import argparse
import atexit
import gc
import importlib
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.audit import add_commands
from pipelines.following_up import _add_commands
from pipelines.printing import _print_in_any_encoding, printable
from pipelines.rate import _add_command
from ratewright import __version__
from ratewright.errors import RatewrightError

if TYPE_CHECKING:
    from pipelines.options import Options
    from ratewright.config.portfolio import Machine

INTERRUPTED = 130
DEMO_LINES = ("motor", "auto", "home", "workers-comp", "warranty", "claims-made", "medical")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ratewright",
        description="From policy and claim extracts to an indicated rate change.",
        epilog="Exit codes: 0 done, 1 a check or a verification failed, 2 bad usage, config or input.",
    )
    parser.add_argument("--version", action="version", version=f"ratewright {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    demo = commands.add_parser("demo", help="write a synthetic book and run it")
    demo.add_argument("folder", metavar="DIR", help="where to write the book, truth.json and filing.toml")
    demo.add_argument(
        "--policies", type=int, metavar="N", help="policy terms to generate (default for motor: 200,000)"
    )
    demo.add_argument("--seed", type=int, default=0, metavar="S", help="the same seed gives the same book")
    demo.add_argument(
        "--line", choices=DEMO_LINES, default="motor", help="the line of business (default: motor)"
    )
    demo.set_defaults(command=_demo)

    init = commands.add_parser("init", help="draft a filing.toml from the data, and try it")
    init.add_argument(
        "policies",
        metavar="POLICIES",
        help="a file or a quoted glob: the policy extract, premium summed by year, or policy rows with their claims",
    )
    init.add_argument(
        "claims",
        nargs="?",
        metavar="CLAIMS",
        help="the claim extract, unless each policy row has a count and an amount",
    )
    init.add_argument("--output", default="filing.toml", metavar="FILE", help="default: filing.toml")
    init.add_argument("--force", action="store_true", help="replace the file if it exists")
    init.set_defaults(command=_init)

    run = commands.add_parser("run", help="build a filing, or a folder of filings")
    run.add_argument("config", metavar="FILING.toml", help="a config, or a folder of them")
    run.add_argument("--quarter", metavar="2010Q4", help="default: the latest complete quarter in the data")
    run.add_argument("--json", action="store_true", help="print results.json alone on standard output")
    run.add_argument(
        "--from", dest="first", metavar="2009Q1", help="backfill: every quarter from this one on"
    )
    run.add_argument("--full", action="store_true", help="build every stage, even one that is current")
    run.add_argument(
        "--memory-limit",
        metavar="2GB",
        help="DuckDB spills to disk beyond it (default: 800 to 1800MB, as needed)",
    )
    run.add_argument("--threads", type=int, metavar="N", help="for DuckDB in each run")
    run.add_argument("--runs", type=int, metavar="N", help="of a folder: how many filings run side by side")
    run.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="of a folder: run this filing; may be repeated",
    )
    run.set_defaults(command=_run)

    overview = commands.add_parser("overview", help="write one page of all the filings in a folder")
    overview.add_argument("folder", metavar="FOLDER")
    overview.add_argument("--quarter", metavar="2010Q4", help="default: each filing's latest")
    overview.set_defaults(command=_overview)

    ui = commands.add_parser("ui", help="open the Dagster UI, which also runs the schedule and the sensor")
    ui.add_argument("configs", nargs="+", metavar="FILING.toml", help="configs, or folders of them")
    ui.add_argument("--port", type=int, default=3000, help="on 127.0.0.1 (default: 3000)")
    ui.set_defaults(command=_ui)
    _add_command(commands)
    add_commands(commands)
    _add_commands(commands)
    return parser


def _demo(arguments: argparse.Namespace) -> int:
    line = "" if arguments.line == "motor" else "." + arguments.line.replace("-", "_")
    demo = importlib.import_module(f"ratewright.demo{line}")
    policies = demo.DEFAULT_POLICIES if arguments.policies is None else arguments.policies
    config = demo.write_demo(Path(arguments.folder), policies, arguments.seed)
    print(f"Wrote a book of {policies:,} policy terms, truth.json and {config}", file=sys.stderr)
    return _build(config, None, as_json=False)


def _init(arguments: argparse.Namespace) -> int:
    from ratewright.drafting import _WILL_NOT_RUN, write_draft

    guesses = write_draft(
        arguments.policies, arguments.claims, Path(arguments.output), overwrite=arguments.force
    )
    print(
        printable(
            "\n".join(
                [f"Wrote {arguments.output}. Check what it guessed:", *(f"  {guess}" for guess in guesses)]
            )
        )
    )
    if not any(guess.startswith(_WILL_NOT_RUN) for guess in guesses):
        from pipelines.trial import _try_draft

        print(printable(_try_draft(Path(arguments.output))))
    print(f"Then: ratewright run {arguments.output}")
    return 0


def _run(arguments: argparse.Namespace) -> int:
    from ratewright.config.loading import validate
    from ratewright.config.portfolio import Machine

    path = Path(arguments.config)
    flags = {
        name: getattr(arguments, name)
        for name in Machine.model_fields
        if getattr(arguments, name) is not None
    }
    machine = validate(Machine, flags, Path("The command line"))
    if path.is_dir():
        return _run_folder(path, arguments, machine)
    if arguments.only or arguments.runs:
        raise RatewrightError("--only and --runs are for a folder of filings.")
    from pipelines.building import _options_for

    options, quarters = _options_for(path, arguments.full, **flags), [arguments.quarter]
    if arguments.first:
        from ratewright.config import load_config
        from ratewright.intake.quarters import quarters_to_run
        from ratewright.periods import Quarter

        first, last = (Quarter.parse(text) if text else None for text in (arguments.first, arguments.quarter))
        quarters = list(
            map(
                str,
                quarters_to_run(load_config(path), first, last, memory_limit=options.machine.memory_limit),
            )
        )
    return _build(path, *quarters, as_json=arguments.json, options=options)


def _build(config: Path, *quarters: str | None, as_json: bool, options: "Options | None" = None) -> int:
    """A backfill stops at the first quarter that fails, and shows the last."""
    from pipelines import building
    from pipelines.options import Options
    from pipelines.terminal import Progress, summary_text
    from ratewright.trail.stored import RESULTS, read_document

    for quarter in quarters:
        if len(quarters) > 1:
            print(quarter, file=sys.stderr)
        folder, is_built = building._build(config, quarter, options or Options(), Progress(), overlaps=True)
        if not is_built:
            print("  Nothing has changed since the last run. --full builds it again.", file=sys.stderr)
    results = read_document(folder, RESULTS)
    print(json.dumps(results, indent=2) if as_json else summary_text(results, folder))
    return 0


def _run_folder(folder: Path, arguments: argparse.Namespace, machine: "Machine") -> int:
    from pipelines.batch import run_folder
    from pipelines.terminal import ran_line

    done = run_folder(
        folder,
        arguments.quarter,
        first=arguments.first,
        only=arguments.only,
        full=arguments.full,
        machine=machine,
        on_ran=lambda ran: print(ran_line(ran), file=sys.stderr, flush=True),
    )
    _show_overview(folder, as_json=arguments.json)
    if failed := [ran for ran in done if ran.error]:
        print(
            f"Error: {len(failed)} of {len(done)} runs failed; the causes are above.",
            file=sys.stderr,
        )
    return max(ran.exit_code for ran in done)


def _overview(arguments: argparse.Namespace) -> int:
    from ratewright.periods import Quarter
    from ratewright.portfolio.members import members
    from ratewright.portfolio.overview import write_overview

    folder = Path(arguments.folder)
    write_overview(folder, members(folder), Quarter.parse(arguments.quarter) if arguments.quarter else None)
    _show_overview(folder, as_json=False)
    return 0


def _show_overview(folder: Path, *, as_json: bool) -> None:
    from pipelines.terminal import overview_text
    from ratewright.portfolio.overview import PAGE

    text = (folder / "out" / PAGE).with_suffix(".json").read_text(encoding="utf-8")
    sys.stdout.write(text if as_json else overview_text(json.loads(text), folder / "out" / PAGE) + "\n")


def _ui(arguments: argparse.Namespace) -> int:
    from pipelines.ui import serve

    return serve(arguments.configs, arguments.port)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    _print_in_any_encoding()
    # The imports make a million objects, which the collector would go through again and again, and at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from pipelines.faults import explained

    try:
        with explained():
            code: int = arguments.command(arguments)
            sys.stdout.flush()
            return code
    except RatewrightError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        print("Interrupted. The last published outputs are unchanged.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
