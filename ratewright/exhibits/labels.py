"""The config's keys in a reader's words."""

import re

_PROPER = (
    "Bornhuetter-Ferguson",
    "Cape Cod",
    "Poisson",
    "Gaussian",
    "Tweedie",
    "ULAE",
    "ALAE",
    "IBNR",
    "IBNER",
)
_SECTIONS = {
    "filing": "the filing",
    "policies": "policy data",
    "claims": "claim data",
    "experience": "summed experience",
    "quality": "data tests",
    "great_expectations": "the company's own data tests",
    "multiplier": "loss cost multiplier",
    "classification": "class models",
    "rating": "rate order",
    "range": "range of the indication",
    "class_profit": "profit by class",
    "no_claim_discount": "no-claim discount",
    "claims_made": "claims-made",
    "capital": "capital study",
}
_LABELS = {
    "quarter": "valuation quarter",
    "filing.name": "name of the filing",
    "filing.effective_date": "effective date of the new rates",
    "filing.rates_in_effect_months": "months for which the rates will be in effect",
    "filing.policy_term_months": "policy term in months",
    "filing.experience_years": "number of experience years",
    "filing.year_end_month": "month in which the experience years end",
    "filing.lag_months": "months from the last year's end to the valuation",
    "filing.origin": "date by which losses are grouped",
    "filing.year_weights": "weighting of the years",
    "filing.unweighted_years": "use of years without weight",
    "filing.exclude": "list of excluded periods",
    "filing.losses_from": "first day that the losses cover",
    "filing.selected_change": "selected change",
    "filing.seed": "seed of the simulations",
    "policies.path": "policy file",
    "policies.shape": "form of the policy rows",
    "policies.risk": "column that identifies a risk",
    "policies.columns": "policy column",
    "policies.filter": "filter on the policies",
    "claims.path": "claim file",
    "claims.shape": "form of the claim rows",
    "claims.columns": "claim column",
    "claims.filter": "filter on the claims",
    "claims.unmatched": "treatment of claims without a policy",
    "claims.zero_claims": "treatment of claims without cost",
    "claims.amounts": "basis of the claim amounts",
    "claims.as_of": "last day of the claim data",
    "experience.path": "experience file",
    "experience.columns": "experience column",
    "experience.as_of": "valuation date of the experience",
    "quality.impute": "level taken for a blank",
    "quality.max_quarantined_rows": "largest share of rows that may be set aside",
    "quality.max_quarantined_money": "largest share of money that may be set aside",
    "quality.benchmarks": "plausible range",
    "premium.rate_changes": "rate history",
    "premium.on_level": "on-level method",
    "premium.trend": "premium trend",
    "premium.projected_trend": "premium trend after the latest year",
    "premium.step_one": "first step of the premium trend",
    "premium.development": "premium development for audits",
    "exposure.trend": "exposure trend",
    "exposure.unit": "unit of exposure",
    "exposure.name": "exposure base",
    "large_losses.cap": "cap on a loss",
    "large_losses.per": "unit that is capped",
    "large_losses.index": "index that de-trends the cap",
    "large_losses.index_rate": "yearly rate that de-trends the cap",
    "large_losses.frozen": "cap as filed before",
    "large_losses.excess_load": "excess loss load",
    "large_losses.excess_method": "method for the excess loss load",
    "large_losses.spread": "spread of the excess load over the classes",
    "large_losses.spread_by": "factor by which the excess load is spread",
    "limits.basic": "basic limit",
    "limits.alae": "place of ALAE in the limit",
    "limits.factors": "current increased limit factor",
    "catastrophes.load": "catastrophe load",
    "catastrophes.threshold": "catastrophe threshold",
    "catastrophes.events": "list of catastrophes",
    "catastrophes.provisions": "list of catastrophe provisions",
    "catastrophes.curve": "modelled exceedance curve",
    "catastrophes.spread": "spread of catastrophes over the classes",
    "catastrophes.spread_by": "factor by which catastrophes are spread",
    "development.method": "development method",
    "development.basis": "basis of development",
    "development.tail": "tail factor",
    "development.average": "average of the link ratios",
    "development.latest": "number of latest link ratios averaged",
    "development.without_high_low": "omission of the highest and lowest link ratio",
    "development.exclude": "list of excluded link ratios",
    "development.overrides": "list of selected age-to-age factors",
    "development.age_to_age": "selected development pattern",
    "development.ages": "ages of the development pattern",
    "development.triangle": "triangle file",
    "development.expected_loss_ratio": "expected loss ratio",
    "development.expected_at": "level of the expected loss ratio",
    "development.weights": "blend of development methods",
    "trend.loss": "loss trend",
    "trend.frequency": "frequency trend",
    "trend.severity": "severity trend",
    "trend.projected_loss": "loss trend after the latest year",
    "trend.benefit_changes": "list of benefit changes",
    "trend.complement": "complement of the loss trend",
    "trend.method": "method of fitting the trend",
    "trend.window_years": "number of years in the trend fit",
    "trend.average_dates": "basis of the average accident dates",
    "trend.compare_models": "comparison of trend models",
    "trend.series": "external trend series",
    "selected.on_level_factor": "selected on-level factor",
    "selected.premium_trend_factor": "selected premium trend factor",
    "selected.loss_trend_factor": "selected loss trend factor",
    "selected.incurred_cdf": "selected incurred factor to ultimate",
    "selected.paid_cdf": "selected paid factor to ultimate",
    "selected.ultimate_loss": "selected ultimate loss",
    "expenses.variable": "variable expense provision",
    "expenses.fixed": "fixed expense provision",
    "expenses.ulae": "ULAE provision",
    "expenses.history": "expense history",
    "expenses.categories": "expense provision",
    "expenses.fixed_per_exposure": "fixed expense per exposure",
    "expenses.fixed_trend": "fixed expense trend",
    "expenses.reinsurance": "net cost of reinsurance",
    "expenses.reinsurance_cost": "yearly net cost of reinsurance",
    "expenses.permissible_ratio": "permissible loss ratio",
    "profit.provision": "profit provision",
    "credibility.full_standard": "number of claims for full credibility",
    "credibility.standard_for": "basis of the credibility standard",
    "credibility.severity_cv": "coefficient of variation of a claim",
    "credibility.selected": "selected credibility",
    "credibility.complement": "complement of credibility",
    "credibility.complement_from": "filing that gives the complement",
    "credibility.last_indication": "last filing's indication",
    "credibility.residual_indication": "part of the last indication that was not taken",
    "multiplier.modification": "loss cost modification",
    "multiplier.current": "current loss cost multiplier",
    "multiplier.loss_cost_change": "change in loss costs",
    "classification.factors": "list of rating factors",
    "classification.base_levels": "base level",
    "classification.development": "factor whose levels are developed apart",
    "increased_limits.factor": "column of limits",
    "deductibles.factor": "column of deductibles",
    "rating.current_plan": "current rating plan",
    "rating.current_manual": "current rate manual",
    "rating.change": "selected change",
    "rating.credibility": "credibility method for the classes",
    "rating.fixed_expenses": "spread of fixed expenses over the classes",
    "rating.fee": "expense fee",
    "rating.factors": "rule for a factor",
    "rating.max_increase": "largest increase allowed for a policy",
    "rating.max_decrease": "largest decrease allowed for a policy",
    "rating.minimum_premium": "minimum premium",
    "borrow.development": "source of the borrowed development",
    "borrow.trend": "source of the borrowed trend",
    "borrow.relativities": "source of the borrowed relativities",
}
"""Each is a noun phrase that can follow "the". Any other key is spelled out after its section."""
_SCOPES = re.compile(r"(?:coverages|parts|scenarios)\.([^.]+)\.?")


