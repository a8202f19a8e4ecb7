"""The reader of large files must give what the general one gives, or decline."""

import gzip
import random
from datetime import date, timedelta
from itertools import product

import pytest

from ratewright.config import load_config
from ratewright.config.extracts import Source
from ratewright.errors import InputError
from ratewright.files import InputFile
from ratewright.intake import limits, single_pass
from ratewright.intake.extracts import read_policies
from ratewright.intake.fields import Field
from ratewright.intake.files import find_files
from ratewright.intake.reader import read_table
from ratewright.intake.single_pass import Target, store_in_one_pass
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse
from tests.support import (
    YEARS,
    developing_claims,
    plain_claims,
    plain_policies,
    policy,
    run_book,
    table,
    write_book,
    write_csv,
)

FIELDS = [
    Field("policy_id", "id", required=True),
    Field("start", "date", required=True),
    Field("premium", "money", required=True),
    Field("exposure", "number"),
    Field("zone", "level"),
    Field("status", "text"),
    Field("year", "year"),
    Field("urban", "switch"),
]
HEADER = [field.name for field in FIELDS]
UNSAMPLED = 101
"""A row that a sample of 10 lines from 400 passes over."""
STRAYS = {
    "policy_id": ["", "7", " P1 ", '="007"', "NA", "1.23457E+11", "Total"],
    "start": ["", "2020-02-30", "1900-01-01", "1905-06-07", "2151-01-01", "3 Apr 2020", "2020-01-01 10:30", "n/a"],
    "premium": ["", "see file", " 12 ", "$5", "(3)", "1e3", "1_000", "0x10", "inf", "-", "5%", "99999999999999"],
    "exposure": ["", "0.5", "65%", "NULL", "1.234"],
    "zone": ["", " North", "50.0", "Zu\u0308rich", "it's", "a\x1fb", " "],
    "status": ["", " open", "open\u00a0", " ", "é"],
    "year": ["", "PY2020", "20", "1999"],
    "urban": ["", "yes", "2"],
}  # fmt: skip


@pytest.fixture(autouse=True)
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(single_pass, "FROM_BYTES", 0)
    monkeypatch.setattr(single_pass, "SAMPLE_LINES", 10)


def clean_rows(day="%Y-%m-%d", mark="."):
    return [
        {
            "policy_id": f"P{n:06d}",
            "start": (date(2020, 3, 20) + timedelta(n % 7)).strftime(day),
            "premium": f"{100 + n}{mark}25",
            "exposure": "1",
            "zone": ["North", "Zürich", "7.0"][n % 3],
            "status": "open",
            "year": "2020",
            "urban": str(n % 2),
        }
        for n in range(400)
    ]


def lines_of(rows, separator=";"):
    def quoted(cell):
        return '"' + cell.replace('"', '""') + '"' if set(cell) & {'"', "\n", separator} else cell

    return [separator.join(HEADER), *(separator.join(map(quoted, row.values())) for row in rows)]


def with_cell(column, cell, rows=None, at=UNSAMPLED):
    rows = rows or clean_rows()
    rows[at][column] = cell
    return rows


def read_both_ways(folder, content, **settings):
    """Asserts that the readers agree. Returns whether the single pass stored the rows."""
    for name, text in (content if isinstance(content, dict) else {"data.csv": content}).items():
        text = "\n".join(text) + "\n" if isinstance(text, list) else text
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    reading = find_files(folder, "*.csv", "path"), FIELDS, Source(path="data.csv", **settings), "policies"
    target = Target("stored", "intake/all_files", "typed", {"parts": [("typed", None)]})
    ours, theirs = Notes(), Notes()
    with Warehouse() as warehouse:
        read = store_in_one_pass(warehouse, target, *reading, ours, lambda found, _: found)
        if read is None:
            assert warehouse.tables() == [] and not ours.warnings
            return False
        with read_table(warehouse, "general", *reading, theirs) as expected:
            assert (read, ours.warnings) == (expected, theirs.warnings)
            assert warehouse.columns("stored") == warehouse.columns("general")
            stored, general = (
                warehouse.connection.execute(f"from {name} order by row_id").fetchall()
                for name in ("stored", "general")
            )
            assert stored == general
    return True


