"""The memorandum's text, from the results."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ratewright.errors import show_setting
from ratewright.exhibits import all_exhibits, key_lines
from ratewright.exhibits.changes import _COMPARISONS, _on_rate_changes
from ratewright.exhibits.coverages import _summary as _by_coverage
from ratewright.exhibits.labels import _label_of, _phrase, _spelled
from ratewright.exhibits.model import Column, Results, Table, _has_change, show
from ratewright.exhibits.remarks import _for_the_reader
from ratewright.exhibits.settings import _changed_settings, _stated, _value_in_words
from ratewright.monitoring.signals import _signals
from ratewright.trail.places import _part_at, _places_in, _prefix

Sections = dict[str, list[str | Table]]
_METHODS = (
    "Premium",
    "Large losses and catastrophes",
    "Development",
    "Trend",
    "Expenses and profit",
    "Credibility",
    "Classes and rates",
)
_SECTION_OF = {
    "large_losses": _METHODS[1],
    "premium": "Trend",
    "trend": "Trend",
    "credibility": "Credibility",
}


def _referring(numbers: Mapping[str, int]) -> Callable[..., str]:
    def see(*titles: str) -> str:
        found = [str(numbers[title]) for title in titles if title in numbers]
        return f" (Exhibit{'s' * (len(found) > 1)} {', '.join(found)})" if found else ""

    return see


def narrative(
    results: Results, numbers: Mapping[str, int], _of: Mapping[str, Mapping[str, int]] | None = None
) -> Sections:
    """The drafted text by section, with all the methods in one. `_of` has the numbers of each coverage's exhibits."""
    sections: Sections = {}
    for title, blocks in _drafted(results, numbers, _of or {}).items():
        sections.setdefault("Methods" if title in _METHODS else title, []).extend(blocks)
    return sections


def _drafted(results: Results, numbers: Mapping[str, int], of: Mapping[str, Mapping[str, int]]) -> Sections:
    see = _referring(numbers)
    if "coverages" in results:
        sections = _whole_policy(results, see)
        for name, own in results["coverages"].items():
            texts = _filing(own, _referring(of.get(name, {})))
            titles = ("Summary", "Data", *_METHODS)
            pairs = (titles[first : first + 2] for first in range(0, len(titles), 2))
            paragraphs = (" ".join(str(text) for title in pair for text in texts[title]) for pair in pairs)
            sections[f"Coverage: {name}"] = [text for text in paragraphs if text]
    else:
        sections = (_filing if "indication" in results else _study)(results, see)
    for key, title in _COMPARISONS.items():
        if key in results:
            sections[title] = _comparison(results[key], see(title))
    if "monitoring" in results or any("monitoring" in own for own in results.get("coverages", {}).values()):
        count = len(_signals(results))
        sections["Monitoring"] = [
            f"The experience since the last filing is set against that filing{see('Monitoring')}. "
            + f"{count} of its measures {'is' if count == 1 else 'are'} outside the band that chance allows."
            * bool(count)
        ]
    sections["Assumptions"] = _assumptions(results, see("Assumptions and inputs"))
    if "indication" in results:
        sections["Data quality"] = [*_quality(results, see("Data quality"))]
    sections["Matters for the reviewer"] = [*dict.fromkeys(map(_for_the_reader, results["warnings"]))]
    return {title: blocks for title, blocks in sections.items() if blocks}


def _comparison(compared: Results, reference: str) -> list[str | Table]:
    """With the last filing, or with the one that is amended."""
    start, end = compared["from"], compared["to"]
    steps = sorted(
        (step for step in compared["steps"] if abs(step["change"]) >= 0.0005), key=lambda s: -abs(s["change"])
    )
    causes = ", ".join(f"{step['step'].lower()} {100 * step['change']:+.1f}" for step in steps)
    text = (
        f"The credibility-weighted change was {start['change']:+z.1%} in {compared['name']}, and is now "
        f"{end['change']:+z.1%}{reference}. " + f"In points, the move comes from: {causes}. " * bool(steps)
    )
    text += "".join(f"{note} " for note in _on_rate_changes(compared))
    text += f"The selected change was {compared['selected_change']:+z.1%}. " + (
        "These methods and assumptions differ."
        if compared["stated"]
        else "No method or stated assumption differs."
    )
    table = _changed_settings(compared["stated"], "Then", "Now")
    return [text, table] if table.rows else [text]


