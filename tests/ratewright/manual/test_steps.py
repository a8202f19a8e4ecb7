"""A manual's arithmetic, look-ups and levels, against sums made by hand or in exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ratewright as rw
from ratewright.rating.plan import Plan
from ratewright.rating.plan_file import write_plan
from tests.manuals import manual, rows, write_manual
from tests.support import ROOT, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore:.*not priced")
X = {"x": "number"}


def priced(own, **columns):
    """Each row's premium, or why it has none."""
    rated = own.rate(pd.DataFrame({"id": range(len(next(iter(columns.values()))))} | columns))
    reasons = rated.get("not_priced", [None] * len(rated))
    return [
        reason if math.isnan(premium) else premium
        for premium, reason in zip(rated["premium"], reasons, strict=True)
    ]


def look_up(folder, table, by="x", inputs=X, **step):
    return manual(folder, [{"name": "premium", "table": "t", "by": by} | step], inputs, {"t": table})


@needs_shared
def test_the_flood_manual_agrees_with_an_independent_rater():
    folder = SHARED / "data" / "flood-manual"
    flood = rw.Manual(ROOT / "examples" / "flood" / "manual.toml", folder / "tables")
    rated = flood.rate(folder / "risks.csv")
    assert len(rated) == 200
    assert rated["huc12"][0] == "031401030305"
    for name in ("building", "contents", "premium"):
        assert rated[name].to_numpy() == pytest.approx(rated[f"expected_{name}"].astype(float), abs=1e-4)
    sheet = flood.explain(folder / "risks.csv", "r001").set_index(["step", "for"])
    assert sheet["value"]["Community discount", ""] == pytest.approx(117.3453, abs=1e-4)
    assert sheet["how"]["Foundation factor", ""].startswith("Foundation Type.csv, line 3 ")


@pytest.mark.parametrize(
    ("formula", "x", "premium"),
    [
        ("round(x, 0.01)", 2.675, 2.68),
        ("round(x, 0.01)", 2.67499999999, 2.67),
        ("round(x - 1000, 0.01)", 1000.005, 0.01),
        ("round(x * 1.15 * 1.1)", 100, 127),
        ("10 + round(-x)", 2.5, 7),
        ("round(x, 0.05)", 1.025, 1.05),
        ("round(x, 25)", 112.5, 125),
        ("round_up(x * 1.1)", 100, 110),
        ("round_down(x * 100)", 4.35, 435),
        ("IF(x + 0.2 <= 0.3 AND NOT x IN [1, 2], 1, 2)", 0.1, 1),
        ("if(1 < x < 3 or x <> x, max(x, 5) × min(x, 1), 0)", 2, 5),
        ("power(x, 0.5) + abs(-x)", 9, 12),
        ("if(x = 0, 0, 1 / x)", 0, 0),
        ("if(blank(x), 3, x)", None, 3),
        ("max(x, 5)", None, "x is blank"),
        ("if(x > 1, 1, 2)", None, "x is blank"),
        ("1 / x", 0, "step premium divides by zero"),
        ("power(x, 0.5)", -1, "step premium takes a power of -1"),
        ("x - 5", 2, "its premium is below zero: -3"),
        ("round(power(x, 400))", 1e6, "its premium is too large to be one"),
    ],
)
def test_a_formula_is_worked_out_in_decimals_or_says_why_not(tmp_path, formula, x, premium):
    assert priced(manual(tmp_path, [("premium", formula)], X), x=[x]) == [premium]


