"""Prices risks by a rate manual."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from ratewright.config.extracts import Source
from ratewright.config.loading import validate
from ratewright.errors import InputError
from ratewright.files import InputFile, find_files
from ratewright.manual.risks import _read_risks, _Risks
from ratewright.manual.worksheet import _as_frame, _worksheet
from ratewright.notes import Notes
from ratewright.rating.plan_manual import _read_algorithm

_POSITION = "row of the frame"


class Manual:
    """A rate manual, read from its TOML file or from a plan file, and checked.

    `tables` is the folder of its tables, in place of the one that it names.
    """

    def __init__(self, path: str | Path, tables: str | Path | None = None):
        self._notes = Notes()
        folder = None if tables is None else Path(tables)
        self._algorithm = _read_algorithm(
            Path.cwd(), Source(path=str(path)), "The manual", self._notes, folder
        )

    @property
    def warnings(self) -> list[str]:
        """What was noticed in its tables, and in the files that it has priced."""
        return list(self._notes.warnings)

    def rate(self, risks: str | Path | pd.DataFrame, **format: str) -> pd.DataFrame:
        """Return the risks with each coverage's premium and `premium`.

        A risk that cannot be priced has none, and the reason under `not_priced`. `format` takes a file's `encoding`,
        `separator`, `decimal` or `sheet`.
        """
        with self._open(risks, format) as own:
            if unpriced := own.price():
                warnings.warn(
                    f"{unpriced:,} risks are not priced: see not_priced. {own.unpriced(1)[0]}", stacklevel=2
                )
            header, query = own.rated(inert=False)
            rated = own.warehouse.connection.sql(query).df().set_axis(header, axis=1)
        if not isinstance(risks, pd.DataFrame):
            return rated
        given, width = risks.iloc[rated[_POSITION].astype(int)], len(risks.columns)
        renamed = {
            name: title
            for name, title in zip(risks.columns, header, strict=False)
            if title.endswith(" (given)")
        }
        return given.rename(columns=renamed).assign(
            **{name: rated[name].to_numpy() for name in header[width + 1 :]}
        )

    def explain(self, risks: str | Path | pd.DataFrame, id: object, **format: str) -> pd.DataFrame:
        """Return the worksheet of the risk or policy with this id: each step's `value`, and `how` it came about."""
        with self._open(risks, format) as own:
            warehouse, algorithm = own.warehouse, self._algorithm
            values: dict[str, Any] = {
                "id": f"text_{own.id.column}",
                "wanted": str(id).strip(),
                "labels": own.labels,
            }
            warehouse.create(
                "one", "manual/of_one", kind="temp table", by_policy=algorithm.layout.has_policies, **values
            )
            if (rows := warehouse.read("one")).empty:
                raise InputError(
                    f"{own.name} has no row whose {own.id.name!r} is {id}. If another column has the "
                    "ids, set manual.id."
                )
            names = rows["label"].where(rows["label"] != "", "line " + rows["source_line"].astype(str))
            labels = dict(
                zip(rows["row_id"], names if names.nunique() > 1 else [""] * len(rows), strict=True)
            )
            lines = _worksheet(warehouse, algorithm, algorithm.layout, "one")[0]
            premiums = algorithm.premiums(algorithm.layout)
            premiums.price(warehouse, "one", premiums.as_billed())
            reasons = warehouse.read("unpriced")["reason"].unique()
            total = warehouse.read("priced")["premium"].sum()
        sheet = _as_frame(lines, labels)
        last = [("Not priced", "", None, reason) for reason in reasons]
        if not last and "premium" not in premiums.steps:
            last = [("Premium", "", round(total, 8), "the sum of the coverages")]
        return pd.DataFrame([*sheet.itertuples(index=False), *last], columns=sheet.columns, dtype=object)

    @contextmanager
    def _open(self, risks: str | Path | pd.DataFrame, format: dict[str, str]) -> Iterator[_Risks]:
        """A frame is read as a file is, so that both give the same premiums."""
        with TemporaryDirectory(prefix="ratewright-") as folder:
            if isinstance(risks, pd.DataFrame):
                file, format = (
                    InputFile(Path(folder, "risks.csv"), "The frame"),
                    {"decimal": ".", "separator": ","},
                )
                risks.assign(**{_POSITION: range(len(risks))}).to_csv(file.path, index=False)
            else:
                file, *others = find_files(Path.cwd(), str(risks), "The risks")
                if others:
                    raise InputError(f"{risks} matches several files. Name one.")
            source = validate(Source, {"path": file.name, **format}, "The risks' format")
            with _read_risks(self._algorithm, file, source, self._notes) as own:
                yield own
