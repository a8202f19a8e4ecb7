"""Clean simulated books of any size, in each shape that extracts come in."""

import copy
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from ratewright.periods import Quarter
from ratewright.results import merge
from tests.support import YEARS, build, write_config, write_csv

END = date(2023, 12, 31)
SHAPES = (
    "snapshot",
    "history",
    "changes",
    "transactions",
    "fleet",
    "policy_rows",
    "no_policy_id",
    "summed",
    "triangle",
    "increments",
)
_PAID, _REPORTED = (0.4, 0.8, 1.0), (0.7, 0.9, 1.0)


@dataclass
class Book:
    shape: str
    policies: list
    """Or the premium by year."""
    claims: list
    """Or the cells of a triangle."""
    settings: dict
    edits: list = field(default_factory=list)
    """Functions of the folder, applied after the files are written."""

    def copy(self):
        return copy.deepcopy(self)

    def set(self, **sections):
        merge(self.settings, sections)

    def write(self, folder):
        write_csv(folder / "policies.csv", self.policies)
        if self.claims:
            write_csv(folder / "claims.csv", self.claims)
        for edit in self.edits:
            edit(folder)
        return write_config(folder, self.settings)

    def run(self, folder):
        return build(self.write(folder))


def simulate(shape, policies, seed, frequency=0.25, sigma=1.0, season=0.0):
    """So many policies a year, written evenly. Claims are Poisson and lognormal, with a loss ratio near 60%."""
    random = np.random.default_rng([seed, SHAPES.index(shape)])
    terms = _terms(policies, random, risks=3 if shape == "fleet" else 1, by_year=shape == "policy_rows")
    size = 600 / frequency / np.exp(sigma**2 / 2)
    losses = _losses(terms, random, frequency, size, sigma, season)
    settings = {
        "filing": {"name": "test"},
        "policies": {"path": "policies.csv"},
        "claims": {"path": "claims.csv"},
        "premium": {"trend": 0.0},
        "development": {"method": "chain_ladder", "tail": 1.0},
        "trend": {"loss": 0.0},
        "expenses": {"variable": 0.2, "fixed": 0.05},
        "catastrophes": {"load": 0.02},
    }
    book = Book(shape, terms, _history(losses, random), settings)
    if shape in ("snapshot", "fleet", "no_policy_id", "policy_rows"):
        book.claims, settings["development"] = losses, {"method": "none"}
    if shape in ("changes", "transactions"):
        book.claims = _changes(book.claims, random, as_transactions=shape == "transactions")
        settings["claims"]["shape"] = "transactions" if shape == "transactions" else "snapshots"
    if shape == "fleet":
        settings["policies"]["risk"] = ["vehicle_no"]
    if shape in ("no_policy_id", "summed"):
        book.claims = [
            {key: value for key, value in row.items() if key != "policy_id"} for row in book.claims
        ]
        settings["claims"]["columns"] = {"policy_id": ""}
    if shape in ("summed", "triangle", "increments"):
        book.policies, settings["experience"] = _earned(terms), settings.pop("policies")
    if shape in ("triangle", "increments"):
        _as_triangle(book)
    if shape == "policy_rows":
        _onto_policy_rows(book)
    return book


def _terms(policies, random, risks, by_year):
    rows = []
    for number in range(policies):
        start = date(2018, 1, 1) + timedelta(0 if by_year else int((number + 0.5) * 365 / policies))
        for risk in range(1, int(random.integers(1, risks + 1)) + 1):
            zone, premium = "AB"[int(random.random() < 0.5)], round(1000 * random.lognormal(-0.05, 0.3), 2)
            rows += [
                {
                    "policy_id": f"P{number:06d}",
                    "effective_date": start.replace(year=year),
                    "expiration_date": start.replace(year=year + 1),
                    "premium": premium,
                    "state": "WI" if number % 3 else "MN",
                    "zone": zone,
                }
                | ({"vehicle_no": risk} if risks > 1 else {})
                for year in range(YEARS[0] - (not by_year), END.year + 1)
            ]
    return rows


