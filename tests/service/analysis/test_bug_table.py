import random
from dataclasses import replace

import numpy as np
import pytest

from service.analysis.inputs import bug_table
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.ledger_summary import read_ledger
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.events import Event
from service.domain.ledger import fold
from service.domain.series import AnySpelling, ReleaseList
from service.domain.spans import Interval
from tests.service.rig import DAY, NOW

START = NOW - 100 * DAY
LISTED = [
    {"name": "severe", "project": "shop", "severity": "blocker", "component": "cart"},
    {"name": "version", "project": "shop", "version": "4.0"},
]
SHOP, SEVERE, VERSION = Catalog(Config.model_validate({"series": LISTED})).of_project(
    "shop", (), NOW
)
ALL_SERIES = (
    SHOP,
    SEVERE,
    replace(VERSION, unrepresentative=(Interval(START + 10 * DAY, START + 30 * DAY),)),
    replace(SEVERE, scope=ReleaseList(AnySpelling(["4.0"]), START + 20 * DAY, START + 70 * DAY)),
)


def revision(draw, number, day):
    return Event(
        "shop",
        f"BUG-{number}",
        START + draw.randrange(day + 1) * DAY,
        START + day * DAY,
        retracted=draw.random() < 0.1,
        failures=draw.choice((0, 1, 1, 1, 3)),
        severity=draw.choice(("blocker", "blocker", "minor")),
        component=draw.choice(("cart", "cart", "search", "")),
        version=draw.choice(("4.0", "4.1", "")),
        milestone=draw.choice(("4.0", "4.1", "")),
        status=draw.choice(("open", "open", "closed", "")),
    )


def plain(value):
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [*map(plain, value)]
    return plain(vars(value)) if hasattr(value, "__dict__") else value


def told(series, table, as_of):
    reading = read_ledger(series, table, as_of)
    # These two are in the order of the table's rows.
    for moves in (reading.summary.changes or {}).values():
        moves.at.sort()
        moves.failures.sort()
    return plain([reading.summary, reading.times, reading.bugs, reading.labelled.result()])


@pytest.mark.slow
@pytest.mark.parametrize("journal", [2, 500])
def test_a_table_kept_up_to_date_tells_what_a_new_one_does(monkeypatch, journal):
    monkeypatch.setattr(bug_table, "_MOST_PAGES", journal)
    draw, ledger, table = random.Random(1), {}, BugTable()
    for day in range(100):
        # The newest are often revised before a series has seen them at all.
        numbers = {draw.randrange(day + 1), max(day - 1, 0), day}
        events = [revision(draw, number, day) for number in sorted(numbers)]
        fold(((event.id, event, NOW) for event in events), ledger)
        table.update((event.id, ledger[event.id]) for event in events)
        series, as_of = draw.choice(ALL_SERIES), START + day * DAY
        assert told(series, table, as_of) == told(series, BugTable(ledger.items()), as_of)


def test_after_a_change_only_the_changed_records_are_summed():
    draw, asked = random.Random(1), []
    ledger = fold(((f"BUG-{n}", revision(draw, n, 50), NOW) for n in range(100)), {})
    table = BugTable(ledger.items())

    def terms(records):
        asked.append(len(records))
        return records["labels"] * 0, records["labels"] * 0, records["failures"]

    before = table.sums("all", terms)[0, 2]
    table.update([("NEW", ledger["BUG-0"]._replace(failures=7, retracted=0))])
    assert table.sums("all", terms)[0, 2] == before + 7
    assert (asked[0], sum(asked[1:])) == (100, 1)
