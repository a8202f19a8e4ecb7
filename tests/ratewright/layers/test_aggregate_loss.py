import math

import numpy as np
import pytest
from scipy import stats

from ratewright.errors import AssumptionError
from ratewright.layers.aggregate import aggregate_loss
from ratewright.layers.agreement import agree
from ratewright.layers.compounding import by_fft, by_panjer
from ratewright.layers.frequency import Frequency
from ratewright.layers.recoveries import Numerics, layer_recoveries
from ratewright.layers.severity import Discrete, Gamma, Lognormal, ParetoTail
from ratewright.layers.terms import IndexClause, Layer

LEVELS = [0.5, 0.9, 0.99, 0.995]
SIZES = ParetoTail(0, 0.5, 3e5)


@pytest.mark.parametrize("method", ["fft", "panjer"])
@pytest.mark.parametrize(
    ("frequency", "counts"),
    [
        (Frequency(3), stats.poisson(3)),
        (Frequency(20, 0.25), stats.nbinom(4, 1 / 6)),
        (Frequency.binomial(30, 0.2), stats.binom(30, 0.2)),
        (Frequency(1000), stats.poisson(1000)),  # P(N = 0) is too small for a float
    ],
)
def test_gamma_claims_match_the_exact_series(method, frequency, counts):
    found, n = aggregate_loss(frequency, Gamma(2, 50), method), np.arange(1, 1400)
    for level in LEVELS:
        x = found.quantile(level) + found.step / 2
        exact = counts.pmf(0) + counts.pmf(n) @ stats.gamma.cdf(x, 2 * n, scale=50)
        assert found.cdf(x) == pytest.approx(exact, abs=5e-5)
    assert (found.mean, found.variance) == pytest.approx(
        (100 * counts.mean(), 5000 * counts.mean() + 1e4 * counts.var())
    )
    assert found.lost_mass < 1e-5 and not found.warnings


def test_the_transform_and_the_recursion_give_the_same_chances():
    random = np.random.default_rng(1)
    for _ in range(30):
        claim = random.dirichlet(np.ones(random.integers(2, 400)))
        mean, points = random.uniform(0.1, 15), int(random.integers(50, 1500))
        frequency = Frequency(mean, random.choice([0, 0.6, -1 / 40]))
        assert by_fft(frequency, claim, points) == pytest.approx(
            by_panjer(frequency, claim, points), abs=2e-8
        )


def test_an_unstable_recursion_is_refused():
    with pytest.raises(AssumptionError, match="unstable"):
        by_panjer(Frequency.binomial(40, 0.99), np.array([0, 0.1, 0.6, 0.3]), 500)


def test_a_short_grid_warns_and_wraps_nothing_around():
    whole = aggregate_loss(Frequency(10), Gamma(2, 50), step=1.0, points=8192)
    short = aggregate_loss(Frequency(10), Gamma(2, 50), step=1.0, points=1024)
    assert short.chances == pytest.approx(whole.chances[:1024], abs=1e-11)
    assert short.lost_mass == pytest.approx(1 - whole.cdf(1023))
    assert "loses 0.4" in short.warnings[0]
    assert short.quantile(0.99) == math.inf


def test_a_coarse_grid_warns():
    assert "coarse" in aggregate_loss(Frequency(100), Gamma(2, 50), step=200.0).warnings[0]


def test_a_heavy_tail_keeps_its_mean_and_has_no_deviation():
    found = layer_recoveries(Layer("all", aggregate_deductible=1e6), Frequency(2), SIZES)
    mirror = layer_recoveries(Layer("kept", aggregate_limit=1e6), Frequency(2), SIZES)
    assert found.mean + mirror.mean == pytest.approx(2 * 6e5)
    assert found.deviation == math.inf


def test_a_remote_layer_keeps_its_digits():
    sizes, layer = Lognormal(0, 1), Layer("remote", 500, 500, reinstatements=[1.0])
    found = layer_recoveries(layer, Frequency(3), sizes)
    assert found.mean == pytest.approx(3 * sizes.between(500, 1000), rel=1e-3)
    assert found.chance_of_loss == pytest.approx(3 * sizes.sf(500), rel=1e-3)
    assert len(found.total.amounts) < 20_000 and not found.total.warnings


def test_a_layer_above_every_claim_pays_nothing():
    for method in ("fft", "panjer", "simulation"):
        found = layer_recoveries(
            Layer("high", 50, 50), Frequency(3), Discrete.of([10]), Numerics(method, trials=100)
        )
        assert (found.mean, found.deviation, found.quantile(0.99), found.chance_of_loss) == (0, 0, 0, 0)


