"""The released home of what is now in `ratewright.encoding`."""

from ratewright.encoding import *  # noqa: F403
