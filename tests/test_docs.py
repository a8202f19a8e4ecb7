import doctest
import re
import shutil

import pytest

import ratewright
from ratewright.reference import reference
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_config_reference_is_current():
    written = (ROOT / "docs/config.md").read_text(encoding="utf-8")
    assert written == reference() + "\n", "run: python -m ratewright.reference > docs/config.md"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.quick
def test_the_python_page_runs_and_has_every_name(tmp_path, monkeypatch):
    page = ROOT / "docs/python.md"
    monkeypatch.chdir(
        shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("out"))
    )
    outcome = doctest.testfile(str(page), False, optionflags=doctest.NORMALIZE_WHITESPACE, encoding="utf-8")
    assert outcome.attempted > 20 and not outcome.failed
    for name in ratewright.__all__:
        assert re.search(rf"\b{name}\b", page.read_text("utf-8")) and getattr(ratewright, name).__doc__
