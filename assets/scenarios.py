"""Alternatives beside the filing."""

import json
from typing import Any

from assets.run import Run
from assets.stage import Report, stage
from ratewright.config.coverages import _passed_over
from ratewright.engine.documents import _derivations
from ratewright.engine.overlay import _Overlay
from ratewright.engine.scope import Scope
from ratewright.errors import AssumptionError, RatewrightError
from ratewright.outputs import _SCENARIOS
from ratewright.trail.derivations import Derivations
from ratewright.trail.scenarios import _compared

_LAST = "rate_change"


def _through_the_change(scope: Scope) -> Derivations:
    return _derivations(scope, [*scope.ancestors(scope.stages[_LAST]), _LAST])


@stage("scenarios", [_LAST], when=lambda config: config.scenarios)
def scenarios(run: Run) -> Report:
    """Each scenario's indication and rate change, and the walk to it from the filing."""
    filing, shown, figures, warnings = _through_the_change(run), dict[str, Any](), dict[str, Any](), []
    for name, scenario in run.stated.scenarios.items():
        shown[name] = {"description": scenario.description, "in_packet": scenario.in_packet}
        try:
            with _Overlay.over(run, run.stated._scenario(name)) as scope:
                scope.build(_LAST)
                results, derived = _compared(name, filing, _through_the_change(scope))
        except AssumptionError as error:
            warnings.append(f"scenarios.{name}: it is left out. {error}")
        except RatewrightError as error:
            raise type(error)(f"scenarios.{name}: {error}") from None
        else:
            shown[name] |= results
            shown[name]["warnings"] += _passed_over(run.stated, scenario.model_extra or {})
            figures |= derived
    part = {"results": {"scenarios": shown}, "figures": figures, "warnings": warnings}
    (run.folders.work / _SCENARIOS).write_text(json.dumps(part), encoding="utf-8")
    return Report(figures={"scenarios": len(shown), "left out": len(warnings)}, files=[_SCENARIOS])
