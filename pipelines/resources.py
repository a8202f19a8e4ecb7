"""The resource through which assets reach a filing."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import dagster as dg

from assets.run import Run
from assets.stage import Report, Stage
from pipelines.faults import explained
from ratewright.config import Config
from ratewright.errors import RatewrightError
from ratewright.periods import Quarter


@dataclass
class Observer:
    """Lets the command line follow a run in its own process."""

    on_stage: Callable[[Stage, Report], None] = lambda stage, report: None
    errors: list[BaseException] = field(default_factory=list)
    default_quarter: bool = False


class Filings:
    """Opens the partition's run at its first step, and keeps it open until Dagster's run ends."""

    def __init__(self, configs: Mapping[str, Callable[[], Config]], observer: Observer):
        self._configs, self._observer = configs, observer
        self._run: Run | None = None

    @contextmanager
    def step(self, context: dg.AssetExecutionContext, stage: Stage) -> Iterator[Run]:
        try:
            # Branches that do not depend on a failed step would only repeat the fault, or bury it.
            if self._observer.errors:
                raise RatewrightError("Not run, because an earlier step failed.")
            with explained():
                self._run = self._run or self._open(context)
                yield self._run
        except RatewrightError as error:
            self._observer.errors.append(error)
            raise dg.Failure(str(error), allow_retries=False) from None
        except (Exception, dg.DagsterExecutionInterruptedError) as error:
            self._observer.errors.append(error)
            raise

    def finished(self, stage: Stage, report: Report, refusal: RatewrightError | None) -> None:
        if refusal:
            self._observer.errors.append(refusal)
        self._observer.on_stage(stage, report)

    def close(self) -> None:
        if self._run:
            self._run.close()

    def _open(self, context: dg.AssetExecutionContext) -> Run:
        key = context.partition_key
        keys = key.keys_by_dimension if isinstance(key, dg.MultiPartitionKey) else {"quarter": key}
        config = self._configs[keys.get("filing") or next(iter(self._configs))]()
        selection = context.run.asset_selection
        is_whole = not context.run.step_keys_to_execute or len(context.run.step_keys_to_execute) == len(
            context.job_def.graph.nodes
        )
        return Run(
            config,
            Quarter.parse(keys["quarter"]),
            from_scratch=selection is None and is_whole,
            default_quarter=self._observer.default_quarter,
            run_id=context.run.run_id,
        )


def filings_resource(
    configs: Mapping[str, Callable[[], Config]], observer: Observer | None = None
) -> dg.ResourceDefinition:
    @dg.resource(description="The filings' configs, and the warehouse of the partition that is being built.")
    def filings(_: dg.InitResourceContext) -> Iterator[Filings]:
        opened = Filings(configs, observer or Observer())
        try:
            yield opened
        finally:
            opened.close()

    return filings
