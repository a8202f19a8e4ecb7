"""The schedule's dates, the notices, and which partitions the schedule and the sensor ask for."""

import shutil
import threading
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from pipelines import notices
from pipelines.automation import closed_quarter, cron_lines
from pipelines.cli import main
from pipelines.definitions import definitions_for
from pipelines.notices import send_notice
from pipelines.outbox import _Outbox
from ratewright.config.portfolio import Notice, Schedule
from ratewright.errors import ConfigError, RatewrightError
from ratewright.files import InputFile
from ratewright.portfolio import background
from ratewright.trail.sealing import seal
from tests.pipelines.daemon import checks, history
from tests.pipelines.harness import overview_of, wait_for, webhook, write_portfolio, write_toml
from tests.support import build, write_book


def days_of(lines, year):
    for line in lines:
        _, _, day, months, _ = line.split()
        yield from (date(year, int(month), int(day)) for month in months.split(","))


def sensor_tick(repository, instance, cursor=None, name="new_extracts"):
    with dg.build_sensor_context(
        instance_ref=instance.get_ref(), repository_def=repository, cursor=cursor
    ) as context:
        return repository.get_sensor_def(name).evaluate_tick(context)


def test_each_quarter_is_run_once_and_never_before_its_books_close():
    for lag in range(1, 181):
        lines = cron_lines(Schedule(lag_days=lag))
        days = sorted(day for year in range(2023, 2030) for day in days_of(lines, year))
        quarters = [closed_quarter(day, lag) for day in days]
        assert quarters == [quarters[0].shifted(number) for number in range(28)]
        # A leap day makes it a day later.
        assert {(day - q.end).days for day, q in zip(days, quarters, strict=True)} <= {lag, lag + 1}


@pytest.mark.filterwarnings("ignore:Non-compliant tag keys")
def test_each_filing_is_asked_for_and_the_schedule_goes_by_its_time_zone(tmp_path):
    zone = "Pacific/Auckland"
    write_portfolio(
        tmp_path,
        {"ia": 600, "wi": 600},
        schedule={"time_zone": zone, "lag_days": 10},
        sensor={"settle_seconds": 0},
    )
    repository = definitions_for([tmp_path]).get_repository_def()
    schedule = repository.get_schedule_def("quarterly")
    assert (schedule.execution_timezone, schedule.default_status.value) == (zone, "RUNNING")
    # In UTC it is still the 9th.
    due = datetime(2024, 1, 10, 6, tzinfo=ZoneInfo(zone))
    with dg.instance_for_test() as instance:
        arrived = sensor_tick(repository, instance)
        with dg.build_schedule_context(instance, due, repository_def=repository) as context:
            requests = schedule.evaluate_tick(context)
    for asked in (requests, arrived):
        assert [request.partition_key for request in asked.run_requests] == ["ia|2023Q4", "wi|2023Q4"]


@pytest.mark.filterwarnings("ignore:Non-compliant tag keys")
def test_the_sensor_gives_one_notice_of_a_broken_config_and_starts_the_others(tmp_path, no_waits):
    with webhook(200, 404) as (url, posted), dg.instance_for_test() as instance:
        write_portfolio(
            tmp_path, {"ia": 600, "wi": 600}, sensor={"settle_seconds": 0}, notice={"webhook": url}
        )
        repository, cursor, asked = definitions_for([tmp_path]).get_repository_def(), None, []
        for text in ("expenses.varible = 0.2", "expenses.varible = 0.2", "nonsense", ""):
            (tmp_path / "ia.toml").write_text(text)
            tick = sensor_tick(repository, instance, cursor)
            cursor = tick.cursor
            with suppress(RatewrightError):
                sensor_tick(repository, instance, name="send_notices")
            asked.append(([request.partition_key for request in tick.run_requests], len(posted)))
    assert asked == [(["wi|2023Q4"], 1), ([], 1), ([], 2), (["ia|2023Q4"], 2)]
    assert (posted[0]["filing"], posted[0]["quarter"]) == ("ia", None) and "varible" in posted[0]["cause"]
    assert overview_of(tmp_path)["ia"]["status"] == "failed"


