"""The simulator against scipy's distributions, closed forms, and its own spread from seed to seed."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from ratewright.config.distributions import FrequencyModel, SeverityModel
from ratewright.errors import AssumptionError
from ratewright.simulation import distributions as d
from ratewright.simulation import estimates
from ratewright.simulation.collective import Layer, Risk, simulate, simulate_lines, sum_claims
from ratewright.simulation.streams import run_blocks, stream

CURVES = [
    ({"distribution": "lognormal", "mu": 1.0, "sigma": 0.8}, stats.lognorm(0.8, scale=math.e)),
    ({"distribution": "gamma", "mean": 6.0, "cv": 0.5}, stats.gamma(4, scale=1.5)),
    ({"distribution": "weibull", "shape": 0.7, "scale": 3.0}, stats.weibull_min(0.7, scale=3)),
    ({"distribution": "exponential", "mean": 4.0}, stats.expon(scale=4)),
    ({"distribution": "pareto", "shape": 2.5, "threshold": 2.0}, stats.pareto(2.5, scale=2)),
    ({"distribution": "pareto", "shape": 2.0, "threshold": 2.0}, stats.pareto(2, scale=2)),
    ({"distribution": "lomax", "shape": 3.0, "scale": 5.0}, stats.lomax(3, scale=5)),
    *(
        (
            {"distribution": "generalised_pareto", "shape": shape, "scale": 2.0, "threshold": 1.0},
            stats.genpareto(shape, 1, 2),
        )
        for shape in (-0.5, 0.0, 0.3)
    ),
]
BODY = d.Lognormal.from_moments(100, 1)


def assert_near(estimate, truth):
    assert abs(estimate.value - truth) < 4 * estimate.error


@pytest.mark.parametrize(("keys", "peer"), CURVES)
def test_severities_match_scipy(keys, peer):
    ours = d.severity_from(SeverityModel(**keys))
    assert stats.kstest(ours.sample(stream(1), 20_000), peer.cdf).pvalue > 0.001
    assert (ours.mean, ours.variance) == pytest.approx((peer.mean(), peer.var()))
    for limit in (0.5, 7.0):
        x = np.linspace(0, limit, 14_001)
        assert ours.limited_moment(limit) == pytest.approx(integrate.trapezoid(peer.sf(x), x), rel=1e-5)
        assert ours.limited_moment(limit, 2) == pytest.approx(
            integrate.trapezoid(2 * x * peer.sf(x), x), rel=1e-5
        )


@pytest.mark.parametrize(
    ("keys", "peer"),
    [
        ({"mean": 3.0}, stats.poisson(3)),
        ({"distribution": "binomial", "risks": 10, "probability": 0.3}, stats.binom(10, 0.3)),
        ({"distribution": "negative_binomial", "mean": 3.0, "variance": 7.5}, stats.nbinom(2, 0.4)),
    ],
)
def test_compound_moments(keys, peer):
    severity = d.Mixture([BODY, d.Empirical([0, 500], [0.2, 0.8])], [0.9, 0.1])
    losses = simulate(Risk(d.frequency_from(FrequencyModel(**keys)), severity), 50_000, 1)
    assert_near(estimates.probability(losses.counts == 0), peer.pmf(0))
    assert_near(estimates.mean(losses.total), 3 * 130)
    variance = 3 * (0.9 * 20_000 + 0.08 * 500**2 - 130**2) + peer.var() * 130**2
    assert_near(estimates.standard_deviation(losses.total), math.sqrt(variance))


def test_parameter_risk_adds_its_closed_form_variance():
    losses = simulate(Risk(d.Poisson(20), BODY, frequency_cv=0.2, severity_cv=0.1), 40_000, 1)
    variance = 20 * 20_000 * 1.01 + 2000**2 * (1.04 * 1.01 - 1)
    assert_near(estimates.mean(losses.total), 2000)
    assert_near(estimates.standard_deviation(losses.total), math.sqrt(variance))


def test_layers_and_the_largest_claim():
    losses = simulate(Risk(d.Poisson(5), BODY), 40_000, 1, {"total": Layer(100, 200)}, largest=True)
    assert_near(
        estimates.mean(losses.transformed["total"]), 5 * (BODY.limited_moment(300) - BODY.limited_moment(100))
    )
    above = stats.lognorm(BODY.sigma, scale=math.exp(BODY.mu)).sf(300)
    assert_near(estimates.probability(losses.largest <= 300), math.exp(-5 * above))


@pytest.mark.parametrize(("claims", "trials"), [(0.5, 300_000), (100_000, 5)])
def test_chunks_and_workers_change_no_bit(claims, trials):
    risk = Risk(d.Poisson(claims), d.Mixture([BODY, d.Pareto(1.5, 500)], [0.9, 0.1]), 0.1, 0.1)
    first, *others = (
        simulate(risk, trials, 7, {"layer": Layer(50, 50)}, largest=True, chunk=chunk, workers=workers)
        for chunk, workers in ((1, 1), (1, 3), (2, 2), (1000, 2))
    )
    for other in others:
        assert np.array_equal(first.total, other.total)
        assert np.array_equal(first.largest, other.largest)
        assert np.array_equal(first.transformed["layer"], other.transformed["layer"])
    assert not np.array_equal(first.total, simulate(risk, trials, 8).total)


def test_every_claim_lands_in_its_own_cell_across_block_edges():
    counts = np.array([[0, 65_536, 0], [1, 200_000, 0], [62_143, 0, 3]])
    sums = sum_claims(counts, lambda random, cell: {"cell": cell, "one": cell >= 0}, 1)
    assert np.array_equal(sums["one"], counts)
    assert np.array_equal(sums["cell"], counts * np.arange(9).reshape(3, 3))
    assert not simulate(Risk(d.Poisson(0), BODY), 10, 1).total.any()


def test_blocks_have_streams_of_their_own():
    drawn = run_blocks(lambda random, size: {"u": random.random((size, 2))}, 25, 1, "test", block=10)
    assert len(np.unique(drawn["u"])) == 50


def test_correlation_joins_lines_and_keeps_each_as_it_was():
    risks = [Risk(d.Poisson(20), BODY, name=name) for name in "abc"]
    matrix = [[1, 0.6, 1], [0.6, 1, 0.6], [1, 0.6, 1]]
    joined, apart = (simulate_lines(risks, 10_000, 1, given) for given in (matrix, None))
    assert np.array_equal(np.sort(joined["a"].total), np.sort(apart["a"].total))

    def rank(lines, other):
        return stats.spearmanr(lines["a"].total, lines[other].total).statistic

    assert rank(joined, "b") == pytest.approx(6 / math.pi * math.asin(0.3), abs=0.025)
    assert rank(joined, "c") == pytest.approx(1)
    assert rank(apart, "b") == pytest.approx(0, abs=0.035)
    assert np.corrcoef(joined["b"].counts, joined["b"].total)[0, 1] > 0.65


@pytest.mark.parametrize(
    ("figure", "truth"),
    [
        (estimates.mean, 1),
        (estimates.standard_deviation, 1),
        (lambda x: estimates.quantile(x, 0.95), math.log(20)),
        (lambda x: estimates.tail_mean(x, 0.95), math.log(20) + 1),
        (lambda x: estimates.probability(x > 2), math.exp(-2)),
        (lambda x: estimates.ratio(np.maximum(x - 1, 0), x), math.exp(-1)),
    ],
)
def test_stated_errors_are_the_spread_between_seeds(figure, truth):
    found = [figure(trials) for trials in stream(3).standard_exponential((300, 2000))]
    actual = math.sqrt(np.mean([(each.value - truth) ** 2 for each in found]))
    assert np.mean([each.error for each in found]) == pytest.approx(actual, rel=0.13)


def test_tail_mean_splits_a_tie():
    assert estimates.tail_mean([0] * 95 + [100] * 5, 0.9).value == pytest.approx(50)


def three_lines(matrix):
    return simulate_lines([Risk(d.Poisson(1), BODY, name=name) for name in "abc"], 10, 1, matrix)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Risk(d.Poisson(1), d.Pareto(1, 10), name="fire"), "fire has an infinite mean"),
        (lambda: Risk(d.Poisson(1), d.GeneralisedPareto(1.2, 10)), "infinite mean"),
        (lambda: Risk(d.Binomial(5, 0.5), BODY, frequency_cv=0.1), "binomial"),
        (lambda: d.Empirical([1, 2], [0.5, 0.4]), "probabilities must sum to 1, not 0.9"),
        (lambda: d.Empirical([1, math.nan]), "must be numbers"),
        (lambda: d.Mixture([BODY], [0.5, 0.5]), "as many weights"),
        (lambda: d.NegativeBinomial(5, 4), "must exceed its mean"),
        (lambda: d.Lognormal(5000, 3), "logarithm"),
        (lambda: Layer(10, 0), "limit must be above 0"),
        (lambda: three_lines([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), "not positive semi-definite"),
        (lambda: three_lines([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]), "a with b must be the same"),
        (lambda: three_lines([[1, 0, 0], [0, 0.9, 0], [0, 0, 1]]), "b with b must be 1"),
        (lambda: three_lines([[1, 0, 2], [0, 1, 0], [2, 0, 1]]), "between -1 and 1"),
        (lambda: three_lines([[1, 0], [0]]), "3 rows of 3"),
        (lambda: simulate(Risk(d.Poisson(1e9), BODY), 1000, 1), "fewer trials"),
        (lambda: simulate(Risk(d.Poisson(1), BODY), 0, 1), "trials must be at least 1"),
    ],
)
def test_impossible_inputs_are_refused_by_name(attempt, words):
    with pytest.raises(AssumptionError, match=words):
        attempt()


def test_config_names_the_keys_that_a_family_takes():
    with pytest.raises(ValidationError, match="takes mean and cv, or mu and sigma; found mean, sigma"):
        SeverityModel(distribution="lognormal", mean=5.0, sigma=1.0)
    heavy = {"distribution": "constant", "mean": 1.0}
    heavy["tail"] = {"distribution": "pareto", "shape": 1.0, "threshold": 10.0, "share": 0.5}
    with pytest.raises(AssumptionError, match=r"fire\.severity has an infinite mean"):
        d.severity_from(SeverityModel(**heavy), "fire.severity")
    limited = d.severity_from(SeverityModel(**heavy, limit=100.0))
    assert limited.mean == pytest.approx(0.5 + 5 * (1 + math.log(10)))


def test_weighted_values_are_drawn_by_inverting_their_distribution():
    chances = stream(1).dirichlet(np.full(3000, 0.2))
    drawn = d.Empirical(np.arange(3000), chances).sample(stream(2), 50_000)
    assert np.array_equal(drawn, np.searchsorted(np.cumsum(chances), stream(2).random(50_000), side="right"))
