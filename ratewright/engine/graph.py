"""Puts stages in order, by what they depend on, take and gather."""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

from ratewright.engine.stage import Stage


def _ordered(stages: Iterable[Stage]) -> dict[str, Stage]:
    """By name, each after those it depends on."""
    graph = {stage.name: stage for stage in stages}
    for stage in list(graph.values()):
        givers = [name for name, other in graph.items() if {*other.supplies, *other.gives} & {*stage.takes}]
        graph[stage.name] = stage.after((*stage.deps, *givers))
    # A stage that gathers the results comes after every stage that does not depend on it.
    for stage in [stage for stage in graph.values() if stage.gathers]:
        later = {stage.name}
        for name in _in_order(graph):
            if later.intersection(graph[name].deps):
                later.add(name)
        graph[stage.name] = stage.after(tuple(name for name in graph if name not in later))
    return {name: graph[name] for name in _in_order(graph)}


def _in_order(graph: Mapping[str, Stage]) -> list[str]:
    return list(TopologicalSorter({name: stage.deps for name, stage in graph.items()}).static_order())


def _ancestors(stages: Mapping[str, Stage], stage: Stage) -> list[str]:
    """Among the stages that are switched on, in their order."""
    needed = set(stage.deps)
    for name in reversed(list(stages)):
        if name in needed:
            needed.update(stages[name].deps)
    return [name for name in stages if name in needed]
