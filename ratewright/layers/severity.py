"""The released home of the claim sizes that are now in `ratewright.distributions`."""

from ratewright.distributions.listed import *  # noqa: F403
from ratewright.distributions.parametric import *  # noqa: F403
from ratewright.distributions.severity import *  # noqa: F403
