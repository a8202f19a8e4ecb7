"""Fits the tail curves, and catches one that has no limit or hangs on one factor."""

from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from ratewright.config.development import Development
from ratewright.development.tail import SMALLEST_GROWTH, Curve, TailFit, _refits, _strays, _without, fit_tail
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.notes import Notes

_NEAR_YEARS = 20
_REMEDY = "Give development.tail as a number, from a longer triangle."


def _tail_fits(
    ages: tuple[int, ...], ldf: tuple[float, ...], basis: str, section: Development, notes: Notes
) -> dict[str, Any]:
    """Each curve that can be fitted. The selected one must be."""
    first = int(np.searchsorted(ages, section.tail_fit_from))
    periods = max(section.tail_years * 12 // (ages[-1] - ages[-2]) if ldf else 0, 1)
    stated, fits = section.tail_fit_without, dict[str, Any]()
    if basis == section.basis and (unknown := sorted(set(stated or ()) - set(ages[:-1]))):
        raise ConfigError(
            f"development.tail_fit_without: no factor starts at {listing(unknown)} months. They start "
            f"at {listing(ages[:-1], 20)}."
        )
    for curve in get_args(Curve):
        is_selected = curve == section.tail and basis == section.basis
        left_out = (
            _strays(ldf, curve, first)
            if stated is None
            else [ages.index(age) for age in stated if age in ages]
        )
        factors = _without(ldf, left_out)
        try:
            fit = fit_tail(factors, curve, periods, first)
        except AssumptionError:
            if is_selected:
                raise
            continue
        fits[curve] = asdict(fit) | {
            "without": [ages[position] for position in left_out],
            "has_limit": _has_limit(fit),
        }
        if is_selected:
            path = f"development.patterns.{basis}.tail"
            if left_out and stated is None:
                notes.warn(
                    f"The tail's curve leaves out the factor from {listing(fits[curve]['without'])} "
                    "months, which is next "
                    "to 1 and far below the others. To choose, list such ages in development.tail_fit_without, or none."
                )
            _judge_reach(fit, factors, (periods, first), section, path, notes)
            _judge_points(fit, factors, (periods, first), ages, path, notes)
    return fits


def _has_limit(fit: TailFit) -> bool:
    """The sum of k^b is finite only for b below −1."""
    return fit.curve == "exponential" or fit.slope < -1


def _judge_reach(
    fit: TailFit, factors: list[float], how: tuple[int, int], section: Development, path: str, notes: Notes
) -> None:
    if "tail_years" in section.model_fields_set:
        return
    near = fit_tail(factors, fit.curve, how[0] * _NEAR_YEARS // section.tail_years, how[1]).tail
    reach = f"{near:,.3f} after {_NEAR_YEARS} years, and {fit.tail:,.3f} after {section.tail_years}"
    remedy = f"{_REMEDY} Or state in development.tail_years when the last claim is paid."
    if not _has_limit(fit):
        raise AssumptionError(
            f"The inverse power tail has no limit: its slope is {fit.slope:.2f}, and not below -1. It "
            f"is {reach}. {remedy}"
        )
    if fit.tail - 1 > 1.25 * (near - 1):
        notes._doubt(
            f"The fitted tail dies away slowly: it is {reach}.",
            "With the first",
            {path: near},
            remedy,
            least=1,
        )


def _judge_points(
    fit: TailFit, factors: list[float], how: tuple[int, int], ages: tuple[int, ...], path: str, notes: Notes
) -> None:
    points = [k for k in range(how[1], len(factors)) if factors[k] > SMALLEST_GROWTH]
    refits = _refits(factors, fit.curve, *how)
    if len(points) == 2 or points[-1] < len(factors) - 2:
        finding = (
            "rests on two factors" if len(points) == 2 else "goes on, though the last factors are 1 or less"
        )
        notes._doubt(
            f"The fitted tail of {fit.tail:.4f} {finding}.", "Without a tail", {path: 1.0}, _REMEDY, least=1
        )
    elif refits:
        moves = {
            k: abs(np.log(max(other.tail - 1, 1e-12) / max(fit.tail - 1, 1e-12)))
            for k, other in refits.items()
        }
        if moves[worst := max(moves, key=moves.__getitem__)] > np.log(2):
            notes._doubt(
                f"The fitted tail of {fit.tail:.4f} hangs on the factor from {ages[worst]} months.",
                f"Without that it would be {refits[worst].tail:,.4f}, and",
                {path: refits[worst].tail},
                f"{_REMEDY} Or list that age in development.tail_fit_without.",
                least=1,
            )
