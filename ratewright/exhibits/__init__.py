"""Exhibits, described once from the results and rendered from that description.

A module here that has a number `ORDER` and a function `exhibits(results)` joins the report. If it has
`NEEDS`, it does so only when the results have that key.
"""

import importlib
import pkgutil

from ratewright.exhibits.model import Exhibit, Line, Results


def all_exhibits(results: Results) -> list[Exhibit]:
    modules = [
        importlib.import_module(module.name) for module in pkgutil.iter_modules(__path__, f"{__name__}.")
    ]
    topics = sorted(
        (module for module in modules if hasattr(module, "ORDER")), key=lambda module: module.ORDER
    )
    return [
        exhibit
        for topic in topics
        if getattr(topic, "NEEDS", "filing") in results
        for exhibit in topic.exhibits(results)
    ]


def key_lines(exhibits: list[Exhibit]) -> list[Line]:
    """What stands at the head of a study, in place of the indication."""
    return [line for exhibit in exhibits for line in exhibit.lines if line.strong]


def _headline(results: Results, exhibits: list[Exhibit]) -> list[Line]:
    """Of results without a rate change: a pure premium's own lines, or a study's."""
    return key_lines(exhibits[:1] if "indication" in results else exhibits)


def subject(results: Results) -> str:
    return "rate indication" if "indication" in results else "study"
