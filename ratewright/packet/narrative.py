"""The memorandum's text, from the results."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ratewright.exhibits import all_exhibits, key_lines
from ratewright.exhibits.coverages import _summary as _by_coverage
from ratewright.exhibits.model import Column, Results, Table, _has_change, show, words

Sections = dict[str, list[str | Table]]


def _referring(numbers: Mapping[str, int]) -> Callable[..., str]:
    def see(*titles: str) -> str:
        found = [str(numbers[title]) for title in titles if title in numbers]
        return f" (Exhibit{'s' * (len(found) > 1)} {', '.join(found)})" if found else ""

    return see


def narrative(
    results: Results, numbers: Mapping[str, int], _of: Mapping[str, Mapping[str, int]] | None = None
) -> Sections:
    """`_of` has the numbers of each coverage's exhibits."""
    see = _referring(numbers)
    if "coverages" in results:
        sections = _whole_policy(results, see)
        for name, own in results["coverages"].items():
            paragraphs = _filing(own, _referring((_of or {}).get(name, {}))).values()
            sections[f"Coverage: {name}"] = [block for blocks in paragraphs for block in blocks]
    else:
        sections = (_filing if "indication" in results else _study)(results, see)
    sections["Assumptions"] = _assumptions(results, see("Assumptions and inputs"))
    if "indication" in results:
        sections["Data quality"] = [*_quality(results, see("Data quality"))]
    if results["warnings"]:
        sections["Matters for the reviewer"] = list(results["warnings"])
    return sections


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
            f"The experience indicates a pure premium of {pure['loss_cost']:,.2f} for a unit of "
            "exposure, and an average "
            f"premium of {pure['indicated_premium']:,.2f}, for rates effective {period['effective_date']}"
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
    parts = [f"{cost:,.5g} per exposure"] * bool(cost) + [f"a load of {load:.1%}"] * bool(load or not cost)
    return " and ".join(parts)


def _further_steps(results: Results, see: Callable[..., str]) -> list[str]:
    found, trend, steps = results["indication"], results["trend"], []
    if "benefits" in trend:
        steps.append(
            f"Losses are restated for {len(trend['benefits']['changes'])} changes in benefits before "
            f"they are trended{see('Trend')}."
        )
    if "exposure" in trend:
        steps.append(
            f"Exposure, and premium with it, is trended at {trend['exposure']:+z.1%} a year{see('Trend')}."
        )
    if "latest_written" in trend:
        steps.append(
            "Each year's premium is first brought to the latest written average, "
            f"{trend['latest_written']['average']:,.2f}{see('Trend')}."
        )
    if "fixed_per_exposure" in found:
        steps.append(
            f"Fixed expenses are projected at {found['fixed_per_exposure']:,.2f} per exposure{see('Expenses')}."
        )
    if "selected_permissible_ratio" in found:
        steps.append(
            f"The permissible loss ratio of {found['permissible_loss_ratio']:.1%} is selected, and "
            f"the variable expense follows from it{see('Expenses')}."
        )
    if "complement" in found.get("pure_premium", {}):
        steps.append(
            f"The complement is a pure premium of {found['pure_premium']['complement']:,.2f}, before catastrophes."
        )
    if results.keys() & {"selected", "excluded"}:
        steps.append(
            "Some yearly figures are selected, or some dates left out, each with its "
            f"reason{see('Selections and exclusions')}."
        )
    if "multiplier" in results:
        steps.append(
            f"The loss cost multiplier is {results['multiplier']['multiplier']:.3f}{see('Loss cost multiplier')}."
        )
    return steps


def _class_steps(results: Results, see: Callable[..., str]) -> list[str]:
    steps, weighing = [], results.get("class_credibility", {})
    steps += [
        f"The {what} {'are' if what == 'relativities' else 'is'} borrowed from {lender}{see('Borrowed')}."
        for what, lender in results.get("borrowed", {}).items()
    ]
    if results["relativities"] and "classification" in results:
        steps.append(
            f"Relativities for {', '.join(results['relativities'])} come from generalised linear "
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
    blends = dict.fromkeys(words(name) for row in development["ultimates"] for name in row["weights"])
    cap = f"capped at {loads['cap']:,.0f} per {loads.get('per', 'claim')}" if loads["cap"] else "not capped"
    on_level = {
        "parallelogram": "the parallelogram method",
        "policy_dates": "each policy's own date",
        "extension": "extension of exposures",
    }
    projected = f"loss ratio, {found['loss_ratio']:.1%}" if has_premium else "pure premium,"
    methods: list[str | Table] = [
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
        + f"{see('Large losses')}. Catastrophes are provided for by {_catastrophes(results)}{see('Catastrophes')}.",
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
        + ", by these methods: "
        f"{'; '.join(blends)}"
        f"{see('Incurred development', 'Paid development', 'Ultimate losses')}.",
        f"Losses are trended at {trend['loss']:+z.1%} a year to the latest year, and at "
        f"{trend['projected_loss']:+z.1%} from there to "
        f"{period['average_accident_date']}"
        + (
            f". Premium is trended at {trend['premium']:+z.1%} and {trend['projected_premium']:+z.1%}, "
            f"to {period['average_written_date']}"
        )
        * has_premium
        + ", except where a year's factor is selected"
        * bool(results.get("selected", {}).keys() & {"loss_trend_factor", "premium_trend_factor"})
        + f"{see('Trend')}.",
        f"The projected {projected} with ULAE of {found['ulae']:.1%}, and fixed expenses of "
        f"{found['fixed_expense']:.1%} are set against the premium left after variable expenses of "
        f"{found['variable_expense']:.1%} "
        f"and profit of {found['profit']:.1%}. Credibility is by the square-root rule, full at "
        f"{found['full_standard']:,.0f} claims"
        f"{see('Loss ratio indication', 'Pure premium indication')}.",
    ]
    methods += _further_steps(results, see)
    methods += _class_steps(results, see)
    methods += [
        f"{row['key']} is not selected but derived: it is {row['figure']}, {row['value']:,.5g}"
        f"{see('Assumptions and inputs')}."
        for row in results.get("supplied", ())
    ]
    return {"Summary": [_summary(results, see)], "Data": [data], "Methods": methods}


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
    reasons = Table(
        [
            Column("key", "Assumption", "text"),
            Column("value", "Selected", "text"),
            Column("reason", "Reason", "text"),
        ],
        [
            {"key": key, "value": results["settings"].get(key), "reason": why}
            for key, why in results["reasons"].items()
        ],
    )
    stated = (
        f"{len(results['settings'])} settings are stated and {len(results['defaults_used'])} are left to "
        f"their defaults{reference}."
    )
    return (
        [f"{stated} These have a stated reason.", reasons]
        if reasons.rows
        else [f"{stated} No reasons are stated."]
    )


def _quality(results: Results, reference: str) -> list[str]:
    if "quality" not in results:
        return ["The experience was supplied already summed. No policy or claim records were tested."]
    findings = results["quality"]["findings"]
    counts = [
        f"Of {ledger['read']:,} rows of {name}, {ledger['accepted']:,} were accepted, {ledger['quarantined']:,} "
        f"quarantined and {ledger['filtered_out']:,} filtered out."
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
