"""The command `rate`: prices a file of risks by a manual."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from pipelines.printing import printable
from ratewright.errors import CheckFailedError, InputError

_FORMAT = {
    "encoding": "of the risks' file, such as cp1250",
    "separator": "its separator",
    "decimal": "its decimal mark",
    "sheet": "its sheet, if it is a workbook",
}
_LISTED = 10


def _add_command(commands: Any) -> None:
    rate = commands.add_parser("rate", help="price a file of risks by a rate manual")
    rate.add_argument("manual", metavar="MANUAL", help="a manual's TOML file, or a plan file")
    rate.add_argument("risks", metavar="RISKS", help="CSV, Excel or Parquet")
    rate.add_argument("--tables", metavar="DIR", help="the folder of the manual's tables")
    rate.add_argument("--output", metavar="FILE", help="the CSV file to write (default: standard output)")
    rate.add_argument("--explain", metavar="ID", help="print this risk's worksheet, step by step")
    for name, what in _FORMAT.items():
        rate.add_argument(f"--{name}", help=f"{what} (default: as found)")
    rate.set_defaults(command=_rate)


def _rate(arguments: argparse.Namespace) -> int:
    from ratewright.pricing import Manual

    manual = Manual(arguments.manual, arguments.tables)
    format = {name: value for name in _FORMAT if (value := getattr(arguments, name))}
    try:
        if arguments.explain is not None:
            is_priced = _explain(manual, arguments, format)
            if not arguments.output:
                return 0 if is_priced else CheckFailedError.exit_code
        _write(manual, arguments, format)
    except InputError as error:
        raise InputError(re.sub(r"\b([Ss])et risks\.(\w+)( =)?", r"\1et --\2", str(error))) from None
    finally:
        for warning in manual.warnings:
            print(printable(f"Warning: {warning}"), file=sys.stderr)
    return 0


def _explain(manual: Any, arguments: argparse.Namespace, format: dict[str, str]) -> bool:
    from tabulate import tabulate

    sheet = manual.explain(arguments.risks, arguments.explain, **format)
    sheet["value"] = [
        f"{value:z,.10g}" if isinstance(value, float) else "" if value is None else str(value)
        for value in sheet["value"]
    ]
    headers, sides = [name.capitalize() for name in sheet.columns], ["left", "left", "right", "left"]
    print(printable(tabulate(sheet.to_numpy().tolist(), headers, disable_numparse=True, colalign=sides)))
    return bool(sheet["step"].iloc[-1] != "Not priced")


def _write(manual: Any, arguments: argparse.Namespace, format: dict[str, str]) -> None:
    target = Path(arguments.output) if arguments.output else None
    if target and (target.suffix.lower() in (".xlsx", ".xls", ".parquet", ".toml") or target.is_dir()):
        raise InputError(f"{target} would be written as CSV. Give --output a file name that ends in .csv.")
    if target and target.resolve() in (Path(arguments.risks).resolve(), Path(arguments.manual).resolve()):
        raise InputError(f"{target} is an input, and would be replaced. Give another --output.")
    with manual._open(arguments.risks, format) as risks:
        unpriced, rows = risks.price(), risks.warehouse.count("priced")
        if target:
            draft = target.with_name(f".{target.name}.part")
            try:
                with draft.open("wb") as file:
                    risks.write(file)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
            print(
                printable(f"Priced {rows - unpriced:,} of {rows:,} rows, and wrote {target}."),
                file=sys.stderr,
            )
        else:
            sys.stdout.flush()
            risks.write(sys.stdout.buffer)
        if unpriced:
            lines = [
                f"{unpriced:,} of {rows:,} rows are not priced. The column not_priced has each one's reason.",
                *risks.unpriced(_LISTED),
            ]
            raise CheckFailedError("\n- ".join(lines))
