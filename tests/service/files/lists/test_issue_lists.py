"""Lists from any tracker, and defect logs, read by what their columns mean."""

import json

import pytest

from service.files import CountTable
from tests.service.files.views import bad_rows, counted, noted
from tests.service.trackers.loopback import parsed


def listing(header, *rows):
    """The header's last column is the time. Row 1 is opened on 13 March, row 2 on the 14th."""
    return "\n".join([header, *(f"{row},2026-03-{13 + n}" for n, row in enumerate(rows))])


def rows_counted(result):
    assert not bad_rows(result)
    return [number for number, event in enumerate(result.events, 1) if not event.retracted]


LISTS = {
    "Jira without its key": (
        "Summary,Issue Type,Status,Resolution,Created",
        ["a,Bug,Open,", "b,Story,Open,", "c,Test,Open,", "d,Bug,Closed,Duplicate"],
        [1],
    ),
    "reopened, with its old resolution": (
        "Issue Type,Status,Resolution,Created",
        ["Bug,Reopened,Won't Fix", "Bug,Closed,Won't Fix"],
        [1],
    ),
    "Linear": (
        "ID,Team,Status,Project,Labels,Created",
        ['E-1,E,Todo,A,"UI, Bug"', "E-2,E,Done,,Feature", "E-3,E,Canceled,B,Bug", "E-4,E,Todo,B,"],
        [1],
    ),
    "YouTrack": (
        "Issue Id,Type,State,Created",
        ["Y-1,Bug,Submitted", "Y-2,Exception,Parked", "Y-3,Task,Open", "Y-4,Bug,Duplicate"],
        [1, 2],
    ),
    "Mantis": (
        "Id,Severity,Reproducibility,Tags,Status,Resolution,Date Submitted",
        [
            "01,major,always,bug,new,open",
            "02,feature,N/A,,new,open",
            "03,minor,random,,closed,unable to reproduce",
            "04,minor,always,,closed,no change required",
        ],
        [1, 3],
    ),
    "Trac": (
        "ticket,type,status,resolution,time",
        ["1,defect,closed,worksforme", "2,enhancement,new,", "3,defect,closed,invalid"],
        [1],
    ),
    "Backlog": ("ID,Key,Issue Type,Created Date", ["7,B-1,Request", "8,B-2,Bug"], [2]),
    "Backlog in Japanese": (
        "キー,種別,状態,完了理由,登録日",
        ["B-1,バグ,未対応,", "B-2,要望,未対応,", "B-3,バグ,完了,重複"],
        [1],
    ),
    "GitHub": (
        "number,state,state_reason,labels,is_pull_request,created_at",
        [
            "1,open,,\"['bug', 'ui']\",False",
            "2,closed,,['bug'],True",
            "3,closed,not_planned,kind/bug,False",
            "4,closed,duplicate,bug,False",
            "5,open,,[],False",
        ],
        [1, 3],
    ),
    "pull requests by their address": (
        "number,url,created_at",
        ["1,https://github.com/a/b/pull/1", "2,https://github.com/a/b/issues/2"],
        [2],
    ),
    "a log that links its fixes": (
        "Defect ID,Pull request,Link,Date Found",
        ["1,https://github.com/a/b/pull/70,https://github.com/a/b/pull/70", "2,1,", "3,,"],
        [1, 2, 3],
    ),
    "a log with kinds of bug": (
        "Defect No,Type,Status,Reported On",
        ["1,Crash,Open", "2,UI,Fixed", "3,Enhancement,Open", "4,UI,Not a defect"],
        [1, 2],
    ),
    "a log with Bugzilla's headers": ("Bug ID,Status,Opened", ["B-1,Open", "B-2,Rejected"], [1]),
    "descriptions under a count's header": ("Issues,Date", ["slow", "blank page"], [1, 2]),
    "a log with other numbers": ("Summary,Minutes,Date", ["a,30", "b,5"], [1, 2]),
    "a type of the site's own": ("Issue Type,Created", ["Bug", "Documentation"], [1]),
    "topics for labels": (
        "key,tags,Date Raised",
        ["a,crash", "b,ui", "c,", "d,feature"],
        [1, 2, 3],
    ),
    "events with resolutions": ("id,resolution,created_at", ["1,Duplicate", "2,Fixed"], [1, 2]),
    "events with anything": ("id,type,status,occurred_at", ["1,Bug,Invalid", "2,Task,"], [1, 2]),
}


@pytest.mark.parametrize("kind", LISTS)
def test_only_bugs_count(kind, read):
    header, rows, expected = LISTS[kind]
    result = read(listing(header, *rows))
    assert rows_counted(result) == expected
    assert {event.project for event in result.events} == {"default"}


def test_json_is_read_as_a_table_is(read):
    issue = {"key": "a", "created": "2026-03-13", "state": "open", "labels": [{"name": "bug"}]}
    others = [issue | {"key": "b", "labels": []}, issue | {"key": "c", "pull_request": {"n": 1}}]
    result = read(json.dumps([issue, *others]))
    assert (rows_counted(result), result.events[0].status) == ([1], "open")


