import csv
import json

import pytest

from service.domain.events import Event
from service.domain.ledger import fold
from service.files import CountTable
from tests.service.files.views import bad_rows, noted
from tests.service.trackers.harness import DAY, NOW
from tests.service.trackers.loopback import parsed

OPENED, CLOSED = "2026-03-13T00:00:00Z", "2026-04-02T00:00:00Z"
SHUT, OPEN, UNKNOWN = ("closed", parsed(CLOSED)), ("open", None), ("", None)
JIRA = "Issue key,Issue Type,Created"


def fates(result):
    return [(event.status, event.closed_at) for event in result.events]


def listing(header, *rows, start="id,created_at"):
    lead = {JIRA: "A-{},Bug", "id,created_at": "{}"}.get(start, "{},Bug")
    lines = (f"{lead.format(n)},{OPENED},{row}" for n, row in enumerate(rows, 1))
    return "\n".join([f"{start},{header}", *lines])


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        (
            "Status,Resolved",
            ["Done,2 Apr 2026", f"In Progress,{CLOSED}", f"Parked,{CLOSED}", ","],
            [SHUT, OPEN, UNKNOWN, UNKNOWN],
        ),
        ("Closed", [CLOSED, "", "soon"], [SHUT, OPEN, UNKNOWN]),
        ("Closed", ["", ""], [UNKNOWN, UNKNOWN]),
        ("Closed", ["02/04/2026", ""], [UNKNOWN, UNKNOWN]),
        ("resolution", ["Fixed", "", "Unresolved"], [("closed", None), OPEN, OPEN]),
        ("resolution", ["", ""], [UNKNOWN, UNKNOWN]),
    ],
)
def test_a_plain_list_gives_statuses(header, rows, expected, read):
    assert fates(read(listing(header, *rows))) == expected


def test_closing_dates_follow_the_order_of_creation_dates(read):
    assert fates(read("created,closed\n13/03/2026,02/04/2026")) == [SHUT]


@pytest.mark.parametrize(
    ("start", "header", "closed", "still_open"),
    [
        (JIRA, "Status,Resolved", "Resolved", "Reopened"),
        (JIRA, "Status,Status Category,Status Category Changed", "Live,Done", "Fixed,In Progress"),
        ("#,Tracker,Created", "Status,Closed", "Closed", "Resolved"),
        ("ID,Work Item Type,Created Date", "State,Closed Date", "Done", "Resolved"),
    ],
)
def test_an_exports_status_outranks_its_closing_time(start, header, closed, still_open, read):
    content = listing(header, f"{closed},{CLOSED}", f"{still_open},{CLOSED}", start=start)
    assert fates(read(content)) == [SHUT, OPEN]


def test_saved_replies_of_redmine_and_azure_devops(read):
    issue = {"id": 7, "tracker": "Bug", "created_on": OPENED, "closed_on": CLOSED}
    issues = [
        issue | {"status": {"name": "Live", "is_closed": closed}, "fixed_version": {"name": "4.0"}}
        for closed in (True, False)
    ]
    fields = {
        "System.WorkItemType": "Bug",
        "System.CreatedDate": OPENED,
        "System.IterationPath": "4.0",
        "Microsoft.VSTS.Common.ClosedDate": CLOSED,
    }
    items = [{"id": 7, "fields": fields | {"System.State": s}} for s in ("Closed", "To Do")]
    for reply in ({"issues": issues, "total_count": 2}, {"value": items}):
        result = read(json.dumps(reply))
        assert (fates(result), result.events[0].milestone) == ([SHUT, OPEN], "4.0")


@pytest.mark.parametrize("start", [JIRA, "id,created_at"])
def test_a_sites_own_status_is_unknown_until_classified(start, read):
    content = listing("Status,Resolved", f"Live,{CLOSED}", "Parked,", start=start)
    assert fates(read(content)) == [UNKNOWN, UNKNOWN]
    assert noted(read(content), "Parked") and noted(read(content), "--closed-status")
    assert fates(read(content, closed_statuses=("live",), open_statuses=("park*",))) == [SHUT, OPEN]


def test_unreadable_values_cost_neither_the_row_nor_its_id(read):
    row = {"created_at": OPENED}
    result = read(json.dumps([row | {"status": 500, "closed_at": True, "milestone": {"id": 1}}]))
    assert [e._replace(unreadable=()) for e in result.events] == read(json.dumps([row])).events
    assert noted(result, "1 status and 1 closing time and 1 milestone")


