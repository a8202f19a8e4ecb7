"""The command `rate`."""

import pytest

from pipelines.cli import main
from tests.manuals import rows, write_manual


@pytest.fixture
def files(tmp_path):
    steps = [{"name": "coverage_premium", "table": "t", "by": "zone", "column": "{coverage}"}]
    tables = {"t": {"keys": ["zone"], "rows": rows("zone,BI,PD", ("A", 100.5, 20))}}
    path = write_manual(tmp_path, steps, {"zone": "text"}, tables, coverages=["BI", "PD"])
    (tmp_path / "risks.csv").write_text("id,zone,premium,note\n007,A,-5,=1+1\n8,Z,1,\n")
    return [str(path), str(tmp_path / "risks.csv")]


def test_the_output_has_the_risks_columns_and_lists_those_not_priced(files, tmp_path, capsys):
    assert main(["rate", *files, "--output", str(tmp_path / "rated.csv")]) == 1
    assert (tmp_path / "rated.csv").read_text().splitlines() == [
        "id,zone,premium (given),note,BI,PD,premium,not_priced",
        "007,A,-5,'=1+1,100.5,20.0,120.5,",
        "8,Z,1,,,,,the table t has no row for zone = Z",
    ]
    assert "risks.csv, line 3 (8): the table t has no row for zone = Z" in capsys.readouterr().err


def test_a_worksheet_names_each_steps_source(files, capsys):
    assert main(["rate", *files, "--explain", "007"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[2].startswith("Coverage premium BI 100.5 ") and lines[2].endswith(
        "t.csv, line 2 (zone A), BI"
    )
    assert lines[-1] == "Premium 120.5 the sum of the coverages"
    assert main(["rate", *files, "--explain", "8"]) == 1
    assert main(["rate", *files, "--explain", "9"]) == 2


def test_an_input_is_never_replaced(files, capsys):
    assert main(["rate", *files, "--output", files[1]]) == 2
    assert "would be replaced" in capsys.readouterr().err
