"""The readings as results, as checks, and in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from ratewright.engine.checks import Finding, Rule
from ratewright.monitoring.bands import _Reading
from ratewright.trail.recording import Trail

_MEASURES = {
    "emergence": ("Emergence", "the development of its years' capped losses", ",.0f"),
    "frequency": ("Frequency", "the frequency of new accidents", ".4g"),
    "severity": ("Severity", "the capped severity of new accidents", ",.0f"),
    "loss_ratio": ("Loss ratio", "the capped loss ratio of new accidents, at its rates,", ".1%"),
    "trend": ("Loss trend", "the yearly loss trend", "+.1%"),
    "mix": ("Mix", "the share of the risks in force", ".1%"),
    "rate_change": ("Rate change achieved", "the change in premium on renewals", "+.1%"),
}
"""Each one's label, its meaning after "since the last filing", and the format of its figures."""
_CHECKS = {
    name: f"Since the last filing, {what.rstrip(',')} is within its band."
    for name, (_, what, _) in _MEASURES.items()
}
_HOW = {
    "expected": "What the last filing's levels, trends and factors come to.",
    "actual": "What the extracts show. New accidents are set against earlier ones of the same age and season.",
    "lower": "The least that chance and the error of the filing's own fits would give.",
    "upper": "The most that chance and the error of the filing's own fits would give.",
}


def _rows(readings: Sequence[_Reading], trail: Trail) -> list[dict[str, Any]]:
    for place, reading in enumerate(readings):
        for name, how in _HOW.items():
            trail.note(
                f"monitoring.readings.{place}.{name}",
                getattr(reading, name),
                how,
                settings=["monitoring"],
                _of_book=name == "actual",
            )
    return [asdict(reading) | {"is_signal": reading.is_signal} for reading in readings]


def _finding(reading: _Reading, quarter: str) -> Finding:
    _, what, spec = _MEASURES[reading.measure]
    rule = Rule(
        f"monitoring_{reading.measure}",
        reading.measure,
        "warn",
        what + f" with {reading.of}" * bool(reading.of),
        "Find out why, and consider a new filing.",
    )
    return Finding(
        rule, f"Since the filing of {quarter}", reading.actual, reading.upper, reading.lower, _format=spec
    )


def _readings(results: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Of a filing's results, each with its `coverage` and its `label`."""
    for name, own in results.get("coverages", {"": results}).items():
        for row in own.get("monitoring", {}).get("readings", ()):
            label = _MEASURES[row["measure"]][0] + f", {row['of']}" * bool(row["of"])
            yield {**row, "coverage": name or None, "label": label}


def _signals(results: Mapping[str, Any]) -> list[str]:
    """A line for each, such as "BI, Loss ratio: 81.0%, expected 70.2%"."""
    return [
        f"{row['coverage']}, " * bool(row["coverage"])
        + f"{row['label']}: {row['actual']:{spec}}, expected {row['expected']:{spec}}"
        for row in _readings(results)
        for spec in [_MEASURES[row["measure"]][2]]
        if row["is_signal"]
    ]
