"""The resource through which assets reach a filing."""

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
from dagster._core.errors import DagsterUserCodeProcessError
from dagster._utils.error import SerializableErrorInfo

from assets.run import Run
from assets.stage import Report, Stage
from pipelines.faults import explained
from pipelines.options import AT_ONCE as AT_ONCE
from pipelines.options import Options as Options
from ratewright.config import Config
from ratewright.engine.checks import Finding
from ratewright.errors import PassingError, RatewrightError
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.members import complement_chain, stands

FULL_TAG, THREADS_TAG, MEMORY_TAG = "ratewright/full", "ratewright/threads", "ratewright/memory_limit"
_QUARTERS = "ratewright_quarters"
TERMINATED = "The run was terminated before it finished."
_First = Callable[[dg.DagsterInstance, str, Quarter], None]
"""Builds another partition, as a run of its own."""


class _Failure(DagsterUserCodeProcessError, dg.Failure):
    """Dagster shows an error of the first kind as it is given, and so without a stack trace."""

    def __init__(self, message: str, metadata: Mapping[str, Any] | None = None):
        super().__init__(message, user_code_process_error_infos=[SerializableErrorInfo(message, [], None)])
        dg.Failure.__init__(self, message, metadata, allow_retries=False)

    def __str__(self) -> str:
        return str(self.description)


@dataclass
class Observer:
    """Lets the command line follow a run in its own process."""

    on_stage: Callable[[Stage, Report], None] = lambda stage, report: None
    errors: list[BaseException] = field(default_factory=list)
    default_quarter: bool = False
    wants_metadata: bool = True


@dataclass(frozen=True)
class Outcome:
    report: Report
    findings: list[Finding] | None
    """None if the stage was current, so that its record stands."""
    upstream: list[str]
    """The stages that had to be built first."""


def filing_and_quarter(key: str, names: Mapping[str, object]) -> tuple[str, Quarter]:
    """Dagster joins the parts of a partition's key with a bar, which no filing's name has."""
    name, _, quarter = key.rpartition("|")
    return name or next(iter(names)), Quarter.parse(quarter)


class Filings:
    """Opens the partition's run at its first step, and keeps it open until Dagster's run ends."""

    def __init__(
        self, configs: Mapping[str, Callable[[], Config]], observer: Observer, options: Options | None = None
    ):
        self._configs, self._observer, self._options = configs, observer, options or Options()
        self._run: Run | None = None
        self._is_retry = False
        self._done: list[str] = []
        """The stages that this run of Dagster's has built or found current."""
        self._first: _First | None = None

    @property
    def wants_metadata(self) -> bool:
        return self._observer.wants_metadata

    @contextmanager
    def step(self, context: dg.AssetExecutionContext, stage: Stage) -> Iterator[Run]:
        with self.reported(context):
            yield self._retried(context, lambda run: run)

    def build(self, context: dg.AssetExecutionContext, stage: Stage) -> tuple[Run, Outcome | None]:
        """Bring a stage up to date, and first whatever is stale upstream. None if the filing does not use it."""

        def attempt(run: Run) -> tuple[Run, Outcome | None]:
            if stage.name not in run.stages:
                return run, None
            upstream = []
            for other in run.behind(stage):
                run.execute_or_refuse(other)
                upstream.append(other.name)
            if not _is_picked(context, run) and run.can_reuse(stage):
                record = run.record(stage.name)
                report = Report(record["results"], record["key_figures"], record["table"], is_reused=True)
                self.finished(stage, report, None)
                return run, Outcome(report, None, upstream)
            report, findings = run.execute(stage)
            refusal = run.refusal(findings) if any(finding.blocks for finding in findings) else None
            if refusal:
                run.refuse_changed_inputs()
                self._note(context, refusal)
            self.finished(stage, report, refusal)
            return run, Outcome(report, findings, upstream)

        def attempt_on_steady_files(run: Run) -> tuple[Run, Outcome | None]:
            try:
                return attempt(run)
            except Exception:
                # A file that is being replaced can look broken in any way. That is the cause to name.
                run.refuse_changed_inputs()
                raise

        with self.reported(context):
            _refuse_if_ended(context)
            return self._retried(context, attempt_on_steady_files)

    def _due(self, context: dg.AssetExecutionContext, stage: Stage) -> Iterator[Stage]:
        """Whatever is stale upstream of a stage, one at a time, and then the stage."""
        while True:
            with self.reported(context):
                other = self._retried(context, lambda run: next(run.behind(stage), stage))
            yield other
            if other is stage:
                return

    _failure = _Failure

    def finished(self, stage: Stage, report: Report, refusal: RatewrightError | None) -> None:
        if refusal:
            self._observer.errors.append(refusal)
        self._observer.on_stage(stage, report)

    def close(self) -> None:
        run, self._run = self._run, None
        if run:
            # A warehouse that cannot be closed was not published, and the step has said why.
            with suppress(RatewrightError), explained():
                run.close()

    @contextmanager
    def reported(self, context: dg.AssetExecutionContext) -> Iterator[None]:
        """Turns a fault into a failure that Dagster shows without a traceback."""
        try:
            with explained():
                yield
        except (dg.RetryRequested, dg.Failure):
            raise
        except (Exception, dg.DagsterExecutionInterruptedError) as error:
            self._note(context, error)
            self._observer.errors.append(error)
            if isinstance(error, RatewrightError):
                raise _Failure(str(error)) from None
            raise

    def _retried(self, context: dg.AssetExecutionContext, work: Callable[[Run], Any]) -> Any:
        # Branches that do not depend on a failed step would only repeat the fault, or bury it.
        if self._observer.errors:
            raise RatewrightError("Not run, because an earlier step failed.")
        retries = self._options.retries
        # A cluster's executor has no retries, so there they are made within the step.
        is_dagsters = not context.op_execution_context.get_step_execution_context().retry_mode.disabled
        for number in range(context.retry_number, retries.count + 1):
            try:
                with explained():
                    self._run = self._run or self._open(context)
                    return work(self._run)
            except PassingError as error:
                if number == retries.count:
                    raise
                wait = retries.wait_seconds * 2**number
                context.log.warning(f"Attempt {number + 1} failed, and the next is in {wait:g} s. {error}")
                self._is_retry = self._is_retry or bool(self._run and self._run.is_open)
                self.close()
                if is_dagsters:
                    raise dg.RetryRequested(retries.count, wait) from None
                time.sleep(wait)

    def _note(self, context: dg.AssetExecutionContext, error: BaseException) -> None:
        """For the overview. A run that only found the quarter taken leaves the word to the one that has it."""
        name, quarter = filing_and_quarter(context.partition_key, self._configs)
        folder = self._run.stated.folder if self._run else self._options.folders.get(name)
        if folder and not self._observer.errors and (self._run or not isinstance(error, PassingError)):
            message = str(error) if isinstance(error, RatewrightError) else f"The run stopped: {error!r}"
            Folders.of(folder, name, quarter).note_failure(message)

    def _open(self, context: dg.AssetExecutionContext) -> Run:
        name, quarter = filing_and_quarter(context.partition_key, self._configs)
        config, options, tags = self._configs[name](), self._options, context.run.tags
        how: dict[str, Any] = {
            "run_id": context.run.run_id,
            "threads": int(tags.get(THREADS_TAG, 0)) or options.machine.threads,
            "memory_limit": tags.get(MEMORY_TAG) or options.machine.memory_limit,
            "patience": options.retries.lock_seconds,
        }
        for source in complement_chain(config):
            self._bring_up_to_date(context, source, quarter, how, f"{name} draws on {source.filing.name}")
        if _is_in_backfill(context, name, prior := quarter.shifted(-1)):
            # It is compared with if it can be built. If not, its own run says why.
            with suppress(RatewrightError):
                self._bring_up_to_date(context, config, prior, how, "")
        is_full = options.full or tags.get(FULL_TAG) == "true"
        return Run(
            config,
            quarter,
            from_scratch=is_full and not self._is_retry,
            default_quarter=self._observer.default_quarter,
            **how,
        )

    def _bring_up_to_date(
        self,
        context: dg.AssetExecutionContext,
        config: Config,
        quarter: Quarter,
        how: dict[str, Any],
        why: str,
    ) -> None:
        """What a run rests on must not be stale, in whatever order the runs start. A sealed quarter stands."""
        folders = Folders.of(config.folder, config.filing.name, quarter)
        try:
            if stands(config, quarter):
                return
            # Another run may be building it now.
            folders.lock(how["patience"]).release()
            if stands(config, quarter):
                return
            if self._first and config.filing.name in self._configs:
                self._first(context.instance, config.filing.name, quarter)
            else:
                with closing(Run(config, quarter, from_scratch=False, **how)) as run:
                    run.build()
        except RatewrightError as error:
            raise type(error)(f"{why}, which cannot be built. {error}") from None


