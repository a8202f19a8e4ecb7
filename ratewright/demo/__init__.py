"""A seeded synthetic motor book whose right answers are known."""

import shutil
from pathlib import Path
from string import Template
from typing import IO, Any

import numpy as np
import pandas as pd

from ratewright.demo import truth
from ratewright.demo.book import day_number, simulate, trended
from ratewright.demo.folder import _claim_folder, _close_folder
from ratewright.errors import ConfigError, show_setting
from ratewright.indication.formulas import loss_ratio_indication
from ratewright.premium.on_level import RateHistory
from ratewright.warehouse import Warehouse, render

DEFAULT_POLICIES = 200_000
FEWEST_POLICIES = 100
FEWEST_FOR_DIRTY_CLAIMS = 1000
BATCH_ROWS = 1_000_000

# What the checks are there to catch. The book of truth.json is the clean rows.
_DIRTY_POLICIES = (
    "P900000001,2024-02-30,2025-02-28,812.40,21000,City,Sedan,35 to 49,Commute",
    "P900000002,2024-05-01,2025-05-01,see file,18500,Coast,SUV,50 to 64,Pleasure",
    "P900000003,2025-03-01,2024-03-01,0.00,16400,Hills,Pickup,25 to 34,Commute",
    "P900000004,2018-01-01,2019-01-01,745.00,19000,Suburbs,Sedan,35 to 49,",
)
_DIRTY_CLAIMS = ("C900000001,P999999999,2024-08-09,2024-08-12,2024-09-30,closed,184.00,0.00,0.00,",)


def write_demo(folder: Path, policies: int = DEFAULT_POLICIES, seed: int = 0) -> Path:
    """Write `policies.csv` with that many rows, `claims.csv`, `truth.json` and `filing.toml`, and return the last."""
    if policies < FEWEST_POLICIES or seed < 0:
        raise ConfigError(
            f"The demo needs --policies of {FEWEST_POLICIES} or more, and a --seed of 0 or more."
        )
    _claim_folder(folder)
    loss = premium = 0.0
    first_policy = first_claim = 1
    clean = policies - len(_DIRTY_POLICIES)
    values = {
        "base": truth.BASE_DATE,
        "factors": {name: list(factor.levels) for name, factor in truth.FACTORS.items()},
        "hail": f"HAIL-{truth.HAIL_DATE.year}",
    }
    with (
        Warehouse() as warehouse,
        (folder / "policies.csv").open("wb") as policy_file,
        (folder / "claims.csv").open("wb") as claim_file,
    ):
        for number, done in enumerate(range(0, clean, BATCH_ROWS)):
            batch = simulate(
                min(BATCH_ROWS, clean - done),
                first_policy,
                first_claim,
                np.random.default_rng([seed, number]),
            )
            _append(warehouse, "demo/policies", batch.policies, values, policy_file, folder)
            _append(warehouse, "demo/claims", batch.claims, values, claim_file, folder)
            first_policy = int(batch.policies["policy"].max()) + 1
            first_claim = int(np.max(batch.claims["claim"].to_numpy(), initial=first_claim)) + 1
            loss, premium = loss + batch.future_loss, premium + batch.future_premium
        policy_file.write("".join(f"{row}\n" for row in _DIRTY_POLICIES).encode())
        if policies >= FEWEST_FOR_DIRTY_CLAIMS:
            claim_file.write("".join(f"{row}\n" for row in _DIRTY_CLAIMS).encode())
    (folder / "current_rates.csv").write_text(_current_plan_text())
    return _close_folder(folder, _config_text(), _truth(policies, seed, loss / premium))


def _append(
    warehouse: Warehouse,
    query: str,
    batch: pd.DataFrame,
    values: dict[str, Any],
    file: IO[bytes],
    folder: Path,
) -> None:
    part = folder / ".batch.csv"
    warehouse.store("batch", batch, kind="temp table")
    warehouse.connection.sql(render(query, **values)).write_csv(str(part.absolute()), header=not file.tell())
    with part.open("rb") as rows:
        shutil.copyfileobj(rows, file)
    part.unlink()


def _truth(policies: int, seed: int, plain_loss_ratio: float) -> dict[str, Any]:
    loss_ratio = plain_loss_ratio * (1 + truth.CATASTROPHE_LOAD) * (1 + truth.ULAE)
    relativities = {
        kind: {
            name: {level: value(one) for level, one in factor.levels.items()}
            for name, factor in truth.FACTORS.items()
        }
        for kind, value in (
            ("relativities", lambda level: round(level.frequency * level.severity, 12)),
            ("frequency_relativities", lambda level: level.frequency),
            ("severity_relativities", lambda level: level.severity),
            ("current_relativities", lambda level: level.rated),
        )
    }
    return {
        "policies": policies,
        "seed": seed,
        "quarter": str(truth.VALUATION),
        "loss_ratio": loss_ratio,
        "needed_rate_change": loss_ratio_indication(loss_ratio, truth.FIXED, truth.VARIABLE, truth.PROFIT),
        "trend": {
            "loss": (1 + truth.FREQUENCY_TREND) * (1 + truth.SEVERITY_TREND) - 1,
            "frequency": truth.FREQUENCY_TREND,
            "severity": truth.SEVERITY_TREND,
            "premium": truth.PREMIUM_TREND,
        },
    } | relativities


def _current_plan_text() -> str:
    """The rates in force at the valuation date, without each policy's own few percent of adjustments."""
    level = RateHistory.of(truth.RATE_CHANGES).current_level * trended(
        truth.PREMIUM_TREND, day_number(truth.VALUATION.end)
    )
    rows = [
        f"{name},{key},{one.rated}"
        for name, factor in truth.FACTORS.items()
        for key, one in factor.levels.items()
    ]
    return "\n".join(["factor,level,relativity", f"(base rate),,{truth.BASE_PREMIUM * level:.2f}", *rows, ""])


def _config_text() -> str:
    template = Template((Path(__file__).parent / "filing.template").read_text(encoding="utf-8"))
    return template.substitute(
        effective_date=truth.RATE_PERIOD.effective_date,
        rate_changes="\n".join(
            f"    {{ date = {day}, change = {change} }}," for day, change in truth.RATE_CHANGES
        ),
        inflation=truth.SEVERITY_TREND,
        catastrophe_load=truth.CATASTROPHE_LOAD,
        variable=truth.VARIABLE,
        fixed=truth.FIXED,
        ulae=truth.ULAE,
        profit=truth.PROFIT,
        factors=show_setting(list(truth.FACTORS)),
    )
