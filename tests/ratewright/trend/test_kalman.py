import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.statespace.structural import UnobservedComponents

from ratewright.errors import AssumptionError
from ratewright.trend.diagnostics import diagnose
from ratewright.trend.kalman import Variances, fit_state_space
from ratewright.trend.models import Regressors, TrendModel, fit_trend_model
from ratewright.trend.series import Series
from tests.support import SHARED, case, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore")
PAPER = "evans-schmid-kalman-trend"
THEIR_FORMS = {
    "local_level": "local level",
    "local_linear": "local linear trend",
    "smooth_trend": "smooth trend",
}


def simulated(seed, n=24):
    random = np.random.default_rng(seed)
    x = random.standard_normal(n + 3)
    return 5 + np.cumsum(np.cumsum(random.normal(0, 0.1, n)) + random.normal(0, 0.3, n)) + 0.7 * x[
        :n
    ] + random.normal(0, 0.5, n), x


def theirs(y, form, x=None):
    return UnobservedComponents(y, THEIR_FORMS[form], exog=x, mle_regression=False, use_exact_diffuse=True)


def parameters(form, variances):
    names = {"local_level": ["level"], "local_linear": ["level", "slope"], "smooth_trend": ["slope"]}[form]
    return [variances.noise, *(getattr(variances, name) for name in names)]


