import random
from dataclasses import replace

import pytest

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.inputs.open_bugs import count_open
from service.analysis.inputs.stays import stays_in
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.events import Event
from service.domain.ledger import fold
from service.domain.series import AnySpelling, ReleaseList
from tests.service.rig import DAY, HOUR, NOW

FILED = NOW - 100 * DAY
FILTERS = {"severity": ["blocker", "critical"], "milestone": "4.0"}
LISTED = {"name": "list", "project": "shop", **FILTERS}
SERIES = Catalog(Config.model_validate({"series": [LISTED]})).named("list")
OPEN = {"severity": "blocker", "milestone": "4.0", "status": "open"}


def on(day):
    return FILED + day * DAY


def whole(day, identity="1", **changes):
    return Event("shop", identity, FILED, on(day), **OPEN | changes)


def bare(day, **fields):
    return Event("shop", "1", None, on(day), **fields)


def table_of(events):
    return BugTable(fold(((event.id, event, NOW) for event in events), {}).items())


def story(*events, series=SERIES):
    table = table_of(events)
    return ", ".join(
        f"{way.name.lower()} {(at - FILED) // DAY}"
        for stay in stays_in(series, table).since(0, table)
        for way, at in ((stay.way_in, stay.entered_at), (stay.way_out, stay.left_at))
        if at
    )


DISMISSED = {"retracted": True, "status": "closed", "dismissed_as": "rejected"}
STORIES = {
    "opened 0": [whole(5), whole(6, severity="critical"), whole(7, component="cart")],
    "opened 0, fixed 3": [whole(9, status="closed", closed_at=on(3))],
    "opened 0, fixed 4": [whole(0), whole(4, status="closed", severity="minor")],
    "opened 0, fixed 5": [bare(5, status="closed"), whole(9, status="closed")],
    "opened 0, fixed 2, reopened 6": [whole(0), bare(2, status="closed"), bare(6, status="open")],
    "opened 0, fixed 1, reopened 2, fixed 8": [
        whole(1, status="closed", closed_at=on(1)),
        whole(2),
        whole(8, status="closed", closed_at=on(1)),
    ],
    "opened 0, downgraded 4": [whole(0), whole(4, severity="minor"), bare(6, status="closed")],
    "opened 0, downgraded 5": [whole(0), bare(5, severity="minor")],
    "opened 0, deferred 4, added 7": [whole(0), whole(4, milestone="4.1"), whole(7)],
    "added 3": [whole(0, severity="major"), whole(3)],
    "added 4": [whole(0, retracted=True), whole(4)],
    "opened 0, rejected 2": [whole(9, closed_at=on(2), **DISMISSED)],
    "opened 0, rejected 3, reopened 5": [whole(0), whole(3, **DISMISSED), whole(5)],
    "opened 0, duplicate 3": [whole(0), bare(3, retracted=True, dismissed_as="duplicate")],
    "opened 0, removed 3": [whole(0), bare(3, retracted=True)],
    "opened 0, removed 6": [whole(0), whole(6, status="")],
    "opened 0, fixed 7": [whole(2, status="", milestone=""), whole(7, status="closed")],
    "": [whole(0, status=""), whole(1, status="", severity="minor")],
}


@pytest.mark.parametrize("told", STORIES)
def test_the_ways_into_a_list_and_out_of_it(told):
    assert story(*STORIES[told]) == story(*STORIES[told][::-1]) == told


def test_a_series_may_select_by_the_time_of_filing():
    series = replace(SERIES, filters=(), scope=ReleaseList(AnySpelling(["m"]), since=on(1)))
    table = table_of(
        whole(9, f"{day}{milestone}", milestone=milestone)._replace(occurred_at=on(day))
        for day in (0, 1)
        for milestone in ("", "m")
    )
    stays = stays_in(series, table).since(0, table)
    assert [stay.id for stay in stays] == ["0m", "1", "1m"]


def test_a_release_lists_the_open_bugs_that_it_leaves_to_others():
    series = replace(SERIES, filters=SERIES.filters[:1], scope=ReleaseList(AnySpelling(["4.0"])))
    others = [
        whole(0, "a", milestone="4.1"),
        whole(0, "b", milestone=""),
        whole(0, "c", milestone=""),
    ]
    minor = whole(0, "d", milestone="", severity="minor")
    summary = read_ledger(series, table_of([whole(0), minor, *others]), NOW).summary
    listed = {name: (n, [i.id for i in ids]) for name, (n, ids) in summary.out_of_scope.items()}
    assert listed == {"": (2, ["c", "b"]), "4.1": (1, ["a"])}
    assert not any(summary.left_out_open.values())


def test_a_table_kept_up_to_date_has_what_was_open_on_each_day():
    draw, ledger, table, latest, truth = random.Random(1), {}, BugTable(), {}, []
    for day in range(60):
        events = [
            whole(
                day,
                str(number),
                severity=draw.choice(("blocker", "critical", "minor")),
                milestone=draw.choice(("4.0", "4.0", "4.1")),
                status=draw.choice(("open", "open", "closed")),
                retracted=draw.random() < 0.1,
            )
            for number in (draw.sample(range(40), 9) if day else range(40))
        ]
        fold(((event.id, event, NOW) for event in events), ledger)
        table.update((event.id, ledger[event.id]) for event in events)
        latest |= {event.id: event for event in events}
        truth.append(
            sum(
                (e.status, e.milestone, e.retracted) == ("open", "4.0", False)
                and e.severity != "minor"
                for e in latest.values()
            )
        )
        assert count_open(SERIES, table, on(day)) == truth[-1]
    stays = stays_in(SERIES, table)
    assert [stays.open_at(on(day) + 1) for day in range(60)] == truth
    assert [stays_in(SERIES, table, on(day)).open for day in range(60)] == truth


def test_a_record_from_before_milestones_may_be_in_any():
    table = table_of(
        [
            whole(0),
            whole(0, "old", milestone="", status=""),
            whole(0, "minor", milestone="", status="", severity="minor"),
            whole(0, "later", milestone="4.1", status=""),
            whole(0, "unscheduled", milestone=""),
        ]
    )
    assert read_ledger(SERIES, table, NOW).bugs.unknown == 1


def test_since_when_the_history_is_known():
    def since(*events):
        return read_ledger(replace(SERIES, filters=()), table_of(events), NOW).summary.history_since

    assert since(whole(9), whole(0, "2"), whole(20, "2")) == on(9)
    assert since(whole(9), whole(0)._replace(updated_at=FILED + HOUR)) is None
