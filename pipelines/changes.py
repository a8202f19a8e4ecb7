"""The sensor that shows, without a reload, what has changed since each quarter was built, and what rests on it."""

import json
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import dagster as dg

from assets import all_stages
from assets.metadata import _freshness
from assets.observing import _observations
from assets.scopes import _stages_of
from assets.statuses import _report_check
from pipelines.automation import QUARTERS, SECONDS_PER_TICK, Automation, partition_key
from ratewright.config import Config
from ratewright.engine.basis import Inputs, _prior_mark, _seal_mark
from ratewright.engine.sources import _last_built, _State
from ratewright.errors import RatewrightError, listing
from ratewright.files import digest_of
from ratewright.intake.quarters import remembered_quarters
from ratewright.outputs import SEAL, Folders
from ratewright.periods import Quarter
from ratewright.portfolio.background import _in_time

_INTERVAL_SECONDS = 15


def _change_sensor(
    automation: Automation, sources: list[str], assets: Collection[str]
) -> dg.SensorDefinition:
    @dg.sensor(
        name="changes",
        minimum_interval_seconds=_INTERVAL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Observes the files and assumptions, and adds each quarter that the data reaches. It runs nothing.",
    )
    def changes(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        memory, started = json.loads(context.cursor or "{}"), time.monotonic()
        events, quarters = list[Any](), set[str]()
        # The filing that was looked at longest ago goes first.
        for name in sorted(automation.configs, key=lambda name: memory.get(name, {}).get("at", 0)):
            if time.monotonic() - started > SECONDS_PER_TICK:
                break
            known = memory[name] = memory.get(name, {}) | {"at": time.time()}
            with suppress(RatewrightError, OSError):
                config = automation.configs[name]()
                for quarter in _built_quarters(config):
                    key = partition_key(name, quarter, automation.configs)
                    with suppress(RatewrightError):
                        events += _news(config, quarter, key, known, sources, assets)
                if automation.quarters is None:
                    quarters.update(
                        map(str, _in_time(("quarters", name), partial(remembered_quarters, config)) or ())
                    )
        for check in (event for event in events if isinstance(event, dg.AssetCheckEvaluation)):
            _report_check(context.instance, check)
        new = sorted(quarters.difference(context.instance.get_dynamic_partitions(QUARTERS)))
        return dg.SensorResult(
            asset_events=[event for event in events if isinstance(event, dg.AssetObservation)],
            dynamic_partitions_requests=[dg.AddDynamicPartitionsRequest(QUARTERS, new)] if new else None,
            cursor=json.dumps(memory),
        )

    return changes


def _built_quarters(config: Config) -> Iterator[Quarter]:
    """Less the sealed ones, which stand as they were filed."""
    for note in sorted((config.folder / "out" / config.filing.name / ".work").glob("*.state")):
        folders = Folders(note.parents[1], Quarter.parse(note.stem))
        if not (folders.latest / SEAL).exists():
            yield folders.quarter


def _news(
    config: Config,
    quarter: Quarter,
    key: str,
    known: dict[str, Any],
    sources: list[str],
    assets: Collection[str],
) -> list[Any]:
    """`known` has what was last reported of each quarter, and is brought up to date."""
    inputs, built = (
        Inputs(config, quarter),
        _last_built(Folders.of(config.folder, config.filing.name, quarter)),
    )
    mark = digest_of(inputs.digest, _prior_mark(config, quarter), _seal_mark(config, quarter), built)[:16]
    last = known.get(str(quarter), {"mark": None, "stale": [], "sources": []})
    if not built or mark == last["mark"]:
        return []
    state = _State.of(_stages_of(all_stages(), config), config, quarter, inputs)
    stale = [name for name in state.out_of_date(built) if name in assets]
    moved = [name for name in sources if state.sources.get(name) != built["sources"].get(name)]
    known[str(quarter)] = {"mark": mark, "stale": stale, "sources": moved}
    why = (
        f"Since it was built: {'; '.join(state.changes(built)[:20]) or 'the config has changed'}. "
        f"What rests on that: {listing(stale, 100)}."
    )
    return [
        *_observations(state, {*moved, *last["sources"]}, key),
        *(_freshness(name, key, why) for name in stale),
        *(_freshness(name, key) for name in last["stale"] if name not in stale),
    ]
