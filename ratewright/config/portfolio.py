"""`portfolio.toml`: what the filings of a folder share, and how they are run.

How they are run is kept out of `filing.toml`, so that a config from someone else can call no server.
"""

import datetime
import re
import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, field_validator, model_validator

from ratewright.config.base import Section, option, required
from ratewright.config.loading import parse_toml, read_text, validate
from ratewright.errors import suggestion

PORTFOLIO = "portfolio.toml"
Clock = Annotated[
    datetime.time,
    BeforeValidator(lambda text: datetime.time.fromisoformat(text) if isinstance(text, str) else text),
]


class Schedule(Section):
    """Runs every filing once a quarter."""

    time_zone: str = option("UTC", 'Such as "America/Chicago".')
    lag_days: int = option(15, "Days after the quarter's end, for the books to close.", ge=1, le=180)
    time: Clock = option(datetime.time(6), "The time of day there.")

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in (known := zoneinfo.available_timezones()):
            raise ValueError(f"there is no time zone {name!r}.{suggestion(name, known)}")
        return name


class Sensor(Section):
    """Runs a filing when new files for it have fully arrived."""

    interval_seconds: int = option(60, "How often to look.", ge=1, le=86_400)
    settle_seconds: int = option(300, "How long the files must have stayed the same.", ge=0, le=604_800)
    ready_file: str | None = option(
        None, "A file that the sender writes last. `{filing}` and `{quarter}` are filled in.", min_length=1
    )


class Retries(Section):
    """For passing faults alone."""

    count: int = option(2, "Further attempts.", ge=0, le=20)
    wait_seconds: float = option(30.0, "Before the first; it doubles each time.", ge=0, le=3600)
    lock_seconds: float = option(
        900.0, "How long to wait for another run of the same quarter.", ge=0, le=86_400
    )


class Notice(Section):
    """Posts JSON to a webhook when a filing fails, or its monitoring has a signal."""

    webhook: str | None = option(None, "Its URL.")
    webhook_variable: str | None = option(None, "Or the environment variable that holds the URL.")
    format: Literal["json", "slack", "teams", "google_chat"] | None = option(
        None, "The payload. Default: as the URL's host shows, or else `json`."
    )
    with_cause: bool = option(True, "Sends the error's text, which can quote a cell of an extract.")

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if (self.webhook is None) == (self.webhook_variable is None):
            raise ValueError("give either webhook or webhook_variable")
        if self.webhook is not None and not is_web_address(self.webhook):
            raise ValueError("webhook must be a URL that starts with https:// or http://")
        return self


class Cluster(Section):
    """Sends each run to a Dask worker."""

    scheduler: str = required('Such as "tcp://scheduler:8786".', pattern=r"^(tcp|tls)://\S+$")
    wait_seconds: float = option(60.0, "For the scheduler and a first worker.", gt=0, le=3600)


class Machine(Section):
    """What a run may use."""

    memory_limit: str | None = option(
        None, "For DuckDB in each run, which spills to disk beyond it. Default: 800 to 1800MB, as needed."
    )
    threads: int | None = option(
        None, "For DuckDB in each run. Default: the cores, shared out.", ge=1, le=1024
    )
    runs: int | None = option(
        None, "Runs side by side. Default: one to a core, at most 4; on a cluster, 8.", ge=1, le=256
    )

    @field_validator("memory_limit")
    @classmethod
    def _is_a_size(cls, size: str | None) -> str | None:
        if size is not None and not re.fullmatch(
            r"(?i)([1-9][0-9]{2,5} ?Mi?B|(?!0+(\.0)? ?G)[0-9]{1,4}(\.[0-9])? ?Gi?B)", size
        ):
            raise ValueError('give a size from "100MB" up, such as "800MB" or "4GB"')
        return size


class Portfolio(Section):
    """The whole of `portfolio.toml`."""

    defaults: dict[str, Any] = option(
        {}, "Sections of `filing.toml` that every filing in the folder starts from."
    )
    schedule: Schedule | None = None
    sensor: Sensor | None = None
    retries: Retries = Retries()
    notice: Notice | None = None
    cluster: Cluster | None = None
    machine: Machine = Machine()


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def load_portfolio(folder: Path) -> Portfolio | None:
    """None if the folder has no `portfolio.toml`, or if a filing's own config has that name."""
    path = folder / PORTFOLIO
    if not path.is_file():
        return None
    content = parse_toml(read_text(path), path)
    return None if "filing" in content and "defaults" not in content else validate(Portfolio, content, path)


def inherit(defaults: dict[str, Any], own: dict[str, Any], stem: str) -> dict[str, Any]:
    """A filing's config over the defaults. Tables merge key by key, and `false` removes what is inherited.

    >>> inherit({"trend": {"loss": 0.03}, "claims": {"path": "{filing}.csv"}}, {"trend": False}, "wi")
    {'filing': {'name': 'wi'}, 'claims': {'path': 'wi.csv'}}
    """
    content = _over(_over({"filing": {"name": stem}}, _filled(defaults, stem)), own)
    for key in ("policies", "claims"):
        source = _table(content, key)
        is_common = "path" in source and source["path"] == _table(defaults, key).get("path")
        if is_common and (source.get("filter") or _table(content, "policies").get("filter")):
            source.setdefault("shared", True)
    return content


def _table(content: dict[str, Any], key: str) -> dict[str, Any]:
    return content[key] if isinstance(content.get(key), dict) else {}


def _over(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _over(base[key], value)
        elif value is None or (value is False and not isinstance(base.get(key, False), bool)):
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def _filled(value: Any, stem: str) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, stem) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, stem) for item in value]
    return value.replace("{filing}", stem) if isinstance(value, str) else value
