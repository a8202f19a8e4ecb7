"""Triangles to and from pandas and chainladder-python, and the methods that take one whole."""

import chainladder as cl
import numpy as np
import pandas as pd
import pytest

import ratewright as rw

pytestmark = pytest.mark.filterwarnings("ignore")


def same(first, second):
    return first.to_frame().equals(second.to_frame())


@pytest.mark.parametrize("name", ["raa", "genins", "ukmotor"])
def test_the_methods_give_chainladders_ultimates(name):
    theirs = cl.load_sample(name)
    ours, volume = rw.Triangle.from_chainladder(theirs), theirs.latest_diagonal * 0 + 40_000
    for found, model in (
        (rw.chain_ladder(ours), cl.Chainladder().fit(theirs)),
        (
            rw.bornhuetter_ferguson(ours, expected=40_000),
            cl.BornhuetterFerguson().fit(theirs, sample_weight=volume),
        ),
        (rw.cape_cod(ours, premium=40_000), cl.CapeCod().fit(theirs, sample_weight=volume)),
    ):
        assert found.to_numpy() == pytest.approx(model.ultimate_.values.ravel(), rel=1e-10)
    assert ours.to_chainladder().values == pytest.approx(theirs.values, nan_ok=True)
    for form in (theirs.cum_to_incr(), theirs.dev_to_val()):
        assert same(rw.Triangle.from_chainladder(form), ours)


@pytest.mark.parametrize("ages", [(12, 24, 36), (6, 18, 30), (15, 27, 39)])
def test_round_trips_keep_ages_and_a_zero_on_the_diagonal(ages):
    triangle = rw.Triangle.from_rows({2021: [5, 8, 9], 2022: [6, 7], 2023: [0]}, ages)
    assert same(rw.Triangle.from_chainladder(triangle.to_chainladder()), triangle)
    assert same(rw.Triangle.from_frame(triangle.cells()), triangle)
    assert same(
        rw.Triangle.from_frame(triangle.to_frame().rename(index=str, columns=str).iloc[::-1, ::-1]), triangle
    )


def test_quarterly_valuations_go_there_and_back():
    theirs = cl.load_sample("quarterly")["paid"]
    ours = rw.Triangle.from_chainladder(theirs)
    assert ours.ages[:2] == (3, 6) and same(rw.Triangle.from_chainladder(ours.to_chainladder()), ours)
    assert rw.chain_ladder(ours).to_numpy() == pytest.approx(
        cl.Chainladder().fit(theirs).ultimate_.values.ravel()
    )


def test_what_is_no_single_triangle_is_refused():
    with pytest.raises(rw.InputError, match="one index and one column"):
        rw.Triangle.from_chainladder(cl.load_sample("quarterly"))
    with pytest.raises(rw.InputError, match="ages in months"):
        rw.Triangle.from_frame(pd.DataFrame({"year": [2020], 12: [5.0]}))
    with pytest.raises(rw.InputError, match="one row for each year"):
        rw.Triangle.from_frame(pd.DataFrame({12: [5.0, 6.0]}, pd.period_range("2020Q1", periods=2, freq="Q")))


def test_values_by_year_are_matched_by_their_labels():
    triangle = rw.Triangle.from_rows({2022: [100, 150], 2023: [120]})
    assert rw.bornhuetter_ferguson(triangle, expected=pd.Series({2023: 300, 2022: 1})).tolist() == [150, 220]
    for expected in (None, [1, 2, 3], pd.Series([1, 2])):
        with pytest.raises(rw.AssumptionError, match="expected"):
            rw.bornhuetter_ferguson(triangle, expected=expected)
    assert rw.chain_ladder(np.array([2.0]), np.array([1.5])).tolist() == [3.0]
    assert (
        "<td>150</td>" in triangle._repr_html_()
        and "<td>1.5</td>" in rw.plain_pattern(triangle)._repr_html_()
    )
