"""A run of this package's stages."""

from pathlib import Path
from typing import Any

from assets import all_stages
from assets.stage import StageRun, _OfTheBook
from ratewright.config import Config
from ratewright.engine.run import _Run
from ratewright.engine.scope import PRIOR_WAREHOUSE as PRIOR_WAREHOUSE
from ratewright.outputs import Folders
from ratewright.periods import Quarter


class Run(_Run, _OfTheBook):  # type: ignore[override]
    """One filing and quarter. It holds the quarter's lock from when it is made until it is closed."""

    def __init__(
        self,
        config: Config,
        quarter: Quarter,
        *,
        from_scratch: bool,
        default_quarter: bool = False,
        run_id: str | None = None,
        threads: int | None = None,
        memory_limit: str | None = None,
        patience: float = 0,
        _home: Path | None = None,
    ):
        """`patience` is how many seconds to wait for another run of the quarter to end."""
        self.default_quarter, self.run_id = default_quarter, run_id
        folders = Folders.of(_home or config.folder, config.filing.name, quarter)
        super().__init__(
            all_stages(), StageRun, config, folders, from_scratch, threads, memory_limit, patience
        )

    def results_of(self, name: str) -> dict[str, Any]:
        results: dict[str, Any] = self.record(name)["results"]
        return results

    def columns_of(self, extract: str) -> set[str]:
        """The canonical columns that "policy_extract" or "claim_extract" found in its files."""
        return set(self.record(extract)["facts"]["columns"])
