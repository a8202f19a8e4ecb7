"""Runs the graph on the workers of a Dask cluster. It needs the extra `cluster`.

Dagster's Dask executor makes a task of each step, and names it for the job and the step alone. Two filings
that ran at once would share those tasks, and the steps of one filing would fight for its warehouse, which
has one writer. So here a task is a whole run, under the run's own name.
"""

import os
from collections.abc import Iterator
from typing import Any

import dagster as dg
from dagster._core.definitions.reconstruct import ReconstructableJob
from dagster._core.errors import raise_execution_interrupts
from dagster._core.execution.context.system import PlanOrchestrationContext
from dagster._core.execution.plan.plan import ExecutionPlan

from pipelines.jobs import FILINGS_VARIABLE
from ratewright.config.portfolio import Cluster
from ratewright.errors import PassingError, RatewrightError
from ratewright.trail.manifest import versions

try:
    import distributed
    from dagster_dask.executor import DaskExecutor, query_on_dask_worker
except ImportError:
    raise RatewrightError(
        '[cluster] needs Dask. Install the extra: pip install "/path/to/ratewright[cluster]".'
    ) from None


class RunOnWorker(DaskExecutor):
    def __init__(self, settings: Cluster):
        super().__init__("existing", {"address": settings.scheduler})
        self._settings = settings

    def execute(
        self, plan_context: PlanOrchestrationContext, execution_plan: ExecutionPlan
    ) -> Iterator[dg.DagsterEvent]:
        address, wait = self._settings.scheduler, self._settings.wait_seconds
        try:
            with distributed.Client(address, timeout=wait, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=wait)
                future = client.submit(
                    _on_worker,
                    os.environ.get(FILINGS_VARIABLE),
                    versions(),
                    plan_context.reconstructable_job,
                    # Dask would go through its fields, which some of them forbid.
                    dg.serialize_value(plan_context.dagster_run),
                    plan_context.run_config,
                    list(execution_plan.step_keys_to_execute),
                    plan_context.instance.get_ref(),
                    execution_plan.known_state,
                    key=f"{plan_context.job_name}-{plan_context.run_id}",
                )
                with raise_execution_interrupts():
                    events = future.result()
        except RatewrightError:
            # The daemon starts a run again if it ended outside a step, but this fault will not pass.
            plan_context.instance.add_run_tags(plan_context.run_id, {"dagster/max_retries": "0"})
            raise
        except distributed.KilledWorker:
            raise RatewrightError(
                "Every worker that took this run died. Look at their logs and memory."
            ) from None
        except (OSError, distributed.client.FutureCancelledError) as error:
            raise PassingError(
                f"The cluster at {address} has no scheduler or no worker ({error}). "
                "Start them, or check cluster.scheduler."
            ) from None
        yield from events


def _on_worker(filings: str | None, wanted: dict[str, str], job: Any, run: str, *arguments: Any) -> Any:
    """If the worker dies, Dask gives the task to another, which goes on from the last stage that was built."""
    if odd := [name for name, version in versions().items() if name != "python" and wanted[name] != version]:
        raise RatewrightError(
            f"A worker has another version of {', '.join(odd)}. Install the same on all, and restart it."
        )
    if distributed.get_worker().state.nthreads > 1:
        raise RatewrightError(
            "A worker has several threads, and Dagster needs a process to itself. Start it with --nthreads 1."
        )
    if filings:
        os.environ[FILINGS_VARIABLE] = filings
    # A worker outlives the definitions: filings and sections come and go.
    ReconstructableJob.get_definition.cache_clear()
    ReconstructableJob.get_repository_definition.cache_clear()
    return query_on_dask_worker(None, job, dg.deserialize_value(run, dg.DagsterRun), *arguments)


def cluster_executor(settings: Cluster) -> dg.ExecutorDefinition:
    @dg.executor(name="dask", requirements=dg.multiple_process_executor_requirements())
    def dask(_: dg.InitExecutorContext) -> RunOnWorker:
        return RunOnWorker(settings)

    return dask
