"""The graph of a filing with coverages, parts, a loan or a manual: the same stages, once in each scope."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from assets.borrowing import _borrowed_plan, _borrowed_relativities
from assets.classification import _CELLS
from assets.scopes import manuals, parts, screening, totals
from assets.scopes.variants import _variant
from ratewright.config import Config
from ratewright.engine.graph import _in_given_order
from ratewright.engine.stage import Stage
from ratewright.intake.division import _Division, _with_given
from ratewright.quality.coverages import _member
from ratewright.trail.places import _Place, _stage_name

_Graph = Mapping[str, Stage]
_READING = ("policy_extract", "claim_extract", "team_suites")
_LAST = ("scenarios", "outputs")


def _stages_of(graph: _Graph, config: Config) -> dict[str, Stage]:
    """Those that a config comes to, in order."""
    if not (config.coverages or config.parts or config.borrow.relativities or config._manual):
        return _switched_on(graph, config)
    division = _Division(config)
    stages = list(manuals._of_the_filing(config, division)) if config._manual else []
    stages += [
        replace(stage, _config=division.extracts)
        for name, stage in graph.items()
        if name in _READING and stage.when(config)
    ]
    if config.coverages:
        stages += _of_coverages(graph, config, division)
    else:
        stages += _of_scope(graph, config, (), division.parts[""])
    stages += [stage for stage in graph.values() if stage.group == "scenarios" and stage.when(config)]
    everything = tuple(stage.name for stage in stages)
    outputs = (stage for stage in graph.values() if stage.group == "outputs" and stage.when(config))
    return _in_given_order(
        [
            *stages,
            *(
                stage.after((*everything, *_outputs_in(graph, stage))) if stage.gathers else stage
                for stage in outputs
            ),
        ]
    )


def _outputs_in(graph: _Graph, stage: Stage) -> list[str]:
    return [name for name in stage.deps if graph[name].group == "outputs"]


def _switched_on(graph: _Graph, config: Config) -> dict[str, Stage]:
    return {name: stage for name, stage in graph.items() if stage.when(config)}


def _of_coverages(graph: _Graph, config: Config, division: _Division) -> Iterator[Stage]:
    """All rows are screened first, so that a fault in the data stops the run at once."""
    inner = [
        stage
        for name, own in division.coverages.items()
        for stage in _of_scope(graph, own, ("coverages", name), division.parts[name])
    ]

    def after(stage: Stage, *names: str) -> Stage:
        deps = (_stage_name(("coverages", coverage), name) for coverage in config.coverages for name in names)
        return stage.after((*stage.deps, *deps))

    if config.claims:
        shared = _with_given(division.extracts, members=[_member(own) for own in division.coverages.values()])
        first = [screening.policies] * config.has_extracts + [screening.claim_coverages]
        yield from (replace(stage, _config=shared) for stage in first)
        yield replace(after(screening.claims, "claims"), _config=shared)
        yield after(screening.data_quality, "claims", "book")
    yield from inner
    yield after(totals.indication, "indication", "premium_in_force")
    if any(own.range for own in division.coverages.values()):
        yield after(totals.indication_range, "indication_range")
    yield after(totals.rate_change, "rate_change", "policy_premiums")


def _of_scope(
    graph: _Graph, config: Config, place: _Place, own_parts: Mapping[str, Config]
) -> Iterator[Stage]:
    """A coverage's stages with those of its parts, or the same of a filing without coverages."""
    stages = {
        n: s for n, s in _switched_on(graph, config).items() if n not in _READING and s.group not in _LAST
    }
    if place:
        stages |= screening._of_a_coverage(stages) | totals._of_a_coverage(stages, config)
    if config.borrow.relativities:
        stages = _borrowing_relativities(stages)
    if config._manual:
        stages = manuals._of_a_scope(stages, config)
    for name, own in own_parts.items():
        inner = (*place, "parts", name)
        yield from _placed(parts._of_a_part(_switched_on(graph, own), own), own, inner, stages)
    if own_parts:
        stages = parts._adding_up(stages, [(*place, "parts", name) for name in own_parts])
    yield from _placed(stages, config, place, {})


def _borrowing_relativities(stages: dict[str, Stage]) -> dict[str, Stage]:
    """Nothing is fitted, and so there is no model to test."""
    kept = {
        n: s
        for n, s in stages.items()
        if s.group not in ("classification", "model_review") or n == "rating_cells"
    }
    kept["relativities"] = _variant(
        stages["relativities"],
        _borrowed_relativities,
        deps=("rating_cells",),
        reads=f"{_CELLS} borrow.relativities",
    )
    if "selected_relativities" in kept:
        kept["selected_relativities"] = _variant(kept["selected_relativities"], _borrowed_plan)
    return kept


def _placed(stages: _Graph, config: Config, place: _Place, outer: _Graph) -> Iterator[Stage]:
    """A dep is the scope's own stage, or else the outer scope's. `^name` is the outer's, and `/name` is in full."""

    def located(name: str) -> str:
        if "/" in name:
            return name.removeprefix("/")
        if name in stages and name[0] != "^":
            return _stage_name(place, name)
        name = name.removeprefix("^")
        return _stage_name(place[:-2], name) if name in outer else name if name in _READING else ""

    for name, stage in stages.items():
        yield replace(
            stage,
            name=_stage_name(place, name),
            deps=(*map(located, stage.deps), *_lending(name, config)),
            queries_of=tuple(map(located, stage.queries_of)),
            _place=place,
            _config=config,
        )


def _lending(name: str, config: Config) -> Iterator[str]:
    """The stages of other coverages from which a stage borrows."""
    needs = {
        "borrowed": {"development": ["development_factors"], "trend": ["trend"]},
        "relativities": {"relativities": ["relativities", "selected_relativities"]},
    }
    for what, names in needs.get(name, {}).items():
        if (lender := config.borrow.lenders.get(what)) and not lender.filing:
            yield from (_stage_name(("coverages", str(lender.coverage)), own) for own in names)
