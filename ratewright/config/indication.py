"""`[expenses]`, `[profit]` and `[credibility]`: from a loss ratio to a rate change."""

import glob

from ratewright.config.base import AnnualRate, Change, Positive, Section, Share, assumption, option


class Expenses(Section):
    """Expense provisions."""

    variable: Share = assumption(0.0, "Of premium.")
    fixed: Share = assumption(0.0, "Of premium at current rates.", usual=(0, 0.4))
    ulae: Share = assumption(0.0, "Of loss and ALAE.", usual=(0, 0.4))
    reinsurance: AnnualRate | None = option(
        None,
        "The net cost of reinsurance, of premium at current rates. It is added to the fixed expense.",
        usual=(-0.1, 0.6),
    )


class Profit(Section):
    """The underwriting profit provision."""

    provision: AnnualRate = assumption(0.0, "Of premium. May be negative.")


class Credibility(Section):
    """Square-root credibility and its complement."""

    full_standard: Positive = assumption(1082.0, "Claims for full credibility.", usual=(10, 1000000.0))
    complement: Change | None = option(None, "A rate change. Default: the trended present rate.")
    complement_from: str | None = option(
        None,
        "Takes the complement from another filing's credibility-weighted change for the quarter, such as the "
        "countrywide one: its name, or the path of its `results.json`.",
        min_length=1,
    )
    residual_indication: Change = option(
        0.0, "The part of the last indication that was not taken; enters the trended present rate."
    )

    @property
    def complement_pattern(self) -> str | None:
        source = self.complement_from
        if source is None or source.endswith(".json"):
            return source
        return f"out/{glob.escape(source)}/{{quarter}}*/results.json"
