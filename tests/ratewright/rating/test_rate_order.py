import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from ratewright.classification.design import Term
from ratewright.errors import RatewrightError
from ratewright.rating.balance import Rerating
from ratewright.rating.constraints import Constraint, fit_constrained, smooth_linear
from ratewright.rating.plan import Plan
from tests.support import by_year, claim, policy, published, run_book, warned

COSTS = {"zone": {"007": 1.0, "=B": 2.0}, "step": {"1": 1.0, "2": 1.5, "3": 1.2}}
COUNTS = {("007", "1"): 12, ("007", "2"): 4, ("007", "3"): 2, ("=B", "1"): 2, ("=B", "2"): 3, ("=B", "3"): 6}
CLASSES = [key for key, count in COUNTS.items() for _ in range(count)]
PLAN = "Factor,Level,Relativity\nBase rate,,800\nzone,007,1\nzone,=B,1.25\n"
PLAN += "step,1,1\nstep,2,1.1\nstep,3,1.1\nstep,9,2.2\n"
NOW = {key: 800 * {"007": 1, "=B": 1.25}[key[0]] * {"1": 1, "2": 1.1, "3": 1.1}[key[1]] for key in COUNTS}


def order(folder, plan=PLAN, premium=None, classification=None, **rating):
    """Every policy has one claim a year of exactly its class's cost."""
    folder.mkdir(exist_ok=True)
    (folder / "plan.csv").write_text(plan)
    policies = [
        policy(n, y, zone=zone, step=step) for y in (2022, 2023) for n, (zone, step) in enumerate(CLASSES)
    ]
    claims = [
        claim(
            n,
            r["policy_id"],
            date(r["effective_date"].year, 12, 30),
            500 * COSTS["zone"][r["zone"]] * COSTS["step"][r["step"]],
        )
        for n, r in enumerate(policies)
    ]
    as_indicated = {"credibility": "none", "fixed_expenses": "proportional"}
    settings = {
        "rating": {"current_plan": "plan.csv", "change": 0.1} | as_indicated | rating,
        "premium": premium or {},
    }
    return run_book(
        folder,
        policies,
        claims,
        summary=True,
        classification={"factors": ["zone", "step"]} | (classification or {}),
        **settings,
    )


def selected(results, factor):
    return [level["selected"] for level in results["relativities"][factor].values()]


def rerated(folder, results):
    """From the published workbook alone."""
    rows = pd.read_excel(
        published(folder, results) / "proposed_rates.xlsx", dtype={"level": str}, engine="openpyxl"
    ).fillna("")
    table = rows.set_index(["factor", "level"])["relativity"]
    return np.array(
        [table["(base rate)", ""] * table["zone", zone] * table["step", step] for zone, step in CLASSES]
    )


def test_the_published_rates_give_the_selected_change(tmp_path):
    results = order(tmp_path)
    found, now = results["rate_order"], np.array([NOW[key] for key in CLASSES])
    assert selected(results, "step") == [1, 1.5, 1.2]
    changes = rerated(tmp_path, results) / now - 1
    assert rerated(tmp_path, results).sum() / now.sum() == pytest.approx(1.1, abs=1e-6)
    assert (found["largest_change"], found["smallest_change"]) == pytest.approx(
        (changes.max(), changes.min())
    )
    assert found["segments"]["zone"]["=B"]["current_premium"] == pytest.approx(
        sum(NOW[k] for k in CLASSES if k[0] == "=B")
    )
    assert sum(row["policies"] for row in found["histogram"]) == found["policies_affected"] == len(CLASSES)
    assert found["histogram"][-1]["policies"] == (changes > 0.25).sum()
    assert found["base_rate"] == pytest.approx(800 * 1.1 * found["off_balance"])
    assert found["proposed_subsidy"] == pytest.approx(0, abs=1e-9) and found["current_subsidy"] > 0.1
    assert warned(results, "step with no recent exposure (9)")


