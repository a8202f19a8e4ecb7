"""The distribution of a sum of claims on a lattice, by fast Fourier transform and by Panjer's recursion.

Both take the chances of one claim at 0, h, 2h, … and return those of the total at the same points. Chances
beyond the last point are left out of both, which changes none of those before it.
"""

import math

import numpy as np
from scipy import fft
from scipy.linalg import solve_triangular, toeplitz

from ratewright.distributions.counts import Counts
from ratewright.distributions.severity import Floats, Severity
from ratewright.errors import AssumptionError

TILT = 16.0
"""Mass that wraps around the transform is damped by e^−TILT, and rounding grows by at most e^(TILT / 2)."""
BLOCK = 128


def discretise(severity: Severity, step: float, points: int) -> Floats:
    """Split each claim between its two nearest points so as to keep the mean. Trailing zeros are cut.

        f(j) = (2 E[X ∧ jh] − E[X ∧ (j − 1)h] − E[X ∧ (j + 1)h]) / h

    >>> from ratewright.distributions.listed import Discrete
    >>> discretise(Discrete.of([12.5]), step=10, points=8).tolist()
    [0.0, 0.75, 0.25]
    """
    used = math.ceil(min(points, severity.largest / step + 1 - 1e-9))
    passing = -np.diff(severity.beyond(step * np.arange(used + 1.0))) / step
    # Clipping the chances instead would add up their rounding errors.
    passing = np.minimum.accumulate(np.clip(passing, 0, 1))
    return np.append(1.0, passing[:-1]) - passing


def by_fft(frequency: Counts, claim: Floats, points: int) -> Floats:
    """g = FFT⁻¹(P_N(FFT(f))), padded to twice the length and exponentially tilted against wrap-around.

    >>> from ratewright.distributions.counts import Frequency
    >>> by_fft(Frequency.binomial(2, 0.5), np.array([0.0, 1.0]), 3).round(9).tolist()
    [0.25, 0.5, 0.25]
    """
    size = fft.next_fast_len(2 * points, real=True)
    tilt = np.exp(np.arange(points) * (-TILT / size))
    spectrum = fft.rfft(claim[:points] * tilt[: len(claim)], size)
    total = fft.irfft(np.exp(frequency.log_generating(spectrum)), size)
    return np.asarray(total[:points] / tilt)


def by_panjer(frequency: Counts, claim: Floats, points: int) -> Floats:
    """g(k) = Σ (a + b j / k) f(j) g(k − j) / (1 − a f(0)), from g(0) = P_N(f(0)).

    A block of steps is one triangular system, solved at once. The terms are rescaled as they grow, so the
    recursion starts even where g(0) is too small for a float.

    >>> from ratewright.distributions.counts import Frequency
    >>> by_panjer(Frequency.binomial(2, 0.5), np.array([0.0, 1.0]), 3).round(9).tolist()
    [0.25, 0.5, 0.25]
    """
    a, b = frequency.recursion
    reach = min(len(claim), points) - 1
    growth = 2 + (abs(a) + abs(b)) * (1 - claim[0]) / (1 - a * claim[0])
    block = max(min(BLOCK, int(250 / math.log10(growth))), 1)
    plain = np.zeros(reach + block + 1)
    plain[1 : reach + 1] = claim[1 : reach + 1] / (1 - a * claim[0])
    sized = b * np.arange(len(plain)) * plain
    within_plain, within_sized = (toeplitz(part[:block], np.zeros(block)) for part in (a * plain, sized))
    total, log_scale = np.zeros(points + block), float(frequency.log_generating(claim[0]))
    total[0] = 1.0
    for start in range(1, points if reach else 0, block):
        steps = np.arange(start, start + block, dtype=float)
        past = total[max(start - reach, 0) : start]
        known = np.convolve(sized[1 : len(past) + block], past, "valid")
        system = -within_sized
        if a:
            known += a * steps * np.convolve(plain[1 : len(past) + block], past, "valid")
            system -= steps[:, None] * within_plain
        system.flat[:: block + 1] = steps
        found = total[start : start + block] = solve_triangular(system, known, lower=True, check_finite=False)
        if (peak := np.abs(found).max()) > 1e20:
            total[: start + block] /= peak
            total[np.abs(total) < 1e-290] = 0.0
            log_scale += math.log(peak)
    with np.errstate(over="ignore", invalid="ignore"):
        chances = total[:points] * np.exp(log_scale)
    if not (chances.min() > -1e-10 and chances.sum() < 1 + 1e-8):
        raise AssumptionError(
            'Panjer\'s recursion is unstable for a binomial with so high a chance of a claim. Use "fft".'
        )
    return np.asarray(chances)