def _add_quarter(context: dg.InitResourceContext) -> None:
    """The run does it, and not the schedule or the sensor that asks for it, so that their dry runs add none."""
    instance, key = context.instance, context.run and context.run.tags.get("dagster/partition")
    if instance and key and not instance.has_dynamic_partition(_QUARTERS, quarter := key.rpartition("|")[2]):
        instance.add_dynamic_partitions(_QUARTERS, [quarter])


def _is_in_backfill(context: dg.AssetExecutionContext, name: str, quarter: Quarter) -> bool:
    if not (backfill := context.instance.get_backfill(context.run.tags.get("dagster/backfill", ""))):
        return False
    # One of assets keeps its partitions in a form that only the whole graph can read, but names each quarter.
    keys = backfill.partition_names or re.findall(r'"([^"]*[0-9]{4}Q[1-4])"', _assets_of(backfill))
    return not {str(quarter), f"{name}|{quarter}"}.isdisjoint(keys)


def _assets_of(backfill: Any) -> str:
    data = backfill.asset_backfill_data
    text = backfill.serialized_asset_backfill_data or (dg.serialize_value(data.target_subset) if data else "")
    return json.dumps(json.loads(text or "{}"), ensure_ascii=False).replace("\\", "")


def _refuse_if_ended(context: dg.AssetExecutionContext) -> None:
    """No signal reaches a cluster's worker when its run is terminated, or the process that waits for it is."""
    run = context.instance.get_run_by_id(context.run.run_id)
    if run and (run.is_finished or run.status == dg.DagsterRunStatus.CANCELING):
        raise RatewrightError(TERMINATED)


def _is_picked(context: dg.AssetExecutionContext, run: Run) -> bool:
    """Assets that were picked out of the graph are built even if they are current."""
    selection = context.run.asset_selection or ()
    return bool(selection) and not set(run.stages) <= {key.to_user_string() for key in selection}


def filings_resource(
    configs: Mapping[str, Callable[[], Config]],
    observer: Observer | None = None,
    options: Options | None = None,
    _first: _First | None = None,
) -> dg.ResourceDefinition:
    @dg.resource(description="The filings' configs, and the warehouse of the partition that is being built.")
    def filings(context: dg.InitResourceContext) -> Iterator[Filings]:
        _add_quarter(context)
        opened = Filings(configs, observer or Observer(), options)
        opened._first = _first
        try:
            yield opened
        finally:
            opened.close()
            if options and options.after_run:
                options.after_run()

    return filings
