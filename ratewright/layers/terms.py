"""The released home of what is now in `ratewright.distributions.layer`."""

from ratewright.distributions.layer import *  # noqa: F403
