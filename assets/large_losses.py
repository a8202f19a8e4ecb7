"""Catastrophes, capping, and the provisions that restore them."""

from assets.run import Run
from assets.stage import Report, _has_claims, has_experience, stage
from ratewright.errors import listing
from ratewright.large_losses.capping import cap_components
from ratewright.large_losses.loads import select_catastrophe_provision, select_excess_load
from ratewright.large_losses.yearly_caps import select_caps
from ratewright.quality.outliers import _outlying_claims
from ratewright.trail.sums import record_losses

EVENTS_LISTED = 20


def _mention_scattered(run: Run) -> bool:
    """Whether some occurrence_id would join claims that are no one occurrence."""
    found = run.warehouse.row("losses/scattered")
    if found["claims"] and (run.config.large_losses.per == "occurrence" or run.config.catastrophes.threshold):
        run.notes.warn(
            f"{found['claims']:,} claims have an occurrence_id that stands on losses of several "
            "policies, months apart, "
            f"as at {found['place']}. It joins only those of one policy and day. If it means none, list it in "
            "claims.no_event; if they are one occurrence, give them its date."
        )
    return bool(found["claims"])


@stage(
    "large_losses",
    ["claims", "book", "on_level_premium"],
    when=_has_claims,
    lineage={name: ["on_level_premium.on_level_premium"] for name in ("cap", "indicated_cap")},
)
def loss_cap(run: Run) -> Report:
    """The cap on each loss, selected or derived from premium, and de-trended to each year."""
    warehouse, calendar = run.warehouse, run.calendar
    has_scattered = "occurrence_id" in run.columns_of("claim_extract") and _mention_scattered(run)
    warehouse.create(
        "dated_claims",
        "losses/dated",
        kind="view",
        origin=run.config.filing.origin,
        valuation_quarter=run.quarter.index,
        has_scattered=has_scattered,
    )
    start = calendar.first_quarter(calendar.latest_years(run.config.filing.experience_years)[0])
    claims, premium = warehouse.row("losses/overview", first_quarter=start.index), run.years()
    first = min(premium["year"].min(), calendar.year_of(claims["first_quarter"] or run.quarter.index))
    summary, years = select_caps(
        run.config,
        calendar,
        run.period,
        premium,
        first,
        claims["high_claim"],
        run.notes,
        losses=claims["recent_loss"],
    )
    warehouse.store("yearly_caps", years)
    # These move with the expenses, even where the cap does not.
    derivation = {name: summary.pop(name) for name in ("indicated_cap", "premium_less_expenses")}
    return Report(
        {"large_losses": summary | {"years": years}},
        {"cap": summary["cap"]},
        "yearly_caps",
        shown={"large_losses": derivation},
    )


@stage(
    "large_losses",
    ["claims", "loss_cap"],
    when=_has_claims,
    lineage={
        "year": ["claims.loss_date"],
        "paid_loss": ["claims.paid"],
        "capped_paid": ["claims.paid", "claims.catastrophe_id", "loss_cap.cap"],
        "reported_loss": ["claims.incurred"],
        **{
            name: ["claims.incurred", "claims.catastrophe_id"]
            for name in ("claim_count", "catastrophe_claims", "catastrophe_loss")
        },
        **{
            name: ["claims.incurred", "claims.catastrophe_id", "loss_cap.cap"]
            for name in ("capped_loss", "capped_claims", "capped_squares", "excess_squares")
        },
    },
)
def capped_losses(run: Run) -> Report:
    """Losses with catastrophes taken out whole and the rest capped, paid first and then case reserves."""
    warehouse, config = run.warehouse, run.config
    assert config.claims
    warehouse.create(
        "claim_losses",
        "losses/claim_losses",
        by_flag=config.catastrophes.by_flag,
        threshold=config.catastrophes.threshold,
        per=config.large_losses.per,
        offset=run.calendar.offset,
    )
    with_zero_claims = config.claims.zero_claims == "include"
    warehouse.create("loss_changes", "losses/changes", with_zero_claims=with_zero_claims)
    years = warehouse.frame("losses/by_year", with_zero_claims=with_zero_claims)
    has_paid = not run.columns_of("claim_extract").isdisjoint({"paid", "case_reserve"})
    warehouse.store("losses_by_year", years if has_paid else years.drop(columns=["paid_loss", "capped_paid"]))
    record_losses(run.notes.trail, run.years("losses_by_year"), config)
    filed = set(run.calendar.latest_years(config.filing.experience_years))
    if stranded := sorted(filed.intersection(years["year"]) - set(run.years()["year"])):
        run.notes.warn(f"The claims of {listing(stranded)} are left out, because no premium is earned then.")
    large = cap_components(warehouse.frame("losses/components"))
    components = (
        large.groupby("peril")[["paid", "case_reserve", "capped_paid", "capped_case"]].sum().reset_index()
    )
    results = {
        "large_losses": {"components": components if has_paid else []},
        "catastrophes": {"events": warehouse.rows("losses/events", most=EVENTS_LISTED)},
    }
    figures = {
        name: years[name.replace(" ", "_")].sum()
        for name in ("reported loss", "capped loss", "capped claims")
    }
    return Report(
        results,
        figures,
        "losses_by_year",
        facts={"has_paid": has_paid, "outlying": _outlying_claims(warehouse)},
    )


@stage(
    "large_losses",
    ["capped_losses", "development_factors"],
    when=has_experience,
    takes=["large_losses.excess_load"],
)
def excess_load(run: Run) -> Report:
    """The factor that restores losses above the cap: from long-run experience, a fitted tail or a table."""
    years = run.years("losses_by_year", "development_by_year")
    source = "loss_cap" if run.config.claims else "aggregate_experience"
    cap = run.results_of(source)["large_losses"]["cap"]
    found = select_excess_load(run.warehouse, years, cap, run.config, run.notes)
    return Report(
        {"large_losses": found},
        {"selected": found["excess_load"], "indicated": found["indicated_excess_load"]},
    )


@stage("large_losses", ["capped_losses", "development_factors"], when=has_experience)
def catastrophe_provision(run: Run) -> Report:
    """The expected cost of catastrophes: selected, from an exceedance curve, or the book's long-run ratio."""
    years = run.years("losses_by_year", "development_by_year")
    exposure = None
    if "exposure" in years:
        exposure = years["exposure"].iloc[-1] * 12 / min(years["age"].iloc[-1], 12)
    found = select_catastrophe_provision(years, exposure, run.config, run.calendar, run.notes)
    return Report(
        {"catastrophes": found},
        {name.replace("_", " "): found[name] for name in ("load", "per_exposure", "removed")},
    )
