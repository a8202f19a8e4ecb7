"""The cost of lifetime benefits whose take-up is unknown: Arata (PCAS LXVIII, 1981), section III and Appendix C."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import exp1

from ratewright.config.new_exposure import Benefits, Judged
from ratewright.distributions.listed import Empirical
from ratewright.distributions.streams import run_blocks
from ratewright.errors import AssumptionError
from ratewright.simulation.inflation import price_levels

LONGEST_LIFE = 140


def survival(life_expectancy: float, growth: float) -> np.ndarray:
    """The chance of being alive after 0, 1, 2, … years, by Gompertz's law with that mean lifetime.

    S(t) = exp(−c (e^(growth t) − 1)), whose mean is e^c E₁(c) / growth.

    >>> alive = survival(20, growth=0.08)
    >>> round(float(alive.sum()) - 0.5, 1)
    20.0
    """
    log_c = brentq(lambda x: math.exp(math.exp(x)) * exp1(math.exp(x)) / growth - life_expectancy, -40, 6)
    return np.asarray(np.exp(-math.exp(log_c) * np.expm1(growth * np.arange(LONGEST_LIFE + 1))))


def _deaths(model: Benefits, life_expectancy: float) -> np.ndarray:
    """The chance of dying in each year. A shift drawn for each claimant mixes the lifetimes."""
    shift = model.expectancy_shift or Judged(values=[0.0], probabilities=[1.0])
    curves = [survival(life_expectancy + years, model.mortality_growth) for years in shift.values]
    alive = np.average(curves, axis=0, weights=shift.probabilities)
    return np.asarray(-np.diff(alive[alive > 1e-9], append=0))


def simulate_benefits(
    model: Benefits, discount_rates: Sequence[float], trials: int, seed: int
) -> dict[str, np.ndarray]:
    """`beneficiaries` by trial, and `cost`: trials by programmes by discount rates.

    Claimants are dealt among the kinds, the sets of approvals and the years of death, so the work does not grow with
    their number. Benefits are paid in mid-year, and half of one in the year of death.
    """
    if any(rate <= -1 for rate in discount_rates):
        raise AssumptionError("A discount rate must be above -100%.")
    programmes, kinds = model.programmes, list(model.claimants.values())
    deaths, shares = (
        [_deaths(model, kind.life_expectancy) for kind in kinds],
        np.array([k.share for k in kinds]),
    )
    horizon = max(map(len, deaths))
    discount = (1 + np.asarray(discount_rates)) ** -(np.arange(horizon)[:, None] + 0.5)
    awards = np.array(list(product([True, False], repeat=len(programmes))))

    def draw(random: np.random.Generator, size: int) -> dict[str, np.ndarray]:
        filing, *approvals = (
            Empirical(rate.values, rate.probabilities).sample(random, size)
            for rate in (model.filing_rate, *(each.approval for each in programmes.values()))
        )
        approved = np.column_stack(approvals)[:, None, :]
        chances = np.where(awards, approved, 1 - approved).prod(axis=2)
        by_award = random.multinomial(random.binomial(model.people, filing), chances)
        levels = price_levels(random, size, horizon, model.inflation, model.inflation_step, floor=0.0)
        yearly = np.zeros((len(programmes), size, horizon))
        # The last set of approvals is the empty one.
        for award, people in zip(awards[:-1], by_award.T, strict=False):
            by_kind = random.multinomial(people, shares / shares.sum()).T
            for kind, dying, count in zip(kinds, deaths, by_kind, strict=True):
                died = np.pad(random.multinomial(count, dying), ((0, 0), (0, horizon - len(dying))))
                alive, so_far = count[:, None] - died.cumsum(axis=1) + died / 2, np.zeros((size, horizon))
                for place, (name, programme) in enumerate(programmes.items()):
                    if award[place]:
                        highest = np.maximum(
                            so_far, kind.benefits[name] * (levels if programme.escalates else 1)
                        )
                        yearly[place] += alive * (highest - so_far)
                        so_far = highest
        return {
            "beneficiaries": by_award[:, :-1].sum(axis=1),
            "cost": np.einsum("pty,yd->tpd", yearly, discount),
        }

    return run_blocks(draw, trials, seed, "benefits", block=1024)
