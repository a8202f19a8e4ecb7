"""Warns where an ordered factor runs the wrong way."""

import re
from collections.abc import Mapping
from itertools import combinations, pairwise

from ratewright.classification.amounts import _amounts_in
from ratewright.classification.terms import ordered_levels
from ratewright.config import Config
from ratewright.errors import listing
from ratewright.notes import Notes

_SLACK = 1e-4


def _direction(name: str, config: Config) -> str:
    if stated := config.classification.ordered.get(name):
        return stated
    for section, way in ((config.increased_limits, "rising"), (config.deductibles, "falling")):
        if section and section.factor == name:
            return way
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if re.search(r"deduct|(?<![a-z])ded(?![a-z])", words):
        return "falling"
    return "rising" if re.search(r"limit(?!ed)", words) and "speed" not in words else "none"


def _neighbours(name: str, levels: list[str], config: Config) -> list[tuple[str, str]]:
    """Each level with the next above it. Of split limits, one is above another only if each of its parts is."""
    bands, sections = config.classification.bands.get(name), (config.increased_limits, config.deductibles)
    stated = next((section.amounts for section in sections if section and section.factor == name), {})
    sizes = {level: [stated[level]] if level in stated else _amounts_in(level) for level in levels}
    if bands or not any(sizes.values()):
        is_ordered = bands or name in config.classification.ordered
        return (
            list(pairwise(ordered_levels([v for v in levels if v != "(missing)"], bands)))
            if is_ordered
            else []
        )
    kinds = {level: (len(size), "%" in level) for level, size in sizes.items() if size}
    runs = (
        sorted((v for v in kinds if kinds[v] == kind), key=sizes.__getitem__)
        for kind in sorted(set(kinds.values()))
    )
    return [
        (low, high)
        for run in runs
        for low, high in (pairwise(run) if len(sizes[run[0]]) == 1 else combinations(run, 2))
        if sizes[low] != sizes[high] and all(a <= b for a, b in zip(sizes[low], sizes[high], strict=True))
    ]


def _mention_reversals(
    relativities: Mapping[str, Mapping[str, float]], kind: str, config: Config, notes: Notes
) -> None:
    """`kind` is "indicated" or "selected"."""
    for name in config.classification.factors:
        if name not in relativities or (way := _direction(name, config)) == "none":
            continue
        values, sign = relativities[name], 1 if way == "rising" else -1
        wrong = [
            f"{high} ({values[high]:.3f}) against {low} ({values[low]:.3f})"
            for low, high in _neighbours(name, list(values), config)
            if sign * (values[high] / values[low] - 1) < -_SLACK
        ]
        if wrong:
            notes.warn(
                f"The {kind} relativities of {name} have a reversal, a higher level that costs "
                f"{'less' if sign > 0 else 'more'}: "
                f"{listing(wrong, 4)}. If it is a limit or a deductible, price it in "
                "[increased_limits] or [deductibles]. Or set "
                f'rating.factors.{name}.monotone = "{way}"; or, if it is meant, classification.ordered.{name} = "none".'
            )
