"""Puts stages in order, by what they depend on, take and gather."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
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


def _in_given_order(stages: Iterable[Stage]) -> dict[str, Stage]:
    """By name, as they come but for each coming after those it depends on. Deps that are not among them drop out."""
    graph, ordered = {stage.name: stage for stage in stages}, dict[str, Stage]()

    def add(name: str) -> None:
        if name not in ordered:
            deps = tuple(dict.fromkeys(dep for dep in graph[name].deps if dep in graph))
            for dep in deps:
                add(dep)
            ordered[name] = graph[name].after(deps)

    for name in graph:
        add(name)
    return ordered


def _union(graphs: Sequence[Mapping[str, Stage]]) -> dict[str, Stage]:
    """One graph that has the stages, deps and checks of several filings'."""
    union: dict[str, Stage] = {}
    for graph in graphs:
        for name, stage in graph.items():
            known = union.get(name, stage.after(()))
            deps = (*known.deps, *(dep for dep in stage.deps if dep in graph))
            union[name] = replace(known, deps=deps, checks={**stage.checks, **known.checks})
    return _in_given_order(union.values())