def test_partitions_are_filing_by_quarter_although_a_config_is_broken(tmp_path):
    write_portfolio(tmp_path, {"wi": 600})
    (tmp_path / "ia [old].toml").write_text("nonsense")
    definitions = definitions_for([tmp_path])
    running = [
        own.name
        for own in (*definitions.schedules, *definitions.sensors)
        if own.default_status.value == "RUNNING"
    ]
    assert running == ["changes"]
    partitions = definitions.resolve_all_asset_specs()[0].partitions_def
    assert set(partitions.get_partition_keys()) == {
        f"{name}|{year}Q4" for name in ("wi", "ia _old_") for year in range(2019, 2024)
    }
    write_toml(tmp_path / "wi.toml", {"filing": {"name": "WI, homeowners"}})
    with pytest.raises(ConfigError, match=r"'WI, homeowners'.*Rename it"):
        definitions_for([tmp_path])


@pytest.fixture
def no_waits(monkeypatch):
    monkeypatch.setattr(notices, "WAITS", (0, 0))


def test_a_notice_is_sent_again_after_a_passing_fault_and_its_text_is_not_markup(no_waits):
    with webhook(503, 429) as (url, posted):
        send_notice(Notice(webhook=url), "wi", "2023Q4", "<!channel> & co", "run-1")
    assert posted == 3 * [
        {
            "text": "Ratewright: wi 2023Q4 failed. &lt;!channel&gt; &amp; co",
            "filing": "wi",
            "quarter": "2023Q4",
            "cause": "<!channel> & co",
            "run_id": "run-1",
        }
    ]


def test_the_cause_can_be_withheld_and_the_url_kept_in_the_environment(monkeypatch):
    notice = Notice(webhook_variable="RATEWRIGHT_TEST_HOOK", with_cause=False)
    with pytest.raises(RatewrightError, match="RATEWRIGHT_TEST_HOOK holds no URL"):
        send_notice(notice, "wi", None, "a cell")
    with webhook() as (url, posted):
        monkeypatch.setenv("RATEWRIGHT_TEST_HOOK", url)
        send_notice(notice, "wi", None, "a cell")
    assert posted[0]["text"] == "Ratewright: wi failed." and "a cell" not in str(posted)


@pytest.mark.parametrize(("statuses", "posts"), [([404], 1), ([302], 1), ([500] * 3, 3)])
def test_a_notice_that_is_refused_says_so_without_the_url(no_waits, statuses, posts):
    with webhook(*statuses) as (url, posted), pytest.raises(RatewrightError) as caught:
        send_notice(Notice(webhook=url), "wi", "2023Q4", "cause")
    assert f"answered {statuses[0]}" in str(caught.value) and "secret" not in str(caught.value)
    assert len(posted) == posts


def test_a_webhook_that_is_down(no_waits):
    with webhook() as (url, _):
        pass
    with pytest.raises(RatewrightError, match="did not reach the webhook") as caught:
        send_notice(Notice(webhook=url), "wi", "2023Q4", "cause")
    assert "secret" not in str(caught.value)


def test_each_notice_is_sent_once_although_the_webhook_outlasts_every_tick(tmp_path, monkeypatch):
    monkeypatch.setattr(notices, "TIMEOUT", 0.2)
    with webhook(seconds=0.4) as (url, posted):
        outbox = _Outbox(Notice(webhook=url), tmp_path)
        for _ in range(6):
            for run in "abcd":
                outbox.add("wi", "2023Q4", "cause", run)
            outbox.send(0.1)
        wait_for(lambda: len(posted) >= 4)
    assert sorted(notice["run_id"] for notice in posted) == list("abcd")
    assert not list(tmp_path.glob("*.waiting"))


def test_a_notice_waits_for_a_webhook_that_is_busy(tmp_path):
    with webhook(503) as (url, posted):
        outbox = _Outbox(Notice(webhook=url), tmp_path)
        outbox.add("wi", "2023Q4", "cause", "a")
        assert [outbox.send(5)[0] for _ in range(3)] == [0, 1, 0] and len(posted) == 2