def test_rounding_at_every_step_equals_that_of_exact_fractions(tmp_path):
    random = np.random.default_rng(0)
    units = {
        name: random.integers(1, most, 20_000)
        for name, most in (("a", 200_000), ("b", 40), ("c", 200), ("d", 100))
    }
    scales = {"a": 100, "b": 20, "c": 100, "d": 200}
    steps = [
        {"name": "first", "formula": "a * b", "round": 0.01},
        {"name": "second", "formula": "first * c * (1 - d) + a / 8", "round": 0.01},
        {"name": "premium", "formula": "(second + 5000) - 5000 + first / 2", "round": 0.01},
    ]
    expected, ties = [], 0
    for a, b, c, d in zip(
        *([Fraction(int(n), scales[name]) for n in own] for name, own in units.items()), strict=True
    ):
        first = Fraction(math.floor(a * b * 100 + Fraction(1, 2)), 100)
        second = Fraction(math.floor((first * c * (1 - d) + a / 8) * 100 + Fraction(1, 2)), 100)
        expected.append(math.floor((second + first / 2) * 100 + Fraction(1, 2)) / 100)
        ties += (a * b * 100).denominator == 2
    assert ties > 1_000
    own = manual(tmp_path, steps, dict.fromkeys(units, "number"))
    assert priced(own, **{name: own / scales[name] for name, own in units.items()}) == expected


def test_keys_match_whatever_their_case_and_the_most_specific_row_wins(tmp_path):
    table = {
        "keys": ["zone", "limit"],
        "rows": rows(
            "zone,limit,rate",
            ("A", "50,000", 1),
            ("A", "(other)", 2),
            ("(other)", "50000.0", 3),
            ("B", 1, ""),
        ),
    }
    own = look_up(tmp_path, table, ["zone", "x"], X | {"zone": "text"})
    assert priced(own, zone=[" a", "A", "C", "C", None, "B"], x=[50000, 7, 50000, 7, 50000, 1]) == [
        *(1, 2, 3),
        "the table t has no row for zone = C, limit = 7",
        "zone is blank",
        "the table t has no number under 'rate' for zone = B, limit = 1",
    ]


@pytest.mark.parametrize(
    ("bounds", "lines", "premiums"),
    [
        ({"to": "b"}, [(17, 24, 1), (25, 64, 2), (65, "and over", 3)], [None, 1, 1, None, 2, 3]),
        ({"below": "b"}, [("", 25, 1), (25, 65, 2)], [1, 1, 1, 1, 2, None]),
        ({}, [(25, "", 2), (17, "", 1)], [None, 1, 1, 1, 2, 2]),
    ],
)
def test_a_range_has_its_bounds_as_they_are_named(tmp_path, bounds, lines, premiums):
    own = look_up(
        tmp_path, {"ranges": [{"from": "a"} | bounds], "rows": rows("a,b,rate", *lines)}, column="rate"
    )
    assert [
        None if isinstance(own, str) else own for own in priced(own, x=[16, 17, 24, 24.5, 25, 900])
    ] == premiums


def test_two_ranges_and_a_key_find_their_row(tmp_path):
    lines = [
        ("A", 0, 9, 0, 4, 1),
        ("A", 0, 9, 5, "", 2),
        ("A", 10, "", 0, "", 3),
        ("B", 0, 3, 0, "", 4),
        ("B", 4, "", 0, "", 5),
    ]
    table = {
        "keys": ["k"],
        "ranges": [{"from": "a", "to": "b"}, {"from": "c", "to": "d"}],
        "rows": rows("k,a,b,c,d,rate", *lines),
    }
    own = look_up(tmp_path, table, ["k", "x", "y"], X | {"k": "text", "y": "number"})
    assert priced(own, k=list("AAABB"), x=[9, 9, 10, 3, 9], y=[4, 5, 0, 7, 7]) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("beyond", "further", "premiums"),
    [
        ({}, [], [None, 1, 1.25, 2, None]),
        ({"below": "flat", "above": "flat"}, [], [1, 1, 1.25, 2, 2]),
        ({"below": "extend", "above": "extend"}, [], [0.75, 1, 1.25, 2, 2.0625]),
        ({}, [("Each additional $10,000", 0.1)], [None, 1, 1.25, 2, 2.25]),
        ({"or_part": True}, [("each additional 10000", 0.1)], [None, 1, 1.25, 2, 2.3]),
    ],
)
def test_a_curve_is_interpolated_and_follows_its_rule_beyond_the_ends(tmp_path, beyond, further, premiums):
    own = look_up(
        tmp_path,
        {"curve": "amount", "rows": rows("amount,f", (200_000, 1.5), (100_000, 1), (400_000, 2), *further)}
        | beyond,
    )
    assert [
        None if isinstance(own, str) else own for own in priced(own, x=[50e3, 100e3, 150e3, 400e3, 425e3])
    ] == premiums


