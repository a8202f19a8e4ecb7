"""The solver and its families, against statsmodels on dense rows."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.discrete.discrete_model import GeneralizedPoisson, NegativeBinomial

from ratewright.classification import design as designs
from ratewright.classification.counts import fit_counts
from ratewright.classification.design import Design, Term
from ratewright.classification.families import GAMMA, INVERSE_GAUSSIAN, POISSON, Tweedie
from ratewright.classification.glm import NotConvergedError, Response, fit_glm

pytestmark = pytest.mark.filterwarnings("ignore")
LINKS = sm.families.links
MODELS = [
    (POISSON, "log", sm.families.Poisson()),
    (POISSON, "identity", sm.families.Poisson(LINKS.Identity())),
    (Tweedie(1.4), "log", sm.families.Tweedie(var_power=1.4)),
    (GAMMA, "log", sm.families.Gamma(LINKS.Log())),
    (GAMMA, "inverse", sm.families.Gamma()),
    (INVERSE_GAUSSIAN, "log", sm.families.InverseGaussian(LINKS.Log())),
]


def problem(seed, rows=600, spread=0.25):
    random = np.random.default_rng(seed)
    terms = [
        Term.of(f"f{k}", random.integers(0, size, rows)) for k, size in enumerate(random.integers(2, 7, 3))
    ]
    matrix = np.hstack([np.ones((rows, 1)), *(np.eye(len(term.levels))[term.codes][:, 1:] for term in terms)])
    return Design(terms, rows), matrix, np.exp(matrix @ random.normal(0, spread, matrix.shape[1])), random


@pytest.mark.parametrize(("family", "link", "theirs"), MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_coefficients_and_errors(family, link, theirs, seed, monkeypatch):
    monkeypatch.setattr(designs, "FUSED_FROM_ROWS", 10**6 * (seed % 2))
    monkeypatch.setattr(designs, "FUSED_LEVELS", 30)
    design, matrix, mean, random = problem(seed)
    weights = random.uniform(5, 20, len(mean))
    totals = random.gamma(weights, mean)
    fit = fit_glm(design, Response(totals, weights), family, link)
    expected = sm.GLM(totals / weights, matrix, theirs, var_weights=weights).fit(tol=1e-13, scale=1.0)
    np.testing.assert_allclose(
        [fit.coefficients, fit.standard_errors], [expected.params, expected.bse], atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "model", "options", "shift"),
    [
        ("negative_binomial_1", NegativeBinomial, {"loglike_method": "nb2"}, 0),
        ("negative_binomial_2", NegativeBinomial, {"loglike_method": "nb1"}, 0),
        ("generalised_poisson_1", GeneralizedPoisson, {"p": 2}, 0),
        ("generalised_poisson_2", GeneralizedPoisson, {"p": 1}, 1),
    ],
)
def test_count_families_by_likelihood_on_repeated_rows(name, model, options, shift):
    """statsmodels numbers the two types the other way round."""
    design, matrix, mean, random = problem(1, rows=1500)
    exposure, repeats = random.choice([0.5, 1.0], len(mean)), random.integers(1, 4, len(mean))
    counts = random.negative_binomial(2, 2 / (2 + mean * exposure)).astype(float)
    fit = fit_counts(design, Response(counts, exposure, repeats.astype(float)), name)
    rows = np.repeat(np.arange(len(mean)), repeats)
    theirs = model(counts[rows], matrix[rows], exposure=exposure[rows], **options)
    expected = theirs.fit(method="bfgs", gtol=1e-9, maxiter=2000, disp=0)
    np.testing.assert_allclose([*fit.glm.coefficients, fit.a - shift], expected.params, atol=2e-5)
    assert (fit.log_likelihood, fit.aic, fit.bic) == pytest.approx((expected.llf, expected.aic, expected.bic))
    np.testing.assert_allclose(fit.glm.standard_errors, expected.bse[:-1], rtol=0.04)


def test_underdispersion_is_poisson_to_the_negative_binomial_and_negative_to_the_generalised_poisson():
    design, _, _, random = problem(0)
    response = Response(random.binomial(12, 0.15, design.rows).astype(float), np.ones(design.rows))
    for estimation in ("likelihood", "moments"):
        assert fit_counts(design, response, "negative_binomial_1", estimation).a == 0
        assert fit_counts(design, response, "generalised_poisson_1", estimation).a < -0.01


def test_ridge_equals_statsmodels_penalised_fit():
    random = np.random.default_rng(0)
    term = Term.of("f", random.integers(0, 8, 200))
    counts, matrix = random.poisson(2 + term.codes).astype(float), np.c_[np.ones(200), np.eye(8)[term.codes]]
    fit = fit_glm(Design([term.shrunk(40.0)], 200), Response(counts, np.ones(200)), POISSON)
    expected = sm.GLM(counts, matrix, sm.families.Poisson()).fit_regularized(
        alpha=np.r_[0, [40 / 200] * 8], L1_wt=0
    )
    np.testing.assert_allclose(fit.coefficients, expected.params, atol=1e-4)


def test_credibility_finds_the_variance_between_levels_and_beats_no_shrinkage():
    random = np.random.default_rng(0)
    true, exposure = random.normal(0, 0.2, 800), np.full(800, 200.0)
    response, term = (
        Response(random.poisson(0.1 * exposure * np.exp(true)).astype(float), exposure),
        Term.of("f", np.arange(800)),
    )
    shrunk, plain = (fit_glm(Design([t], 800), response, POISSON) for t in (term.shrunk(None), term))
    assert shrunk.penalties[1] ** -0.5 == pytest.approx(0.2, rel=0.12)
    assert np.std(shrunk.effects("f")[0] - true) < 0.75 * np.std(plain.effects("f")[0] - true)


def test_a_likelihood_without_a_maximum_is_not_reported_as_a_fit():
    design = Design([Term.of("a", [0, 1, 1]), Term.of("b", [0, 0, 1])], 3)
    with pytest.raises(NotConvergedError):
        fit_glm(design, Response(np.array([5.0, 0, 5]), np.ones(3)), POISSON)
