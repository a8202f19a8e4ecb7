"""Renders the exhibits as one HTML page that needs nothing else."""

from pathlib import Path

import jinja2

from ratewright.exhibits import all_exhibits
from ratewright.exhibits.model import Results, show


def render_summary(results: Results) -> str:
    from ratewright.exhibits.charts import render_svg

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("summary.html")
    return template.render(results=results, exhibits=all_exhibits(results), show=show, svg=render_svg)