def test_new_columns_change_neither_a_table_nor_a_short_row(read):
    assert isinstance(read("date,failures,closed\n2026-03-01,3,1\n2026-03-02,2,2"), CountTable)
    assert len(read(f"{JIRA},Resolved\nA-1,Bug,{OPENED}").events) == 1


def test_rows_that_only_close_or_reopen_import_exactly(read):
    events = [
        Event("shop", "1", None, NOW, status="closed", closed_at=NOW - DAY),
        Event("shop", "2", None, NOW, status="open"),
        Event("shop", "3", NOW - DAY, NOW),
        Event("shop", "4", NOW - DAY, NOW, milestone="4.0,4.1", status="closed", closed_at=NOW),
    ]
    for some in (events, events[:2]):
        assert read("\n".join(json.dumps(event.to_fields()) for event in some)).events == some
    assert list(bad_rows(read(listing("status", "open") + "\n2,,closed"))) == [3]


@pytest.mark.parametrize("start", [JIRA, "id,created_at"])
def test_newer_exports_with_no_update_times_close_and_reopen(start, read):
    ledger = {}
    for day, (row, fate) in enumerate([("New,", OPEN), (f"Done,{CLOSED}", SHUT), ("New,", OPEN)]):
        (event,) = read(listing("Status,Resolved", row, start=start)).events
        bug = fold([(event.id, event, NOW + day * DAY)], ledger)[event.id]
        assert (bug.status, bug.closed_at) == fate


@pytest.mark.parametrize(
    "content", [f"{JIRA},Status\nA-1,Bug,{OPENED},Done", f"id,date,status\njira:A-1,{OPENED},Done"]
)
def test_a_file_with_no_update_times_does_not_undo_a_poll(content, read):
    polled = Event("default", "jira:A-1", parsed(OPENED), parsed(CLOSED), status="open")
    arrivals = [(event.id, event, NOW) for event in (polled, *read(content).events)]
    assert [bug.status for bug in fold(arrivals, {}).values()] == ["open"]


def test_an_export_with_no_closing_times_uses_the_best_bound(read):
    assert fates(read(listing("Status,Updated", f"Done,{CLOSED}", start=JIRA))) == [SHUT]
    result = read(listing("Status", "Done", start=JIRA) + f"\nA-2,Bug,{CLOSED},New")
    assert (fates(result), noted(result, "no closing time")) == ([SHUT, OPEN], True)


def is_doubted(result):
    return "resolved_only" in [gap.kind for gap in result.gaps]


@pytest.mark.parametrize("start", [JIRA, "id,created_at"])
@pytest.mark.parametrize(
    ("header", "closed", "still_open"),
    [
        ("Status", "Done", "New"),
        ("Resolution", "Fixed", ""),
        ("Status,Resolution", "X,Fixed", "Y,"),
    ],
)
def test_a_file_of_resolved_issues_is_doubted(start, header, closed, still_open, read):
    assert is_doubted(read(listing(header, *[closed] * 21, start=start)))
    assert not is_doubted(read(listing(header, *[closed] * 21, still_open, start=start)))


def test_githubs_closed_issues_are_doubted(read):
    issues = [{"number": n, "createdAt": OPENED, "state": "CLOSED"} for n in range(21)]
    assert is_doubted(read(json.dumps(issues)))


def test_hadoop_is_doubted_only_when_filtered(shared_data, read):
    header, *rows = (shared_data / "trackers" / "gitbugs_hadoop.csv").read_text().splitlines()
    assert not is_doubted(read("\n".join([header, *rows])))
    assert is_doubted(read("\n".join([header, *(r for r in rows if r.endswith(",Fixed"))])))


def test_real_histories_read_as_written(shared_data, read):
    paths = sorted((shared_data / "histories").glob("*.csv"))
    assert paths
    for text in (path.read_text() for path in paths):
        assert [(e.status, e.closed_at, e.milestone) for e in read(text).events] == [
            (
                row["status"],
                parsed(row["closed_at"]) if row["closed_at"] else None,
                row["milestone"],
            )
            for row in csv.DictReader(text.splitlines())
        ]
