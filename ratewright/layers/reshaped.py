"""The released home of what is now in `ratewright.distributions.reshaped`."""

from ratewright.distributions.reshaped import *  # noqa: F403
from ratewright.distributions.reshaped import Mixture

Mixed = Mixture
