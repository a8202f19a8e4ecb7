"""The released home of what is now in `ratewright.distributions.requirements`."""

from ratewright.distributions.requirements import *  # noqa: F403
