"""`[increased_limits]` and `[deductibles]`: rating factors that are priced from the sizes of claims."""

from typing import TYPE_CHECKING, ClassVar, Literal

from ratewright.config.base import _ANY_SCALE, AnnualRate, Method, Positive, Weight, option
from ratewright.config.extracts import SmallFile
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config


class _Cover(Method):
    _name: ClassVar[str]

    factor: str | None = option(None, "The rating factor that holds it. Needed with extracts.")
    amounts: dict[str, Weight] = option(
        {}, 'Level = its amount, for a level that is not one plain amount, such as "25/50".', usual=_ANY_SCALE
    )
    trend: AnnualRate | None = option(
        None, "A year, in the size of the book's claims. Default: `trend.severity`, or else the loss trend."
    )
    sizes: SmallFile | None = None

    def check(self, config: "Config") -> None:
        name, section = self._name, config.classification
        if not self.sizes and not self.factor:
            raise ValueError(f"[{name}] needs factor, for the book's own claims, or a file of sizes")
        if self.sizes and self.trend is not None:
            raise ValueError(
                f"{name}.trend is for the book's own claims. Give {name}.sizes at the new rates' level"
            )
        if not self.factor:
            return
        if self.factor not in section.factors:
            near = suggestion(self.factor, section.factors)
            raise ValueError(f"{name}.factor: {self.factor!r} is not among classification.factors.{near}")
        crossed = [factor for pair in section.interactions for factor in pair]
        if self.factor in (
            *section.bands,
            *section.groups,
            *section.curves,
            *section.shrink,
            *section.offsets,
            *crossed,
        ):
            raise ValueError(
                f"[{name}] prices {self.factor!r}, so [classification] cannot band, shape or cross it"
            )
        if section.form == "additive" or section.severity_link == "inverse":
            raise ValueError(f"[{name}] needs multiplicative models, with log links")
        if config._is_one_file and not self.sizes:
            raise ValueError(f"[{name}] needs a row for each claim, or a file of sizes")


class _IncreasedLimits(_Cover):
    """Increased limit factors, from claims that their policies' limits have cut off."""

    _name: ClassVar[str] = "increased_limits"

    basic: Positive | None = option(
        None, "The limit whose factor is 1. Default: `limits.basic`, or else the lowest.", usual=_ANY_SCALE
    )
    alae: Literal["outside", "inside"] | None = option(
        None,
        "ALAE is paid in full beside the limit, or counts against it. Default: `limits.alae`, or else outside.",
    )
    sizes: SmallFile | None = option(
        None,
        "In place of the book's claims: a file of the policies' `limit`, and the `claims` and `loss` "
        "of each band of size `up_to`.",
        public=True,
    )


class _Deductibles(_Cover):
    """Deductible relativities, from loss elimination ratios."""

    _name: ClassVar[str] = "deductibles"

    options: list[Weight] = option([], "Further deductibles to price.", usual=_ANY_SCALE, max_length=200)
    sizes: SmallFile | None = option(
        None,
        "In place of the book's claims: a file of the `claims` and ground-up `loss` of each band of size `up_to`, "
        "optionally by the policies' `deductible`.",
        public=True,
    )

    def check(self, config: "Config") -> None:
        super().check(config)
        if self.factor and config.increased_limits and config.increased_limits.factor == self.factor:
            raise ValueError(f"{self.factor!r} cannot be both the limit and the deductible")
