"""The released home of what is now in `ratewright.engine.basis`."""

from ratewright.engine.basis import *  # noqa: F403
