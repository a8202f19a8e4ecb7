"""The methods side by side, each figure with its Monte Carlo error."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ratewright.capital.methods import METHODS, Terms, allocate
from ratewright.capital.scenarios import Array, Scenarios
from ratewright.config.capital import Capital
from ratewright.distributions.requirements import require_correlation
from ratewright.errors import AssumptionError, ConfigError, listing, suggestion
from ratewright.notes import Notes
from ratewright.trail.recording import Trail

Figures = dict[str, Any]
LARGE_VOLATILITY = 1.0
FEW_IN_TAIL = 100


def terms_for(scenarios: Scenarios, section: Capital) -> Terms:
    """A surplus that is not given is the total's tail value at risk, less its mean."""
    surplus = section.surplus or scenarios.of_total.tail_value_at_risk(section.level) - scenarios.mean
    given = section.asset_correlation
    return Terms(
        total_load=section.total_load or section.return_on_surplus * surplus,
        surplus=surplus,
        level=section.level,
        stand_alone=section.transforms == "stand_alone",
        exponent=section.mango_exponent,
        asset_volatility=section.asset_volatility,
        asset_correlations=[
            given.get(name, 0.0) if isinstance(given, dict) else given for name in scenarios.names
        ],
    )


def compare(scenarios: Scenarios, is_sample: bool, section: Capital, notes: Notes) -> dict[str, Any]:
    """The `capital` part of the results. Errors are None unless the scenarios are a sample in random order."""
    if not (scenarios.means > 0).all():
        name = scenarios.names[int(np.argmin(scenarios.means))]
        raise AssumptionError(
            f"capital: the expected loss of {name!r} is not positive. Give losses as positive amounts, net a recovery "
            "against its line, and leave out a line that has no losses."
        )
    terms = terms_for(scenarios, section)
    _check_assets(scenarios, section, terms)
    whole = (scenarios, terms)
    parts = _sections(scenarios, section) if is_sample else []
    methods = {}
    for name in METHODS:
        if section.methods is None or name in (*section.methods, section.method):
            try:
                methods[name] = _with_errors(_allocation(name), whole, parts)
            except AssumptionError as error:
                if name == section.method:
                    raise AssumptionError(f"capital.method: {name} fails. {error} Choose another.") from None
                notes.warn(f"capital leaves out {name}. {error}")
    found = _with_errors(_company, whole, parts)
    by_line = _with_errors(_lines, whole, parts) | methods[section.method]
    lines = [
        {"name": name}
        | {key: None if v is None else v[n] for key, v in by_line.items() if not key.startswith("parameter")}
        for n, name in enumerate(scenarios.names)
    ]
    found |= {
        "scenarios": len(scenarios.total),
        "is_sample": is_sample,
        "is_surplus_given": section.surplus is not None,
        "level": section.level,
        "transforms": section.transforms,
        "method": section.method,
        "lines": lines,
        "methods": methods,
        "correlation": scenarios.correlation,
    }
    _warn(found, section, notes)
    _record(found, section, notes.trail)
    return found


def _sections(scenarios: Scenarios, section: Capital) -> list[tuple[Scenarios, Terms]]:
    try:
        return [(part, terms_for(part, section)) for part in scenarios.sections()]
    except AssumptionError:
        return []


def _with_errors(
    figures: Callable[[Scenarios, Terms], Figures],
    whole: tuple[Scenarios, Terms],
    parts: Sequence[tuple[Scenarios, Terms]],
) -> Figures:
    """Each figure, and as `<figure>_error` its standard deviation between the sections over √sections."""
    found = figures(*whole)
    try:
        # A section with no loss in some line has no ratio to it.
        with np.errstate(divide="ignore", invalid="ignore"):
            repeats = [figures(*part) for part in parts]
    except AssumptionError:
        repeats = []
    for key in list(found):
        values: Array = np.array([repeat[key] for repeat in repeats])
        is_known = repeats and np.isfinite(values).all()
        found[f"{key}_error"] = _standard_error(values) if is_known else None
    return found


def _standard_error(values: Array) -> Array:
    """A figure that is given, and so differs only by rounding, has none."""
    spread = values.std(axis=0, ddof=1)
    return spread / np.sqrt(len(values)) * (spread > 1e-12 * np.abs(values).max(axis=0))


def _company(scenarios: Scenarios, terms: Terms) -> Figures:
    premium = scenarios.mean + terms.total_load
    return {
        "expected_loss": scenarios.mean,
        "standard_deviation": np.sqrt(scenarios.covariance.sum()),
        "value_at_risk": scenarios.of_total.value_at_risk(terms.level),
        "tail_value_at_risk": scenarios.of_total.tail_value_at_risk(terms.level),
        "surplus": terms.surplus,
        "surplus_ratio": np.divide(terms.surplus, scenarios.mean),
        "total_load": terms.total_load,
        "premium": premium,
        "return_on_surplus": terms.total_load / terms.surplus,
        "premium_to_surplus": premium / terms.surplus,
    }


