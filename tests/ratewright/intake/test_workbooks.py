"""What workbooks and Parquet files hold beside their values."""

import shutil
import struct
import subprocess
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from ratewright.errors import RatewrightError
from tests.ratewright.intake.test_reader import HEADER, read

DAY = date(2020, 2, 29)
SERIAL_1904 = (DAY - date(1904, 1, 1)).days
ROWS = [
    ["a", SERIAL_1904, 1, "North"],
    ["b", SERIAL_1904, "#N/A", None],
    ["c", SERIAL_1904, "#DIV/0!", None],
    ["#REF!", SERIAL_1904, 4, "#N/A"],
]


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    """One sheet on the 1904 system, with error cells and a merged zone, as each format holds it."""
    folder, book = tmp_path_factory.mktemp("workbooks"), openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["Extract"], HEADER, *ROWS):
        book.active.append(row)
    book.active.merge_cells("D3:D5")
    book.save(folder / "data.xlsx")
    write_xlsb(folder / "data.xlsb")
    for kind in ("xls", "ods") if shutil.which("soffice") else ():
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", kind, "data.xlsx"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=180)
    return folder


def write_xlsb(path):
    """No Python library writes the format, so its records are laid out here as MS-XLSB gives them."""

    def record(kind, body=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place, errors = struct.pack("<II", column, 0), {"#N/A": 0x2A, "#DIV/0!": 0x07, "#REF!": 0x17}
        if value in errors:
            return record(3, place + bytes([errors[value]]))
        return (
            record(6, place + text(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )

    sheet = record(129) + record(148, struct.pack("<4I", 0, 5, 0, 3)) + record(145)
    for number, row in enumerate((["Extract"], HEADER, *ROWS)):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        sheet += b"".join(cell(column, value) for column, value in enumerate(row) if value is not None)
    sheet += record(146) + record(176, struct.pack("<4I", 2, 4, 3, 3)) + record(130)
    book = record(131) + record(153, struct.pack("<II", 1, 0) + text("")) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data")) + record(144) + record(132)
    links = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        '<Relationship Id="rId1" Target="{}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}"/>'
        "</Relationships>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", links.format("xl/workbook.bin", "officeDocument"))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", links.format("worksheets/sheet1.bin", "worksheet"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls", "ods"])
def test_errors_merged_cells_and_1904_dates_in_every_format(workbooks, kind):
    if not (workbooks / f"data.{kind}").exists():
        pytest.skip("needs LibreOffice")
    found = read(workbooks, path=f"data.{kind}")
    assert found["start_date"].tolist() == [DAY] * 4
    assert found["zone"].fillna("").tolist() == ["North", "North", "North", ""]
    assert found["unreadable"].fillna("").tolist() == [
        "",
        "premium = #ERROR",
        "premium = #ERROR",
        "policy_id = #ERROR",
    ]


def test_a_merged_amount_counts_once_and_is_mentioned(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER, ["a", DAY, 10, "x"], ["b", DAY, None, "x"]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "data.xlsx")
    found = read(tmp_path, path="data.xlsx")
    assert found["premium"].sum() == 10
    assert "line 2, column 'premium': a number is merged" in found.attrs["warnings"][0]


DAYS = [date(2020, 1, 1), date(2020, 7, 1)]


def stamped(zone, time="00:00"):
    days = pd.to_datetime([f"{day} {time}" for day in DAYS]).tz_localize(zone)
    return pd.DataFrame({"policy_id": ["a", "b"], "start_date": days, "premium": 1.0})


@pytest.mark.parametrize("writer", ["pandas", "arrow"])
@pytest.mark.parametrize(
    ("zone", "time"),
    [
        ("Europe/Berlin", "00:00"),
        ("America/Chicago", "23:30"),
        ("+05:30", "00:00"),
        ("-03:30", "23:59"),
        ("UTC", "00:00"),
    ],
)
def test_a_zoned_timestamp_counts_on_its_local_day(tmp_path, zone, time, writer):
    table = pa.Table.from_pandas(stamped(zone, time))
    # Writers other than pandas leave only Arrow's schema.
    pq.write_table(
        table if writer == "pandas" else table.replace_schema_metadata(), tmp_path / "data.parquet"
    )
    found = read(tmp_path, path="data.parquet")
    assert (found["start_date"].tolist(), found.attrs["warnings"]) == (DAYS, [])


def test_midnights_whose_zone_was_lost_name_the_setting(tmp_path):
    pq.write_table(
        pa.Table.from_pandas(stamped("Europe/Berlin")), tmp_path / "data.parquet", store_schema=False
    )
    assert "policies.time_zone" in read(tmp_path, path="data.parquet").attrs["warnings"][0]
    assert read(tmp_path, path="data.parquet", time_zone="Europe/Berlin")["start_date"].tolist() == DAYS
    with pytest.raises(RatewrightError, match="'Berlin' is not known"):
        read(tmp_path, path="data.parquet", time_zone="Berlin")
