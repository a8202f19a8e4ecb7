import openpyxl
import pypdf

from ratewright.exhibits import all_exhibits
from ratewright.exhibits.model import Column, Table, show
from tests.support import claim, plain_claims, plain_policies, published, run_book, write_csv

NASTY = [
    "<script>document.title='x'</script>",
    "'); drop table policies; --",
    '$\\frac{ {{7*7}} =1+1 & "q" 漢字',
    "=1+#panic()*x*",
]


def test_formulas_follow_the_columns_that_are_shown():
    columns = [
        Column("a", "A", total=True),
        Column("absent", "B"),
        Column("c", "C", formula="{a} − {absent}"),
    ]
    table = Table(
        [Column("year", "Year", "text"), *columns], [{"year": 1, "a": 2, "c": 2}, {"year": 2, "a": 3, "c": 3}]
    )
    assert table.formulas == {"c": "(2) − 0"}
    assert table.footer == [{"year": "Total", "a": 5}]


def test_the_demos_summary_in_a_browser(demo, page):
    folder, results = demo
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((published(folder, results) / "summary.html").as_uri())
    assert len(requests) == 1
    assert show(results["indication"]["indicated_change"], "change") in page.inner_text(".headline")
    exhibits = all_exhibits(results)
    assert page.locator("section").count() == len(exhibits)
    assert page.locator("figure svg").count() == sum(len(exhibit.charts) for exhibit in exhibits) > 10
    assert (
        page.evaluate(
            "[...document.querySelectorAll('.scroll, html')].filter(e => e.scrollWidth > e.clientWidth).length"
        )
        == 0
    )
    page.locator(".headline a").nth(1).click()
    assert "(1 − 0.18 − 0.05) − 1" in page.inner_text(".derivation:target")
    page.locator(".derivation:target").get_by_text("indication.loss_ratio").click()
    assert "experience.2025.weight" in page.inner_text(".derivation:target")
    assert page.evaluate(
        "[...document.links].filter(a => !document.querySelector(a.hash)).every(a => a.hash == '#closed')"
    )
    page.emulate_media(media="print")
    assert page.locator(".derivation:visible").count() == 0


def test_users_text_stays_text_from_the_file_to_the_page(tmp_path, page):
    factor = 'zone"; <b>{x}'
    policies = [
        {k: v for k, v in row.items() if k != "zone"} | {factor: NASTY[n % 40 % 4]}
        for n, row in enumerate(plain_policies())
    ]
    claims = [*plain_claims(), claim("x", NASTY[0], plain_claims()[0]["loss_date"], 1, peril=NASTY[0])]
    write_csv(tmp_path / "it's; $(x).csv", claims)
    settings = {
        "filing": {"name": "<i>O'Brien"},
        "claims": {"path": "it's; $(x).csv"},
        "reasons": {"trend.loss": NASTY[0]},
    }
    results = run_book(tmp_path, policies, summary=True, classification={"factors": [factor]}, **settings)
    assert set(results["relativities"][factor]) == set(NASTY)
    page.goto((published(tmp_path, results) / "summary.html").as_uri())
    assert page.locator("script, i, caption b").count() == 0
    assert all(text in page.inner_text("body") for text in (*NASTY, factor, "<i>O'Brien"))
    out = published(tmp_path, results)
    printed = "".join(
        "".join(sheet.extract_text().split()) for sheet in pypdf.PdfReader(out / "memorandum.pdf").pages
    )
    assert all(
        "".join(text.split()) in printed for text in (NASTY[0], NASTY[1], factor, "<i>O'Brien", NASTY[3])
    )
    cells = [cell for sheet in openpyxl.load_workbook(out / "exhibits.xlsx") for row in sheet for cell in row]
    assert {(cell.value, cell.data_type) for cell in cells} >= {(text, "s") for text in NASTY}
