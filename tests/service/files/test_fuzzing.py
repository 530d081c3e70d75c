"""Damaged input gives valid events or a message, never a traceback."""

import io
import json
import os
import random
import re
import zipfile
from datetime import UTC

import pytest

from service.domain.errors import UserError
from service.domain.events import parse_event
from service.files import FailureList
from tests.service.files.formats.test_workbooks import ISSUES, workbook
from tests.service.files.headers.test_evidence import LOGS, TOTALS, day, history, log, table
from tests.service.trackers.harness import DAY, NOW, Harness
from tests.service.trackers.vendors import VENDORS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
SEED = os.environ.get("FUZZ_SEED", "")
PIECES = [
    *'",;\t\r\n\0{}[]:/.-+ 0199²٣月年é\ufeff',
    *(
        "null",
        "1e999",
        "9" * 30,
        "9" * 5000,
        "\\ud800",
        "0001",
        "9999",
        "Feb",
        "lip",
        " PM",
        "+99:99",
    ),
    *("Total", "open", "T", "W53", "#", "Issue key", "period", "created_at", "```"),
]
ODD_VALUES = [
    None,
    True,
    -1,
    1e300,
    "",
    "\ud800",
    "9" * 5000,
    "0001-01-01T00:00:00+14:00",
    [],
    [[]],
    {},
]
TABLES = [
    "id,created_at,updated_at,count\n"
    "1,16/Feb/23 7:21 PM,2023-02-17T00:51:00+05:30,2\n2,1676575260,,1\n",
    "date,time\n16.02.23,19:21\n2023年2月16日,午後7:21\n02/03/2023,7:21:00.5 p.m. +01\n44973.5,\n",
    "period,failures\n2024-01,1\n2024-02,1 200\n2024-03,0\n",
    "week;failures\n2024-W01;1\n2024-W02;2\n",
    "T,FC,CFC\n1,2,2\n2,3,5\n",
    "FN;IF;FT\n1;0,5;0,5\n2;3;3,5\nopen;1;4,5\n",
    "#;Tracker;Créé\n7;Anomalie;17/06/2019 13:12\n",
    '{"id": "a", "occurred_at": "2024-01-01T00:00:00Z"}\n{"id": "b", "state": "retracted"}\n',
    history("Bug No,Timestamp,Action", [(0, "New"), (3, "Closed")]),
    table("Date,Bugs,x", TOTALS, lambda n: day(n + n // 5)),
    table("Semana,Fallos,x", TOTALS),
    '{"next": 1, "data": {"issues": [{"id": 1, "When found": "2024-03-01", "stage": "Done"}]}}',
    "<bugzilla><bug><bug_id>1</bug_id><creation_ts>2024-03-01 09:30 +0100</creation_ts>"
    "<bug_status>NEW</bug_status></bug></bugzilla>",
    '<rss><channel><issue total="1"/><item><key>A-1</key><type>Bug</type>'
    "<created>Fri, 1 Mar 2024 09:30:00 +0100</created></item></channel></rss>",
]
CALENDARS = [
    "project,version,due,released,shipped\n,4.0,2024-03-01,true,02.03.2024\n,4.1,TBD,false,\n",
    "v4.0 Fri Mar 1 09:30:00 2024 +0100\nv4.1 1709281800\n",
    '[{"title": "4.0", "due_on": "2024-03-01T08:00:00Z", "closed_at": null}]',
]


def damaged_text(text, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice([*PIECES, ""]) + text[at + chance.choice([0, 0, 1, 4]) :]
    return text.encode(chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace")


def damaged_json(value, chance):
    if chance.random() < 0.06:
        return chance.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {key: damaged_json(item, chance) for key, item in value.items()}
    return [damaged_json(item, chance) for item in value] if isinstance(value, list) else value


def check(read, content, **options):
    try:
        result = read(content, zone="Pacific/Apia", **options)
    except UserError as error:
        assert "\n" not in str(error)
        return
    if isinstance(result, FailureList):
        assert all(parse_event(e.to_fields(), UTC, NOW) == e and e.id for e in result.events)
        assert all(parse_event(e.to_fields(), UTC, NOW) == e for e in result.releases)
        # Rows of one bug that say the same are one revision.
        assert len(result.events) + len(result.skipped) >= result.rows or result.changed_at


@pytest.mark.slow
@pytest.mark.parametrize("index", range(len(TABLES)))
def test_damaged_tables(index, read):
    chance = random.Random(f"{index}{SEED}")
    for _ in range(ROUNDS):
        check(read, damaged_text(TABLES[index], chance))


@pytest.mark.slow
def test_damaged_logs_alone_and_as_earlier_exports(read, tmp_path):
    chance, earlier = random.Random(SEED), tmp_path / "earlier"
    for _ in range(ROUNDS):
        content = log(*chance.choice(list(LOGS.values())), each=2)
        check(read, damaged_text(content, chance))
        earlier.write_bytes(damaged_text(content, chance))
        check(read, content, previous=(str(earlier),), for_store=chance.random() < 0.5)


def test_damaged_release_dates(read, tmp_path):
    chance, dates = random.Random(SEED), tmp_path / "dates"
    for _ in range(ROUNDS):
        dates.write_bytes(damaged_text(chance.choice(CALENDARS), chance))
        check(read, "created_at\n2024-03-01", release_dates=str(dates))


def test_damaged_workbooks(read):
    chance, sound = random.Random(SEED), zipfile.ZipFile(io.BytesIO(workbook(Issues=ISSUES)))
    parts = [name for name in sound.namelist() if re.search("sheet2|workbook|Strings|styles", name)]
    for _ in range(ROUNDS // 3):
        broken = chance.choice(parts)
        with zipfile.ZipFile(saved := io.BytesIO(), "w") as copy:
            for name in sound.namelist():
                # Damage to the values alone leaves the XML whole, and so reaches further.
                pieces = re.split('(?<=")([^"<> ]+)(?=")|(?<=>)([^<]+)', sound.read(name).decode())
                pieces = list(filter(None, pieces))
                if name == broken:
                    pieces[chance.randrange(1, len(pieces), 2)] = chance.choice(PIECES)
                copy.writestr(name, "".join(pieces))
        check(read, saved.getvalue())


@pytest.mark.slow
@pytest.mark.parametrize("vendor", VENDORS)
def test_damaged_exports_replies_and_webhooks(vendor, read):
    chance, daemon = random.Random(vendor.__name__ + SEED), Harness()
    with vendor(daemon.clock) as tracker:
        ticket = tracker.add(NOW - DAY, closed_as="fixed")
    daemon.configure(**tracker.settings())
    payload = json.loads(tracker.webhook(ticket)[1])
    for _ in range(ROUNDS // 2):
        check(read, damaged_text(tracker.export().decode(), chance))
        check(read, json.dumps([damaged_json(tracker.record(ticket), chance) for _ in range(2)]))
        body = json.dumps(damaged_json(payload, chance)).encode()
        assert daemon.post(*tracker.signed(body)).status_code in (200, 400)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    ['a","b\n', '"\n', " " * 50, "[", "//", "1,", "{}", "1-", "<a>", "\u0301\u0316" * 5],
)
def test_long_runs_of_one_thing_end(row, read):
    check(read, "created_at,id\n" + row * 20_000)
    check(read, row * 20_000)
