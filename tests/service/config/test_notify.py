import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from service.cli import main
from service.config.loading import load_config
from service.config.notify import Schedule
from service.demo.scenario import demo_config
from service.domain.clock import to_datetime, to_instant
from service.domain.errors import UserError
from tests.receivers import SECRET, WebReceiver
from tests.servers import free_port

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bugs.csv").write_text("occurred_at\n2026-01-05\n2026-02-05\n")

    def command(config, words):
        (tmp_path / "config.yaml").write_text(config)
        monkeypatch.setattr(sys, "argv", ["faultcast", *words.split()])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("schedule", "after", "expected"),
    [
        ("mon 09:00", "2026-03-23T08:59", "2026-03-23T09:00+01:00"),
        ("Monday 9:00", "2026-03-23T09:00", "2026-03-30T09:00+02:00"),
        ("mon, thu 16:30", "2026-03-24T00:00", "2026-03-26T16:30+01:00"),
        ("daily 02:30", "2026-03-28T12:00", "2026-03-29T03:30+02:00"),
        ("daily 02:30", "2026-10-25T02:45", "2026-10-26T02:30+01:00"),
    ],
)
def test_a_digest_is_due_by_the_zone_s_clock(schedule, after, expected):
    due = Schedule.parse(schedule).next_after(
        to_instant(datetime.fromisoformat(after), BERLIN), BERLIN
    )
    assert to_datetime(due, BERLIN).isoformat(timespec="minutes") == expected


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        (f"{{url: {SECRET}}}", "is not an address"),
        (f"json://127.0.0.1/{SECRET}", "expected keys and values"),
        (f"{{url: mailto://127.0.0.1/a@example.com,{SECRET}: x}}", "put the address in quotes"),
        (f"{{url: 'json://127.0.0.1/{SECRET}', setle: 1m}}", "did you mean settle"),
        *(
            (f"{{url: 'json://127.0.0.1/{SECRET}', digest: '{when}'}}", "like mon 09:00")
            for when in ("09:00", "mon", "mon 24:00", "t 09:00", "someday 09:00")
        ),
    ],
)
def test_a_bad_entry_is_explained_without_its_address(entry, problem, tmp_path):
    (tmp_path / "config.yaml").write_text(f"notify:\n  - {entry}\n")
    with pytest.raises(UserError, match=rf"line 2: notify\[0\].*{problem}") as caught:
        load_config(tmp_path / "config.yaml")
    assert SECRET not in str(caught.value)


@pytest.mark.parametrize(
    "words",
    [
        "forecast bugs.csv",
        "backtest bugs.csv",
        "fit bugs.csv",
        "gate --file bugs.csv --target-date now --max-failures 1",
        "status --file bugs.csv",
        "status --url DAEMON --timeout 1ms",
        "gate shop --url DAEMON --timeout 1ms",
        "import bugs.csv --project shop",
        "export",
        "rejected list",
        "accept-loss",
        "delete-project shop --yes",
    ],
)
def test_a_command_that_sends_nothing_needs_no_address(words, command, redis_server):
    plain = f"redis: {{url: '{redis_server.url}'}}\n"
    unset = plain + "public_url: ${UNSET_PAGE}\nnotify: [{url: '${UNSET_URL}'}]"
    _, told = command(unset, words.replace("DAEMON", f"http://127.0.0.1:{free_port()}"))
    assert "UNSET_" not in told
    assert "Usage" not in told


def test_the_demo_tells_nobody(tmp_path):
    (tmp_path / "config.yaml").write_text("notify: [{url: 'json://127.0.0.1/'}]")
    assert demo_config(load_config(tmp_path / "config.yaml"), tmp_path, 10**12).notify == ()


def test_check_sends_only_when_asked_and_names_the_entry_that_fails(command, redis_server):
    with WebReceiver() as good, WebReceiver() as bad:
        bad.status = 403
        config = f"redis: {{url: '{redis_server.url}'}}\n"
        config += f"notify: [{{url: '{bad.url}'}}, {{url: '{good.url}'}}]"
        assert (command(config, "check")[0], good.received) == (0, [])
        code, told = command(config, "check --notify")
    assert (code, good.titles) == (2, ["A test from faultcast"])
    assert "FAILED  notify[0]: it answered with HTTP status 403" in told
    assert SECRET not in told
