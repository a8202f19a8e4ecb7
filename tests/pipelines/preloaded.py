"""What `harness.warm_processes` does once, before it forks. None of it starts a thread."""

import gc
import importlib
import sys

NETWORK = []
"""Each use of the network by Python, from before the first import on."""


def _watch(event, _):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        NETWORK.append(event)


if "forkserver" in " ".join(sys.orig_argv):
    sys.addaudithook(_watch)
    gc.disable()
    from assets import all_stages
    from ratewright.engine.checks import _great_expectations
    from ratewright.trail.manifest import versions
    from ratewright.warehouse import _templates

    for name in ("pipelines.batch", "pipelines.cli", "pipelines.definitions", "pipelines.running"):
        importlib.import_module(name)
    for name in ("ratewright.packet.memorandum", "ratewright.packet.workbook", "tests.pipelines.harness"):
        importlib.import_module(name)
    for name in (
        "matplotlib.figure",
        "matplotlib.backends.backend_svg",
        "dagster_postgres",
        "pipelines.cluster",
    ):
        importlib.import_module(name)
    all_stages()
    versions()
    _great_expectations()
    for name in _templates().list_templates(["sql"]):
        _templates().get_template(name)
    # A collection in a fork would copy every page.
    gc.freeze()
    gc.enable()
