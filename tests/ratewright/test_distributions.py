"""One family: whatever a package makes, every other takes, and both ways of knowing a distribution agree."""

import numpy as np
import pytest
from scipy import stats

from ratewright.distributions import counts, listed, parametric, reshaped
from ratewright.distributions.layer import Layer
from ratewright.errors import AssumptionError
from ratewright.layers import frequency, severity, terms
from ratewright.layers.recoveries import layer_recoveries
from ratewright.no_claim_discount import count_models
from ratewright.simulation import collective, distributions

SIZES = [
    (parametric.Lognormal(6, 0.8), stats.lognorm(0.8, scale=np.exp(6))),
    (parametric.Gamma(2, 300), stats.gamma(2, scale=300)),
    (parametric.Weibull(0.9, 500), stats.weibull_min(0.9, scale=500)),
    (parametric.Exponential(500), stats.expon(scale=500)),
    (parametric.Pareto(3.5, 200), stats.pareto(3.5, scale=200)),
    (parametric.GeneralisedPareto(0.2, 400, 50), stats.genpareto(0.2, 50, 400)),
    (parametric.ParetoTail(50, 0.2, 400), stats.genpareto(0.2, 50, 400)),
]
OTHER_SIZES = [
    listed.Constant(600),
    listed.Empirical([900, 100, 400], [0.2, 0.5, 0.3]),
    listed.Discrete.of([100, 700]),
    reshaped.Limited(parametric.Pareto(0.9, 200), 5000),
    reshaped.Mixture([parametric.Exponential(200), listed.Constant(900)], [0.7, 0.3]),
    reshaped.Truncated(parametric.Gamma(2, 300), 250),
    reshaped.Spliced(parametric.Lognormal(6, 0.8), parametric.ParetoTail(600, 0.2, 300)),
]
COUNTS = [
    (counts.Poisson(4), stats.poisson(4)),
    (counts.Binomial(10, 0.4), stats.binom(10, 0.4)),
    (counts.NegativeBinomial(4, 12), stats.nbinom(2, 1 / 3)),
    (counts.Frequency(4, 0.5), stats.nbinom(2, 1 / 3)),
    (counts.Frequency.binomial(10, 0.4), stats.binom(10, 0.4)),
    (count_models.Poisson(4), stats.poisson(4)),
    (count_models.NegativeBinomial(2, 0.5), stats.nbinom(2, 1 / 3)),
]


def test_the_released_names_are_the_familys():
    assert terms.Layer is collective.Layer is Layer and frequency.Frequency is counts.Frequency
    for name in ("Lognormal", "Gamma", "Weibull"):
        assert getattr(severity, name) is getattr(distributions, name) is getattr(parametric, name)


def test_a_layer_means_the_same_with_a_name_or_without():
    assert Layer(1e6, 2e6, name="XL") == Layer("XL", 1e6, 2e6) == Layer("XL", limit=2e6, attachment=1e6)
    assert Layer(1e6, 2e6).recovery([2.5e6, 9e6]) == Layer(1e6, 2e6)(np.array([2.5e6, 9e6])).sum() == 3.5e6
    with pytest.raises(AssumptionError, match="yearly terms"):
        Layer(1e6, 2e6, aggregate_deductible=1e6)(np.array([2.5e6]))


@pytest.mark.parametrize(("ours", "theirs"), SIZES)
def test_sizes_agree_with_scipy(ours, theirs):
    amounts, chances = np.array([0, 120, 800, 4000]), np.array([0.9, 0.3, 1e-4])
    assert ours.sf(amounts) == pytest.approx(theirs.sf(amounts), rel=1e-12)
    assert ours.isf(chances) == pytest.approx(theirs.isf(chances), rel=1e-10)
    assert (ours.mean, ours.variance) == pytest.approx(theirs.stats(), rel=1e-12)


@pytest.mark.parametrize(("ours", "theirs"), COUNTS)
def test_counts_agree_with_scipy(ours, theirs):
    assert (ours.mean, ours.variance) == pytest.approx(theirs.stats())
    assert np.exp(ours.log_generating(0.3)) == pytest.approx(theirs.pmf(np.arange(99)) @ 0.3 ** np.arange(99))


@pytest.mark.parametrize(
    ("count", "size"),
    list(zip([pair[0] for pair in COUNTS] * 2, [*(pair[0] for pair in SIZES), *OTHER_SIZES], strict=True)),
)
def test_the_simulator_and_the_grid_take_the_same_objects(count, size):
    layer = Layer(300, 1000)
    drawn = collective.simulate(collective.Risk(count, size), 20_000, 1, {"layer": layer}).transformed[
        "layer"
    ]
    exact = layer_recoveries(layer, count, size)
    assert exact.mean == pytest.approx(count.mean * (size.limited_moment(1300) - size.limited_moment(300)))
    assert abs(drawn.mean() - exact.mean) < 4 * exact.deviation / np.sqrt(len(drawn))