def test_an_infinite_mean_needs_a_limit():
    with pytest.raises(AssumptionError, match="'open' has no limit"):
        layer_recoveries(Layer("open"), Frequency(1), ParetoTail(0, 1.2, 10))


@pytest.mark.parametrize(
    "layer",
    [
        Layer("plain", 5e5, 1e6),
        Layer("stop loss", aggregate_deductible=2e6, aggregate_limit=3e6),
        Layer("inner", 2e5, 8e5, aggregate_deductible=5e5, reinstatements=[1, 0.5], share=0.6),
        Layer("indexed", 5e5, 1e6, reinstatements=[1], index_clause=IndexClause(0.1, [0.2, 0.3, 0.5], 0.1)),
    ],
)
def test_the_three_methods_agree(layer):
    fft, panjer, drawn = (
        layer_recoveries(layer, Frequency(4, 0.2), SIZES, Numerics(method, trials=40_000))
        for method in ("fft", "panjer", "simulation")
    )
    for figure in ("mean", "deviation", "reinstatement_premium", "chance_of_loss"):
        assert getattr(panjer, figure) == pytest.approx(getattr(fft, figure), rel=1e-5)
        assert getattr(drawn, figure) == pytest.approx(getattr(fft, figure), rel=0.03)
    assert drawn.tail_mean(0.9) == pytest.approx(fft.tail_mean(0.9), rel=0.03)
    assert agree(fft, panjer, LEVELS) and agree(fft, drawn, LEVELS)
    assert not agree(fft, layer_recoveries(layer, Frequency(4.6, 0.2), SIZES, Numerics("simulation")), LEVELS)


def test_a_cap_on_the_retention_matches_its_enumeration():
    layer, counts = Layer("EL", 100, aggregate_retention=250), np.arange(60)
    exact = stats.poisson.pmf(counts, 2) @ [layer.recovery([150] * n) for n in counts]
    arguments = (layer, Frequency(2), Discrete.of([150]))
    assert layer_recoveries(*arguments, Numerics(trials=1000)).mean == pytest.approx(exact)
    drawn = layer_recoveries(*arguments, Numerics("simulation"))
    assert drawn.mean == pytest.approx(exact, rel=0.02)
    assert drawn.quantile(0.9) == layer.recovery([150] * 4)


def test_reinstatements_match_gemact():
    gemact = pytest.importorskip("gemact")
    terms = gemact.Layer(
        deductible=5e5, cover=1e6, aggr_deductible=2.5e5, n_reinst=2, reinst_percentage=np.array([1, 0.5])
    )
    theirs = gemact.LossModel(
        gemact.Severity("genpareto", {"c": 0.5, "scale": 3e5, "loc": 0}),
        gemact.Frequency("nbinom", {"n": 5, "p": 5 / 9}),
        gemact.PolicyStructure(terms),
        aggr_loss_dist_method="fft",
        n_aggr_dist_nodes=2**15,
        n_sev_discr_nodes=2001,
    )
    layer = Layer("XL", 5e5, 1e6, aggregate_deductible=2.5e5, reinstatements=[1, 0.5])
    for method in ("fft", "panjer"):
        ours = layer_recoveries(layer, Frequency(4, 0.2), SIZES, Numerics(method))
        assert (ours.mean, ours.deviation) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-5)
        assert ours.mean / (1 + ours.reinstatement_premium) == pytest.approx(
            theirs.pure_premium_dist[0], rel=1e-5
        )
        assert [ours.quantile(level) for level in LEVELS] == pytest.approx(theirs.ppf(LEVELS), abs=1000)


def test_percentiles_match_aggregate():
    aggregate = pytest.importorskip("aggregate")
    sizes = {"sev_name": "lognorm", "sev_a": 1.6, "sev_scale": math.exp(9), "exp_limit": 1e6}
    theirs = aggregate.Aggregate("book", exp_en=50, freq_name="gamma", freq_a=0.2, **sizes)
    theirs.update(log2=16, bs=125)
    ours = layer_recoveries(Layer("book", limit=1e6), Frequency(50, 0.04), Lognormal(9, 1.6))
    assert [ours.quantile(level) for level in LEVELS] == pytest.approx(
        [theirs.q(p) for p in LEVELS], rel=5e-4
    )
    assert ours.tail_mean(0.99) == pytest.approx(theirs.tvar(0.99), rel=5e-4)
    # Version 2, which needs a newer Python, has renamed it.
    exact = theirs.actual_sd if hasattr(theirs, "actual_sd") else theirs.agg_sd
    assert ours.deviation == pytest.approx(exact, rel=1e-5)
