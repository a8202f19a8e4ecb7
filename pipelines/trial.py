"""Tries the config that `init` drafted, and publishes nothing."""

import tempfile
from contextlib import closing
from pathlib import Path

from assets.run import Run
from ratewright.config import load_config
from ratewright.drafting import _WILL_NOT_RUN
from ratewright.errors import RatewrightError
from ratewright.exhibits.model import _has_change
from ratewright.intake.quarters import available_quarters
from ratewright.results import load_results


def _try_draft(path: Path) -> str:
    """What a run would give, or why it would stop."""
    with tempfile.TemporaryDirectory(prefix="ratewright-") as scratch:
        try:
            config = load_config(path)
            with closing(
                Run(config, available_quarters(config)[-1], from_scratch=True, _home=Path(scratch))
            ) as run:
                run.build("results")
            results = load_results(run.folders.work)
        except RatewrightError as error:
            lines = (line for line in str(error).splitlines() if scratch not in line)
            return f"{_WILL_NOT_RUN} " + "\n".join(lines)
    found = results["indication"]
    if _has_change(results):
        figure = f"a loss ratio of {found['loss_ratio']:.1%}"
    else:
        figure = f"a pure premium of {found['pure_premium']['loss_cost']:,.2f}"
    outcome = f"The draft runs: {results['quarter']} has {found['claims']:,.0f} claims and {figure}."
    return "\n".join([outcome, *(f"  Warning: {warning}" for warning in results["warnings"])])
