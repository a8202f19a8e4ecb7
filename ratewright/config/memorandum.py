"""`[memorandum]`: who files what, and the actuary's own words."""

from ratewright.config.base import Change, Day, Label, Section, option, required
from ratewright.config.extracts import SmallFile


class _Revision(Section):
    """An earlier revision of the rates, over all coverages, as it was approved."""

    date: Day = required("It applied to new business from this day.")
    change: Change = required("Its overall size.")
    renewal_date: Day | None = option(None, "It applied to renewals from this day.")
    description: str | None = option(None, "What it changed.")
    tracking_number: Label | None = option(None, "The number under which it was filed.")


class _Memorandum(Section):
    """What heads the memorandum and the forms, and what the actuary says. None of it bears on a figure."""

    company: str | None = option(None, "The insurer's name.")
    naic_number: Label | None = option(None, "Its NAIC company number.")
    state: str | None = option(None, "The state in which the rates are filed.")
    line: Label | None = option(None, "The line of business.")
    programme: str | None = option(None, "The programme or product.")
    tracking_number: Label | None = option(None, "The filing's SERFF or company tracking number.")
    new_business_date: Day | None = option(
        None, "When the rates start for new business. Default: `filing.effective_date`.", usual=(-1, 5)
    )
    renewal_date: Day | None = option(None, "When they start for renewals.", usual=(-1, 5))
    revisions: list[_Revision] = option(
        [],
        "Earlier revisions. The latest is the last revision. Default: `premium.rate_changes`.",
        max_length=200,
    )
    actuary: str | None = option(None, "The name and credentials that are printed beside the signature.")
    narrative: SmallFile | None = option(
        None, "A Markdown file of the actuary's text, which is placed by its headings.", public=True
    )
    intended_users: str | None = option(None, "Who may rely on the memorandum, and for what.")
    scope: str | None = option(None, "What the work covers.")
    reliance: str | None = option(None, "The data and the work of others on which the actuary relied.")
    subsequent_events: str | None = option(None, "What has happened since the valuation.")
    opinion: str | None = option(None, "The actuary's opinion.")
    amendment: str | None = option(
        None, "Why a sealed filing is amended. It is printed only in an amendment."
    )
