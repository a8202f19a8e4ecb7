"""Trends that a special line offers in place of fitted ones."""

from collections.abc import Mapping
from typing import Any

from typing_extensions import TypedDict

from ratewright.config import Config
from ratewright.notes import Notes
from ratewright.trail.recording import Term

_KEYS = {"loss": "trend.loss", "premium": "premium.trend"}


class _Offer(TypedDict):
    value: float
    source: str
    figure: str | None
    """Its path in the results."""


def _offers_taken(config: Config, offers: Mapping[str, Any]) -> dict[str, _Offer]:
    """By config key: those of "loss" and "premium" for which the config selects nothing, and gives no series."""
    is_open = {
        "loss": config.trend.selected_loss is None and not config.trend.series,
        "premium": config.premium.trend is None,
    }
    return {_KEYS[name]: offer for name, offer in offers.items() if is_open[name]}


def _record_offers(taken: Mapping[str, _Offer], notes: Notes) -> None:
    """Say where the defaults came from. The trend has taken them for selections."""
    for name, key in _KEYS.items():
        if offer := taken.get(key):
            notes.default(key, offer["value"], offer["source"])
            if offer["figure"]:
                notes.trail.derive(f"trend.{name}", Term(offer["value"], offer["figure"]))
            else:
                notes.trail.note(f"trend.{name}", offer["value"], "Left to the default.", settings=[key])