def _losses(terms, random, frequency, size, sigma, season):
    rows = []
    for term, count in zip(terms, random.poisson(frequency * (1 + season), len(terms)), strict=True):
        for _ in range(count):
            day = term["effective_date"] + timedelta(int(random.integers(365)))
            is_kept = random.random() < (1 + season * np.cos(np.pi * day.month / 6)) / (1 + season)
            if day <= END and is_kept:
                rows.append(
                    {
                        "policy_id": term["policy_id"],
                        "loss_date": day,
                        "peril": ("fire", "water", "theft")[int(random.integers(3))],
                        "catastrophe_id": "",
                        "paid": round(size * random.lognormal(0, sigma), 2),
                    }
                    | {key: term[key] for key in term.keys() & {"vehicle_no"}}
                )
    rows.sort(key=lambda row: row["loss_date"])
    return [{"claim_id": f"C{number:06d}"} | row for number, row in enumerate(rows, 1)]


def _history(losses, random):
    """Every claim at every year's end. Its first estimates are off by a random tenth or so."""
    rows = []
    for loss in losses:
        for age, year in enumerate(range(loss["loss_date"].year, END.year + 1)):
            step = min(age, 2)
            paid = round(loss["paid"] * _PAID[step] * (random.uniform(0.3, 1.2) if step < 2 else 1), 2)
            paid = max(paid, rows[-1]["paid"] if age else 0)
            incurred = max(
                loss["paid"] * _REPORTED[step] * (random.lognormal(0, 0.1) if step < 2 else 1), paid
            )
            rows.append(
                loss
                | {
                    "valuation_date": date(year, 12, 31),
                    "paid": paid,
                    "case_reserve": round(incurred - paid, 2),
                }
            )
    return sorted(rows, key=lambda row: row["valuation_date"])


def _changes(history, random, as_transactions):
    """The rows that change a claim: as they stand at the year's end, or as what moved on some day of the year."""
    rows, last = [], {}
    for row in history:
        before = last.get(row["claim_id"], {"paid": 0, "case_reserve": 0})
        moves = {key: round(row[key] - before[key], 2) for key in ("paid", "case_reserve")}
        last[row["claim_id"]] = row
        if any(moves.values()):
            first = max(row["loss_date"], Quarter.containing(row["valuation_date"]).shifted(-3).start)
            day = first + timedelta(int(random.integers(min((row["valuation_date"] - first).days, 300) + 1)))
            day = min(day, row["loss_date"] + timedelta(20)) if row["loss_date"] == first else day
            rows.append(row | moves | {"valuation_date": day} if as_transactions else row)
    return rows


def _earned(terms):
    def share(term, year):
        start, end = term["effective_date"], term["expiration_date"]
        return (
            max((min(end, date(year + 1, 1, 1)) - max(start, date(year, 1, 1))).days, 0) / (end - start).days
        )

    return [
        {"year": year, "earned_premium": round(sum(term["premium"] * share(term, year) for term in terms), 2)}
        for year in YEARS
    ]


def _as_triangle(book):
    cells = {(year, age): 0.0 for year in YEARS for age in range(12, 12 * (END.year - year) + 13, 12)}
    for row in (row for row in book.claims if row["loss_date"].year in YEARS):
        year = row["loss_date"].year
        cells[year, 12 * (row["valuation_date"].year - year + 1)] += row["paid"]
    for row in book.policies:
        row["claim_count"] = len({c["claim_id"] for c in book.claims if c["loss_date"].year == row["year"]})
    is_total = book.shape == "triangle"
    book.claims = [
        {
            "origin": year,
            "age": age,
            "paid": round(paid - (0 if is_total else cells.get((year, age - 12), 0)), 2),
        }
        for (year, age), paid in cells.items()
    ]
    del book.settings["claims"]
    book.set(
        development={
            "basis": "paid",
            "triangle": {"path": "claims.csv"} | ({} if is_total else {"cumulative": False}),
        }
    )


def _onto_policy_rows(book):
    rows = {(row["policy_id"], row["effective_date"].year): row for row in book.policies}
    for row in book.policies:
        row |= {"claim_count": 0, "paid": 0.0}
    for loss in book.claims:
        row = rows[loss["policy_id"], loss["loss_date"].year]
        row |= {"claim_count": row["claim_count"] + 1, "paid": round(row["paid"] + loss["paid"], 2)}
    book.claims = []
    book.set(claims={"path": "policies.csv", "shape": "policy_rows"})
