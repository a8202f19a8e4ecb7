"""A run starts with little memory, and takes more only where the user has set no limit."""

import pytest

from assets.run import Run
from pipelines.faults import explained
from ratewright import warehouse
from ratewright.config import load_config
from ratewright.errors import RatewrightError
from ratewright.periods import Quarter
from ratewright.results import load_results
from tests.support import build, developing_claims, write_book


def limit_of(store):
    return store.connection.sql("select current_setting('memory_limit')").fetchall()[0][0]


def limit_for(size):
    with warehouse.Warehouse(memory_limit=size) as store:
        return limit_of(store)


@pytest.mark.parametrize(("threads", "size"), [(1, "800MB"), (2, "800MB"), (3, "1200MB"), (16, "1800MB")])
def test_the_default_limit_follows_the_threads(threads, size):
    with warehouse.Warehouse(threads=threads) as store:
        store.limit_memory()
        assert limit_of(store) == limit_for(size)


@pytest.mark.parametrize("megabytes", [1, 4])
def test_a_stage_that_runs_out_is_given_more_and_gets_the_same_figures(tmp_path, monkeypatch, megabytes):
    path = write_book(tmp_path, claim_rows=developing_claims())
    usual = build(path)
    monkeypatch.setattr(warehouse, "MEGABYTES_A_THREAD", megabytes)
    run = Run(load_config(path), Quarter.parse("2023Q4"), from_scratch=True, threads=2)
    try:
        run.build("results")
        assert limit_of(run.warehouse) == limit_for("1800MB")
        results = load_results(run.folders.work)
    finally:
        run.close()
    assert results == usual


def test_a_stated_limit_is_never_raised(tmp_path):
    run = Run(
        load_config(write_book(tmp_path)), Quarter.parse("2023Q4"), from_scratch=True, memory_limit="4MB"
    )
    try:
        with pytest.raises(RatewrightError, match="raise --memory-limit"), explained():
            run.build("results")
        assert limit_of(run.warehouse) == limit_for("4MB")
    finally:
        run.close()


@pytest.mark.parametrize(
    ("size", "threads"), [("100MB", 1), ("250MB", 2), ("600MB", 4), ("1GiB", 8), ("9GB", 16)]
)
def test_threads_are_capped_by_the_memory_limit(size, threads):
    with warehouse.Warehouse(threads=16, memory_limit=size) as store:
        assert store.threads == threads
        store.limit_memory("4GB")
        assert store.threads == 16
