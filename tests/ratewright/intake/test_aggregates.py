"""Filings without claim-level history."""

import pytest

from ratewright.errors import RatewrightError
from tests.support import build, by_year, run_book, warned, write_config

TRIANGLES = {
    "wide": "Accident year,12,24,36\n2021,100,160,200\n2022,150,240,\n2023,50,,\n",
    "wide in years": "Paid losses\n\nAY;1;2;3\n2021;100,0;160,0;200,0\n2022;150,0;240,0;\n2023;50,0;;\n",
    "wide by calendar year": "origin,2021,2022,2023\n2021,100,160,200\n2022,,150,240\n2023,,,50\n",
    "a blank corner": ",12,24,36\n2021,100,160,200\n2022,150,240,\n2023,50,,\n",
    "a full square": "year,12,24,36\n2021,100,160,200\n2022,150,240,999\n2023,50,999,999\n",
    "long": "origin,age,value\n2021,12,100\n2021,24,160\n2021,36,200\n2022,12,150\n2022,24,240\n2023,12,50\n",
    "long by lag": "accident_year,lag,incurred\n2021,0,100\n2021,1,160\n2021,2,200\n"
    "2022,0,150\n2022,1,240\n2023,0,50\n",
    "long by date": "year,valuation_date,incurred\n2021,2021-12-31,100\n2021,2022-12-31,160\n2021,2023-12-31,200\n"
    "2022,2022-12-31,150\n2022,2023-12-31,240\n2023,2023-12-31,50\n",
}
INCREMENTS = "year,12,24,36\n2021,100,60,40\n2022,150,90,\n2023,50,,\n"


def aggregated(folder, experience, triangle=None, **settings):
    (folder / "experience.csv").write_text(experience)
    (folder / "triangle.csv").write_text(triangle or "")
    development = {"method": "chain_ladder", "triangle": "triangle.csv"} if triangle else {"method": "none"}
    base = {
        "filing": {"name": "sum", "experience_years": 3},
        "experience": {"path": "experience.csv"},
        "trend": {"loss": 0.0},
    }
    return build(write_config(folder, base | {"development": development} | settings), summary=True)


PREMIUM = "year,earned_premium\n2021,400\n2022,400\n2023,400\n"


@pytest.mark.parametrize("name", TRIANGLES)
def test_a_triangle_and_premium_are_enough(tmp_path, name):
    results = aggregated(tmp_path, PREMIUM, TRIANGLES[name])
    assert results["development"]["age_to_age"] == pytest.approx([1.6, 1.25])
    assert by_year(results, "ultimate_loss") == pytest.approx([200, 300, 100])
    assert results["indication"]["loss_ratio"] == pytest.approx(0.5)
    assert warned(results, "full credibility")


def test_increments_must_be_declared(tmp_path):
    with pytest.raises(RatewrightError, match="cumulative = false"):
        aggregated(tmp_path, PREMIUM, INCREMENTS)
    section = {"method": "chain_ladder", "triangle": {"path": "triangle.csv", "cumulative": False}}
    assert by_year(
        aggregated(tmp_path, PREMIUM, INCREMENTS, development=section), "ultimate_loss"
    ) == pytest.approx([200, 300, 100])


def test_experience_with_counts_caps_and_given_factors(tmp_path):
    text = "Year,Exposure,Earned premium,Claim count,Reported loss,Capped loss\n"
    text += "2022,10,1000,100,900,600\n2023,10,1000,170.5,300,300\n"
    results = aggregated(
        tmp_path,
        text,
        development={"method": "chain_ladder", "age_to_age": [2.0]},
        large_losses={"excess_load": 1.1},
    )
    assert results["indication"]["loss_ratio"] == pytest.approx(0.66)
    assert results["indication"]["credibility"] == pytest.approx(0.5)
    assert results["indication"]["pure_premium"]["loss_cost"] == pytest.approx(66)


def test_a_triangle_file_develops_a_snapshot_of_claims(tmp_path):
    (tmp_path / "triangle.csv").write_text(TRIANGLES["wide"])
    results = run_book(tmp_path, development={"method": "chain_ladder", "triangle": "triangle.csv"})
    assert by_year(results, "ultimate_loss") == pytest.approx([24000, 24000, 24000, 30000, 48000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,earned_premium,reported_loss\n2022,400,lots\n", "line 2: cannot read reported_loss = lots"),
        ("year,earned_premium,reported_loss\n2022,400,1\n2022,400,2\n", "line 3: repeats the year"),
        ("year,earned_premium,reported_loss\n2022,400,\n", "line 2: reported_loss is blank"),
        ("year,earned_premium,reported_loss,capped_loss\n2022,400,1,5\n", "exceed reported_loss"),
        (PREMIUM, "no column reported_loss"),
    ],
)
def test_a_bad_row_of_a_small_file_stops_the_run(tmp_path, text, message):
    with pytest.raises(RatewrightError, match=message):
        aggregated(tmp_path, text)


