"""Limit factors and exposure rating, from the config and its files to results."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.layers import ExposureRating, LimitFactors
from ratewright.distributions.layer import Layer
from ratewright.distributions.severity import Floats, Severity, floats
from ratewright.errors import AssumptionError
from ratewright.experience_rating.files import Files, refuse_below
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import refuse_rows
from ratewright.layers.exposure_rating import Curve, Profile, swiss_re_curve
from ratewright.layers.limit_factors import FactorTable, inconsistencies, power_curve
from ratewright.layers.recoveries import index_factors

MOST_BANDS_SHOWN = 25
_FACTORS = (Field("limit", "money", True), Field("factor", "number", True, ("ilf",)))
_CURVE = (Field("deductible", "number", True), Field("retained", "number", True))
_PROFILE = (
    Field("premium", "money", True),
    Field("sum_insured", "money", synonyms=("mpl", "limit", "policy_limit")),
    Field("total_sum_insured", "money"),
    Field("risks", "number"),
    Field("lower", "money"),
    Field("upper", "money"),
    Field("loss_ratio", "number", synonyms=("expected_loss_ratio", "elr", "lr"), often_blank=True),
    Field("c", "number", often_blank=True),
)


def _rounding(factors: Floats) -> float:
    """Half the last printed digit, taken as the third at the earliest."""
    return next(
        (0.5 * 10.0**-d for d in range(3, 9) if np.allclose(factors.round(d), factors, 0, 1e-12)), 0.0
    )


def _refuse_inconsistent(rows: pd.DataFrame, x: str, y: str) -> None:
    for at, problem in inconsistencies(rows[x], rows[y], _rounding(floats(rows[y]))):
        cause = f"no claims can give this curve: this point {problem.replace('limit', 'one')}"
        refuse_rows(rows, rows[x] == at, cause, "Mend it, so that the curve rises ever more slowly")


def _factor_rows(section: LimitFactors, files: Files) -> pd.DataFrame:
    assert section.table
    rows = files.read(section.table, _FACTORS, "limit_factors.table", ["limit"])
    refuse_below(rows, "limit", "factor", zero_too=True)
    return rows.sort_values("limit")


def factor_curve(section: LimitFactors, severity: Severity | None, files: Files) -> Curve:
    """Expected loss up to each limit, in any unit."""
    if section.table:
        rows = _factor_rows(section, files)
        return FactorTable(floats(rows["limit"]), floats(rows["factor"]))
    if section.doubling:
        return partial(power_curve, basic_limit=section.basic_limit, doubling=section.doubling)
    assert severity
    return severity.limited_mean


def limit_factor_results(section: LimitFactors, curve: Curve, files: Files) -> dict[str, Any]:
    own = curve.limits if isinstance(curve, FactorTable) else floats([])
    limits = np.union1d(section.limits or own, [section.basic_limit])
    basic, growth = floats([section.basic_limit]), 1 + section.inflation
    factors = curve(limits) / curve(basic)
    faults = dict(inconsistencies(limits, factors, 1e-9))
    if isinstance(curve, FactorTable):
        faults = dict(inconsistencies(own, curve.factors, _rounding(curve.factors)))
    for limit, problem in list(faults.items())[:5]:
        files.notes.warn(f"The limit factors are inconsistent: the limit of {limit:,.10g} {problem}.")
    rows = pd.DataFrame({"limit": limits, "factor": factors, "layer_cost": np.diff(np.append(0.0, factors))})
    if section.inflation:
        after = growth * curve(limits / growth) / curve(basic)
        rows["inflated_factor"] = after / after[limits == section.basic_limit]
        pairs = zip(np.diff(np.append(0.0, after)), rows["layer_cost"], strict=True)
        rows["layer_change"] = pd.Series(
            [new / old - 1 if old > 1e-9 else None for new, old in pairs], dtype=object
        )
    return {
        "source": "table" if section.table else "power_curve" if section.doubling else "severity",
        "basic_limit": section.basic_limit,
        "inflation": section.inflation,
        "factors": rows,
        "inconsistencies": [{"limit": limit, "problem": problem} for limit, problem in faults.items()],
    }


def _by_band(rows: pd.DataFrame, column: str, default: float | None, most: float) -> Floats:
    values = rows[column] if column in rows else pd.Series(np.nan, rows.index)
    values = values if default is None else values.fillna(default)
    refuse_rows(
        rows, values.isna(), f"has no {column}", f"Fill it in, or give layers.exposure_rating.{column}"
    )
    refuse_rows(
        rows, ~values.between(0, most), f"{column} is not between 0 and {most}", "Mend it; 65% is 0.65"
    )
    return floats(values)


def read_profile(
    section: ExposureRating, factors: LimitFactors | None, severity: Severity | None, files: Files
) -> tuple[Profile, Floats]:
    """The bands, and their premiums. A band without a sum insured stands at its average, or else its middle."""
    key = "exposure_rating.profile"
    rows = files.read(section.profile, _PROFILE, key)
    refuse_below(rows, "premium", "lower")
    files.check_for_total(rows, "premium", "sum_insured", "total_sum_insured", "risks")
    refuse_below(rows, "sum_insured", "total_sum_insured", "risks", "upper", zero_too=True)
    size = files.one_of(rows, key, "sum_insured", *["total_sum_insured"] * ("risks" in rows), "upper")
    if size == "total_sum_insured":
        rows["sum_insured"] = rows[size] / rows[files.one_of(rows, key, "risks")]
    elif size == "upper":
        files.one_of(rows, key, "lower")
        refuse_rows(rows, rows["lower"] > rows["upper"], "lower is above upper", "Swap them")
        rows["sum_insured"] = (rows["lower"] + rows["upper"]) / 2
    expected = floats(rows["premium"]) * _by_band(rows, "loss_ratio", section.loss_ratio, 5)
    if section.liability:
        assert factors
        if factors.table:
            _refuse_inconsistent(_factor_rows(factors, files), "limit", "factor")
        curve = factor_curve(factors, severity, files)
    elif section.curve:
        curve = _read_curve(section, files)
    else:
        curve = swiss_re_curve(_by_band(rows, "c", section.c, 10))
    return Profile(floats(rows["sum_insured"]), expected, curve, section.liability), floats(rows["premium"])


def _read_curve(section: ExposureRating, files: Files) -> Curve:
    assert section.curve
    rows = files.read(section.curve, _CURVE, "exposure_rating.curve", ["deductible"]).sort_values(
        "deductible"
    )
    x, y = rows["deductible"], rows["retained"]
    refuse_rows(
        rows, ~(x.between(0, 1) & y.between(0, 1)), "is not a pair of shares from 0 to 1", "Write 40% as 0.4"
    )
    refuse_rows(
        rows,
        (y < x) | ((x == 0) & (y > 0)),
        "lies off any exposure curve",
        "A curve runs from 0, 0 to 1, 1 above the diagonal",
    )
    if (rows := rows[x > 0]).empty:
        raise AssumptionError("layers.exposure_rating.curve needs a point above 0.")
    if x.max() < 1:
        rows = pd.concat([rows, rows.tail(1).assign(deductible=1.0, retained=1.0)], ignore_index=True)
    _refuse_inconsistent(rows, "deductible", "retained")
    return FactorTable(floats(rows["deductible"]), floats(rows["retained"]))


def layer_ends(layers: Sequence[Layer]) -> list[float]:
    ends = ((layer, end) for layer in layers for end in (layer.attachment, layer.attachment + layer.limit))
    return [end * factor for layer, end in ends for factor in index_factors(layer)[0]]


def band_results(profile: Profile, premiums: Floats, layers: Sequence[Layer]) -> list[dict[str, Any]]:
    """Each band's loss in each layer at 100%, before terms for the year. A long schedule is summed by size."""
    losses = np.zeros((len(premiums), len(layers)))
    for place, layer in enumerate(layers):
        for factor, share in zip(*index_factors(layer), strict=True):
            losses[:, place] += share * profile.layer_losses(layer.attachment * factor, layer.limit * factor)
    groups = np.array_split(np.argsort(profile.size, kind="stable"), min(len(premiums), MOST_BANDS_SHOWN))
    return [
        {
            "size": profile.size[rows].mean(),
            "premium": premiums[rows].sum(),
            "expected_loss": profile.expected_loss[rows].sum(),
            "layer_losses": losses[rows].sum(axis=0),
        }
        for rows in groups
    ]
