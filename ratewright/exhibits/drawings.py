"""Charts as SVG, each drawn once. A changed assumption leaves most of a filing's charts as they were."""

from collections.abc import Callable, Mapping
from importlib.metadata import version

from ratewright.exhibits.model import Chart
from ratewright.files import digest_of
from ratewright.trail.manifest import code_digest

Draw = Callable[[Chart, str], str]


def draw_anew(chart: Chart, name: str) -> str:
    """Matplotlib is imported only if there is a chart to draw."""
    from ratewright.exhibits.charts import render_svg

    return render_svg(chart, name)


class Drawings:
    def __init__(self, earlier: Mapping[str, str]):
        """`earlier` is the `used` of an earlier run. It serves only if the same code drew it."""
        self._earlier, self._code = earlier, (code_digest(), version("matplotlib"))
        self.used: dict[str, str] = {}

    def __call__(self, chart: Chart, name: str) -> str:
        key = digest_of(self._code, name, repr(chart))
        self.used[key] = self._earlier.get(key) or draw_anew(chart, name)
        return self.used[key]
