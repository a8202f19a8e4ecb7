"""The released home of what is now in `ratewright.engine.records`."""

from ratewright.engine.records import *  # noqa: F403