def _whole_policy(results: Results, see: Callable[..., str]) -> Sections:
    found, change = results["indication"], results["rate_change"]
    summary = (
        f"The experience of the {len(results['coverages'])} coverages indicates a rate change of "
        f"{found['indicated_change']:+z.1%} for rates effective {results['period']['effective_date']}, and of "
        f"{found['credibility_weighted_change']:+z.1%} after each one's credibility{see('Summary by coverage')}. "
        f"The selected change is {change['selected_change']:+z.1%}, or {change['written_premium_change']:+z,.0f} on "
        f"written premium of {change['written_premium']:,.0f}{see('Rate change summary')}."
    )
    if "histogram" in change:
        summary += (
            f" It affects {change['policyholders_affected']:,} policyholders, whose premiums change by "
            f"{show([change['smallest_change'], change['largest_change']], 'change')}{see('Change by policy')}."
        )
    whole = _by_coverage(results)
    shown = [column for column in whole.columns if "ratio" not in column.key and column.key != "weight"]
    return {"Summary": [summary + _interval(results, see), replace(whole, columns=shown)]}


def _interval(results: Results, see: Callable[..., str]) -> str:
    if not (interval := results.get("range")):
        return ""
    return (
        f" The {interval['confidence']:.0%} interval of the indicated change is "
        f"{show([interval['lower'], interval['upper']], 'change')}{see('Range of the indication')}."
    )


def _summary(results: Results, see: Callable[..., str]) -> str:
    found, period = results["indication"], results["period"]
    if not _has_change(results):
        pure = found["pure_premium"]
        return (
            f"The experience indicates a pure premium of {show(pure['loss_cost'], 'unit')} for a unit of "
            "exposure, and an average "
            f"premium of {show(pure['indicated_premium'], 'unit')}, for rates effective {period['effective_date']}"
            f"{see('Pure premium indication')}. Its credibility is {found['credibility']:.0%}. The "
            "data has no premium, so no rate change is indicated."
        )
    change = results["rate_change"]
    summary = (
        f"The experience indicates a rate change of {found['indicated_change']:+z.1%} for rates effective "
        f"{period['effective_date']}{see('Loss ratio indication')}. Given {found['credibility']:.0%} credibility "
        f"against a complement of {found['complement']:+z.1%}, it is {found['credibility_weighted_change']:+z.1%}. "
        f"The selected change is {change['selected_change']:+z.1%}, or {change['written_premium_change']:+z,.0f} on "
        f"written premium of {change['written_premium']:,.0f}{see('Rate change summary')}."
    )
    return summary + _interval(results, see)


def _catastrophes(results: Results) -> str:
    load, cost = (results["catastrophes"][key] for key in ("load", "per_exposure"))
    parts = [f"{show(cost, 'unit')} per exposure"] * bool(cost) + [f"a load of {load:.1%}"] * bool(load)
    if not parts:
        return "There is no provision for catastrophes"
    return f"Catastrophes are provided for by {' and '.join(parts)}"


def _further_steps(results: Results, see: Callable[..., str]) -> Iterator[tuple[str, str]]:
    """Each with its section."""
    found, trend = results["indication"], results["trend"]
    parts = {name: own["trend"] for name, own in results.get("parts", {}).items()}
    if parts:
        rates = "; ".join(f"{name} {_two_steps(own, 'loss')}" for name, own in parts.items())
        yield "Trend", f"The loss trend is the weighted mean of the parts' own: {rates}."
    for name, own in (parts or {"": trend}).items():
        if "benefits" in own:
            count, losses = len(own["benefits"]["changes"]), f"The {name} losses" if name else "Losses"
            changes = f"{count} change{'s' * (count > 1)}"
            yield "Trend", f"{losses} are restated for {changes} in benefits before they are trended."
    if "exposure" in trend:
        yield "Trend", f"Exposure, and premium with it, is trended at {trend['exposure']:+z.1%} a year."
    if "latest_written" in trend:
        average = show(trend["latest_written"]["average"], "unit")
        yield "Trend", f"Each year's premium is first brought to the latest written average, {average}."
    if "fixed_per_exposure" in found:
        amount = show(found["fixed_per_exposure"], "unit")
        yield (
            "Expenses and profit",
            f"Fixed expenses are projected at {amount} per exposure{see('Expenses')}.",
        )
    if found.get("reinsurance"):
        yield (
            "Expenses and profit",
            f"The fixed expenses include {found['reinsurance']:.1%} of premium for the net cost of reinsurance.",
        )
    if "selected_permissible_ratio" in found:
        yield (
            "Expenses and profit",
            f"The permissible loss ratio of {found['permissible_loss_ratio']:.1%} is selected, and "
            f"the variable expense follows from it{see('Expenses')}.",
        )
    if "complement" in found.get("pure_premium", {}):
        amount = show(found["pure_premium"]["complement"], "unit")
        yield "Credibility", f"The complement is a pure premium of {amount}, before catastrophes."
    if results.keys() & {"selected", "excluded"}:
        yield (
            "Data",
            "Some yearly figures are selected, or some dates left out, each with its "
            f"reason{see('Selections and exclusions')}.",
        )
    if "multiplier" in results:
        multiplier = results["multiplier"]["multiplier"]
        yield (
            "Classes and rates",
            f"The loss cost multiplier is {multiplier:.3f}{see('Loss cost multiplier')}.",
        )
    for row in results.get("supplied", ()):
        yield (
            _SECTION_OF.get(row["key"].partition(".")[0], "Expenses and profit"),
            f"The {_phrase(row['key'])} of {_value_in_words(row['key'], show_setting(row['value']))} is derived, "
            f"and not selected{see('Assumptions and inputs')}.",
        )