def test_flags_replace_the_usual_words(read):
    content = listing("Type,Status,Created", "Bug,Done", "Story,Done", "Story,Duplicate")
    assert rows_counted(read(content, bug_types=("story",))) == [2]
    assert rows_counted(read(content, bug_types=("*",), exclude_resolutions=("done",))) == [3]
    assert rows_counted(read(content, columns={"type": ""})) == [1, 2]


def test_a_state_is_an_events_or_a_trackers_by_its_value(read):
    result = read(listing("id,state,created_at", "1,OPEN", "2,closed", "3,retracted"))
    assert [event.status for event in result.events] == ["open", "closed", ""]
    assert rows_counted(result) == [1, 2]


@pytest.mark.parametrize(
    ("header", "rows", "ids"),
    [
        ("repo,number", ["A/x,1", "A/y,1", "A/y,2"], ["a/x#1", "a/y#1", "a/y#2"]),
        ("repo,id", ["x,1", "y,1", "y,2"], ["x#1", "y#1", "2"]),
        ("number,url", ["1,https://github.com/A/x/issues/1"], ["github:a/x#1"]),
        ("app,number", ["x,1", "y,1"], ["1@1773360000000", "1@1773446400000"]),
        ("app,id", ["x,1", "y,1"], ["1"]),
    ],
)
def test_equal_numbers_in_two_repositories_are_two_bugs(header, rows, ids, read):
    assert list(counted(read(listing(f"{header},created_at", *rows)))) == ids


def test_a_row_exported_twice_counts_once(read):
    assert read("repo,number,created\nx,1,2026-03-13\nx,1,2026-03-13\n").failures == 1


def test_a_copy_of_githubs_issue_is_dated_so_that_a_poll_overrules_it(read):
    content = listing("number,url,created_at", "1,https://github.com/a/x/issues/1")
    (event,) = read(content).events
    assert event.updated_at < event.occurred_at


def test_the_last_update_stands_in_for_a_closing_time(read):
    result = read(listing("Issue Id,Status,Updated,Created", "1,Done,2026-04-02"))
    assert result.events[0].closed_at == parsed("2026-04-02T00:00:00Z")
    assert noted(result, "its last update stands in")


@pytest.mark.parametrize(
    "header",
    [
        "Date,Bugs Found",
        "Week ending,New Defects",
        "Day,No. of crashes",
        "Date,Defect Count",
        "Date,Opened",
    ],
)
def test_a_date_beside_a_count_is_a_table(header, read):
    result = read(f"{header},Fixed,Notes\n2026-03-02,5,1,\n2026-03-09,0,3,x\n")
    assert (type(result), result.counts) == (CountTable, [5, 0])


def test_a_diary_may_skip_days_but_our_own_table_may_not(read, refusal):
    rows = "\n2026-03-05,5\n2026-03-06,1\n2026-03-09,2\n"
    assert [event.failures for event in read(f"Date,Bugs Found{rows}").events] == [5, 1, 2]
    assert "there is a gap" in refusal(f"date,failures{rows}")


def test_a_templates_unused_rows_are_not_faults(read):
    assert rows_counted(read("Defect ID,Summary,Date Found\nD1,x,2026-03-02\nD2,,\n")) == [1]


def test_counts_by_date_and_severity_add_up(read):
    assert read("Date,Severity,Bugs Found\n2026-03-02,high,5\n2026-03-02,low,2\n").failures == 7


@pytest.mark.parametrize("header", ["Gremlins", "Total bugs", "Number"])
def test_a_date_beside_unknown_numbers_is_asked_about(header, read, refusal):
    content = f"Date,{header}\n2026-03-02,5\n2026-03-09,0\n2026-03-16,2\n"
    assert f"--column failures='{header}'" in refusal(content)
    assert read(content, columns={"failures": header}).counts == [5, 0, 2]
    assert read(content, columns={"created_at": "Date"}).failures == 3


def test_naming_the_time_does_not_lose_the_counts(read):
    content = "When,Bugs Found\n2026-03-02,5\n2026-03-09,2\n"
    assert read(content, columns={"created_at": "When"}).failures == 7


def test_one_line_says_how_the_file_was_read(read):
    content = listing("Type,Date Found", "Bug", "Story", "Bug") + "\nBug,never"
    assert read(content).how_read == (
        "Read as list of failures, CSV, UTF-8, commas. Time from 'Date Found'; counted 2 failures "
        "in 4 rows, chosen by 'Type'; left out 2 rows (1 not a bug: its type is 'Story'; "
        "1 unreadable)."
    )


def test_no_note_claims_what_the_file_does_not_show(read):
    content = listing("type,labels,resolution,occurred_at", "Bug,,Duplicate", "Task,,")
    assert not noted(read(content, bug_types=("bug",)), "Every row counts")
    issues = [{"number": n, "createdAt": "2026-03-13T00:00:00Z", "labels": []} for n in (1, 2)]
    assert not noted(read(json.dumps(issues)), "is open")


def test_hadoops_list_keeps_every_row(shared_data, read):
    assert read((shared_data / "trackers" / "gitbugs_hadoop.csv").read_bytes()).failures == 2503
