"""The Kalman filter and smoother for structural time series (Evans and Schmid 2007, section 2).

    y(t)     = level(t) + regressors(t) · coefficients(t) + noise
    level(t) = level(t − 1) + slope(t − 1) + innovation
    slope(t) = slope(t − 1) + innovation

Nothing is assumed of the starting state. The filter carries each state as a linear function of that
unknown start (de Jong's augmented filter), which is exact where a "very large" prior variance is not.
It runs on many candidate variances at once, so that maximum likelihood can search a grid and
cannot stop on a local peak or short of a zero variance, as it tends to on short series.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewright.errors import AssumptionError

Array = NDArray[np.float64]
Form = Literal["local_level", "local_linear", "smooth_trend"]
"""`smooth_trend` is the integrated random walk: a local linear trend whose level has no innovation of its own."""

FEWEST_SPARE_OBSERVATIONS = 4
LOG_RATIO_BOUND = 16.0


@dataclass(frozen=True)
class Variances:
    noise: float
    level: float = 0.0
    slope: float = 0.0
    coefficient: float = 0.0


@dataclass(frozen=True, eq=False)
class Structure:
    """The states are the level, the slope if the form has one, and a coefficient per regressor."""

    form: Form
    regressors: int = 0
    varying: int = 0
    """How many of the first regressors have coefficients that follow a random walk."""

    @property
    def trend_states(self) -> int:
        return 1 if self.form == "local_level" else 2

    @property
    def states(self) -> int:
        return self.trend_states + self.regressors

    @property
    def free_variances(self) -> list[str]:
        trend = {"local_level": ["level"], "local_linear": ["level", "slope"], "smooth_trend": ["slope"]}
        return trend[self.form] + ["coefficient"] * bool(self.varying)

    @property
    def transition(self) -> Array:
        matrix = np.eye(self.states)
        matrix[0, 1 : self.trend_states] = 1.0
        return matrix

    def design(self, regressors: Array) -> Array:
        return np.c_[np.tile([1.0, 0.0][: self.trend_states], (len(regressors), 1)), regressors]

    def innovations(self, variances: Variances) -> Array:
        coefficients = [variances.coefficient] * self.varying + [0.0] * (self.regressors - self.varying)
        return np.array([variances.level, variances.slope][: self.trend_states] + coefficients)


@dataclass(frozen=True, eq=False)
class _Pass:
    """A filter's run. Arrays are time × candidate × …; a mean's last axis is (constant, start)."""

    predicted: Array
    predicted_covariance: Array
    updated: Array
    updated_covariance: Array
    errors: Array
    error_variances: Array

    @cached_property
    def information(self) -> Array:
        """Running sums of error products: the least-squares problem for the unknown start."""
        scaled = self.errors / np.sqrt(self.error_variances)[..., None]
        return np.cumsum(scaled[..., :, None] * scaled[..., None, :], axis=0)


def _filter(y: Array, design: Array, transition: Array, noise: Array, innovations: Array) -> _Pass:
    candidates, states = innovations.shape
    mean = np.tile(np.c_[np.zeros(states), np.eye(states)], (candidates, 1, 1))
    # Any finite variance may be added to a start that is unknown anyway; it keeps the first step regular.
    covariance = (noise + innovations.sum(axis=1))[:, None, None] * np.eye(states)
    shocks = innovations[:, :, None] * np.eye(states)
    steps = []
    for value, row in zip(y, design, strict=True):
        before = mean, covariance
        error, variance = np.zeros((candidates, states + 1)), np.ones(candidates)
        if not np.isnan(value):
            error = -(row @ mean)
            error[:, 0] += value
            shared = covariance @ row
            variance = shared @ row + noise
            gain = (shared / variance[:, None])[:, :, None]
            mean, covariance = mean + gain * error[:, None, :], covariance - gain * shared[:, None, :]
        steps.append((*before, mean, covariance, error, variance))
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + shocks
    return _Pass(*map(np.array, zip(*steps, strict=True)))


@dataclass(frozen=True, eq=False)
class StateSpaceFit:
    """A model's estimates at given variances. States are arrays of time × state."""

    structure: Structure
    variances: Variances
    filtered: Array
    """Given the data up to each time. NaN until the data determines the state."""
    smoothed: Array
    smoothed_covariance: Array
    errors: Array
    """One-step forecast errors; NaN where there is no observation or no forecast yet."""
    error_variances: Array

    @property
    def final_state(self) -> Array:
        return self.smoothed[-1]

    @property
    def smoothed_error(self) -> Array:
        return np.sqrt(np.clip(np.diagonal(self.smoothed_covariance, axis1=1, axis2=2), 0, None))

    @property
    def standardised_errors(self) -> Array:
        return (self.errors / np.sqrt(self.error_variances))[~np.isnan(self.errors)]

    @property
    def log_likelihood(self) -> float:
        """By the prediction-error decomposition, over the observations that have a forecast."""
        return float(
            -0.5 * np.nansum(np.log(2 * np.pi * self.error_variances) + self.errors**2 / self.error_variances)
        )

    @property
    def q_ratio(self) -> float:
        """The trend's innovation variance over the noise variance: the higher, the more the latest points count."""
        return (self.variances.level or self.variances.slope) / max(self.variances.noise, 1e-300)

    def forecast(self, steps: int, regressors: ArrayLike | None = None) -> tuple[Array, Array]:
        """The mean and joint covariance of the next observations.

        They share the uncertain final state, so the variance of a sum of forecasts is well above
        the sum of their variances.
        """
        design = self.structure.design(_columns(regressors, steps))
        transition, states = self.structure.transition, self.structure.states
        # Each future observation as a linear function of the final state and of every later innovation.
        state, loadings = np.eye(states, states * (steps + 1)), []
        for step, row in enumerate(design, 1):
            state = transition @ state + np.eye(states, states * (steps + 1), states * step)
            loadings.append(row @ state)
        on_final, on_shocks = np.split(np.array(loadings), [states], axis=1)
        shocks = np.tile(self.structure.innovations(self.variances), steps)
        covariance = on_final @ self.smoothed_covariance[-1] @ on_final.T + (on_shocks * shocks) @ on_shocks.T
        return on_final @ self.final_state, covariance + self.variances.noise * np.eye(steps)