def _lines(scenarios: Scenarios, terms: Terms) -> Figures:
    return {"expected_loss": scenarios.means, "cv": scenarios.standard_deviations / scenarios.means}


def _allocation(method: str) -> Callable[[Scenarios, Terms], Figures]:
    def figures(scenarios: Scenarios, terms: Terms) -> Figures:
        loads = allocate(scenarios, method, terms)
        share = loads.by_line / terms.total_load
        return {
            "parameter": loads.parameter,
            "share": share,
            "load": loads.by_line,
            "premium": scenarios.means + loads.by_line,
            "surplus": share * terms.surplus,
            "surplus_ratio": share * terms.surplus / scenarios.means,
        }

    return figures


def _check_assets(scenarios: Scenarios, section: Capital, terms: Terms) -> None:
    names = scenarios.names
    for name in section.asset_correlation if isinstance(section.asset_correlation, dict) else ():
        if name not in names:
            raise ConfigError(
                f"capital.asset_correlation: there is no line {name!r}.{suggestion(name, names)}"
            )
    with_assets = np.where(scenarios.standard_deviations > 0, terms.asset_correlations, 0.0)
    joint = np.block([[scenarios.correlation, with_assets[:, None]], [with_assets, np.ones(1)]])
    require_correlation("capital.asset_correlation, with the lines' own,", joint, [*names, "assets"])


def _warn(found: Figures, section: Capital, notes: Notes) -> None:
    lines, methods = found["lines"], found["methods"]
    volatile = [line["name"] for line in lines if line["cv"] > LARGE_VOLATILITY]
    if volatile and section.method == "myers_read":
        notes.warn(
            f"Myers-Read takes the total as lognormal, which is poor for lines as volatile as {listing(volatile)}."
        )
    if section.method == "mango" and methods["mango"]["parameter"] < 0:
        notes.warn(
            "The total load is less than the expected call on capital, so Mango's exponent is negative and large "
            "calls cost less for each unit than small ones. Raise the load, or set capital.mango_exponent."
        )
    if negative := [line["name"] for line in lines if line["share"] < -1e-9]:
        notes.warn(f"capital.method gives {listing(negative)} a negative load and surplus.")
    if found["is_sample"]:
        in_tail = found["scenarios"] * (1 - section.level)
        if in_tail < FEW_IN_TAIL - 1e-6:
            notes.warn(
                f"Only {in_tail:.3g} scenarios lie beyond capital.level, so figures of the tail are rough and their "
                "errors understated. Use more scenarios, or a lower level."
            )
        if lacking := [name for name, method in methods.items() if method["share_error"] is None]:
            notes.warn(
                f"capital has too few scenarios to give a Monte Carlo error for {listing(lacking, 20)}."
            )


def _record(found: Figures, section: Capital, trail: Trail) -> None:
    sources = [f"capital.{key}" for key in ("scenarios", "lines", "segment_by", "correlation", "trials")]
    loss = trail.note(
        "capital.expected_loss", found["expected_loss"], "The scenarios' mean.", settings=sources
    )
    if section.surplus:
        surplus = trail.setting("capital.surplus", section.surplus, "capital.surplus")
    else:
        how = "The mean total of the worst scenarios."
        tail = trail.note(
            "capital.tail_value_at_risk", found["tail_value_at_risk"], how, settings=["capital.level"]
        )
        surplus = trail.derive("capital.surplus", tail - loss)
    if section.total_load:
        load = trail.setting("capital.total_load", section.total_load, "capital.total_load")
    else:
        rate = trail.setting(
            "capital.return_on_surplus", section.return_on_surplus, "capital.return_on_surplus"
        )
        load = trail.derive("capital.total_load", rate * surplus)
    trail.derive("capital.premium", loss + load)
    trail.derive("capital.surplus_ratio", surplus / loss)
    for number, line in enumerate(found["lines"]):
        path = f"capital.lines.{number}"
        own = trail.note(
            f"{path}.expected_loss", line["expected_loss"], "The scenarios' mean.", settings=sources
        )
        share = trail.note(f"{path}.share", line["share"], "Allocated.", settings=["capital.method"])
        trail.derive(f"{path}.premium", own + trail.derive(f"{path}.load", share * load))
        trail.derive(f"{path}.surplus_ratio", trail.derive(f"{path}.surplus", share * surplus) / own)
