import gc
import os
import shutil

import pytest

from ratewright.demo import write_demo
from tests.support import build


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only the tests that fit in two minutes")
    parser.addoption(
        "--all", action="store_true", help="also the long studies of many books and of public data"
    )


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        is_long = item.get_closest_marker("long") and not config.getoption("--all")
        return is_long or (config.getoption("--quick") and _is_slow(item))

    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]


def _is_slow(item):
    is_slow = item.path.parent.name == "pipelines" or item.get_closest_marker("slow")
    return is_slow or {"page", "demo"} & set(item.fixturenames)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Under --quick, a test ends where it would start to build a whole filing, which takes a second or more."""
    with pytest.MonkeyPatch.context() as patch:
        if item.config.getoption("--quick") and not item.get_closest_marker("quick"):
            for start in (
                "tests.support.load_config",
                "pipelines.building.load_config",
                "assets.run.all_stages",
            ):
                patch.setattr(start, _skip)
        return (yield)


def _skip(*_):
    pytest.skip("builds a whole filing, which --quick leaves out")


def pytest_collection_finish():
    """Spare the collector the millions of objects that the imports leave, as the command does."""
    gc.set_threshold(50_000)
    gc.freeze()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder and results of a 100,000-policy demo. Tests must not change them."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, build(write_demo(folder, 100_000, seed=3), summary=True)


@pytest.fixture
def page():
    """A page in headless Chromium."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not executable:
        if os.environ.get("CI"):
            pytest.fail("CI must have Chromium")
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        browser = playwright.chromium.launch(executable_path=executable, args=flags)
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()