def fit_state_space(
    values: ArrayLike,
    form: Form,
    regressors: ArrayLike | None = None,
    variances: Variances | None = None,
    varying: int = 0,
) -> StateSpaceFit:
    """Filter and smooth a series, in which NaN is missing. Variances left out are estimated by maximum likelihood.

    >>> fit = fit_state_space([1.0, 3.0, 2.0], "local_level", variances=Variances(noise=1.0))
    >>> fit.final_state.round(6).tolist()  # a level that never moves is the mean
    [2.0]
    """
    y = np.asarray(values, float)
    columns = _columns(regressors, len(y))
    structure = Structure(form, columns.shape[1], varying)
    design = structure.design(columns)
    needed = structure.states + (0 if variances else FEWEST_SPARE_OBSERVATIONS)
    if (~np.isnan(y)).sum() < needed:
        raise AssumptionError(f"the {form} model needs {needed} observations, and has {(~np.isnan(y)).sum()}")
    if (
        np.linalg.matrix_rank(
            np.c_[np.vander(np.arange(len(y)), structure.trend_states), columns][~np.isnan(y)]
        )
        < structure.states
    ):
        raise AssumptionError("a regressor is constant, or follows from the others")
    variances = variances or _maximise_likelihood(y, design, structure)
    run = _filter(
        y, design, structure.transition, np.array([variances.noise]), structure.innovations(variances)[None]
    )
    return StateSpaceFit(structure, variances, *_collapse(run, y, structure.transition))


