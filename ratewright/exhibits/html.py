"""Renders exhibits as one HTML page that needs nothing else."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from ratewright.exhibits import _headline, all_exhibits, subject
from ratewright.exhibits.changes import _waterfall
from ratewright.exhibits.drawings import Draw, draw_anew
from ratewright.exhibits.layout import exhibit_numbers, lay_out
from ratewright.exhibits.model import Results, _has_change, show
from ratewright.exhibits.settings import _before_signing
from ratewright.trail.derivations import Derivation, Derivations, figure_text
from ratewright.trail.formula import spell
from ratewright.trail.paths import located, path_of


class _Panels:
    """The derivations that the page links to. A figure that has none has no link."""

    def __init__(self, derivations: Derivations | None):
        self._derivations = derivations
        self._anchors: dict[str, str] = {}
        self.shown: list[tuple[str, Derivation]] = []
        """It grows while the page is written, because panels link to panels."""

    def anchor(self, path: str | None) -> str | None:
        if path is None or self._derivations is None or path not in self._derivations.recorded:
            return None
        if path not in self._anchors:
            self._anchors[path] = f"figure-{len(self._anchors)}"
            self.shown.append((self._anchors[path], self._derivations.of(path)))
        return self._anchors[path]

    def number(self, path: str) -> str:
        assert self._derivations
        return figure_text(self._derivations.values[path])

    def formula(self, found: Derivation) -> str:
        return spell(found.formula, self.number)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _render(template: str, draw: Draw = draw_anew, **values: Any) -> str:
    return _environment().get_template(template).render(show=show, svg=draw, **values)


def render_summary(results: Results, derivations: Derivations | None = None, draw: Draw = draw_anew) -> str:
    """With `derivations`, each figure links to its own."""
    results = located(results)
    exhibits = all_exhibits(results)
    numbers = {exhibit.group: exhibit_numbers(exhibits, exhibit.group) for exhibit in exhibits}
    return _render(
        "summary.html",
        draw,
        results=results,
        exhibits=exhibits,
        subject=subject(results),
        to_supply=_before_signing(results),
        has_change=_has_change(results),
        key_lines=_headline(results, exhibits),
        numbers=numbers,
        lay_out=lambda table, group: lay_out(table, numbers[group]),
        panels=_Panels(derivations),
        path_of=path_of,
    )


def render_walk(walk: Mapping[str, Any]) -> str:
    """The page of `ratewright diff`, with its waterfall."""
    return _render("walk.html", walk=walk, chart=_waterfall(walk))


def render_overview(overview: Mapping[str, Any], statuses: Sequence[str]) -> str:
    return _render("overview.html", filings=overview["filings"], statuses=statuses)
