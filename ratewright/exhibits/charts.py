"""Draws a chart as SVG. Matplotlib escapes all text."""

import io
import math
import re
import warnings
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ratewright.exhibits.model import Chart, Layer, Style, show

COLOURS = ("#17497a", "#d1741f", "#3c8d6e", "#8a5fa8", "#a33b3b", "#6b7280")
PALE = "#dde4ec"
MOST_LABELS = 9
LONGEST_LABEL = 18
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.edgecolor": "#9aa4b1",
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
    "legend.frameon": False,
}


# The page and the memorandum show the same charts.
@lru_cache(256)
def render_svg(chart: Chart, name: str) -> str:
    """`name` keeps this chart's ids apart from the others on a page."""
    with matplotlib.rc_context(_SETTINGS | {"svg.hashsalt": name}), warnings.catch_warnings():
        # The browser sets the text, so a glyph that the measuring font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(5.6, 3.1))
        axes = figure.add_axes(
            (
                0.2 if chart.shape == "tornado" else 0.125,
                0.17,
                0.76 if chart.shape == "tornado" else 0.85,
                0.72,
            )
        )
        {"tornado": _tornado, "waterfall": _waterfall}.get(chart.shape, _plot)(axes, chart)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                # Placing a label, even an empty one, measures every tick again.
                axis.set_label_coords(0, 0)
        text = io.StringIO()
        figure.savefig(
            text,
            format="svg",
            metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]),
            transparent=True,
        )
    svg = text.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return re.sub(r"<style.*?</style>| xmlns(:xlink)?=\"[^\"]*\"", "", svg, flags=re.DOTALL)


def _plot(axes: Axes, chart: Chart) -> None:
    x = (
        np.array(chart.labels, float)
        if chart.shape == "scatter"
        else np.arange(len(chart.labels), dtype=float)
    )
    figures = [layer for layer in chart.layers if layer.kind != "volume"]
    handles = [_draw(axes, x, layer, COLOURS[n % len(COLOURS)]) for n, layer in enumerate(figures)]
    volumes = [layer for layer in chart.layers if layer.kind == "volume"]
    for layer in volumes:
        heights = np.array(layer.values, float)
        heights = 0.35 * heights / max(heights.max(), 1e-300)
        handles.append(axes.bar(x, heights, 0.7, color=PALE, transform=axes.get_xaxis_transform(), zorder=0))
    if volumes:
        ends = [
            end
            for layer in figures
            for end in (*np.ravel(layer.intervals or []), *layer.values)
            if end is not None
        ]
        typical = [value for layer in figures for value in layer.values if value is not None]
        axes.set_ylim(0, 1.08 * min(max(ends), 3 * max(typical)))
    if chart.reference is not None:
        axes.axhline(chart.reference, color="#6b7280", linewidth=0.8, linestyle="--")
    if chart.shape == "categories":
        step = math.ceil(len(x) / MOST_LABELS)
        labels = [_short(label) for label in chart.labels][::step]
        is_crowded = len(labels) * max(map(len, labels), default=0) > 68
        slant: dict[str, Any] = {"rotation": 20, "ha": "right", "fontsize": 7} if is_crowded else {}
        axes.set_xticks(x[::step], labels, **slant)
        axes.set_xlim(-0.6, len(x) - 0.4)
    elif (x % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.set_xlabel(chart.x_label)
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter(_formatter(chart.style))
    axes.grid(axis="y", color="#e5e9ef", linewidth=0.6)
    axes.set_axisbelow(True)
    if len(handles) > 1:
        names = [layer.name for layer in (*figures, *volumes)]
        axes.legend(
            handles,
            names,
            ncols=len(names),
            loc="lower left",
            bbox_to_anchor=(-0.02, 1),
            fontsize=8,
            columnspacing=1.2,
        )


def _draw(axes: Axes, x: Any, layer: Layer, colour: str) -> Any:
    y = np.array(layer.values, float)
    if layer.intervals:
        axes.vlines(x, *np.array(layer.intervals, float).T, color=colour, linewidth=1.2)
    if layer.kind == "bars":
        return axes.bar(x, y, 0.6, color=colour)
    if layer.kind == "guide":
        return axes.plot(x, y, color=colour, linewidth=1.2, linestyle="--" if layer.name[:1] == "S" else "-")[
            0
        ]
    size = 4 if layer.kind == "points" or len(x) <= 12 else 0
    (line,) = axes.plot(
        x, y, marker="o", markersize=size, color=colour, linewidth=1.5 * (layer.kind == "line")
    )
    return line


def _tornado(axes: Axes, chart: Chart) -> None:
    lower, upper = np.array(chart.layers[0].intervals, float).T
    axes.barh(
        np.arange(len(lower)), upper - lower, 0.55, lower, color=COLOURS[0], tick_label=list(chart.labels)
    )
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.axvline(chart.reference or 0, color=COLOURS[1])
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(_formatter(chart.style))


def _waterfall(axes: Axes, chart: Chart) -> None:
    start, end = np.array(chart.layers[0].intervals, float).T
    x, moves = np.arange(len(start)), end - start
    colours = [COLOURS[0], *(COLOURS[1 if move > 0 else 2] for move in moves[1:-1]), COLOURS[0]]
    axes.bar(x, moves, 0.62, start, color=colours)
    axes.hlines(end[:-1], x[:-1] - 0.31, x[1:] + 0.31, color="#9aa4b1", linewidth=0.7)
    for place, top, move in zip(x, np.maximum(start, end), moves, strict=True):
        axes.annotate(
            show(move, chart.style), (place, top), (0, 3), textcoords="offset points", ha="center", fontsize=8
        )
    axes.set_xticks(x, list(chart.labels), rotation=20, ha="right", fontsize=7.5)
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    axes.yaxis.set_major_formatter(_formatter(chart.style))


def _formatter(style: Style) -> FuncFormatter:
    def tick(value: float, _: object) -> str:
        if style in ("amount", "cents") and abs(value) >= 1e6:
            return f"{value / 1e6:,.4g}m"
        return show(value, "number" if style == "unit" else style)

    return FuncFormatter(tick)


def _short(label: object) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"
