"""The released home of what is now in `ratewright.engine.checks`."""

from ratewright.engine.checks import *  # noqa: F403
