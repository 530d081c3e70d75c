from service.trackers.history.replay import Change, replay, successions
from service.trackers.issue import Issue


def past(today, changes, one_edit=0, closed_at=None):
    def read(values):
        labels, status = tuple(sorted(values["labels"])), values["status"]
        return Issue("1", 100, 900, labels=labels, status=status, closed_at=closed_at)

    return [(i.updated_at, i.labels, i.status) for i in replay(today, changes, read, one_edit)]


def test_a_list_is_undone_from_today_so_a_value_that_was_never_logged_stays():
    changes = [Change(300, "labels", removed=("a",)), Change(200, "labels", added=("b",))]
    assert past({"labels": ["b", "renamed"], "status": "open"}, changes) == [
        (100, ("a", "renamed"), "open"),
        (200, ("a", "b", "renamed"), "open"),
        (300, ("b", "renamed"), "open"),
    ]


def test_entries_a_moment_apart_are_one_edit_and_those_at_filing_are_none():
    swap = [Change(200, "labels", removed=("a",)), Change(201, "labels", added=("b",))]
    changes = [Change(101, "labels", added=("a",)), *swap]
    assert past({"labels": ["b"], "status": "open"}, changes, one_edit=2) == [
        (100, ("a",), "open"),
        (201, ("b",), "open"),
    ]


def test_an_imported_bug_with_no_log_was_open_until_it_was_closed():
    assert past({"labels": [], "status": "closed"}, [], closed_at=500) == [
        (100, (), "open"),
        (500, (), "closed"),
    ]


def test_a_log_of_new_values_gives_the_old_ones():
    assert list(successions("state", "open", [(3, "open"), (2, "closed")])) == [
        Change(2, "state", "open"),
        Change(3, "state", "closed"),
    ]