def test_a_damaged_age_does_not_drop_its_column(tmp_path):
    with pytest.raises(RatewrightError, match=r"'1\.2E\+1' is not an age"):
        aggregated(tmp_path, PREMIUM, TRIANGLES["wide"].replace(",12,", ",1.2E+1,"))


def long(cells, header="origin,age,incurred"):
    return "\n".join([header, *(",".join(map(str, cell)) for cell in cells), ""])


TOTALS = {2021: [100, 160, 200], 2022: [150, 240], 2023: [50]}


def by_step(steps, first=1):
    """The same triangle in so many steps to the year, with even growth between the years' ends."""
    return [
        (year, steps * k + step + first, before + (total - before) * (step + 1) / steps)
        for year, row in TOTALS.items()
        for k, (before, total) in enumerate(zip([0, *row], row, strict=False))
        for step in range(steps)
    ]


def dated(spelling):
    return [
        (year, spelling.format(year + k), total)
        for year, row in TOTALS.items()
        for k, total in enumerate(row)
    ]


SAME_TRIANGLE = {
    "typed without trailing commas": ("year,12,24,36\n2021,100,160,200\n2022,150,240\n2023,50", {}),
    "quarters": (long(by_step(4)), {}),
    "quarters from zero": (long(by_step(4, first=0)), {}),
    "months": (long(by_step(12)), {}),
    "months from zero": (long(by_step(12, first=0)), {}),
    "development as dates": (long(dated("{}-12-31"), "origin,development,incurred"), {}),
    "development as months": (long(dated("{}12"), "origin,development,incurred"), {}),
    "a stated valuation": (
        long(dated("{}-12"), "origin,lag,incurred"),
        {"columns": {"valuation_date": "lag"}},
    ),
    "a stated amount": (
        long([(*cell, 7) for cell in by_step(1)], "origin,age,net,amount"),
        {"columns": {"incurred": "net"}},
    ),
    "a calendar year beside the accident year": (
        long(
            [(year + age - 1, year, age, total) for year, age, total in by_step(1)],
            "year,accident_year,age,value",
        ),
        {},
    ),
}


@pytest.mark.parametrize("name", SAME_TRIANGLE)
def test_a_triangle_in_other_units_and_names(tmp_path, name):
    text, keys = SAME_TRIANGLE[name]
    section = {"method": "chain_ladder", "tail": 1.0, "triangle": {"path": "triangle.csv"} | keys}
    results = aggregated(tmp_path, PREMIUM, text, development=section)
    assert by_year(results, "ultimate_loss") == pytest.approx([200, 300, 100])
    assert not warned(results, "triangle.csv")


def test_a_unit_that_the_triangle_does_not_show_can_be_stated(tmp_path):
    square = long([(year, 4 * k + 4, 100 * k + 100) for year in TOTALS for k in range(3)])
    with pytest.raises(RatewrightError, match="age_unit"):
        aggregated(tmp_path, PREMIUM, square)
    section = {"method": "chain_ladder", "triangle": {"path": "triangle.csv", "age_unit": "quarters"}}
    results = aggregated(tmp_path, PREMIUM, square, development=section)
    assert results["development"]["age_to_age"] == [2, 1.5] and warned(results, "fall after 2023-12-31")


@pytest.mark.parametrize(
    "text",
    [
        "origin,age,value\n2021,12,100\n2021,36,40\n2022,12,150\n2023,12,50\n",
        "year,12,24,36\n2021,100,,40\n2022,150,,\n2023,50,,\n",
    ],
)
def test_an_increment_that_is_absent_is_zero(tmp_path, text):
    section = {"method": "chain_ladder", "triangle": {"path": "triangle.csv", "cumulative": False}}
    results = aggregated(tmp_path, PREMIUM, text, development=section)
    assert results["development"]["age_to_age"] == pytest.approx([1, 1.4])
    assert by_year(results, "ultimate_loss") == pytest.approx([140, 210, 70])


def test_level_increments_that_end_in_zeros_are_not_taken_for_totals(tmp_path):
    rows = "2019,90,95,99,0,0\n2020,90,85,120,0\n2021,95,90,130\n2022,110,100\n2023,80\n"
    with pytest.raises(RatewrightError, match="set cumulative = false"):
        aggregated(tmp_path, PREMIUM, f"year,12,24,36,48,60\n{rows}")
