"""The memorandum as a regulator reads it."""

import ast
import re
from collections import defaultdict
from datetime import date

import pypdf
import pytest

from ratewright.config import _all_keys, load_config
from ratewright.errors import InputError
from ratewright.exhibits import all_exhibits
from ratewright.exhibits.html import render_summary
from ratewright.exhibits.labels import _LABELS
from ratewright.exhibits.model import show
from ratewright.exhibits.remarks import _for_the_reader
from ratewright.exhibits.settings import _unreasoned
from ratewright.packet.markdown import _blocks_of
from ratewright.packet.memorandum import _headlines
from ratewright.packet.statements import _sections
from ratewright.trail.derivations import Derivations
from ratewright.trail.formula import evaluate
from tests.audits import book, summed
from tests.coverages import write_coverages
from tests.support import ROOT, YEARS, plain_claims, published, run_book, text_of, warned

KEY = re.compile(r"\b(?:" + "|".join(re.escape(key) for key in _all_keys() if "." in key) + r")\b")
NARRATIVE = """Opening words.

# Our filing
## 2. Trend
Costs **rose** #set text(red) $x$ <b>@ref</b> \\#panic() [study](https://example.org/a).

### Repairs
| Part | Rise |
|---|---|
| Glass | 4% |

## Competitors
- They charge more.

## Reliance & Limitations
On the claims department.
"""


def test_the_actuarys_text_is_placed_by_section_and_stays_text(tmp_path):
    tmp_path.joinpath("memo.md").write_bytes(NARRATIVE.replace("\n", "\r\n").encode("utf-16"))
    memorandum = {"company": "A & B #Mutual", "naic_number": 123, "state": "WI", "narrative": "memo.md"}
    memorandum |= {
        "opinion": "The rates are fair.",
        "amendment": "Never shown.",
        "renewal_date": date(2024, 8, 1),
    }
    changes = {"rate_changes": [{"date": date(2021, 1, 1), "change": 0.05}], "on_level": "policy_dates"}
    results = run_book(tmp_path, summary=True, memorandum=memorandum, premium=changes)
    text = text_of(published(tmp_path, results) / "memorandum.pdf")
    wanted = [
        "A & B #Mutual, WI, 2023Q4",
        "Renewals from 2024-08-01 Last revision +5.0% from 2021-01-01",
        "Opening words. Data",
        "Costs rose #set text(red) $x$ <b>@ref</b> #panic() study (https://example.org/a). Repairs Part Rise Glass 4%",
        "Competitors • They charge more.",
        "Reliance On the claims department. Opinion The rates are fair. Signature",
    ]
    assert [part for part in wanted if "".join(part.split()) not in "".join(text.split())] == []
    assert text.index("Glass") < text.index("Competitors") < text.index("Expenses and profit")
    assert not re.search("Intended users|Subsequent events|Never shown", text) and not results["warnings"]


def test_a_narrative_that_is_no_text_and_a_date_that_disagrees(tmp_path):
    assert warned(
        run_book(tmp_path, memorandum={"new_business_date": date(2025, 1, 1)}),
        "trended for a start on 2024-07-01",
    )
    tmp_path.joinpath("memo.md").write_text(" \n")
    assert warned(run_book(tmp_path, memorandum={"narrative": "memo.md"}), "memo.md is empty")
    tmp_path.joinpath("memo.docx").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match=r"memo\.docx is not plain text"):
        run_book(tmp_path, memorandum={"narrative": "memo.docx"})


def test_the_demo_has_no_keys_or_advice_and_shares_its_pages(demo):
    path = published(*demo) / "memorandum.pdf"
    text = text_of(path)
    assert KEY.findall(text) == [] and "Mend" not in text and "the claim matches no policy" in text
    assert len(pypdf.PdfReader(path).pages) < len(all_exhibits(demo[1]))
    assert "claims.unmatched" in (published(*demo) / "summary.html").read_text("utf-8")


