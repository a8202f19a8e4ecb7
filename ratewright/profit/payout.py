"""The released home of what is now in `ratewright.development.payout`."""

from ratewright.development.payout import *  # noqa: F403
