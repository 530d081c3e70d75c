"""Several rows of one bug, in one file or in successive exports, are its history."""

import pytest

from service.domain.clock import rfc3339
from service.domain.errors import UserError
from service.domain.ledger import fold
from service.files.lists.revisions import latest_revisions
from tests.service.files.views import noted
from tests.service.trackers.harness import NOW

JIRA = "Issue key,Issue Type,Priority,Status,Resolution,Created,Updated,Resolved,Fix Version/s"
LOG = "Defect ID,Type,Severity,Status,Resolution,Date Found,Last Updated,Date Closed,Milestone"
OPEN = "A-1,Bug,Blocker,Open,,2024-03-01 09:00,2024-03-02 09:00,,4.0"
DOWNGRADED = "A-1,Bug,Major,Open,,2024-03-01 09:00,2024-03-08 16:00,,4.0"
MOVED = "A-1,Bug,Major,Open,,2024-03-01 09:00,2024-03-09 16:00,,4.1"
REJECTED = "A-1,Bug,Blocker,Closed,Won't Fix,2024-03-01 09:00,2024-03-09 10:00,2024-03-08 16:00,4.0"
OTHER = "A-2,Bug,Minor,Open,,2024-03-03 09:00,2024-03-03 09:00,,4.0"
LATER = "A-3,Bug,Minor,Open,,2024-03-10 09:00,2024-03-10 09:00,,4.0"
both = pytest.mark.parametrize("header", [JIRA, LOG])


@pytest.fixture
def compare(read, tmp_path):
    """Reads the first text, with the others as earlier exports."""

    def compare(current, *earlier, for_store=False):
        paths = [tmp_path / f"earlier{number}" for number in range(len(earlier))]
        for path, rows in zip(paths, earlier, strict=True):
            path.write_text("\n".join(rows))
        return read("\n".join(current), previous=tuple(map(str, paths)), for_store=for_store)

    return compare


def first_bug(result):
    failures = latest_revisions(result.events, NOW, None)
    return next(bug for identity, bug in failures.items() if identity.endswith("A-1"))


def story(result):
    return [(rfc3339(r.at)[5:16], r.severity, r.milestone) for r in first_bug(result).history()]


STORY = [
    ("03-02T09:00", "Blocker", "4.0"),
    ("03-08T16:00", "Major", "4.0"),
    ("03-09T16:00", "Major", "4.1"),
]


@both
def test_a_dismissed_row_keeps_its_labels_and_says_why_and_when(header, compare):
    bug = first_bug(compare([header, REJECTED, OTHER]))
    assert (bug.retracted, bug.dismissed_as, bug.severity) == (1, "rejected", "Blocker")
    assert (bug.milestone, rfc3339(bug.closed_at)) == ("4.0", "2024-03-08T16:00:00Z")


@both
def test_an_open_row_is_not_dismissed_by_a_leftover_resolution(header, compare):
    bug = first_bug(compare([header, OPEN.replace("Open,", "In Progress,Won't Do")]))
    assert (bug.retracted, bug.status) == (0, "open")


@both
def test_rows_of_one_id_are_its_revisions_in_any_order(header, compare):
    result = compare([header, MOVED, OPEN, OTHER, DOWNGRADED])
    assert (story(result), result.failures) == (STORY, 2)


@both
def test_earlier_exports_are_its_revisions_in_any_order(header, compare):
    result = compare([header, MOVED, OTHER], [header, DOWNGRADED, OTHER], [header, OPEN, OTHER])
    assert (story(result), result.failures, len(result.events)) == (STORY, 2, 4)
    assert noted(result, ": 1 issue changed")


@both
def test_with_no_update_times_a_change_is_dated_by_the_end_of_its_file(header, compare):
    header = header.replace("Last Updated", "Due").replace("Updated", "Due")
    result = compare([header, DOWNGRADED, OTHER, LATER], [header, OPEN, OTHER])
    assert [severity for _, severity, _ in story(result)] == ["Blocker", "Major"]
    assert story(result)[-1][0] == "03-10T09:00"


@both
@pytest.mark.parametrize("has_times", [True, False])
def test_in_a_store_the_last_import_holds_with_or_without_its_past(header, has_times, compare):
    header = header if has_times else header.replace("Updated", "Due")
    store = {}
    imports = [
        (compare([header, OPEN], for_store=True), ("Blocker", "4.0")),
        (compare([header, DOWNGRADED, LATER], [header, OPEN], for_store=True), ("Major", "4.0")),
        (compare([header, MOVED], for_store=True), ("Major", "4.1")),
    ]
    for delay, (result, labels) in enumerate(imports):
        bug = next(iter(fold(((e.id, e, NOW + delay) for e in result.events), store).values()))
        assert (bug.severity, bug.milestone) == labels


def test_a_bug_that_left_the_export_stands_as_it_was(compare):
    result = compare([JIRA, OTHER, LATER], [JIRA, OPEN, OTHER])
    assert (first_bug(result).status, result.failures) == ("open", 3)
    assert noted(result, "lacks 1 bug of an earlier export")


@pytest.mark.parametrize(
    ("current", "earlier", "cause"),
    [
        ([JIRA, OPEN], [JIRA, DOWNGRADED], "is the newer export"),
        ([JIRA, OPEN], [JIRA, OTHER], "no bug in common"),
        (["created_at", "2024-03-01"], ["created_at", "2024-03-01"], "--column id=HEADER"),
        ([JIRA, OPEN], ["period,failures", "1,2"], "earlier0 is a table"),
        (["period,failures", "1,2"], [JIRA, OPEN], "is for a list of bugs"),
        ([JIRA, OPEN], [], "earlier0: it is empty"),
    ],
)
def test_exports_that_cannot_be_compared_are_refused(current, earlier, cause, compare):
    with pytest.raises(UserError, match=cause):
        compare(current, earlier)
