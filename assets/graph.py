"""Makes Dagster assets and asset checks of the stages.

They are one step, as they are one process and one warehouse. So a filing can pass over the assets that it does not
use, which Dagster would otherwise take as a reason to skip all that follows them.
"""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import dagster as dg

from assets.metadata import (
    _PREVIEW_ROWS,
    _UP_TO_DATE,
    _evaluations,
    _freshness,
    _key,
    _link,
    _metadata,
    _of_the_filing,
)
from assets.observing import _observations
from assets.run import Run
from assets.stage import Stage
from assets.statuses import _failing_elsewhere, _unplan_assets, _unplan_checks
from ratewright.engine.sources import _State
from ratewright.errors import listing
from ratewright.files import digest_of
from ratewright.notes import Notes
from ratewright.results import load_results
from ratewright.slugs import _slug
from ratewright.trail.recording import Trail

PREVIEW_ROWS = _PREVIEW_ROWS
RESOURCE = "filings"


def as_asset(
    stage: Stage,
    in_graph: Collection[str],
    partitions: dg.PartitionsDefinition,
    code_version: str | None = None,
) -> dg.AssetsDefinition:
    """One stage as a step of its own. The resource `filings` opens the run that a partition stands for."""
    return _as_assets(stage.name, [stage], in_graph, partitions, code_version, {})