def warnings_in_the_source():
    def text(node):
        match node:
            case ast.Constant(str() as own):
                return own
            case ast.JoinedStr(parts):
                return "".join(map(text, parts))
            case ast.BinOp(left, ast.Add(), right):
                return text(left) + text(right)
            case ast.BinOp(left):
                return text(left)
        return "no_claim_discount" if "KEY" in ast.unparse(node) else "Something"

    for file in (*(ROOT / "ratewright").rglob("*.py"), *(ROOT / "assets").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            name = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""
            if name in ("warn", "_warn", "_doubt") and node.args:
                yield " ".join(map(text, node.args[::3] if name == "_doubt" else node.args[:1]))
            elif name == "Rule" and len(node.args) > 4:
                yield f"It is found: {text(node.args[3])} [rule]. {text(node.args[4])}"


def test_no_warning_keeps_a_key_or_advice():
    shown = [_for_the_reader(warning) for warning in warnings_in_the_source()]
    advice = re.compile(
        r'(?:^|[.:;,] |\bor )(?:[Ss]et|[Gg]ive|[Mm]end|[Cc]heck|[Cc]onsider|[Rr]emove|[Mm]ap)\b|\[[a-z_]+\]| = "'
    )
    assert len(shown) > 250 and [text for text in shown if KEY.search(text) or advice.search(text)] == []


@pytest.mark.parametrize(
    ("warning", "shown"),
    [
        (
            "Levels differ in case. They are rated apart; if they are the same, spell them alike.",
            "Levels differ in case. They are rated apart.",
        ),
        (
            "Rate changes of 2025 are left out. Use of them ends.",
            "Rate changes of 2025 are left out. Use of them ends.",
        ),
        ("It does not reach coverages.BI.trend.loss. Name it.", "It does not reach the loss trend of BI."),
        ("At claims.csv, line 7. Mend the dates.", "At claims.csv, line 7."),
        ("The fitted trend.loss is +9%. Or select it.", "The fitted loss trend is +9%."),
    ],
)
def test_what_was_found_is_kept(warning, shown):
    assert _for_the_reader(warning) == shown


def test_every_label_is_of_a_key():
    assert _LABELS.keys() - {*_all_keys(), "quarter"} == set()


def test_one_label_means_one_figure(tmp_path):
    settings = {
        "classification": {"factors": ["zone"]},
        "rating": {"change": 0.02},
        "credibility": {"complement": 0.1},
    }
    results, shown = book(tmp_path, **settings), defaultdict(set)
    exhibits = all_exhibits(results)
    for line in (*_headlines(results, exhibits), *(line for own in exhibits for line in own.lines)):
        shown[line.label].add(show(line.value, line.style))
    assert {label: own for label, own in shown.items() if len(own) > 1} == {}
    assert (
        len(shown["Indicated change"] | shown["Credibility-weighted change"] | shown["Selected change"]) == 3
    )


def test_small_amounts_per_exposure_keep_their_digits(tmp_path):
    rows = [
        {"year": year, "earned_premium": 2000, "exposure": 1e6, "reported_loss": 1234, "claim_count": 50}
        for year in YEARS
    ]
    (exhibit,) = (
        own for own in all_exhibits(summed(tmp_path, rows)) if own.title == "Pure premium indication"
    )
    assert show(exhibit.lines[0].value, exhibit.lines[0].style) == "0.001234"


def test_selections_without_a_reason(tmp_path):
    reasons = {"trend.loss": "Flat", "expenses": "A whole section's is none", "premium.trend": " "}
    assert _unreasoned(run_book(tmp_path, reasons=reasons)) == [
        "premium.trend",
        "large_losses.cap",
        "expenses.variable",
        "expenses.fixed",
    ]


def test_the_trend_chart_has_the_fitted_and_the_selected_line(tmp_path):
    claims = [row | {"paid": 2000 * 1.1 ** (row["loss_date"].year - 2021)} for row in plain_claims()]
    rows = [
        {
            "year": y,
            "earned_premium": 4e4,
            "exposure": 40,
            "reported_loss": sum(r["paid"] for r in claims if r["loss_date"].year == y),
        }
        for y in YEARS
    ]
    (exhibit,) = (
        own for own in all_exhibits(summed(tmp_path, rows, trend={"loss": 0.04})) if own.title == "Trend"
    )
    actual, fitted, selected = next(
        chart for chart in exhibit.charts if chart.title.startswith("Pure")
    ).layers
    assert (fitted.name, selected.name) == ("Fitted, +10.0%", "Selected, +4.0%")
    assert fitted.values == pytest.approx(actual.values)
    assert selected.values == pytest.approx([600 * 1.04**ahead for ahead in range(-2, 3)])


def test_every_link_has_a_derivation_and_the_chief_figures_a_formula(demo):
    found = Derivations.open(published(*demo))
    page = render_summary(demo[1], found, lambda *_: "")
    assert "From the asset" not in page and page.count('class="derivation"') == len(
        set(re.findall(r'href="#(figure-\d+)', page))
    )
    paths = [
        *(
            "experience.2023.on_level_factor",
            "experience.2023.average_rate_level",
            "large_losses.indicated_cap",
        ),
        *(
            "large_losses.years.2022.indicated_cap",
            "trend.indicated.loss.rate",
            "trend.indicated.loss.points.2022",
        ),
        *(
            "trend.indicated.premium.rate",
            "rate_order.change",
            "rate_order.off_balance",
            "rate_order.base_rate_without_limits",
        ),
    ]
    for path in paths:
        assert evaluate(found.recorded[path]["formula"], found.values.get) == pytest.approx(
            found.values[path], rel=1e-10
        ), path
    assert found.values["rate_order.base_rate_without_limits"] == pytest.approx(
        found.values["rate_order.base_rate"], rel=1e-6
    )


def test_the_parallelograms_shares_are_the_textbooks(tmp_path):
    """Werner and Modlin, chapter 5: a change in the middle of a year has an eighth of it, and seven of the next."""
    results = book(tmp_path, premium={"rate_changes": [{"date": date(2021, 7, 1), "change": 0.05}]})
    values = Derivations.open(published(tmp_path, results)).values
    assert [values[f"experience.{year}.share_since_change_1"] for year in (2021, 2022)] == pytest.approx(
        [0.125, 0.875]
    )


def test_in_a_browser_a_wide_table_shows_that_it_scrolls_and_a_total_prints_once(demo, page):
    page.set_viewport_size({"width": 600, "height": 800})
    page.goto((published(*demo) / "summary.html").as_uri())
    wide = page.locator("#exhibit-2 .scroll").last
    assert (
        wide.evaluate(
            "box => box.scrollWidth > box.clientWidth && getComputedStyle(box).backgroundAttachment"
        )
        == "local, local, scroll, scroll"
    )
    page.emulate_media(media="print")
    assert page.locator("tfoot").first.evaluate("foot => getComputedStyle(foot).display") == "table-row-group"


def test_a_coverages_headings_are_its_own(tmp_path):
    sections = _sections(
        _blocks_of("# bi\n## Trend\nIt rose.\n# Trend\nAll rose."), load_config(write_coverages(tmp_path))
    )
    assert [(own["title"], len(own["blocks"])) for own in sections] == [("Coverage: BI", 2), ("Trend", 1)]