def test_caps_and_a_minimum_premium_still_give_it(tmp_path):
    results = order(tmp_path, max_increase=0.3, max_decrease=0.05, minimum_premium=790.0)
    now = np.array([NOW[key] for key in CLASSES])
    charged = np.clip(np.maximum(rerated(tmp_path, results), 790), 0.95 * now, 1.3 * now)
    assert charged.sum() / now.sum() == pytest.approx(1.1, abs=1e-6)
    assert (
        results["rate_order"]["largest_change"] == pytest.approx(0.3)
        and results["rate_order"]["policies_at_minimum"] == (rerated(tmp_path, results) < 790).sum() > 0
    )
    with pytest.raises(RatewrightError, match=r"allow none above \+5\.00%"):
        order(tmp_path, max_increase=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_any_reachable_change_is_met_to_a_hundredth_of_a_percent(seed):
    random = np.random.default_rng(seed)
    now, up, down = random.lognormal(6, 0.6, 500), random.uniform(0.05, 0.4), random.uniform(0.05, 0.4)
    rerating = Rerating(now, now * random.lognormal(-5, 0.3, 500), random.uniform(0, 150), up, down)
    change = up if seed == 0 else random.uniform(-0.8 * down, up)
    assert rerating.change(rerating.base_rate_for(change)) == pytest.approx(change, abs=1e-6)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_next_quarter_reads_the_proposal_as_its_current_plan(tmp_path, suffix):
    rules = {"step": {"combine": "add", "reason": "As filed"}}
    first = order(
        tmp_path,
        minimum_premium=700.0,
        additive_limit=0.4,
        factors=rules,
        classification={"interactions": [["zone", "step"]]},
    )
    shutil.copy(published(tmp_path, first) / f"proposed_rates.{suffix}", tmp_path / f"filed.{suffix}")
    second = order(
        tmp_path,
        current_plan=f"filed.{suffix}",
        change=0.0,
        classification={"interactions": [["zone", "step"]]},
    )["rate_order"]
    assert second["current_premium"] == pytest.approx(first["rate_order"]["proposed_premium"])
    assert second["policies_affected"] == 0


def test_extension_of_exposures(tmp_path):
    results = order(tmp_path, PLAN + "(minimum premium),,850\n", premium={"on_level": "extension"})
    assert by_year(results, "on_level_premium") == pytest.approx(
        [sum(max(NOW[key], 850) for key in CLASSES)] * 2
    )


def test_without_a_plan_the_policies_own_premiums_are_the_current_ones(tmp_path):
    results = order(
        tmp_path,
        current_plan=None,
        change=None,
        premium={"rate_changes": [{"date": date(2023, 7, 1), "change": 0.2}]},
    )
    assert results["rate_order"]["current_premium"] == pytest.approx(1200 * len(CLASSES))
    assert results["rate_order"]["change"] == pytest.approx(
        results["indication"]["credibility_weighted_change"], abs=1e-6
    )


def test_a_forbidden_factor_is_made_up_for_only_if_asked(tmp_path):
    cost = {
        step: np.mean([COSTS["zone"][z] * COSTS["step"][s] for z, s in CLASSES if s == step])
        for step in "123"
    }
    absorbed = order(tmp_path, factors={"zone": {"forbidden": True, "reason": "Statute"}})
    assert selected(absorbed, "step") == pytest.approx([cost[step] / cost["1"] for step in "123"], abs=6e-4)
    assert "zone" not in (published(tmp_path, absorbed) / "proposed_rates.csv").read_text(encoding="utf-8")
    whole = order(tmp_path, factors={"zone": {"forbidden": True, "compensate": False, "reason": "Statute"}})
    assert selected(whole, "step") == [1, 1.5, 1.2]
    (less,), (more,) = absorbed["rate_order"]["rules"], whole["rate_order"]["rules"]
    assert 0 < less["subsidy"] < more["subsidy"] and more["levels"]["=B"] < 0 < more["levels"]["007"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"fixed": "current"}, [1, 1.1, 1.1]),
        ({"fixed": {"1": 1.0, "2": 0.9, "3": 0.8}}, [1, 0.9, 0.8]),
        ({"max": 1.3, "compensate": False}, [1, 1.3, 1.2]),
        ({"monotone": "rising", "compensate": False}, [1, 1.34, 1.34]),
        ({"monotone": "rising", "order": ["1", "3", "2"]}, [1, 1.5, 1.2]),
        ({"monotone": "falling", "compensate": False}, [1, 1, 1]),
        ({"bonus_malus": {"neutral": 1, "per_step": 0.25, "ceiling": 1.4}}, [1, 1.25, 1.4]),
        ({"selected": {"3": 1.7}}, [1, 1.5, 1.7]),
        ({"smooth": True}, [1, 1.119, 1.238]),
    ],
)
def test_each_rule(tmp_path, rule, expected):
    if "smooth" in rule:
        steps = np.array([int(step) for _, step in CLASSES])
        line = np.polyval(np.polyfit(steps, [COSTS["step"][str(step)] for step in steps], 1), [1, 2, 3])
        expected = line / line[0]
    assert selected(order(tmp_path, factors={"step": rule | {"reason": "Because"}}), "step") == pytest.approx(
        expected, abs=6e-4
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_constrained_fit_equals_a_general_optimiser(seed):
    random = np.random.default_rng(seed)
    first = random.integers(0, 5, 300)
    terms = [Term.of("a", first, base=2), Term.of("b", (first + random.integers(0, 3, 300)) // 2)]
    start = {term.name: random.lognormal(0, 0.4, len(term.levels)) for term in terms}
    start = {term.name: start[term.name] / start[term.name][term.base] for term in terms}
    exposure = random.uniform(1, 3, 300)
    loss = exposure * start["a"][terms[0].codes] * start["b"][terms[1].codes]
    found = fit_constrained(
        terms, loss, exposure, start, {"a": Constraint(low=0.8, high=1.2, rising=range(5))}
    )

    def objective(x):
        predictor = x[:5][terms[0].codes] + x[5:][terms[1].codes]
        return (exposure @ np.exp(predictor) - loss @ predictor) / 300

    bounds = [(0, 0) if k == 2 else (np.log(0.8), np.log(1.2)) for k in range(5)] + [(None, None)] * len(
        terms[1].levels
    )
    best = minimize(
        objective,
        np.zeros(len(bounds)),
        bounds=bounds,
        constraints={"type": "ineq", "fun": lambda x: np.diff(x[:5])},
        tol=1e-14,
    ).x
    np.testing.assert_allclose(
        [*found["a"], *found["b"]], np.exp([*best[:5], *(best[5:] - best[5])]), atol=1e-4
    )


def test_huang_and_querys_policyholder_b():
    """Section 3f. With 3e's limit of 50% on the added increments, 1.55 becomes 1.5."""
    tables = {"age": {"b": 0.85}, "record": {"b": 1.5}, "discount": {"b": 1.2}}
    risk = pd.DataFrame(dict.fromkeys(tables, ("b",)))
    rates = [
        Plan(1.0, tables, dict.fromkeys(tables, how)).rates(risk).item() for how in ("max", "multiply", "add")
    ]
    assert rates == pytest.approx([1.5, 1.53, 1.55])
    assert Plan(1.0, tables, dict.fromkeys(tables, "add"), additive_limit=0.5).rates(risk).item() == 1.5
    assert Plan(1.0, tables, {"record": "max", "discount": "max"}).rates(risk).item() == pytest.approx(
        0.85 * 1.5
    )


def test_smoothing_keeps_the_weighted_mean():
    values, exposure = np.array([0.8, 0.95, 0.98, 1.15, 1.2]), np.array([100.0, 300, 400, 150, 50])
    assert smooth_linear(np.arange(5.0), values, exposure) @ exposure == pytest.approx(values @ exposure)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (PLAN.replace("Base rate,,800\n", ""), r"no row whose factor is \(base rate\)"),
        (PLAN.replace("step,2,1.1\n", ""), "no relativity for step = 2"),
        (PLAN + "colour,red,2\n", "'colour', which is not among classification.factors"),
        (PLAN + "step,2,1.3\n", "line 9: the factor and level repeat"),
        (PLAN.replace("1.25", "0"), "line 4: the value is not above zero"),
    ],
)
def test_a_bad_plan_is_refused_by_name(tmp_path, plan, message):
    with pytest.raises(RatewrightError, match=message):
        order(tmp_path, plan)
