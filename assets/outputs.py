"""The results, and their publication."""

from assets.run import PRIOR_WAREHOUSE, Run
from assets.stage import Report, stage
from ratewright.engine.basis import _as_published
from ratewright.engine.documents import _results
from ratewright.results import dumps
from ratewright.trail.stored import FORMAT_VERSION


@stage("outputs", ["narrative", "filing_changes", "forms"], gathers=True)
def results(run: Run) -> Report:
    """`results.json`: every figure of the filing, unrounded, with its warnings and the defaults that were used."""
    names = [name for name in run.stages["results"].deps if name in run.stages]
    whole = _results(run, names, run.folders.amendment, run.default_quarter)
    (run.folders.work / "results.json").write_text(dumps(whole), encoding="utf-8")
    return Report(
        figures={"warnings": len(whole["warnings"]), "defaults used": len(whole["defaults_used"])},
        files=["results.json"],
    )


@stage("outputs", ["results", "manifest"])
def published_filing(run: Run) -> Report:
    """The output folder. It replaces the last one in a single step, so a failed run changes nothing."""
    run.refuse_changed_inputs()
    run.warehouse.keep("format_version", FORMAT_VERSION)
    records = [run.record(name) for name in run.stages if name != "published_filing"]
    run.close_warehouse()
    run.folders.publish([file for record in records for file in record["files"]])
    run.folders.note_success(
        run.inputs.digest,
        data=run.inputs._data,
        prior=[
            own[PRIOR_WAREHOUSE]
            for record in records
            if PRIOR_WAREHOUSE in (own := record["basis"]["others"])
        ],
        outputs=_as_published(run.stated, run.folders, run.default_quarter),
    )
    return Report(figures={"folder": run.folders.published})