def test_curves_with_points_of_their_own_equal_numpy(tmp_path):
    random = np.random.default_rng(1)
    curves = {
        k: (np.sort(random.choice(500, 40, replace=False)), random.uniform(0.5, 2, 40).round(3))
        for k in "ABC"
    }
    lines = [(k, x, y) for k, (xs, ys) in curves.items() for x, y in zip(xs, ys, strict=True)]
    own = look_up(
        tmp_path,
        {"keys": ["k"], "curve": "at", "below": "flat", "above": "flat", "rows": rows("k,at,f", *lines)},
        ["k", "x"],
        X | {"k": "text"},
    )
    keys, xs = random.choice(list(curves), 3_000), random.uniform(-20, 520, 3_000).round(1)
    assert priced(own, k=keys, x=xs) == pytest.approx(
        [np.interp(x, *curves[k]) for k, x in zip(keys, xs, strict=True)], abs=1e-8
    )


def test_a_tables_result_is_anothers_key_and_the_risk_chooses_the_column(tmp_path):
    tables = {
        "zips": {"keys": ["zip"], "rows": rows("zip,zone", ("01234", "North"), ("99999", "South"))},
        "rates": {
            "keys": ["zone"],
            "rows": rows(
                "zone,Deductible 250,Deductible 500", ("North", "$10", 8), ("South", 20, "1,600.50")
            ),
        },
    }
    steps = [
        {"name": "zone", "table": "zips", "by": "zip", "kind": "text"},
        {"name": "premium", "table": "rates", "by": "zone", "column": "Deductible {x}"},
    ]
    own = manual(tmp_path, steps, X | {"zip": "text"}, tables)
    assert priced(own, zip=["01234", "99999", "1234", "99999"], x=[250, 500, 250, 750]) == [
        *(10, 1600.5),
        "the table zips has no row for zip = 1234",
        "the table rates has no column Deductible 750",
    ]


WHOLE_POLICY = [
    {"name": "rate", "for": "peril", "value": {"fire": 2, "wind": 1}},
    {"name": "loaded", "for": "peril", "only": ["wind", "B"], "formula": "rate * 3", "otherwise": "rate"},
    {
        "name": "discount",
        "for": "policy",
        "formula": "min(0.1 * (risks - 1) + if(loyal = 'yes', 0.15, 0), 0.2)",
    },
    {"name": "coverage_premium", "formula": "sum(loaded) * amount * (1 - discount)"},
    {"name": "risk_fee", "for": "risk", "formula": "5 + if(B.coverage_premium > 0, 1, 0)"},
    {"name": "premium", "for": "policy", "formula": "max(sum(coverage_premium), 50) + sum(risk_fee) + 20"},
]
CARS = pd.DataFrame(
    {
        "policy": ["P1", "P2", "P1", "P3"],
        "car": [1, 1, 2, 1],
        "loyal": ["yes", "no", "yes", "no"],
        "a": [100, 10, 200, 40],
        "b": [10, None, None, 20],
    }
)
POLICIES = {"P1": 0.8 * (900 + 50) + 11 + 20, "P2": 50 + 5 + 20, "P3": 120 + 100 + 6 + 20}