def _class_steps(results: Results, see: Callable[..., str]) -> list[str]:
    steps, weighing = [], results.get("class_credibility", {})
    steps += [
        f"The {what} {'are' if what == 'relativities' else 'is'} borrowed from {lender}{see('Borrowed')}."
        for what, lender in results.get("borrowed", {}).items()
    ]
    if results["relativities"] and "classification" in results:
        steps.append(
            f"Relativities for {', '.join(map(_spelled, results['relativities']))} come from generalised linear "
            f"models{see('Relativities', 'Models')}."
        )
        if results.keys() & {"increased_limits", "deductibles"}:
            steps.append(
                f"Limits or deductibles are priced from the sizes of claims{see('Increased limits', 'Deductibles')}."
            )
        if apart := [row["factor"].strip("()") for row in results.get("class_development", ())]:
            steps.append(f"Losses are developed apart by {', '.join(apart)}{see('Development by class')}.")
        if loads := results.get("class_loads"):
            named = " and ".join(
                {"excess": "losses above the cap", "catastrophes": "catastrophes"}[key] for key in loads
            )
            steps.append(f"The load for {named} falls on the classes that cause them{see('Loads by class')}.")
    if weighing and (weighing["method"] != "none" or weighing["fixed_share"]):
        taken = ["allows for fixed expenses"] * bool(weighing["fixed_share"]) + [
            "is weighed by its credibility"
        ] * (weighing["method"] != "none")
        steps.append(
            f"Each level's relativity {' and '.join(taken)} before it is selected{see('Class credibility')}."
        )
    if "rate_order" in results:
        steps.append(
            "The base rate is set so that the book in force, re-rated, has the selected "
            f"change{see('Rate order', 'Dislocation')}."
        )
    if "model_review" in results:
        parts = ("variables", "actual against expected", "collinearity", "largest rises and falls")
        titles = [f"Model review: {part}" for part in parts]
        steps.append(f"The model review has the variables, their tests, and who moves most{see(*titles)}.")
    if groups := results.get("fairness"):
        steps.append(
            f"The rates are measured against {', '.join(groups)}, which is no claim of "
            f"compliance{see(*(f'Fairness: {name}' for name in groups))}."
        )
    return steps


def _two_steps(trend: Results, name: str) -> str:
    past, onward = trend[name], trend[f"projected_{name}"]
    return f"{past:+z.1%} a year" + f" to the latest year, and at {onward:+z.1%} from there" * (
        past != onward
    )