def _columns(regressors: ArrayLike | None, rows: int) -> Array:
    return (
        np.empty((rows, 0))
        if regressors is None
        else np.asarray(regressors, float).reshape(rows, np.size(regressors) // rows)
    )


def _maximise_likelihood(y: Array, design: Array, structure: Structure) -> Variances:
    """Search the ratios of the innovation variances to the noise. The common scale has a closed form."""
    names, spare = structure.free_variances, (~np.isnan(y)).sum() - structure.states
    centre, reach = np.zeros(len(names)), LOG_RATIO_BOUND
    for points in (33, 33, 33, 33) if len(names) == 1 else (17, 7, 7, 7, 7, 7, 7, 7):
        offsets = np.array(list(product(np.linspace(-reach, reach, points), repeat=len(names))))
        ratios = np.exp(np.clip(centre + offsets, -LOG_RATIO_BOUND, LOG_RATIO_BOUND))
        candidates = [Variances(1.0, **dict(zip(names, row, strict=True))) for row in ratios]
        innovations = np.array([structure.innovations(candidate) for candidate in candidates])
        run = _filter(y - np.nanmean(y), design, structure.transition, np.ones(len(ratios)), innovations)
        total = run.information[-1]
        start, cross = total[:, 1:, 1:], total[:, 1:, :1]
        squares = total[:, 0, 0] - (cross * np.linalg.solve(start, cross)).sum(axis=(1, 2))
        scale = np.maximum(squares / spare, 1e-24)
        deviance = (
            spare * np.log(scale) + np.log(run.error_variances).sum(axis=0) + np.linalg.slogdet(start)[1]
        )
        best = int(np.argmin(deviance))
        centre, reach = np.log(ratios[best]), reach * 3 / (points - 1)
    found = dict(zip(names, (ratios[best] * scale[best]).tolist(), strict=True))
    return Variances(float(scale[best]), **found)


def _collapse(run: _Pass, y: Array, transition: Array) -> tuple[Array, ...]:
    """Put the least-squares estimate of the start into the run, and smooth backwards (Rauch, Tung, Striebel)."""
    states = len(transition)
    filtered = np.full((len(y), states), np.nan)
    errors, error_variances = np.full(len(y), np.nan), np.full(len(y), np.nan)
    start = spread = None
    for t, information in enumerate(run.information[:, 0]):
        if start is not None and not np.isnan(y[t]):
            error = run.errors[t, 0]
            errors[t], error_variances[t] = (
                error @ start,
                run.error_variances[t, 0] + error[1:] @ spread @ error[1:],
            )
        size = np.sqrt(np.diag(information)[1:])
        if size.all() and np.linalg.matrix_rank(information[1:, 1:] / np.outer(size, size), 1e-11) == states:
            spread = np.linalg.inv(information[1:, 1:])
            start = np.r_[1.0, -spread @ information[1:, 0]]
            filtered[t] = run.updated[t, 0] @ start
    if start is None:
        raise AssumptionError("the series does not determine the model's states")
    means, covariances = [run.updated[-1, 0]], [run.updated_covariance[-1, 0]]
    for t in range(len(y) - 2, -1, -1):
        gain = (
            run.updated_covariance[t, 0] @ transition.T @ np.linalg.pinv(run.predicted_covariance[t + 1, 0])
        )
        means.append(run.updated[t, 0] + gain @ (means[-1] - run.predicted[t + 1, 0]))
        covariances.append(
            run.updated_covariance[t, 0]
            + gain @ (covariances[-1] - run.predicted_covariance[t + 1, 0]) @ gain.T
        )
    mean, covariance = np.array(means[::-1]), np.array(covariances[::-1])
    covariance = covariance + mean[:, :, 1:] @ spread @ mean[:, :, 1:].transpose(0, 2, 1)
    return filtered, mean @ start, covariance, errors, error_variances