@pytest.mark.parametrize(
    ("seed", "shape"),
    [
        pytest.param(seed, shape, marks=[pytest.mark.long] * (seed // 3 != place))
        for seed in range(12)
        for place, shape in enumerate(["one", "filtered", "several", "both"])
    ],
)
@pytest.mark.slow
def test_stray_cells_are_read_as_the_general_reader_reads_them(tmp_path, monkeypatch, seed, shape):
    has_more_files = shape in ("several", "both")
    kept = {"zone": ["north", "7", "Nowhere"], "status": "open"} if shape in ("filtered", "both") else {}
    monkeypatch.setattr(single_pass, "SAMPLE_LINES", 40)
    monkeypatch.setattr(single_pass, "MOST_ODD_SHARE", 1)
    pick = random.Random(seed)
    day = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y 12:00 AM", "%Y-%m-%dT00:00:00Z"][seed % 4]
    rows = clean_rows(day, mark=".,"[seed % 3 == 2])
    strays = [(column, cell) for column, cells in STRAYS.items() for cell in cells]
    pick.shuffle(strays)
    for at, (column, cell) in zip(pick.sample(range(1, 399), len(strays)), strays, strict=True):
        rows[at][column] = cell if seed % 3 < 2 or column != "exposure" else cell.replace(".", ",")
    lines = lines_of(rows)
    lines[200:200] = [lines[0], ";" * 7]
    text = pick.choice(["\n", "\r\n"]).join(["Extract"] * (seed % 2) + lines + [""] * pick.randrange(3))
    settings = {"decimal": ","} if seed % 3 == 2 else {}
    content = {"data.csv": text.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16"]))}
    if has_more_files:
        content |= {"z.csv": ["Extract", *lines[:150], lines[-1]]}
        content["a.csv"] = lines_of(clean_rows(day, mark=".,"[seed % 3 == 2])[:300])
    assert read_both_ways(tmp_path, content, **settings, filter=kept)


def test_the_warning_on_a_code_page_is_given(tmp_path):
    assert read_both_ways(tmp_path, "\n".join(lines_of(clean_rows())).encode("cp1252"))


def whole_amounts():
    return [row | {"premium": "100"} for row in clean_rows()]


CLEAN = lines_of(clean_rows())
DECLINED = {
    "a total": [*CLEAN, "Total;;119900;;;;;"],
    "a total above an empty row": [*CLEAN, "Total;;119900;;;;;", ";" * 7],
    "a labelled total with a date": [*CLEAN, "Total;2020-03-20;119900;;;;2020;"],
    "a row of units": [CLEAN[0], ";;USD;years;;;;", *CLEAN[1:]],
    "an empty line": [*CLEAN[:UNSAMPLED], "", *CLEAN[UNSAMPLED:]],
    "a row that ends early": [*CLEAN[:UNSAMPLED], "P1;2020-03-20", *CLEAN[UNSAMPLED:]],
    "a cell of two lines": lines_of(with_cell("zone", "two\nlines")),
    "old line ends": "\r".join(CLEAN),
    "gzip": gzip.compress("\n".join(CLEAN).encode()),
    "currency signs throughout": lines_of([row | {"premium": "$5.25"} for row in clean_rows()]),
    "both orders of day and month": lines_of(with_cell("start", "03/25/2020", clean_rows("%d/%m/%Y"))),
    "a date that could be either": lines_of(with_cell("start", "03/04/2020")),
    "a mark that only the whole file shows": lines_of(with_cell("premium", "1,5", whole_amounts())),
    "an amount that could be thousands": lines_of(with_cell("premium", "1.234", whole_amounts())),
    "two currencies": lines_of(with_cell("premium", "€5", with_cell("premium", "$5"), UNSAMPLED + 1)),
    "no rows": CLEAN[:1],
}


@pytest.mark.parametrize("name", DECLINED)
def test_what_takes_the_whole_file_to_judge_is_left_to_the_general_reader(tmp_path, name):
    assert not read_both_ways(tmp_path, DECLINED[name])


def test_one_file_that_is_declined_leaves_them_all_to_the_general_reader(tmp_path):
    assert not read_both_ways(tmp_path, {"a.csv": CLEAN, "b.csv": DECLINED["an empty line"]})


def test_dates_outside_the_filter_do_not_settle_their_order(tmp_path):
    rows = [row | {"start": "03/04/2020"} if row["zone"] != "North" else row for row in clean_rows()]
    assert not read_both_ways(tmp_path, lines_of(rows), filter={"zone": "North"})


def test_a_declined_file_is_hashed_once(tmp_path, monkeypatch):
    hashed, sha256 = [], InputFile.sha256
    monkeypatch.setattr(InputFile, "sha256", lambda file: hashed.append(file.name) or sha256(file))
    config = write_book(tmp_path)
    with (tmp_path / "policies.csv").open("a") as file:
        file.write("Total,,,200000,\n")
    with Warehouse() as warehouse:
        assert read_policies(warehouse, load_config(config), None, Notes()).files[0].rows == 200
    assert hashed == ["policies.csv"]


def test_levels_that_the_sample_missed_count_towards_the_limit(tmp_path):
    rows = [row | {"zone": f"z{n}"} for n, row in enumerate(clean_rows() * 13)]
    assert len(rows) > limits.MAX_LEVELS
    assert read_both_ways(tmp_path, lines_of(rows[: limits.MAX_LEVELS]))
    assert not read_both_ways(tmp_path, lines_of(rows))


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path, monkeypatch):
    def grow(_):
        (tmp_path / "data.csv").write_text("\n".join([*CLEAN, CLEAN[1]]))
        return []

    monkeypatch.setattr(single_pass, "_store", grow)
    with pytest.raises(InputError, match="changed while it was read"):
        read_both_ways(tmp_path, CLEAN)


@pytest.mark.parametrize("shape", ["plain", "filtered", "without claim ids", "a file for each valuation"])
def test_a_filing_is_the_same_either_way(tmp_path, monkeypatch, shape):
    policies, claims = plain_policies(), developing_claims()
    policies[50:50] = [policies[3], policy("X", 2020, "see file", zone="A"), policy("Y", 2021, zone=" C")]
    claims[70:70] = [claims[0] | {"claim_id": "Z", "loss_date": "2020-02-30"}]
    settings = {"classification": {"factors": ["zone"]}, "quality": {"max_quarantined_rows": 0.1}}
    if shape == "filtered":
        settings["policies"] = {"filter": {"zone": ["A", "C"]}}
    elif shape == "without claim ids":
        claims = [{key: cell for key, cell in row.items() if key != "claim_id"} for row in plain_claims()]
    elif shape == "a file for each valuation":
        settings["claims"] = {"path": "claims_*.csv"}
        for folder, year in product(("one", "two"), YEARS):
            rows = [dict(row) for row in claims if row["valuation_date"] == date(year, 12, 31)]
            write_csv(
                tmp_path / folder / f"claims_{year}Q4.csv", [r for r in rows if r.pop("valuation_date")]
            )
    stored, store = [], single_pass._store
    monkeypatch.setattr(single_pass, "_store", lambda passes: stored.append(store(passes)) or stored[-1])
    one = run_book(tmp_path / "one", policies, claims, **settings)
    assert len(stored) == 2 and None not in stored
    monkeypatch.setattr(single_pass, "FROM_BYTES", 10**9)
    two = run_book(tmp_path / "two", policies, claims, **settings)
    assert one == two and one["data"]["policies"]["quarantined"] == 2 - (shape == "filtered")
    for name in ("policy_rows", "claim_rows"):
        first, second = (
            table(tmp_path / folder, one, name).sort_values("row_id", ignore_index=True)
            for folder in ("one", "two")
        )
        assert first.equals(second)
