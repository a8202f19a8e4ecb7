"""The quarters that a filing can be run for."""

from datetime import date

from ratewright.config import Config
from ratewright.errors import InputError
from ratewright.intake.coverage import find_coverage, quarters_with_files
from ratewright.intake.experience_file import latest_quarter, read_experience
from ratewright.intake.extracts import read_claims
from ratewright.intake.files import find_files
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse


def available_quarters(config: Config, today: date | None = None) -> list[Quarter]:
    """Oldest first. The last is the latest complete quarter: it has ended, and the data reaches its end."""
    sources = {
        key: source for key in ("policies", "claims", "experience") if (source := getattr(config, key))
    }
    named = []
    for key, source in sources.items():
        files = find_files(config.folder, source.path.replace("{quarter}", "????Q?"), f"{key}.path")
        if "{quarter}" in source.path:
            named.append(set(quarters_with_files([file.name for file in files], source.path)))
    quarters = sorted(set.intersection(*named)) if named else _from_data(config)
    ended = [quarter for quarter in quarters if quarter.end <= (today or date.today())]
    if not ended:
        raise InputError(
            "The data reaches the end of no quarter that is over. Check that valuation dates fall on "
            "quarter ends, and that every path with {quarter} has a file for one and the same quarter."
        )
    return ended


def _from_data(config: Config) -> list[Quarter]:
    if not config.claims:
        rows = read_experience(config, None, Notes())
        last = latest_quarter(rows, config)
        return [
            last.shifted(-4 * back) for back in range(int(rows["year"].max() - rows["year"].min()), -1, -1)
        ]
    with Warehouse() as warehouse:
        columns = set(read_claims(warehouse, config, None, Notes()).titles)
        coverage = find_coverage(warehouse, config.claims, columns)
    is_by_year = "year" in columns and not coverage.has_history
    return [quarter for quarter in coverage.quarters() if not is_by_year or quarter.end.month == 12]