def test_steps_by_peril_coverage_risk_and_policy_agree_in_both_layouts(tmp_path):
    heading = {"coverages": ["A", "B"], "perils": ["fire", "wind"], "policy": "policy"}
    first = [("has_coverage", {"A": "true", "B": "not blank(b)"}), ("amount", {"A": "a", "B": "b"})]
    wide = manual(
        tmp_path, first + WHOLE_POLICY, {"a": "number", "b": "number", "loyal": "text"}, **heading
    ).rate(CARS)
    assert wide[["A", "B", "premium"]].to_numpy().tolist() == [
        [240, 40, 311],
        [30, 0, 75],
        [480, 0, 480],
        [120, 100, 246],
    ]
    by_row = (
        CARS.rename(columns={"a": "A", "b": "B"})
        .melt(["policy", "car", "loyal"], var_name="cover", value_name="amount")
        .dropna()
    )
    own = manual(
        tmp_path,
        WHOLE_POLICY,
        {"amount": "number", "loyal": "text"},
        coverage_column="cover",
        risk="car",
        **heading,
    )
    for rated in (wide, own.rate(by_row)):
        assert rated.groupby("policy")["premium"].sum().to_dict() == pytest.approx(POLICIES)
        assert rated.groupby("policy")["policy_premium"].max().to_dict() == pytest.approx(POLICIES)
    sheet = own.explain(by_row, "P1")
    assert sheet.query("step == 'Risk fee'")[["for", "value"]].to_numpy().tolist() == [["1", 6], ["2", 5]]
    assert sheet.iloc[-1].tolist()[:3] == ["Premium", "", POLICIES["P1"]]
    spoiled = by_row.assign(loyal=["yes", "no", "no", "no", "yes", "no"], cover=[*"AAAAB", "C"])
    assert own.rate(spoiled).groupby("policy")["not_priced"].agg(set)[["P1", "P3"]].tolist() == [
        {"the rows of its policy differ in loyal"},
        {"the manual has no coverage C"},
    ]


