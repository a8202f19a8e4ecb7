"""The released home of what is now in `ratewright.distributions.counts`."""

from ratewright.distributions.counts import *  # noqa: F403
