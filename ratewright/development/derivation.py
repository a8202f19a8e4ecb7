"""Records where development factors come from."""

from collections.abc import Mapping
from typing import Any

from ratewright.config.development import Development
from ratewright.development.factors import Pattern
from ratewright.trail.recording import Term, Trail


def to_ultimate(trail: Trail, basis: str, pattern: Pattern, section: Development) -> list[Term]:
    """The factor to ultimate at each of the pattern's ages, from the selected factors and the tail."""
    stem = f"development.patterns.{basis}"
    is_core, tail = basis == section.basis, ["development.tail", "development.limited_tail"]
    how = "The tail." if is_core else "The tail that reaches the same ultimate as the selected basis."
    fits = [f"{stem}.tail_fits.{section.tail}.tail"] * (is_core and isinstance(section.tail, str))
    product = trail.note(f"{stem}.tail", pattern.tail, how, inputs=fits, settings=tail)
    if is_core:
        trail.derive("development.tail", product)
    factors = [trail.derive(f"{stem}.to_ultimate.{len(pattern.ldf)}", product)]
    overridden = {o.age for o in section.overrides if (o.basis or section.basis) == basis}
    for step, factor in reversed(list(enumerate(pattern.ldf))):
        age, settings = pattern.ages[step], ["development.age_to_age"] * is_core
        how = f"Selected, {basis}, from {age} to {pattern.ages[step + 1]} months."
        settings += ["development.overrides"] * (age in overridden)
        selected = trail.note(
            f"{stem}.age_to_age.{step}", factor, how, inputs=[f"{stem}.indicated.{step}"], settings=settings
        )
        if is_core:
            trail.derive(f"development.age_to_age.{step}", selected)
        factors.append(trail.derive(f"{stem}.to_ultimate.{step}", selected * factors[-1]))
    return factors[::-1]


def record_averages(trail: Trail, basis: str, shown: Mapping[str, Any], section: Development) -> None:
    """The link ratios and indicated factors of a pattern as the results show it."""
    stem = f"development.patterns.{basis}"
    for step, factor in enumerate(shown.get("indicated", ())):
        path = f"{stem}.indicated.{step}"
        if "used" not in shown:
            trail.setting(path, factor, "development.age_to_age")
            continue
        pairs: list[Any] = []
        for position, row in enumerate(shown["triangle"]["values"]):
            if None not in row[step : step + 2]:
                earlier, later = (
                    Term(row[k], f"{stem}.triangle.values.{position}.{k}") for k in (step, step + 1)
                )
                if (ratio := shown["link_ratios"][position][step]) is not None:
                    trail.restate(
                        f"{stem}.link_ratios.{position}.{step}", ratio, later / earlier, "A link ratio."
                    )
                pairs += [(earlier, later)] * bool(shown["used"][position][step])
        if factor is not None and pairs:
            average: Any = sum(later for _, later in pairs) / sum(earlier for earlier, _ in pairs)
            if section.average == "simple":
                average = sum(later / earlier for earlier, later in pairs) / len(pairs)
            trail.restate(
                path, factor, average, f"The {section.average} average of the link ratios that are used."
            )
            keys = ("latest", "without_high_low", "exclude", "zeros")
            trail.figures[path]["settings"] = [f"development.{key}" for key in keys]
