"""`dagster dev`, with a webserver that also serves the filings' reports, so that the UI can link to them."""

import os
import re
import signal
import sys
from pathlib import Path
from typing import Any

_SERVED = re.compile(
    r"overview\.html|[^/]+/(\.work/)?[0-9]{4}Q[1-4]\w*/"
    r"(summary\.html|(memorandum|forms)\.pdf|exhibits\.xlsx|quarantine\.(xlsx|csv)|great_expectations/data_docs/.+)"
)
# A report runs apart from the UI's own pages, and fetches nothing from elsewhere.
_HEADERS = {
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-popups; "
    "default-src 'self' 'unsafe-inline' data:",
    "Cache-Control": "no-store",
}


def _served_file(name: str, filings: str) -> Path | None:
    """`name` is a path within the `out` folder of any of the filings."""
    if _SERVED.fullmatch(name) and not {"..", "."}.intersection(name.split("/")) and "\\" not in name:
        for path in map(Path, filings.split(os.pathsep)):
            if (file := (path if path.is_dir() else path.parent) / "out" / name).is_file():
                return file
    return None


def _webserver() -> None:
    from dagster_webserver import cli, webserver
    from starlette.responses import FileResponse, PlainTextResponse
    from starlette.routing import Route

    def report(request: Any) -> Any:
        if file := _served_file(request.path_params["name"], os.environ["RATEWRIGHT_FILINGS"]):
            return FileResponse(file, headers=_HEADERS if file.suffix == ".html" else None)
        return PlainTextResponse("That file is not there now. A later run may have replaced it.", 404)

    server: Any = webserver.DagsterWebserver
    routes = server.build_routes
    server.build_routes = lambda self: [Route("/out/{name:path}", report), *routes(self)]
    cli.main()


def _dev() -> None:
    from dagster._cli import dev

    module: Any = dev
    start, ours = module.open_ipc_subprocess, f"{__package__}.server"
    module.open_ipc_subprocess = lambda parts, **more: start(
        [ours if p == "dagster_webserver" else p for p in parts], **more
    )
    # Dagster takes SIGTERM as it takes SIGINT, which a process that was started in the background ignores.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    dev.dev_command(sys.argv[2:])


if __name__ == "__main__":
    _dev() if sys.argv[1] == "dev" else _webserver()