def _as_assets(
    name: str,
    stages: Sequence[Stage],
    in_graph: Collection[str],
    partitions: dg.PartitionsDefinition,
    code_version: str | None,
    sources: Mapping[str, list[str]],
) -> dg.AssetsDefinition:
    deps = {s.name: [*(dep for dep in s.deps if dep in in_graph), *sources.get(s.name, ())] for s in stages}
    specs = [
        dg.AssetSpec(
            _key(stage.name),
            description=stage.description,
            group_name=_slug(stage._place[1]) if stage._place else stage.group,
            deps=map(_key, deps[stage.name]),
            partitions_def=partitions,
            kinds={"duckdb"},
            code_version=code_version,
            skippable=True,
        )
        for stage in stages
    ]
    is_current = {_UP_TO_DATE: "No file or assumption that it rests on has changed since it was built."}
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        checks = [
            dg.AssetCheckSpec(
                check, asset=_key(stage.name), description=description, partitions_def=partitions
            )
            for stage in stages
            for check, description in {**stage.checks, **is_current}.items()
        ]

    @dg.multi_asset(
        name=name, specs=specs, check_specs=checks, can_subset=True, required_resource_keys={RESOURCE}
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        chosen = {*context.selected_asset_keys, *(key.asset_key for key in context.selected_asset_check_keys)}
        yield from _Step(context, deps, code_version).events([s for s in stages if _key(s.name) in chosen])
        if len(stages) == 1 and context.selected_asset_keys:
            # Lets the next step start.
            yield dg.Output(None, stages[0].name)

    return compute


class _Step:
    """Builds the chosen stages of one partition, and tells Dagster of each stage that it builds or finds current."""

    def __init__(
        self, context: dg.AssetExecutionContext, deps: Mapping[str, list[str]], code_version: str | None
    ):
        self._context, self._deps, self._code_version = context, deps, code_version
        self._filings, self._partition = getattr(context.resources, RESOURCE), context.partition_key
        self._versions: dict[str, str] = {}
        self._chosen = {key.to_user_string() for key in context.selected_asset_keys}
        self._failing = _failing_elsewhere(context.instance, self._partition)
        # The step reports its assets and checks as events, which Dagster would log as outputs that never came.
        context.log.addFilter(lambda record: "did not yield or return expected" not in str(record.msg))

    def events(self, chosen: Sequence[Stage]) -> Iterator[Any]:
        filings, context = self._filings, self._context
        waiting = [stage for stage in chosen if stage.name not in filings._done]
        at_fault = waiting[0].name if waiting else None
        try:
            with filings.step(context, chosen[0]) as run:
                state = _State.of(run.stages, run.stated, run.quarter, run.inputs)
            self._versions |= state.sources
            yield from _observations(
                state, (dep for deps in self._deps.values() for dep in deps), self._partition
            )
            try:
                names = {stage.name for stage in waiting}
                for wanted in (stage for stage in run.stages.values() if stage.name in names):
                    for stage in filings._due(context, wanted):
                        at_fault = stage.name
                        yield from self._build(stage, None if stage is wanted else wanted)
            finally:
                state.save(run.folders, filings._done)
        except dg.Failure:
            _unplan_assets(
                context, [s.name for s in waiting if s.name not in filings._done and s.name != at_fault]
            )
            _unplan_checks(context)
            raise
        _unplan_checks(context)

    def _build(self, stage: Stage, asked_for: Stage | None) -> Iterator[Any]:
        filings, context = self._filings, self._context
        run, outcome = filings.build(context, stage)
        with filings.reported(context):
            # The last stage closes the warehouse, and one that is blocked leaves no record.
            record: Any = run.record(stage.name) if run.is_open else None
            if outcome.findings is None:
                run.notes = Notes(record["warnings"], trail=Trail(record["figures"]))
                findings = [
                    f | {"message": m} for f, m in zip(record["findings"], record["messages"], strict=True)
                ]
            else:
                findings = [f.to_json() | {"message": f.message()} for f in outcome.findings]
            is_blocked = any(f.blocks for f in outcome.findings or ())
            metadata = (
                _metadata(run, stage, outcome.report) if filings.wants_metadata and not is_blocked else {}
            )
            if not run.is_open:
                metadata = _of_the_filing(run, load_results(run.folders.published)) | metadata
        if not stage._place and (change := metadata.get("Indicated change")):
            context.instance.add_run_tags(context.run.run_id, {"indicated_change": change})
        rows = self._quarantine(run, is_blocked) if any(f["share"] for f in findings) else {}
        evaluations = _evaluations(stage, findings, self._partition, rows)
        if is_blocked:
            yield from map(self._with_others, evaluations)
            why = str(run.refusal(outcome.findings))
            yield dg.AssetObservation(_key(stage.name), why, {"blocked": why, **rows}, self._partition)
            raise filings._failure(why, rows)
        if asked_for:
            metadata["note"] = f"It was missing or stale when {asked_for.name} was asked for."
        elif first := [name for name in filings._done if name not in self._chosen]:
            metadata["built first"] = ", ".join(first)
        filings._done.append(stage.name)
        if stage.name in self._deps:
            version = (
                digest_of(record["data_version"], record["file_hashes"]) if record else run.inputs.digest
            )
            self._versions[stage.name] = version[:16]
            yield dg.AssetMaterialization(
                _key(stage.name), None, metadata, self._partition, self._provenance(stage.name)
            )
            yield from map(self._with_others, (*evaluations, _freshness(stage.name, self._partition)))

    def _with_others(self, check: dg.AssetCheckEvaluation) -> dg.AssetCheckEvaluation:
        if others := self._failing.get((check.asset_key.to_user_string(), check.check_name)):
            return check.with_metadata({"Also see": f"It fails for {listing(others, 60)}.", **check.metadata})
        return check

    def _quarantine(self, run: Run, is_blocked: bool) -> dict[str, Any]:
        path = (run.folders.work if is_blocked else run.folders.published) / "quarantine.xlsx"
        return {"Quarantined rows": _link(run, path), "file": dg.MetadataValue.path(path)}

    def _provenance(self, name: str) -> dict[str, str]:
        """The tags by which Dagster finds an asset stale. It compares each input with its version at the pointer."""
        now = self._context.instance.event_log_storage.get_maximum_record_id()
        tags = {"dagster/data_version": self._versions[name], "dagster/data_version_is_user_provided": "true"}
        tags["dagster/code_version"] = self._code_version or self._context.run.run_id
        for dep in self._deps[name]:
            tags[f"dagster/input_data_version/{dep}"] = self._versions.get(dep, "INITIAL")
            tags[f"dagster/input_event_pointer/{dep}"] = str(now or 0)
        return tags
