"""The quarter ends that the data itself reaches."""

import tempfile
from functools import partial
from pathlib import Path

from ratewright.config import Config
from ratewright.intake.coverage import find_coverage
from ratewright.intake.experience_file import latest_quarter, read_experience
from ratewright.intake.extracts import read_claims
from ratewright.intake.shared import is_shared, shared_coverage
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse


def _from_data(config: Config, memory_limit: str | None) -> list[Quarter]:
    if not config.experience:
        return _from_claims(config, memory_limit)
    rows = read_experience(config, None, Notes())
    last = latest_quarter(rows, config)
    year_ends = [
        last.shifted(-4 * back) for back in range(int(rows["year"].max() - rows["year"].min()), -1, -1)
    ]
    return (
        sorted(set(year_ends).intersection(_from_claims(config, memory_limit)))
        if config.claims
        else year_ends
    )


def _from_claims(config: Config, memory_limit: str | None) -> list[Quarter]:
    assert config.claims
    with (
        tempfile.TemporaryDirectory(prefix="ratewright-") as spill,
        Warehouse(spill=Path(spill), memory_limit=memory_limit) as warehouse,
    ):
        if is_shared(config, "claims"):
            columns, coverage = shared_coverage(warehouse, config)
        else:
            read = partial(read_claims, warehouse, config, None, Notes(), kind="temp view")
            columns = set(read(only_dates=True).titles)
            coverage = find_coverage(warehouse, config.claims, columns, read)
    is_by_year = ("year" in columns and not coverage.has_history) or (
        config._is_one_file and not config.claims.as_of
    )
    return [quarter for quarter in coverage.quarters() if not is_by_year or quarter.end.month == 12]
