"""A figure's derivation as text."""

from collections.abc import Iterator

from ratewright.trail.derivations import Derivation, Derivations, figure_text
from ratewright.trail.formula import spell

INPUTS_NAMED = 4
"""A formula with more inputs is shown with its numbers only. The inputs follow it anyway."""


def explain(
    derivations: Derivations, figure: str, *, depth: int | None = None, with_sql: bool = False
) -> str:
    """The figure's formula with the numbers put in, then each input in turn, down to queries and files."""
    seen: dict[str, Derivation] = {}

    def walk(path: str, level: int) -> Iterator[str]:
        indent = "  " * level
        head = f"{indent}{path} = {figure_text(derivations.values[path])}"
        if path in seen or (depth is not None and level >= depth):
            yield head + "  (see above)" * (path in seen)
            return
        found = seen[path] = derivations.of(path)
        yield head
        yield from (f"{indent}  | {line}" for line in _details(derivations, found))
        for source in found.inputs:
            yield from walk(source, level + 1)

    lines = list(walk(derivations.find(figure), 0))
    stages = dict.fromkeys(found.stage for found in seen.values() if found.queries)
    if with_sql:
        queries = dict.fromkeys(
            pair for stage in stages for pair in derivations.stages[stage]["queries"].items()
        )
        for name, text in queries:
            lines += ["", f"-- {name}, as it ran", text]
    if any(found.rows or not found.is_recorded for found in seen.values()):
        lines.append("")
        for files in derivations.results.get("inputs", {}).values():
            lines += [f"Source: {f['name']}, {f['rows']:,} rows, SHA-256 {f['sha256']}" for f in files]
        lines.append(
            "--rows FILE.csv exports the source lines" + "; --sql prints the queries" * bool(stages) + "."
        )
    return "\n".join(lines)


def _details(derivations: Derivations, found: Derivation) -> Iterator[str]:
    if found.how:
        yield found.how if found.is_recorded else f"From the asset {found.stage}: {found.how}"
    if found.formula is not None:
        if len(found.inputs) <= INPUTS_NAMED:
            own = found.path.rpartition(".")[0] + "."
            yield "= " + spell(found.formula, lambda path: path.removeprefix(own))
        if not isinstance(found.formula, str):
            yield "= " + spell(found.formula, lambda path: figure_text(derivations.values[path]))
    yield from found.settings
    if not found.is_recorded and (deps := derivations.stages[found.stage]["deps"]):
        yield f"It reads the assets {', '.join(deps)}."
    if found.queries:
        yield f"Queries: {', '.join(found.queries)}"
