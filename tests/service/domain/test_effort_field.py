import json
from datetime import UTC
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.domain.clock import system_clock
from service.domain.events import Event, parse_event
from service.domain.ledger import fold
from service.engine.backup import backup_lines
from service.store import rejected
from service.web.posted_events import parse_posted_events
from tests.service.rig import NOW


@pytest.mark.parametrize(
    ("text", "effort"),
    [("7.5", 7.5), (" 40 ", 40), (".5", 0.5), ("1E-7", 1e-7), ("1e15", 1e15), ("0", 0), ("", None)],
)
def test_an_effort_is_read_and_survives_being_sent_again(text, effort):
    event = parse_event({"effort": text}, UTC, NOW)
    assert event == Event(effort=effort) == parse_event(event.to_fields(), UTC, NOW)


@pytest.mark.parametrize(
    "text",
    ["high", "3h", "-1", "nan", "inf", "1e999", "1.1e15", "1,5", "1_0", "\udcff", "0" * 4097],
)
def test_an_unreadable_effort_is_left_out_of_an_event_that_counts(text):
    event = parse_event({"effort": text, "count": "2"}, UTC, NOW)
    assert event == Event(failures=2, unreadable=("effort",))


def test_a_posted_effort_may_be_a_number_or_text():
    values = [
        2.5,
        "2.5",
        1e-7,
        0,
        None,
        True,
        -1,
        float("nan"),
        [1, 2],
        {"hours": 3},
        [3],
        {"name": 3},
    ]
    body = json.dumps([{"effort": value} for value in values]).encode()
    assert parse_posted_events(body, UTC, NOW) == [
        *(Event(effort=effort) for effort in (2.5, 2.5, 1e-7, 0, None)),
        *[Event(unreadable=("effort",))] * 7,
    ]


REVISIONS = [
    Event(failures=0, effort=2.5),
    Event(effort=0.0),
    Event(occurred_at=5),
    Event(status="open", effort=4.0),
    Event(status="closed"),
]


@given(st.lists(st.sampled_from(REVISIONS), min_size=1, max_size=4))
def test_the_latest_revision_with_content_decides_in_any_order(revisions):
    events = [event._replace(updated_at=10 * n) for n, event in enumerate(revisions, 1)]
    (failure,) = {fold((("1", e, NOW) for e in order), {})["1"] for order in permutations(events)}
    stated = [event.effort or 0 for event in revisions if event != Event(status="closed")]
    assert failure.effort == (stated[-1] if stated else 0)


def test_a_change_of_effort_alone_is_applied_and_exported(rig):
    rig.send(id="run", count=0, effort=2)
    rig.drain()
    rig.send(id="run", count=0, effort="2.0")
    rig.send(id="run", count=0, effort=3.5)
    rig.send(id="run", status="closed")
    rig.send(id="vague", effort="high")
    assert rig.drain() == {"duplicate": 1, "applied": 3, "effort": 1}
    assert efforts(rig) == {"run": 3.5, "vague": None}


def test_effort_survives_rejection_and_replay(rig):
    rig.send(id="run", count="x", dump="x" * 16_380, effort=2.5)
    rig.drain()
    for keys, page in rejected.pages(rig.store):
        rejected.replay(rig.store, keys, page, {"count": "0"})
    rig.now = system_clock()
    assert efforts(rig) == {"run": 2.5}


def efforts(rig):
    lines = backup_lines(rig.config, rig.store, rig.now)
    return {line["id"]: float(line["effort"]) if "effort" in line else None for line in lines}
