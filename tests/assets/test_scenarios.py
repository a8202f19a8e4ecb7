"""A scenario gives what a filing of its config gives, changes nothing of the filing, and stays out of the packet."""

import copy
import json
import zipfile

import pytest
from pypdf import PdfReader

from pipelines.cli import main
from ratewright.config import load_config
from ratewright.engine.scope import Scope
from ratewright.errors import AssumptionError, ConfigError, InputError
from ratewright.results import merge
from ratewright.trail.derivations import Derivations
from ratewright.trail.explanation import explain
from ratewright.trail.paths import numbers
from ratewright.trail.sealing import seal
from ratewright.trail.source_lines import source_lines
from tests.audits import assert_workbook_recalculates, audited
from tests.support import build, developing_claims, published, run_book, warned, write_book, write_csv

BASE = {
    "large_losses": {"cap": 1900},
    "development": {"method": "chain_ladder"},
    "trend": {"loss": 0.03},
    "classification": {"factors": ["zone"]},
    "rating": {},
    "reasons": {"trend.loss": "The filing's reason"},
}
SCENARIOS = {
    "Zebra trend": {"trend": {"loss": 0.0123}},
    "zebra_cap": {"large_losses": {"cap": 1500}, "development": {"method": "cape_cod"}},
    "zebra_zone": {"policies": {"filter": {"zone": "A"}}},
    "zebra_file": {"development": {"triangle": "paid.csv"}},
    "shown": {"expenses": {"variable": 0.25}, "rating": False},
}


def write(folder, *changes):
    settings = copy.deepcopy(BASE)
    for change in changes:
        merge(settings, copy.deepcopy(change))
    cells = [(year, age) for year in range(2019, 2024) for age in range(12, 12 * (2024 - year) + 1, 12)]
    write_csv(folder / "paid.csv", [{"origin": y, "age": a, "incurred": 7777 + a} for y, a in cells])
    return write_book(
        folder,
        None,
        developing_claims(),
        **{key: own or ({} if own == {} else None) for key, own in settings.items()},
    )


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    more = {"shown": {"in_packet": True, "description": "<b>Dearer</b> agents"}}
    path = write(
        folder, {"scenarios": SCENARIOS}, {"scenarios": more, "reasons": {"scenarios.zebra_cap": "A zebra"}}
    )
    path.write_text("# The zebra ones are private.\n" + path.read_text())
    results = audited(path, summary=True)
    return published(folder, results), results


@pytest.mark.quick
@pytest.mark.parametrize("name", SCENARIOS)
def test_each_equals_a_filing_of_its_own(filed, tmp_path, name):
    own, alone = filed[1]["scenarios"][name], build(write(tmp_path, SCENARIOS[name]))
    assert (own["indication"], own["rate_change"]) == (alone["indication"], alone["rate_change"])
    assert own["walk"][-1]["running"] == pytest.approx(
        alone["indication"]["credibility_weighted_change"], abs=1e-13
    )
    assert own["indication"] != filed[1]["indication"]


def test_the_filing_is_as_without_them(filed, tmp_path):
    alone = build(write(tmp_path))
    assert {path: n for path, n in numbers(filed[1]) if not path.startswith("scenarios.")} == dict(
        numbers(alone)
    )
    assert filed[1]["warnings"] == alone["warnings"]
    tables = (
        json.loads((out / "manifest.json").read_text())["tables"]
        for out in (filed[0], published(tmp_path, alone))
    )
    assert next(tables) == next(tables)


def test_only_what_a_scenario_touches_is_computed(tmp_path, monkeypatch):
    build(write(tmp_path))
    computed, execute = [], Scope.execute
    monkeypatch.setattr(
        Scope, "execute", lambda scope, stage: computed.append(stage.name) or execute(scope, stage)
    )
    build(write(tmp_path, {"scenarios": {"low": {"trend": {"loss": 0.01}}}}), executed=[])
    expected = [
        "scenarios",
        "trend",
        "ultimate_losses",
        "indication",
        "relativities",
        "selected_relativities",
    ]
    assert computed[2 : computed.index("filing_changes")] == [*expected, "rate_order", "rate_change"]


