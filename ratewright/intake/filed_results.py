"""The released home of what is now in `ratewright.trail.filed_results`."""

from ratewright.trail.filed_results import *  # noqa: F403
