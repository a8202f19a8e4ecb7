"""The same methods in chainladder-python, on its own sample triangles."""

import chainladder as cl
import numpy as np
import pytest

from ratewright.development import ultimates
from ratewright.development.diagnostics import calendar_year_test
from ratewright.development.factors import Averaging, age_to_age, plain_pattern
from ratewright.development.mack import bootstrap, fit_mack
from ratewright.development.tail import fit_tail
from ratewright.development.triangle import Triangle

pytestmark = pytest.mark.filterwarnings("ignore")
REGULAR = ["raa", "genins", "ukmotor", "abc", "mw2014", "m3ir5"]


def sample(name):
    """`holes` is raa with cells knocked out; `zeros` is a company line with zeros and falling amounts."""
    if name == "holes":
        triangle = cl.load_sample("raa")
        triangle.values[0, 0, [0, 2, 5], [0, 3, 1]] = np.nan
        return triangle
    if name == "zeros":
        lines = cl.load_sample("clrd")["CumPaidLoss"].set_backend("numpy")
        upper = np.add.outer(range(10), range(10)) < 10
        for number, values in enumerate(lines.values[:, 0]):
            gaps = np.isnan(values) & upper
            if (
                2 <= gaps.sum() <= 4
                and not gaps[:, 2:].any()
                and not gaps[-2:].any()
                and (np.diff(values) < 0).any()
            ):
                return lines.iloc[number]
    if name == "quarterly":
        return cl.load_sample(name)["paid"]
    return cl.load_sample(name)


def ours(theirs, zeros=False):
    values = np.array(theirs.values[0, 0])
    if zeros:
        values[np.isnan(values) & (np.add.outer(range(10), range(10)) < 10)] = 0
    return Triangle(tuple(theirs.origin.year), tuple(int(age) for age in theirs.ddims), values)


def close(found, expected):
    np.testing.assert_allclose(
        found, np.nan_to_num(np.ravel(getattr(expected, "values", expected))), rtol=1e-8, atol=1e-7
    )


@pytest.mark.parametrize("name", [*REGULAR, "holes", "zeros", "quarterly"])
@pytest.mark.parametrize("average", ["volume", "simple"])
@pytest.mark.parametrize("latest", [None, 3])
def test_factors_and_chain_ladder(name, average, latest):
    theirs = cl.Development(average=average, n_periods=latest or -1).fit_transform(sample(name))
    triangle = ours(sample(name), zeros=name == "zeros")
    pattern = plain_pattern(triangle, Averaging(average, latest))
    close(pattern.ldf, theirs.ldf_)
    close(
        ultimates.chain_ladder(triangle.latest, pattern.cdf(triangle.latest_ages)),
        cl.Chainladder().fit(theirs).ultimate_,
    )


@pytest.mark.parametrize("name", REGULAR)
@pytest.mark.parametrize("average", ["volume", "simple"])
def test_without_high_and_low(name, average):
    theirs = cl.Development(average=average, drop_high=True, drop_low=True).fit(sample(name))
    close(age_to_age(ours(sample(name)), Averaging(average, without_high_low=True)), theirs.ldf_)


def test_excluded_ratios():
    theirs = cl.Development(drop=[("1982", 12), ("1985", 24)]).fit(sample("raa"))
    close(age_to_age(ours(sample("raa")), Averaging(excluded=[(1982, 12), (1985, 24)])), theirs.ldf_)


@pytest.mark.parametrize("name", [*REGULAR, "holes"])
def test_bornhuetter_ferguson_and_cape_cod(name):
    theirs, triangle = sample(name), ours(sample(name))
    premium = np.nanmax(triangle.values) * np.linspace(1, 2, len(triangle.origins))
    weight = theirs.latest_diagonal.copy()
    weight.values = premium[None, None, :, None]
    cdf = plain_pattern(triangle).cdf(triangle.latest_ages)
    expected = cl.BornhuetterFerguson(apriori=0.7).fit(theirs, sample_weight=weight).ultimate_
    close(ultimates.bornhuetter_ferguson(triangle.latest, cdf, 0.7 * premium), expected)
    for decay in (1.0, 0.5):
        expected = cl.CapeCod(decay=decay).fit(theirs, sample_weight=weight).ultimate_
        close(ultimates.cape_cod(triangle.latest, cdf, premium, decay), expected)


@pytest.mark.parametrize("name", [*REGULAR, "zeros"])
@pytest.mark.parametrize("curve", ["exponential", "inverse_power"])
def test_fitted_tails(name, curve):
    theirs = cl.TailCurve(curve).fit(cl.Development().fit_transform(sample(name)))
    close([fit_tail(age_to_age(ours(sample(name))), curve).tail], theirs.tail_)


@pytest.mark.parametrize("name", [*REGULAR, "holes"])
@pytest.mark.parametrize("rule", ["log_linear", "mack"])
@pytest.mark.parametrize("average", ["volume", "simple"])
def test_mack_standard_errors(name, rule, average):
    development = cl.Development(average=average, sigma_interpolation=rule.replace("_", "-"))
    theirs = cl.MackChainladder().fit(development.fit_transform(sample(name)))
    mack = fit_mack(ours(sample(name)), Averaging(average), rule)
    close(mack.standard_error, theirs.mack_std_err_.values[..., -1])
    close([mack.total_standard_error], theirs.total_mack_std_err_)


def test_mack_s_own_figures():
    """Mack (1993), the Taylor-Ashe triangle: a reserve of 18,681 thousand with a standard error of 2,447 thousand."""
    mack = fit_mack(ours(sample("genins")), last_sigma="mack")
    assert round((mack.ultimate - mack.triangle.latest).sum() / 1000) == 18_681
    assert round(mack.total_standard_error / 1000) == 2_447


@pytest.mark.parametrize("name", ["genins", "ukmotor", "holes"])
def test_the_bootstrap_agrees_with_the_formula(name):
    mack = fit_mack(ours(sample(name)))
    totals = bootstrap(mack, 40_000, np.random.default_rng(0)).sum(axis=1)
    assert totals.mean() == pytest.approx(mack.ultimate.sum(), rel=0.005)
    assert totals.std() == pytest.approx(mack.total_standard_error, rel=0.05)


@pytest.mark.parametrize("name", ["raa", "genins", "abc"])
def test_the_calendar_year_test(name):
    theirs, test = sample(name).valuation_correlation(total=True), calendar_year_test(ours(sample(name)))
    close(
        [test.statistic, test.expected, test.variance],
        [np.ravel(x)[0] for x in (theirs.z, theirs.z_expectation, theirs.z_variance)],
    )
    assert test.has_effect == (name == "abc")