def _filing(results: Results, see: Callable[..., str]) -> Sections:
    found, period, has_premium = results["indication"], results["period"], _has_change(results)
    years, loads, development, trend = (
        results[key] for key in ("experience", "large_losses", "development", "trend")
    )
    volume, column = ("premium", "earned_premium") if has_premium else ("exposure", "exposure")
    data = (
        f"The experience is by {period['origin']} year, from {years[0]['start']} to {years[-1]['end']}, valued at "
        f"{period['valuation_date']}. It has {volume} of "
        f"{sum(row[column] for row in years):,.0f} and reported "
        f"losses of {sum(row['reported_loss'] for row in years):,.0f}. Amounts are in the currency of the data. "
        f"The inputs are listed with the assumptions{see('Assumptions and inputs')}."
    )
    blends = dict.fromkeys(_spelled(name) for row in development["ultimates"] for name in row["weights"])
    cap = f"capped at {loads['cap']:,.0f} per {loads.get('per', 'claim')}" if loads["cap"] else "not capped"
    on_level = {
        "parallelogram": "the parallelogram method",
        "policy_dates": "each policy's own date",
        "extension": "extension of exposures",
    }
    projected = f"loss ratio of {found['loss_ratio']:.1%}" if has_premium else "pure premium"
    methods = [
        "Premium is brought to the current rate level by "
        f"{on_level[results['premium']['on_level']]}{see('Premium at current rates')}."
        if has_premium
        else "The years are weighed by their exposure, unless weights are stated.",
        f"Losses other than catastrophes are {cap}. "
        + (
            f"That is the basic limit, with ALAE {results['limits']['alae']} it, and the excess is not put back"
            if "limits" in results
            else f"A factor of {loads['excess_load']:.3f} restores the excess"
        )
        + f"{see('Large losses')}. {_catastrophes(results)}{see('Catastrophes')}.",
        f"The parts of the losses ({', '.join(results['parts'])}) are developed and trended apart, "
        f"and added{see('Ultimate losses')}."
        if "parts" in results
        else "Losses are taken as fully developed."
        if development["method"] == "none"
        else "Ultimate losses are the mean of a simulation of each open and unreported claim"
        f"{see('Ultimate losses', 'Claim simulation: ultimates and reserves')}."
        if not development["ages"] and "claim_simulation" in results
        else "Losses are developed to ultimate with "
        + (f"a tail of {development['tail']:.3f}" if development["ages"] else "selected factors")
        + f", by the {' and the '.join(blends)} method{'s' * (len(blends) > 1)}"
        f"{see('Incurred development', 'Paid development', 'Ultimate losses')}.",
        f"Losses are trended at {_two_steps(trend, 'loss')} to {period['average_accident_date']}, the average "
        "accident date under the new rates"
        + f". Premium is trended at {_two_steps(trend, 'premium')} to {period['average_written_date']}"
        * has_premium
        + ", except where a year's factor is selected"
        * bool(results.get("selected", {}).keys() & {"loss_trend_factor", "premium_trend_factor"})
        + f"{see('Trend')}.",
        f"The projected {projected} includes ULAE of {found['ulae']:.1%}. With fixed expenses of "
        f"{found['fixed_expense']:.1%}, it is set against the premium that is left after variable expenses of "
        f"{found['variable_expense']:.1%} and a profit provision of {found['profit']:.1%}"
        f"{see('Loss ratio indication', 'Pure premium indication')}.",
        f"The credibility of {found['credibility']:.0%} is selected."
        if "credibility.selected" in results["settings"]
        else f"Credibility is {found['credibility']:.0%} by the square-root rule, under which "
        f"{found['full_standard']:,.0f} claims are fully credible.",
    ]
    steps = {"Summary": [_summary(results, see)], "Data": [data]}
    steps |= {title: [text] for title, text in zip(_METHODS, methods, strict=False)}
    steps["Classes and rates"] = _class_steps(results, see)
    for title, text in _further_steps(results, see):
        steps[title].append(text)
    return {title: [" ".join(texts)] if texts else [] for title, texts in steps.items()}


def _study(results: Results, see: Callable[..., str]) -> Sections:
    findings: list[str | Table] = [
        f"{exhibit.title}{see(exhibit.title)}. "
        + " ".join(f"{line.label}: {show(line.value, line.style)}." for line in key_lines([exhibit]))
        for exhibit in all_exhibits(results)
        if key_lines([exhibit])
    ]
    return {
        "Summary": [
            "This is a study, with no rate indication. Each exhibit's notes give its method.",
            *findings,
        ]
    }


def _assumptions(results: Results, reference: str) -> list[str | Table]:
    settings, rows = _stated(results), []
    for place, own in _places_in(results):
        outer = _part_at(results, place[:-2])["reasons"] if place else {}
        for key, why in own["reasons"].items():
            if outer.get(key) != why and not key.startswith(("coverages.", "parts.")):
                value = own["settings"].get(key) or results["settings"].get(_prefix(place) + key)
                label = _label_of(_prefix(place) + key)
                rows.append({"label": label, "value": value and _value_in_words(key, value), "reason": why})
    labels = {"label": "Assumption", "value": "Selected", "reason": "Reason"}
    stated = (
        f"The filing states {len(settings)} settings, and leaves {len(results['defaults_used'])} to their "
        f"defaults{reference}."
    )
    if not rows:
        return [f"{stated} No reasons are stated."]
    return [
        f"{stated} These have a stated reason.",
        Table([Column(k, v, "text") for k, v in labels.items()], rows),
    ]


def _quality(results: Results, reference: str) -> list[str]:
    if "quality" not in results:
        return ["The experience was supplied already summed. No policy or claim records were tested."]
    findings = results["quality"]["findings"]
    counts = [
        f"Of {ledger['read']:,} rows of {name}, {ledger['accepted']:,} were accepted, {ledger['quarantined']:,} "
        f"set aside as faulty (quarantined), and {ledger['filtered_out']:,} left out as other business."
        for name in ("policies", "claims")
        if (ledger := results["data"].get(name))
    ]
    totals = "compared with" if results["quality"]["control_totals"] else "not reconciled to"
    return [
        " ".join(counts),
        f"{sum(finding['passed'] for finding in findings)} of {len(findings)} tests passed{reference}. The data was "
        f"{totals} control totals from the ledger. The tests are of consistency and "
        "reasonableness; they are not an audit.",
    ]
