"""Exhibits, described once from the results and rendered from that description.

A module here that has a number `ORDER` and a function `exhibits(results)` joins the report.
"""

import importlib
import pkgutil

from ratewright.exhibits.model import Exhibit, Results


def all_exhibits(results: Results) -> list[Exhibit]:
    modules = [
        importlib.import_module(module.name) for module in pkgutil.iter_modules(__path__, f"{__name__}.")
    ]
    topics = sorted(
        (module for module in modules if hasattr(module, "ORDER")), key=lambda module: module.ORDER
    )
    return [exhibit for topic in topics for exhibit in topic.exhibits(results)]
