"""The released home of what is now in `ratewright.experience_rating.loading`."""

from ratewright.experience_rating.loading import *  # noqa: F403
