"""Which upstream columns each column of an asset's table comes from."""

from collections.abc import Iterator, Sequence

from assets.run import Run
from assets.stage import Stage
from ratewright.engine.context import _seen
from ratewright.trail.formula import paths_in


def column_sources(run: Run, stage: Stage, columns: Sequence[str]) -> dict[str, list[tuple[str, str]]]:
    """As the stage declares, or else by the formulas that it recorded, or else a column of the same name."""
    seen = _seen(stage._place, {name: run.stages[name] for name in run.ancestors(stage)})
    upstream = {own.name: run._records._peek(own.name)["columns"] for own in seen.values()}
    nearest = [name for name in stage.deps if name in upstream] + list(reversed(upstream))
    figures = run.notes.trail.figures

    def by_name(column: str) -> list[tuple[str, str]]:
        return [(name, column) for name in nearest if column in upstream[name]][:1]

    def from_formulas(column: str) -> Iterator[tuple[str, str]]:
        waiting = [path for path in figures if path.endswith(f".{column}")]
        seen = set(waiting)
        while waiting:
            for source in set(paths_in(figures[waiting.pop()].get("formula"))) - seen:
                seen.add(source)
                if source in figures:
                    waiting.append(source)
                elif source.startswith("experience."):
                    yield from by_name(source.rpartition(".")[2])

    found = {}
    for column in columns:
        declared = [source.partition(".")[::2] for source in stage.lineage.get(column, ())]
        named = [(seen[asset].name, name) for asset, name in declared if asset in seen]
        present = [(asset, name) for asset, name in named if name in upstream[asset]]
        if sources := present or sorted(set(from_formulas(column))) or by_name(column):
            found[column] = sources
    return found
