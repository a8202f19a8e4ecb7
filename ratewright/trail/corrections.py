"""The corrections that can move a figure of a filing which an earlier release made. docs/upgrading.md explains them.

A manifest names those that its run had, so a rerun knows which have come since.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ratewright.config import Config


@dataclass(frozen=True)
class _Correction:
    name: str
    what: str
    bears: Callable[[Config, list[str]], object]
    """Whether it can move a figure of a filing with this config and these input files."""
    earlier: Mapping[str, object] = field(default_factory=dict)
    """The keys, as `section.key`, that bring back the earlier default."""
    restates: tuple[str, ...] = ()
    """Starts of the paths of figures that now mean something else, and so cannot be compared."""


def _has_claims(config: Config, _: list[str]) -> object:
    return config.claims


_CORRECTIONS = (
    _Correction(
        "unplaced_claims",
        "claims that cannot be placed on a risk stay out of the relativities",
        lambda config, _: config.classification.factors,
        {"claims.unplaced": "first_row"},
    ),
    _Correction(
        "claim_identity",
        "a claim counts once though its id, its policy's id or a label changes between valuations",
        _has_claims,
        {"claims.respelled_ids": "apart", "claims.peril_is": "part"},
    ),
    _Correction(
        "data_tests",
        "there are more tests of the data, and the ledger counts a claim's money once",
        _has_claims,
        restates=("quality.findings.", "quality.dimensions.", "quality.index", "data.claims.amount."),
    ),
    _Correction(
        "stray_dates", "rows dated long after the rest of their extract are quarantined", _has_claims
    ),
    _Correction("event_labels", "a catastrophe_id or occurrence_id that means none is no event", _has_claims),
    _Correction(
        "triangle_cells",
        "a triangle's absent increments are zero, its ages may count quarters or months, and a "
        "stated mapping comes first",
        lambda config, _: config.development.triangle,
    ),
    _Correction(
        "cell_values",
        "error cells, merged cells and 1904 dates of workbooks, and time zones of Parquet files, are read as meant",
        lambda _, names: any(not name.lower().endswith((".csv", ".txt", ".tsv", ".json")) for name in names),
    ),
    _Correction(
        "first_losses",
        "premium from before the losses start is not used",
        lambda config, _: config.has_experience,
        {"filing.losses_from": "first_premium"},
    ),
    _Correction(
        "unweighted_years",
        "a year without weight stays out of trends, expected loss ratios and relativities",
        lambda config, _: config.filing.year_weights,
        {"filing.unweighted_years": "fit"},
    ),
    _Correction(
        "trend_credibility",
        "a fitted loss trend is weighed by its credibility, and premium trend counts once where there is no exposure",
        lambda config, _: config.has_experience and config.trend.selected_loss is None,
        {"trend.credibility": "all_or_none", "trend.without_exposure": "net"},
    ),
    _Correction(
        "detrended_cap",
        "a derived cap follows the size of claims into past years",
        lambda config, _: config.claims and not (config.large_losses.cap or config.large_losses.index),
        {"large_losses.index_rate": 0.0},
    ),
    _Correction(
        "developed_catastrophes",
        "the long-run ratio develops catastrophes",
        lambda config, _: config.has_experience,
        {"catastrophes.developed": False},
    ),
    _Correction(
        "small_catastrophes",
        "catastrophes below a curve's threshold are put back",
        lambda config, _: config.catastrophes.curve,
        {"catastrophes.load": 0.0},
        restates=("catastrophes.long_run_ratio",),
    ),
    _Correction(
        "nil_claims",
        "claims that cost nothing earn no credibility",
        _has_claims,
        {"claims.zero_claims": "include"},
    ),
    _Correction(
        "unexpired_terms",
        "a policy year's unexpired terms are expected to have losses",
        lambda config, _: config.filing.origin == "policy",
        {"development.unexpired": "ignore"},
    ),
    _Correction(
        "assertion_years",
        "a claims-made book's claims are developed by the year of their assertion",
        lambda config, _: config.claims_made and config.claims,
        {"claims_made.develop_by": "attachment"},
    ),
    _Correction(
        "tail_curves",
        "a tail curve leaves out a stray factor next to 1, and one without a limit is refused",
        lambda config, _: config.has_experience and config.development.method != "none",
        {"development.tail_fit_without": [], "development.tail_years": 100},
    ),
    _Correction(
        "class_loads",
        "the excess, catastrophes and development fall on the classes that cause them",
        lambda config, _: config.classification.factors,
        {
            "large_losses.spread": "losses",
            "catastrophes.spread": "losses",
            "classification.development": "common",
        },
    ),
    _Correction(
        "holdout_folds",
        "a claim is held out with its policy, however it spells that policy's id",
        lambda config, _: (
            config.classification.diagnostics or config.classification.selection == "cross_validation"
        ),
    ),
    _Correction(
        "class_credibility",
        "selected relativities are weighed by credibility, allow for fixed expenses, and keep the current base levels",
        lambda config, _: config.rating,
        {
            "rating.credibility": "none",
            "rating.fixed_expenses": "proportional",
            "rating.base_levels": "indicated",
        },
    ),
)


def _corrections_since(manifest: Mapping[str, Any], config: Config) -> list[_Correction]:
    names = [entry["name"] for entry in manifest["inputs"]]
    return [
        c for c in _CORRECTIONS if c.name not in manifest.get("corrections", ()) and c.bears(config, names)
    ]
