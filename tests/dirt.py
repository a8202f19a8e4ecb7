"""Ordinary dirt for the books of `tests.books`, and whether a run survives it.

Each kind spoils a book in place. The run must give the clean indication, or say something new that names the cause.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ratewright.errors import RatewrightError
from tests.books import END, SHAPES

HISTORIES = ("history", "changes", "transactions", "summed")
DATED = ("snapshot", "fleet", "no_policy_id", *HISTORIES)
MATCHED = ("snapshot", "fleet", "history", "changes", "transactions")
WITH_POLICIES = (*MATCHED, "no_policy_id", "policy_rows")
TRIANGLES = ("triangle", "increments")
SUMMED = ("summed", *TRIANGLES)


@dataclass(frozen=True)
class Dirt:
    spoil: Callable
    shapes: tuple
    says: str
    """What a message must match to name the cause."""


KINDS = {}


def dirt(shapes, says):
    def register(spoil):
        KINDS[spoil.__name__] = Dirt(spoil, shapes, says)
        return spoil

    return register


def outcome(name, book, clean, folder, seed):
    """ "right", "named", or else "silent" with what the run gave."""
    kind, spoiled = KINDS[name], book.copy()
    kind.spoil(spoiled, np.random.default_rng(seed))
    try:
        results = spoiled.run(folder)
    except RatewrightError as error:
        return "named" if re.search(kind.says, str(error)) else f"refused for another cause: {error}"
    moved = results["indication"]["indicated_change"] - clean["indication"]["indicated_change"]
    if abs(moved) < 1e-9 and results["quarter"] == clean["quarter"]:
        return "right"
    said = [warning for warning in results["warnings"] if warning not in clean["warnings"]]
    if any(re.search(kind.says, warning) for warning in said):
        return "named"
    return f"silent: {results['quarter']} moves by {100 * moved:+.2f} points, with {said}"


def _some(rows, random, share):
    return [rows[at] for at in random.choice(len(rows), max(int(share * len(rows)), 1), replace=False)]


def _recent(rows, random, key):
    """One row of the last year but one."""
    return _some([row for row in rows if row[key].year == END.year - 1], random, 0)[0]


def _at(book, year):
    return [row for row in book.claims if row["valuation_date"].year == year]


def _later_rows(book, year):
    return [row for row in _at(book, year) if row["loss_date"].year < year]


def _edit_text(book, name, change):
    book.edits.append(lambda folder: (folder / name).write_text(change((folder / name).read_text())))


# Which risk a claim belongs to


@dirt(("fleet",), "vehicle_no")
def risk_not_stated(book, random):
    del book.settings["policies"]["risk"]


@dirt(("fleet",), "no_risk")
def risks_renumbered(book, random):
    for row in _some(book.claims, random, 0.2):
        row["vehicle_no"] += 10


@dirt(("fleet",), "risk")
def risks_padded_or_blank(book, random):
    for row in book.claims:
        row["vehicle_no"] = f"{row['vehicle_no']:03d}" if random.random() < 0.8 else ""


# A claim's identity over time


@dirt(HISTORIES, "peril_")
def peril_recoded(book, random):
    for row in _some(_later_rows(book, END.year), random, 0.3):
        row["peril"] = "other"


@dirt(HISTORIES, "peril_")
def peril_respelled_once(book, random):
    for row in _at(book, END.year - 1):
        row["peril"] = row["peril"].upper()


@dirt(HISTORIES, "peril_")
def peril_blank_once(book, random):
    for row in _at(book, END.year - 1):
        row["peril"] = ""


@dirt(HISTORIES, "claim_id")
def ids_respelled_once(book, random):
    for row in _at(book, END.year - 1):
        row["claim_id"] = f"c-{int(row['claim_id'][1:])}"


@dirt(HISTORIES, "claim_id")
def ids_renumbered(book, random):
    for row in _at(book, END.year):
        row["claim_id"] = f"N{900_000 - int(row['claim_id'][1:])}"


@dirt(("history", "changes", "transactions"), "policy_id")
def policy_ids_respelled_once(book, random):
    for row in _at(book, END.year):
        row["policy_id"] = row["policy_id"].lower()


@dirt(("history", "changes", "summed"), "catastroph")
def catastrophe_flag_withdrawn(book, random):
    for row in _some([row for row in _at(book, 2021) if row["loss_date"].year == 2021], random, 0.3):
        row["catastrophe_id"] = "STORM-21"


# Where the data ends


@dirt(DATED, "2022")
def months_missing(book, random):
    book.claims = [row for row in book.claims if not date(2022, 3, 1) <= row["loss_date"] < date(2022, 9, 1)]


@dirt(DATED, "2019")
def first_year_missing(book, random):
    book.claims = [row for row in book.claims if row["loss_date"].year > 2019]


@dirt(("history", "summed"), "2023")
def last_months_missing(book, random):
    book.claims = [row for row in book.claims if row["loss_date"] < date(2023, 7, 1)]


@dirt(HISTORIES, "date_beyond_extract")
def valued_in_2099(book, random):
    for row in _some(_at(book, END.year), random, 0.1):
        row["valuation_date"] = date(2099, 12, 31)


@dirt(DATED, "date_beyond_extract|valuation_before_loss")
def one_year_mistyped(book, random):
    row = _recent(book.claims, random, "loss_date")
    row["loss_date"] = date(2032, row["loss_date"].month, 15)


@dirt(("history", "summed"), "date_beyond_extract")
def one_valuation_a_year_late(book, random):
    _some(_at(book, END.year), random, 0)[0]["valuation_date"] = date(END.year + 1, 12, 31)


@dirt(WITH_POLICIES, "date_beyond_extract")
def policies_dated_2099(book, random):
    for row in _some(book.policies, random, 0.02):
        row |= {"effective_date": date(2099, 1, 1), "expiration_date": date(2100, 1, 1)}


@dirt(DATED, "cut short")
def claims_cut_within_a_row(book, random):
    _edit_text(book, "claims.csv", lambda text: text[: text.index("\n", int(0.8 * len(text))) + 12])


@dirt(WITH_POLICIES, "cut short")
def policies_cut_within_a_row(book, random):
    _edit_text(book, "policies.csv", lambda text: text[: text.index("\n", int(0.8 * len(text))) + 25])


@dirt(("history", "summed"), "vanished_claims|months_without")
def last_valuation_cut_at_a_line(book, random):
    del book.claims[-len(_at(book, END.year)) // 2 :]


@dirt(("history", "changes", "summed"), "not a quarter's end")
def last_valuation_in_november(book, random):
    book.claims = [row for row in book.claims if row["loss_date"] <= date(END.year, 11, 30)]
    for row in _at(book, END.year):
        row["valuation_date"] = date(END.year, 11, 30)


@dirt(SUMMED, "not used")
def last_premium_missing(book, random):
    book.policies.pop()


@dirt(TRIANGLES, "not a quarter's end")
def last_diagonal_in_november(book, random):
    for row in book.claims:
        year = row["origin"] + row.pop("age") // 12 - 1
        row["valuation_date"] = date(year, 11, 30) if year == END.year else date(year, 12, 31)
        row["paid"] *= 0.9 if year == END.year and row["origin"] > END.year - 2 else 1


# The shape


@dirt(("history", "changes", "summed"), "claims.shape")
def totals_declared_transactions(book, random):
    book.set(claims={"shape": "transactions"})


@dirt(("transactions",), "claims.shape")
def transactions_declared_totals(book, random):
    book.set(claims={"shape": "snapshots"})


@dirt(("transactions",), "case_reserve_is")
def reserve_changes_declared_balances(book, random):
    book.set(claims={"case_reserve_is": "balance"})


@dirt(("transactions",), "case_reserve_is")
def reserve_balances_declared_changes(book, random):
    held = {}
    for row in sorted(book.claims, key=lambda row: row["valuation_date"]):
        row["case_reserve"] = held[row["claim_id"]] = abs(
            round(held.get(row["claim_id"], 0) + row["case_reserve"], 2)
        )


@dirt(("policy_rows",), "policy_rows")
def policy_rows_declared_claims(book, random):
    book.set(claims={"shape": "snapshots", "columns": {"loss_date": "effective_date"}})


@dirt(TRIANGLES, "cumulative")
def triangle_declared_the_other_way(book, random):
    triangle = book.settings["development"]["triangle"]
    book.settings["development"]["triangle"] = {"path": "claims.csv"} | (
        {} if "cumulative" in triangle else {"cumulative": False}
    )


@dirt(("increments",), "increment")
def zero_increments_absent(book, random):
    book.claims = [row for row in book.claims if row["paid"] or row["origin"] == 2019]


@dirt(("triangle",), "no paid amount")
def a_total_left_blank(book, random):
    next(row for row in book.claims if (row["origin"], row["age"]) == (2020, 24))["paid"] = ""


@dirt(TRIANGLES, "unit")
def ages_in_quarters(book, random):
    for row in book.claims:
        row["age"] //= 3


@dirt(TRIANGLES, "unit")
def lags_in_months_from_zero(book, random):
    for row in book.claims:
        row["age"] -= 12


@dirt(TRIANGLES, "valuation")
def development_as_months_of_the_calendar(book, random):
    for row in book.claims:
        row["development"] = f"{row['origin'] + row.pop('age') // 12 - 1}12"


@dirt(("history", "changes", "summed"), "valuation_date")
def valuations_as_months(book, random):
    for row in book.claims:
        row["valuation_date"] = f"{row['valuation_date']:%Y-%m}"


# Labels and values


@dirt(DATED, "catastroph")
def no_catastrophe_in_words(book, random):
    for row in book.claims:
        row["catastrophe_id"] = random.choice(["Non-CAT", "No cat", "N/A", "none", "Attritional", "-", "0"])


@dirt(DATED, "no_event")
def no_catastrophe_as_a_code(book, random):
    for row in book.claims:
        row["catastrophe_id"] = "ZZ9"


@dirt(DATED, "no_event")
def no_catastrophe_as_a_code_on_some(book, random):
    for row in book.claims:
        row["catastrophe_id"] = "99" if int(row["claim_id"][1:]) % 8 == 0 else ""


@dirt(MATCHED, "occurrence_id")
def occurrences_numbered_within_each_policy(book, random):
    for row in book.claims:
        row["occurrence_id"] = 1
    book.set(large_losses={"per": "occurrence"})


@dirt(WITH_POLICIES, "'NM'")
def filter_value_mistyped(book, random):
    book.set(policies={"filter": {"state": ["WI", "NM"]}})


@dirt(WITH_POLICIES, "state is blank")
def filter_column_blank(book, random):
    book.set(policies={"filter": {"state": ["WI", "MN"]}})
    for row in _some(book.policies, random, 0.1):
        row["state"] = ""


@dirt(WITH_POLICIES, "line .*9,999,999")
def premium_of_all_nines(book, random):
    _recent(book.policies, random, "effective_date")["premium"] = 9_999_999


@dirt(WITH_POLICIES, "premium at policies.csv, line")
def one_premium_times_a_thousand(book, random):
    _recent(book.policies, random, "effective_date")["premium"] *= 1000


@dirt(DATED, "claims.csv, line")
def payment_of_all_nines(book, random):
    [row for row in book.claims if row["loss_date"].year == END.year - 1][-1]["paid"] = 9_999_999


@dirt(("history", "changes", "summed"), "claims.csv, line")
def one_reserve_of_all_nines_for_a_year(book, random):
    book.set(large_losses={"cap": 1e9})
    next(row for row in book.claims if row["loss_date"].year == 2020)["case_reserve"] = 9_999_999


@dirt(SUMMED, "policies.csv, line|2021")
def one_years_premium_in_thousands(book, random):
    book.policies[2]["earned_premium"] /= 1000


@dirt(("triangle",), "2019 at 24 months")
def one_cell_with_a_digit_too_many(book, random):
    book.claims[1]["paid"] *= 100


@dirt(DATED, "duplicate_row|repeated_row")
def rows_pasted_twice(book, random):
    book.claims += _some(book.claims, random, 0.03)


@dirt(DATED, "unreadable_value")
def spreadsheet_errors_as_amounts(book, random):
    for row in _some(book.claims, random, 0.02):
        row["paid"] = random.choice(["#N/A", "#REF!", "#VALUE!"])


@dirt(DATED, "unreadable_value")
def spreadsheet_errors_as_labels(book, random):
    for row in _some(book.claims, random, 0.02):
        row["catastrophe_id"] = random.choice(["#N/A", "#REF!"])


@dirt(MATCHED, "no_policy")
def policies_missing(book, random):
    gone = {row["policy_id"] for row in _some(book.claims, random, 0.02)}
    book.policies = [row for row in book.policies if row["policy_id"] not in gone]


@dirt(("snapshot", "fleet"), "expiration_inclusive")
def expirations_a_day_short(book, random):
    for row in book.policies:
        row["expiration_date"] -= timedelta(1)


@dirt(("snapshot", "history"), "Salvage")
def recoveries_under_another_name(book, random):
    for row in book.claims:
        row |= {"paid": round(row["paid"] + 50, 2), "Salvage & subro": 50}


# The config's scale


@dirt((*HISTORIES, *TRIANGLES), "development.tail")
def tail_as_a_fraction(book, random):
    book.set(development={"tail": 0.02})


@dirt(SHAPES, "catastrophes.load")
def load_as_a_percentage(book, random):
    book.set(catastrophes={"load": 2})


@dirt(SHAPES, "premium.rate_changes")
def rate_change_as_a_factor(book, random):
    book.set(premium={"rate_changes": [{"date": date(2021, 1, 1), "change": 1.05}]})


@dirt(("snapshot", "triangle"), "filing.effective_date")
def effective_date_mistyped(book, random):
    book.set(filing={"effective_date": date(2042, 7, 1)}, trend={"loss": 0.03})