def test_the_payloads_that_chat_services_accept():
    with webhook() as (url, posted):
        for form in ("slack", "google_chat", "teams"):
            send_notice(Notice(webhook=url, format=form), "wi", "2023Q4", "<users/all> *", "run-1")
    slack, chat, teams = posted
    assert slack == {"text": "Ratewright: wi 2023Q4 failed. &lt;users/all&gt; *", "mrkdwn": False}
    assert chat == {"text": "Ratewright: wi 2023Q4 failed. ‹users/all› *"}
    (card,) = teams["attachments"]
    assert (teams["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert (
        card["content"]["type"] == "AdaptiveCard"
        and "<users/all> *" in card["content"]["body"][0]["inlines"][0]["text"]
    )
    hosts = ("hooks.slack.com", "chat.googleapis.com", "a.westus.logic.azure.com", "nothooks.slack.com")
    assert [notices._format_of(f"https://{host}/x") for host in hosts] == [
        "slack",
        "google_chat",
        "teams",
        "json",
    ]


@pytest.mark.filterwarnings("ignore:Non-compliant tag keys")
def test_a_file_that_is_slow_to_hash_holds_up_no_other_filing(tmp_path, monkeypatch):
    repository = definitions_for(
        [write_portfolio(tmp_path, {"ia": 600, "wi": 600}, sensor={"settle_seconds": 0})]
    ).get_repository_def()
    may_end, sha256 = threading.Event(), InputFile.sha256
    monkeypatch.setattr(background, "_WAIT_SECONDS", 0.1)
    monkeypatch.setattr(
        InputFile, "sha256", lambda file: (file.name != "ia.csv" or may_end.wait(200)) and sha256(file)
    )
    cursor = None

    def asked():
        nonlocal cursor
        tick = sensor_tick(repository, instance, cursor)
        cursor = tick.cursor
        return [request.partition_key for request in tick.run_requests]

    with dg.instance_for_test() as instance:
        assert wait_for(asked) == ["wi|2023Q4"]
        may_end.set()
        assert wait_for(asked) == ["ia|2023Q4"]


@pytest.mark.filterwarnings("ignore:Non-compliant tag keys")
def test_a_signal_is_a_check_a_row_of_the_overview_and_one_notice(tmp_path, warm):
    """The +10% that was filed is never charged."""
    config = write_book(
        tmp_path, filing={"effective_date": date(2023, 1, 1), "selected_change": 0.1}, monitoring={}
    )
    build(config, "2022Q4")
    seal(tmp_path / "out/test/2022Q4")
    with webhook(200, 200) as (url, posted):
        write_toml(tmp_path / "portfolio.toml", {"notice": {"webhook": url}})
        assert main(["run", str(tmp_path)]) == 0
        repository = definitions_for([tmp_path]).get_repository_def()
        with history(tmp_path) as instance:
            outcomes = {
                name: checks(instance, "monitoring", name)["2023Q4"] for name in ("rate_change", "frequency")
            }

            def tell():
                (run,), event = instance.get_runs(), dg.DagsterEvent("PIPELINE_SUCCESS", "rate_filing")
                with dg.build_run_status_sensor_context("signal_notice", event, instance, run) as context:
                    repository.get_sensor_def("signal_notice")(context)
                sensor_tick(repository, instance, name="send_notices")

            tell()
            assert len(posted) == 1
            shutil.rmtree(tmp_path / "out/.notices")
            tell()
    signal = "Rate change achieved: +0.0%, expected +10.0%"
    assert [own["text"] for own in posted] == [
        f"Ratewright: test 2023Q4 departs from its last filing. {signal}."
    ] * 2
    assert [(own.passed, own.severity.value) for own in outcomes.values()] == [
        (False, "WARN"),
        (True, "WARN"),
    ]
    assert (
        overview_of(tmp_path)["test"]["signals"] == [signal]
        and signal in (tmp_path / "out/overview.html").read_text()
    )