def test_explain_goes_from_a_scenarios_figures_to_those_that_it_shares(filed):
    derivations = Derivations.open(filed[0])
    text = explain(derivations, "scenarios.Zebra trend.indication.loss_ratio")
    assert "trend.loss = 0.0123" in text and "trend.loss = 0.03" not in text and "filing's reason" not in text
    assert " experience.2023.capped_loss = " in text and "trend.experience.2023.capped_loss" not in text
    with pytest.raises(InputError, match="lines are not stored"):
        list(source_lines(filed[0], derivations, "scenarios.zebra_cap.indication.loss_ratio"))
    assert list(source_lines(filed[0], derivations, "scenarios.Zebra trend.indication.claims"))


def test_the_workbook_recalculates_with_a_scenario_in_it(filed, tmp_path):
    book = assert_workbook_recalculates(filed[0], tmp_path, 50)
    assert any("Scenarios" in title for title in book.sheetnames)


def contents(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return b"".join(map(book.read, book.namelist()))
    if path.suffix == ".pdf":
        return " ".join(page.extract_text() for page in PdfReader(path).pages).encode()
    return path.read_bytes()


@pytest.mark.parametrize("with_rows", [False, True])
def test_the_packet_has_only_those_that_are_asked_for(filed, tmp_path, capfd, with_rows):
    out, page = filed[0], (filed[0] / "summary.html").read_text("utf-8")
    assert "zebra_cap" in page and "&lt;b&gt;Dearer" in page
    sealed = seal(out, with_extracts=True, with_rows=with_rows)
    with zipfile.ZipFile(sealed.packet) as archive:
        archive.extractall(tmp_path)
    packet = tmp_path / out.name
    for path in filter(lambda path: path.is_file(), packet.rglob("*")):
        assert b"zebra" not in contents(path).lower() and b"7789" not in path.read_bytes()[:200], path.name
    for name in ("memorandum.pdf", "summary.html", "results.json", "filing_as_run.toml", "exhibits.xlsx"):
        assert b"Dearer" in contents(packet / name)
    for folder in (out, packet):
        command = ["verify", str(folder), "--digest", sealed.digest, "--inputs", str(out.parents[2])]
        assert main([*command, *["--rerun"] * with_rows]) == 0, capfd.readouterr()
    (packet / "results.json").write_text((out / "results.json").read_text())
    assert main(["verify", str(packet)]) == 1


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"a": {"trend": {"los": 0.1}}}, "scenarios.a: unknown key trend.los. Did you mean 'loss'"),
        (
            {"a": {"expenses": {"variable": 0.6}, "profit": {"provision": 0.5}}},
            "scenarios.a: .* leave no premium",
        ),
        ({"a": {"filing": {"name": "b"}}}, "cannot change filing.name"),
        ({"a": {"scenarios": {"b": {"trend": {"loss": 0.1}}}}}, "cannot change scenarios"),
        ({"a": {"description": "Nothing"}}, "changes nothing"),
        ({"a.b": {"trend": {"loss": 0.1}}}, "use up to 60 letters"),
    ],
)
def test_an_overlay_is_checked_as_a_whole_config_is(tmp_path, scenarios, message):
    with pytest.raises(ConfigError, match=message):
        load_config(write_book(tmp_path, scenarios=scenarios))


def test_with_values_takes_nested_keys_and_checks_the_whole(tmp_path):
    config = load_config(write_book(tmp_path, **BASE))
    changed = config.with_values(
        {"rating.factors.zone.max": 1.2, "rating.factors.zone.reason": "x", "trend.loss": None}
    )
    assert changed.rating.factors["zone"].max == 1.2 and changed.trend.loss is None and not changed.reasons
    assert changed.folder == config.folder and config.trend.loss == 0.03
    with pytest.raises(AssumptionError, match="leave no premium"):
        config.with_values({"expenses.variable": 0.6, "profit.provision": 0.5})


def test_one_that_cannot_be_computed_is_left_out_and_a_missing_file_stops_the_run(tmp_path):
    results = run_book(tmp_path, scenarios={"a": {"trend": {"data": "calendar_paid"}}}, summary=True)
    assert warned(results, "scenarios.a: it is left out") and "indication" not in results["scenarios"]["a"]
    with pytest.raises(InputError, match=r"scenarios\.a\.claims\.path: no file"):
        run_book(tmp_path, scenarios={"a": {"claims": {"path": "absent.csv"}}})