def test_a_plan_file_is_priced_as_a_filing_prices_it(tmp_path):
    tables = {
        "a": {"x": 1.2, "X": 0.9, "(other)": 1.1},
        "b": {"1": 0.7, "2": 1.3},
        "c": {"1": 0.8, "2": 1.0},
        "d": {"1": 1.5, "2": 1.0},
        "b × c": {"1 × 2": 2.0, "(other)": 1.0},
    }
    plan = Plan(100.0, tables, {"b": "add", "c": "add", "d": "max"}, 150.0, 0.35, 20.0)
    write_plan(plan, tmp_path / "plan")
    random = np.random.default_rng(2)
    risks = pd.DataFrame(
        {"a": random.choice(list("xXy"), 300)} | {name: random.choice(["1", "2"], 300) for name in "bcd"}
    )
    own = rw.Manual(tmp_path / "plan.xlsx")
    assert own.rate(risks)["premium"].to_numpy() == pytest.approx(np.maximum(plan.rates(risks), 150) + 20)
    risks = risks.assign(policy_id=np.arange(300) // 2, exposure=0.5)
    whole = np.maximum(np.bincount(risks["policy_id"], plan.rates(risks) / 2), 150) + 20
    assert own.rate(risks).groupby("policy_id")["premium"].sum().to_numpy() == pytest.approx(whole)


def ranged(*lines):
    return {"t": {"ranges": [{"from": "a", "to": "b"}], "rows": rows("a,b,f", *lines)}}


BY_X = [{"name": "premium", "table": "t", "by": "x"}]


@pytest.mark.parametrize(
    ("steps", "tables", "message"),
    [
        ([("a", "b"), ("b", "a + 1"), ("premium", "a")], {}, "cycle: (a uses b uses a|b uses a uses b)"),
        ([("premium", "rate"), ("rate", "1")], {}, "premium uses rate, which comes after it"),
        (
            [("rate", "1"), ("premium", "rat * 2")],
            {},
            "step premium: there is no input or step 'rat'. Did you mean 'rate'",
        ),
        ([("premium", "__import__('os').system('x')")], {}, "not part of a manual's arithmetic"),
        ([("premium", "eval(x)")], {}, "no function eval"),
        ([("premium", "x # + 5")], {}, "is no formula"),
        ([("premium", "(select 1)")], {}, "is no formula"),
        ([("premium", "x ** 2")], {}, "not part of"),
        ([("premium", "abs(" * 45 + "x" + ")" * 45)], {}, "nests or chains more than 40"),
        ([(f"s{n}", "x") for n in range(301)], {}, "at most 300"),
        ([("premium", "x + 'a'")], {}, "'a' is text, where a number is needed"),
        ([("premium", "if(x > 1, 1, 'a')")], {}, "mixes a number and a text"),
        ([("premium", "sum(x)")], {}, "nothing to go over"),
        (
            [("a", "x"), {"name": "premium", "for": "policy", "formula": "a"}],
            {},
            "and a for each risk. Take its sum",
        ),
        ([("x", "1")], {}, "the name x is given twice"),
        ([("total", "1")], {}, "needs a step named premium"),
        (BY_X, {}, "no table 't'"),
        (
            BY_X,
            {"t": {"keys": ["k"], "rows": rows("k,f", (1, 1), (2, 1), ("1.0", 2))}},
            r"t.csv, lines 2 and 4\) repeats k = 1",
        ),
        (BY_X, {"t": {"curve": "k", "rows": rows("k,f", (1, 1), (1, 2))}}, "repeats k = 1"),
        (
            BY_X,
            {"t": {"keys": ["key"], "rows": rows("keys,f", (1, 1))}},
            "no column 'key'. Did you mean 'keys'",
        ),
        (BY_X, {"t": {"keys": ["k"], "rows": rows("k,f,g", (1, 1, 2))}}, "give its column"),
        (
            BY_X,
            {"t": {"keys": ["k"], "rows": rows("k,f", (1, 1), ("two", 1))}},
            "line 3.*'two' under 'k', which is no number",
        ),
        (BY_X, ranged((0, 9, 1), (11, 20, 2)), "has a gap: no row has 'a' from 10 to under 11"),
        (BY_X, ranged((0, 10, 1), (10, 20, 2)), r"lines 2 and 3\) has ranges that overlap"),
        (BY_X, ranged((5, 1, 1)), "ends before it starts"),
    ],
)
def test_a_faulty_manual_is_refused_by_name(tmp_path, steps, tables, message):
    with pytest.raises(rw.RatewrightError, match=f"manual.toml: .*{message}"):
        manual(tmp_path, steps, X, tables)


def test_an_unpriced_risk_without_an_id_is_named_by_its_line(tmp_path):
    (tmp_path / "risks.csv").write_text("id,x,note\n1,5,a\n,,b\n")
    with pytest.warns(UserWarning, match=r"line 3 \(no id\): x is blank"):
        manual(tmp_path, [("premium", "x")], X).rate(tmp_path / "risks.csv")


def test_a_manual_at_its_limit_of_steps_is_priced(tmp_path):
    steps = [
        ("s0", "x"),
        *(
            {"name": f"s{n}", "formula": f"max(s{n - 1} + 0.004, 0) + 0.002", "round": 0.01}
            for n in range(1, 299)
        ),
        ("premium", "s298"),
    ]
    assert priced(manual(tmp_path, steps, X), x=[1, None]) == [3.98, "x is blank"]


def test_tables_and_risks_as_people_save_them_give_the_same_premiums(tmp_path):
    path = write_manual(
        tmp_path,
        [{"name": "premium", "table": "t", "by": "zone"}],
        {"zone": "text"},
        {"t": {"keys": ["Zone"], "rows": [{}]}},
    )
    (tmp_path / "t.csv").write_bytes(
        "Zone ; Rate\r\nSüd;1.250,5 €\r\n;\r\nO'Hare;12,5%\r\nSource: our own study;\r\n".encode("cp1252")
    )
    (tmp_path / "risks.csv").write_text("name,ZONE\nfirst,süd\nsecond,o'hare\n", encoding="utf-16")
    assert rw.Manual(path).rate(tmp_path / "risks.csv")["premium"].tolist() == [1250.5, 0.125]