@pytest.mark.parametrize("form", THEIR_FORMS)
@pytest.mark.parametrize("with_regressor", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_filter_smoother_and_forecast_equal_statsmodels(form, with_regressor, seed):
    y, x = simulated(seed)
    y[7] = np.nan
    past, future = (x[:-3], x[-3:]) if with_regressor else (None, None)
    variances = Variances(0.25, 0.09 * (form != "smooth_trend"), 0.01 * (form != "local_level"))
    fit, expected = (
        fit_state_space(y, form, past, variances),
        theirs(y, form, past).smooth(parameters(form, variances)),
    )
    start = fit.structure.states
    np.testing.assert_allclose(fit.filtered[start:], expected.filtered_state.T[start:], atol=1e-7)
    np.testing.assert_allclose(fit.smoothed, expected.smoothed_state.T, atol=1e-7)
    np.testing.assert_allclose(
        fit.smoothed_covariance[start:], expected.smoothed_state_cov.T[start:], atol=1e-6
    )
    assert fit.log_likelihood == pytest.approx(expected.llf_obs[start:].sum())
    mean, covariance = fit.forecast(3, future)
    forecast = expected.get_forecast(3, exog=future)
    np.testing.assert_allclose(
        [mean, np.diag(covariance)], [forecast.predicted_mean, forecast.var_pred_mean], atol=1e-7
    )


@pytest.mark.parametrize("form", THEIR_FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_our_maximum_is_at_least_as_high_as_statsmodels(form, seed):
    y, x = simulated(seed)
    model = theirs(y, form, x[:-3])
    ours = parameters(form, fit_state_space(y, form, x[:-3]).variances)
    assert model.loglike(ours) >= model.fit(disp=False).llf - 1e-4


def test_a_coefficient_that_moves_is_followed():
    """One series' errors are correlated, so their spread is judged over several."""
    errors, variances = [], []
    for seed in range(12):
        random = np.random.default_rng(seed)
        x, moving = random.standard_normal(120), np.cumsum(random.normal(0, 0.2, 120))
        fit = fit_state_space(moving * x + random.normal(0, 0.1, 120), "local_level", x, varying=1)
        errors.append((fit.smoothed[:, 1] - moving) / fit.smoothed_error[:, 1])
        variances.append(fit.variances.coefficient)
    assert np.std(errors) == pytest.approx(1, abs=0.1)
    assert np.mean(variances) == pytest.approx(0.04, rel=0.2)


@pytest.mark.parametrize(
    ("noise", "level", "error", "likelihood"),
    [
        (0.001274380847, 5.798432855e-05, 0.015641, 54.3136),
        (0.0004572445582, 0.0001856412906, 0.014593, 59.8715),
    ],
)
def test_table_1(noise, level, error, likelihood):
    """The variances follow from the printed RMSE and Q ratio; the printed likelihood is then −½ Σ ln F."""
    fit = fit_state_space(np.zeros(18), "local_level", variances=Variances(noise, level))
    assert fit.smoothed_error[-1, 0] == pytest.approx(error, abs=1e-6)
    assert -0.5 * np.nansum(np.log(fit.error_variances)) == pytest.approx(likelihood, abs=0.005)


@pytest.mark.parametrize(
    ("years", "factor", "error"), [(3, 1.276982662, 0.07672882), (3.5, 1.33009451, 0.0894048)]
)
def test_the_papers_medical_trend_over_a_fraction_of_a_year(years, factor, error):
    fit = fit_state_space(
        np.full(18, 0.0815), "local_level", variances=Variances(0.0004572445582, 0.0001856412906)
    )
    series = Series(pd.DataFrame({"time": np.arange(19) + 0.5}), 1)
    growth, found = TrendModel("local_level", series, np.zeros(19), fit, None).growth_to(18.5 + years)
    assert (np.exp(growth), found) == pytest.approx((factor, error), abs=1e-6)


def test_the_error_of_a_local_linear_forecast_matches_simulation():
    y, _ = simulated(0)
    series = Series(
        pd.DataFrame({"label": "", "time": np.arange(24) + 0.5, "loss": np.exp(y / 10), "exposure": 1.0}), 1
    )
    model, random = fit_trend_model(series, "pure_premium", "local_linear"), np.random.default_rng(0)
    variances, trials = model.fit.variances, 200_000
    slope, total = random.normal(0, model.fit.smoothed_error[-1, 1], trials), 0
    for part in (1, 1, 0.5):
        total = total + part * (slope + random.normal(0, variances.level**0.5, trials))
        slope = slope + random.normal(0, variances.slope**0.5, trials)
    assert model.growth_to(26.0)[1] == pytest.approx(np.std(total), rel=0.01)


def test_diagnostics_equal_statsmodels():
    errors = np.random.default_rng(0).standard_t(4, 30)
    found = diagnose(errors)
    assert found.independence_p == pytest.approx(acorr_ljungbox(errors, [3])["lb_pvalue"].iloc[0])
    assert (found.normality_p, found.skewness, found.excess_kurtosis + 3) == pytest.approx(
        jarque_bera(errors)[1:]
    )


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(AssumptionError, match="needs 6 observations"):
        fit_state_space([1, 2, 3], "local_linear")
    with pytest.raises(AssumptionError, match="regressor is constant"):
        fit_state_space(np.arange(10.0), "local_level", np.ones(10))


@needs_shared
def test_the_worked_cases():
    data = pd.read_csv(SHARED / "cases" / PAPER / "synthetic_series.csv")
    fit, expected = fit_state_space(data["severity_log_growth"], "local_level"), case(PAPER, "local_level_ml")
    assert fit.q_ratio == pytest.approx(expected["q_ratio"], rel=0.01)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood_after_diffuse"], abs=1e-4)
    fit, expected = (
        fit_state_space(data["frequency_log_growth"], "local_level", data["unemployment_change"]),
        case(PAPER, "regression_ml"),
    )
    np.testing.assert_allclose(fit.forecast(3, [-0.3, 0, 0.5])[0], expected["forecast"], atol=1e-4)
    fit, expected = (
        fit_state_space(data["severity_log_growth"], "local_level", variances=Variances(4e-4, 2e-4)),
        case(PAPER, "diagnostics"),
    )
    found = diagnose(fit.standardised_errors)
    np.testing.assert_allclose(
        found.autocorrelations + found.cusum_of_squares,
        expected["acf_lags_1_to_3"] + expected["cusum_of_squares"],
        atol=1e-6,
    )
    holdout = fit_state_space(data["severity_log_growth"][:-3], "local_level").forecast(3)[0]
    np.testing.assert_allclose(holdout, case(PAPER, "holdout")["forecast"], atol=1e-4)


def test_the_structural_model_with_its_slope_equals_statsmodels():
    """Equations 2.1.12 to 2.1.16, of a series' growth."""
    growth, x = simulated(0)
    times = np.arange(2000, 2025) + 0.5
    periods = pd.DataFrame(
        {"label": "", "time": times, "exposure": 1.0, "loss": np.exp(np.cumsum([0, *growth / 100]))}
    )
    regressors = Regressors(pd.DataFrame({"x": x}, index=range(2001, 2028)), has_slope=True)
    model = fit_trend_model(Series(periods, 1), "pure_premium", "structural", regressors)
    expected = theirs(growth / 100, "local_linear", x[:-3]).smooth(
        parameters("local_linear", model.fit.variances)
    )
    assert model.growth_to(times[-1] + 3)[0] == pytest.approx(expected.forecast(3, exog=x[-3:]).sum())
    assert model.summary(times[-1] + 3, 0.9)["coefficients"][0]["coefficient"] == pytest.approx(
        expected.smoothed_state[2, -1]
    )
    smoothed = expected.smoothed_state[0] + expected.smoothed_state[2] * x[:-3]
    assert model.growth_to(times[-3])[0] == pytest.approx(-smoothed[-2:].sum())