def words(name: str) -> str:
    """One of our keys as a label."""
    text = _spelled(name)
    return text[:1].upper() + text[1:]


def _spelled(name: str) -> str:
    text = name.replace("_", " ").replace("buhlmann", "Bühlmann")
    for proper in _PROPER:
        text = re.sub(rf"\b{proper.lower().replace('-', ' ')}\b", proper, text)
    return text


def _split_scopes(key: str) -> tuple[list[str], str]:
    """The coverage, part or scenario that a key is of, and the key within it."""
    names = []
    while scope := _SCOPES.match(key):
        names.append(scope[1])
        key = key[scope.end() :]
    return names, key


def _phrase(key: str) -> str:
    """
    >>> _phrase("limits.factors.100000"), _phrase("capital.shock_cv"), _phrase("expenses.history.path")
    ('current increased limit factor (100000)', 'capital study: shock cv', 'expense history')
    """
    section, *rest = key.split(".")
    head = ".".join([section, *rest[:1]])
    if head not in _LABELS:
        return ": ".join(
            filter(None, [_SECTIONS.get(section, _spelled(section)), ", ".join(map(_spelled, rest))])
        )
    more = [_spelled(step) for step in rest[1:] if step not in ("path", "selected", "years")]
    return _LABELS[head] + f" ({', '.join(more)})" * bool(more)


def _label_of(key: str) -> str:
    """
    >>> _label_of("coverages.BI.trend.loss"), _label_of("expenses.ulae")
    ('BI: loss trend', 'ULAE provision')
    """
    names, inner = _split_scopes(key)
    text = ": ".join(filter(None, [", ".join(names), _phrase(inner)]))
    return text if names else text[:1].upper() + text[1:]
