"""The released home of what is now in `ratewright.distributions.streams`."""

from ratewright.distributions.streams import *  # noqa: F403
