"""Exhibits, described once from the results and rendered from that description.

A module here that has a number `ORDER` and a function `exhibits(results)` joins the report. If it has
`NEEDS`, it does so only when the results have that key.
"""

import importlib
import pkgutil
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

from ratewright.exhibits.model import Exhibit, Line, Results

_OF_THE_WHOLE = (
    "coverages",
    "rate_change",
    "manual",
    "scenarios",
    "changes",
    "monitoring",
    "forms",
    "quality",
    "great_expectations",
    "assumptions",
)
"""The topics that a filing with coverages has once, before each coverage's own."""


def all_exhibits(results: Results) -> list[Exhibit]:
    if "coverages" not in results:
        return [exhibit for topic in _topics(results) for exhibit in topic.exhibits(results)]
    topics = (topic for topic in _topics(results) if topic.__name__.rpartition(".")[2] in _OF_THE_WHOLE)
    return [
        *(exhibit for topic in topics for exhibit in topic.exhibits(results)),
        *(
            replace(exhibit, group=name)
            for name, own in results["coverages"].items()
            for exhibit in all_exhibits({**own, "coverage": name, "inherited": results})
        ),
    ]


@cache
def _every_topic() -> list[ModuleType]:
    modules = [
        importlib.import_module(found.name) for found in pkgutil.iter_modules(__path__, f"{__name__}.")
    ]
    return sorted((module for module in modules if hasattr(module, "ORDER")), key=lambda topic: topic.ORDER)


def _topics(results: Results) -> list[ModuleType]:
    return [topic for topic in _every_topic() if getattr(topic, "NEEDS", "filing") in results]


def _from_lines(results: Results, hook: str) -> list[Any]:
    """What the modules of the filing's special lines add to the core's exhibits, under this name."""
    return [getattr(topic, hook) for topic in _topics(results) if hasattr(topic, hook)]


def key_lines(exhibits: list[Exhibit]) -> list[Line]:
    """What stands at the head of a study, in place of the indication."""
    return [line for exhibit in exhibits for line in exhibit.lines if line.strong]


def _headline(results: Results, exhibits: list[Exhibit]) -> list[Line]:
    """Of results without a rate change: a pure premium's own lines, or a study's."""
    return key_lines(exhibits[:1] if "indication" in results else exhibits)


def subject(results: Results) -> str:
    return "rate indication" if "indication" in results else "study"
