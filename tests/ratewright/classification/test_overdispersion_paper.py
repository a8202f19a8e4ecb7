"""Ismail and Jemain (2007), "Handling Overdispersion": the tables for its three data sets."""

import numpy as np
import pandas as pd
import pytest

from ratewright.classification.counts import compare_counts, fit_counts
from ratewright.classification.design import Design, Term
from ratewright.classification.glm import Response
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
NB1, NB2, GP1, GP2 = (
    "negative_binomial_1",
    "negative_binomial_2",
    "generalised_poisson_1",
    "generalised_poisson_2",
)
ML, MOMENTS = "likelihood", "moments"


def problem(name):
    file = {"ships": "ship_damage", "canada": "canada_auto"}.get(name, "malaysia_tppd")
    rows = pd.read_csv(SHARED / "cases/ismail-jemain-overdispersion" / f"{file}.csv").query("exposure > 0")
    if name == "ships":
        bases = {"ship_type": "A", "built": "60-64", "operated": "60-74"}
    elif name == "canada":
        bases = {"class": 1, "merit": "A"}
    else:
        rows = rows.assign(
            car=rows["make"] + rows["vehicle_age"], location=rows["location"].replace("south", "central")
        )
        bases = {"coverage": "comprehensive", "use_gender": "private_male"}
        bases |= {"car": "local0-1", "location": "central"} if name == "malaysia" else {}
    design = Design([Term.of(column, rows[column], base) for column, base in bases.items()], len(rows))
    return design, Response(rows["claims"].to_numpy(float), rows["exposure"].to_numpy(float))


# fmt: off
TABLES = [
    # table, data, link, family, estimation, a, intercept, its error, Pearson, deviance, log likelihood
    (7, "malaysia", "log", "poisson", ML, None, "-2.37", "0.03", "404.47", "254.67", "-388.02"),
    (8, "malaysia", "log", NB1, ML, "0.02", "-2.36", "0.07", "293.71", "155.99", "-368.72"),
    (8, "malaysia", "log", NB1, MOMENTS, "0.15", "-2.37", "0.15", "219.00", "90.72", "-391.64"),
    (8, "malaysia", "log", NB2, MOMENTS, "0.85", "-2.37", "0.05", None, None, None),
    (10, "malaysia", "log", GP1, ML, "0.007", "-2.35", "0.07", "294.72", "159.21", "-369.19"),
    (10, "malaysia", "log", GP1, MOMENTS, "0.035", "-2.37", "0.16", "219.00", "98.52", "-392.92"),
    (10, "malaysia", "log", GP2, MOMENTS, "1.359", "-2.37", "0.05", None, None, None),
    (14, "two factors", "log", NB1, ML, "0.16", "-3.15", "0.06", "259.53", "149.12", "-423.69"),
    (14, "two factors", "log", GP1, ML, "0.04", "-3.17", "0.07", "275.51", "158.91", "-425.97"),
    (15, "ships", "log", NB1, ML, "0.00", "-6.41", "0.22", "42.28", "38.70", "-68.28"),
    (15, "ships", "log", NB1, MOMENTS, "0.15", "-6.45", "0.41", "25.00", "25.01", "-72.83"),
    (15, "ships", "log", NB2, MOMENTS, "0.69", "-6.41", "0.28", None, None, None),
    (16, "ships", "log", GP1, ML, "0.00", "-6.41", "0.22", "42.28", "38.70", "-68.28"),
    (16, "ships", "log", GP1, MOMENTS, "0.06", "-6.46", "0.45", "25.00", "25.29", "-74.22"),
    (16, "ships", "log", GP2, MOMENTS, "1.30", "-6.41", "0.28", None, None, None),
    (17, "canada", "log", "poisson", ML, None, "-2.53", "0.00", "577.83", "579.52", "-394.96"),
    (17, "canada", "log", NB1, ML, "0.001", "-2.45", "0.02", "17.56", "17.67", "-137.49"),
    (17, "canada", "log", NB1, MOMENTS, "0.002", "-2.45", "0.03", "12.00", "12.08", "-138.11"),
    (17, "canada", "log", NB2, MOMENTS, "47.15", "-2.53", "0.01", None, None, None),
    (18, "canada", "log", GP1, ML, "0.0002", "-2.41", "0.03", "15.04", "15.31", "-132.24"),
    (18, "canada", "log", GP1, MOMENTS, "0.0002", "-2.41", "0.03", "12.00", "12.20", "-132.46"),
    (18, "canada", "log", GP2, MOMENTS, "6.94", "-2.53", "0.01", None, None, None),
    (22, "ships", "identity", "poisson", ML, None, "0.00260", "0.00072", "39.98", "38.44", "-68.15"),
    (22, "ships", "identity", NB1, MOMENTS, "0.13373", "0.00219", "0.00104", "25.00", "25.65", "-72.44"),
    # The text has a = 0.05294, but every other figure of its column belongs to 0.05194.
    (22, "ships", "identity", GP1, MOMENTS, "0.05194", "0.00216", "0.00105", "25.00", "26.12", "-73.48"),
    (22, "ships", "identity", NB2, MOMENTS, "0.59925", "0.00260", "0.00091", None, None, None),
    (23, "canada", "identity", "poisson", ML, None, "0.0788", "0.0002", "95.93", "96.07", "-153.24"),
    (23, "canada", "identity", NB1, ML, "0.0006", "0.0798", "0.0017", "19.19", "19.36", "-132.31"),
    (23, "canada", "identity", NB1, MOMENTS, "0.0012", "0.0800", "0.0022", "12.00", "12.10", "-133.24"),
    (23, "canada", "identity", GP1, ML, "0.0002", "0.0824", "0.0028", "17.08", "17.51", None),
    (23, "canada", "identity", GP1, MOMENTS, "0.0002", "0.0829", "0.0035", "12.00", "12.34", None),
    (23, "canada", "identity", GP2, MOMENTS, "2.8273", "0.0788", "0.0005", None, None, None),
]
# fmt: on


