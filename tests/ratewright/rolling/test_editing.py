"""Edits keep a config's comments, however it is laid out."""

import tomllib
from datetime import date

import pytest

from ratewright.rolling.editing import _Editor

OLD, NEW = {"date": date(2020, 1, 1), "change": 0.1}, {"date": date(2024, 7, 1), "change": 0.05}
ENTRY = "{ date = 2020-01-01, change = 0.1 }"
LAYOUTS = [
    f"[coverages.BI] # kept\npremium.rate_changes = [{ENTRY}]\ntrend.loss = 0.1\nrating.change = 0.1\n[other]\n",
    f"[coverages.BI.premium]\nrate_changes = [\n  {ENTRY}, # kept\n]\n[other]\n[coverages.BI.rating]\nchange = 0.1\n",
    "[coverages.BI]\nrating = { change = 0.1 }\n[[coverages.BI.premium.rate_changes]] "
    "# kept\ndate = 2020-01-01\nchange = 0.1\n[other]\n",
    f"coverages = {{ BI = {{ premium = {{ rate_changes = [{ENTRY}] }}, rating = {{ change = 0.1 }} }} }} # kept\n",
    "[coverages.BI] # kept\npremium.trend = 0.0\ntrend.loss = "
    "0.1\npremium.on_level = 'x'\nrating.change = 0.1\nrating.fee = 1\n",
    "[coverages]\nBI = { rating.change = 0.1 } # kept\nPD = {}\n",
    "[coverages.BI] # kept\n[coverages.BI.rating]\nchange = 0.1\n[coverages.PD]\n",
    "[coverages.PD] # kept\n[other]\n[coverages.BI.rating]\nchange = 0.1\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_each_layout(text):
    editor = _Editor(text, "filing.toml")
    editor.append(("coverages", "BI", "premium", "rate_changes"), NEW, [OLD])
    editor.remove(("coverages", "BI", "rating", "change"))
    editor.put(("coverages", "BI", "rating", "current_plan"), "rates.csv")
    editor.put(("filing", "effective_date"), NEW["date"])
    editor.put(("monitoring",), {})
    content = tomllib.loads(editor.text)
    own = content["coverages"]["BI"]
    assert own["premium"]["rate_changes"] == [OLD, NEW] and own["rating"].keys() - {"fee"} == {"current_plan"}
    assert (content["filing"], content["monitoring"]) == (
        {"effective_date": NEW["date"]},
        {},
    ) and "# kept" in editor.text
