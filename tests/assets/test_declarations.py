"""The engine holds a stage to what it declares, and the declarations are complete."""

import json
import re
import shutil
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib import import_module
from itertools import combinations

import duckdb
import pytest
from pydantic import ValidationError

from assets import all_stages
from assets.run import Run
from assets.stage import Report, stage
from ratewright.config import _LINES, Config, _all_keys, load_config
from ratewright.config.watching import watched
from ratewright.engine.scope import Scope
from ratewright.intake.quarters import available_quarters
from ratewright.periods import Quarter
from tests.support import ROOT, write_book

STAGES = all_stages()
EXAMPLES = [
    *(
        "auto-damage",
        "homeowners",
        "large-losses",
        "overdispersion",
        "trend-models",
        "limits-and-deductibles",
    ),
    *(
        "burning-cost",
        "layers",
        "class-profit",
        "claims-made",
        "warranty",
        "profit-provision",
        "no-claim-discount",
    ),
]
DEMOS = {"": 20_000, ".warranty": 5_000, ".claims_made": 5_000, ".medical": 4_000}


@pytest.fixture
def run(tmp_path):
    with closing(Run(load_config(write_book(tmp_path)), Quarter.parse("2023Q4"), from_scratch=True)) as run:
        run.build("on_level_premium")
        yield run


@pytest.mark.quick
def test_a_stage_is_held_to_its_keys_tables_and_type(run):
    def tried(compute):
        return run.execute(replace(STAGES["on_level_premium"], compute=compute))

    with pytest.raises(AssertionError, match=r"does not declare Config\.expenses"):
        tried(lambda run: run.config.expenses)
    with pytest.raises(AssertionError, match=r"does not declare Trend\.loss"):
        tried(lambda run: run.config.trend.loss)
    with pytest.raises(AssertionError, match=r"does not declare \{'mine'\}"):
        tried(lambda run: run.warehouse.store("mine", run.warehouse.read("earned_by_year")) or Report())
    run.build("dated_claims")
    with pytest.raises(AssertionError, match="dated_claims is not a table of the stage"):
        tried(lambda run: run.warehouse.read("dated_claims"))
    with pytest.raises(ValidationError, match="rate_changes"):
        tried(lambda _: Report({"premium": {"changes": []}}))


def test_a_stage_that_declares_nothing_gets_the_whole_run(run):
    @stage("mine", ["on_level_premium"])
    def mine(given):
        rows = given.results_of("policies")["data"]["policies"]["read"]
        return Report({"mine": [given.config.expenses.variable, rows, len(given.years())]})

    assert run.execute(mine)[0].results == {"mine": [0.2, 200, 5]}


def test_every_declared_key_and_ancestor_exists(tmp_path):
    config = load_config(write_book(tmp_path))
    for own in STAGES.values():
        assert {re.sub(r"\.\*|=.*", "", key) for key in own._keys(config)} <= {*_all_keys(), "*"}, own.name
        assert {*own.deps, *own.queries_of} <= set(STAGES)
        assert own.reads is not None or own.group in ("outputs", "scenarios")


def test_only_stages_that_exclude_each_other_make_the_same_table():
    pairs = {
        frozenset((a.name, b.name))
        for a, b in combinations(STAGES.values(), 2)
        if set(a.tables) & set(b.tables)
    }
    assert all("aggregate_experience" in pair for pair in pairs)


def test_the_core_asks_for_no_special_line_by_name():
    named = re.compile(rf"config\.({'|'.join(_LINES)})\b|\[\"({'|'.join(_LINES)})\"\]")
    for file in (*(ROOT / "ratewright").rglob("*.py"), *(ROOT / "assets").glob("*.py")):
        place = file.relative_to(ROOT).as_posix()
        if not re.search(rf"{'|'.join(_LINES)}|claim_process|corrections|config/__init__", place):
            assert not named.search(file.read_text("utf-8")), place


def tables_in(query):
    tree = duckdb.execute("select json_serialize_sql(?::varchar)", [query]).fetchall()[0][0]
    assert not json.loads(tree)["error"], query
    return set(re.findall(r'"table_name":"(\w+)"', tree)) - set(
        re.findall(r"(\w+) as (?:(?:not )?materialized )?\(", query)
    )


@pytest.mark.parametrize("name", [*EXAMPLES, *DEMOS])
def test_what_the_stages_really_read_is_declared(tmp_path, monkeypatch, name):
    """Each stage gets the whole config here, and a watcher, which also notices a section that is dumped or copied."""
    if name in DEMOS:
        path = import_module(f"ratewright.demo{name}").write_demo(tmp_path, DEMOS[name], 0)
    else:
        shutil.copytree(ROOT / "examples" / name, tmp_path / name, ignore=shutil.ignore_patterns("out"))
        path = tmp_path / name / "filing.toml"
    given_to, undeclared = Scope._given_to, {}

    @contextmanager
    def watching(scope, own):
        with given_to(scope, own) as given, watched(scope.config, read := set()) as config:
            if own.reads is not None:
                given.config = config
            yield given
        keys = {key.partition("=")[0] for key in own._keys(scope.stated)}
        allowed = keys | {key.partition(".")[0] for key in keys}
        # Copying or dumping the whole config touches no key that is not then read by name.
        beyond = {k for k in read - allowed - {"*", "(stated)"} if f"{k.partition('.')[0]}.*" not in keys}
        others = {t for other in STAGES.values() for t in other.tables} - set(own.tables)
        others -= scope._records._tables(scope.ancestors(own))
        queries = [text for key, text in scope.warehouse.queries.items() if not key.startswith("intake/")]
        if beyond := beyond | {table for text in queries for table in tables_in(text) & others}:
            undeclared[own.name] = beyond

    def states(config, key):
        section, field = key.split(".")
        part = getattr(config, section)
        return getattr(part, field) is not None and field in object.__getattribute__(
            part, "__pydantic_fields_set__"
        )

    monkeypatch.setattr(Scope, "_given_to", watching)
    monkeypatch.setattr(Config, "states", states)
    config = load_config(path)
    with closing(Run(config, available_quarters(config)[-1], from_scratch=True, threads=1)) as run:
        run.build("results")
    assert not undeclared