@pytest.mark.parametrize("row", TABLES, ids=lambda row: "-".join(map(str, row[:5])))
def test_each_model_to_the_digits_printed(row):
    _, data, link, family, estimation, *printed = row
    fit = fit_counts(*problem(data), family, estimation, link)
    found = [
        fit.a,
        fit.glm.coefficients[0],
        fit.glm.standard_errors[0],
        fit.pearson,
        fit.deviance,
        fit.log_likelihood,
    ]
    for value, text in zip(found, printed, strict=True):
        if text:
            assert value == pytest.approx(float(text), abs=0.6 * 10.0 ** -len(text.split(".")[1]))


def test_every_coefficient_and_error_of_one_model():
    """Table 15, negative binomial I by moments."""
    fit = fit_counts(*problem("ships"), NB1, MOMENTS).glm
    np.testing.assert_allclose(
        fit.coefficients, [-6.45, -0.50, -0.56, -0.11, 0.46, 0.72, 0.91, 0.46, 0.34], atol=0.006
    )
    np.testing.assert_allclose(
        fit.standard_errors, [0.41, 0.30, 0.41, 0.41, 0.35, 0.35, 0.34, 0.42, 0.23], atol=0.006
    )


def test_likelihood_ratios_and_information_criteria():
    """Tables 9 and 19. The paper's BIC takes base-10 logarithms; ours takes natural ones."""
    rows = {(row["family"], row["estimation"]): row for row in compare_counts(*problem("canada"), "log", 100)}
    assert [rows[name, ML]["likelihood_ratio"] for name in (NB1, GP1)] == pytest.approx(
        [514.94, 525.44], abs=0.02
    )
    assert [rows[name, ML]["aic"] for name in ("poisson", NB1, GP1)] == pytest.approx(
        [805.92, 292.98, 282.48], abs=0.02
    )
    poisson = rows["poisson", ML]
    assert poisson["bic"] - 8 * (np.log(20) - np.log10(20)) == pytest.approx(800.33, abs=0.02)
    assert fit_counts(*problem("malaysia"), NB1).aic == pytest.approx(767.4, abs=0.06)
