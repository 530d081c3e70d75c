"""Importing a file again retracts what an earlier release stored of it under other ids."""

import pytest

from service.domain.events import Event
from service.domain.ledger import fold
from service.files.lists.ids import former_copies, identified
from tests.service.trackers.harness import DAY, NOW
from tests.service.trackers.loopback import parsed

AT = parsed("2024-03-01T00:00:00Z")
CASES = {
    "a column that was ignored": (
        "Summary,Type,Priority,Affects Version/s,Created\na,Bug,High,4.0,2024-03-01",
        identified([Event(occurred_at=AT)], None),
    ),
    "steps that were bugs": (
        "Defect ID,Date,Step\n7,2024-03-01,raised\n7,2024-03-02,closed",
        [Event(id=f"7@{at}", occurred_at=at) for at in (AT, AT + DAY)],
    ),
    "a log that was Bugzilla's": (
        "Bug ID,Opened,Closed On\n7,2024-03-01,2024-03-02",
        [Event(id="bugzilla:7", occurred_at=AT, updated_at=AT - 1)],
    ),
}


@pytest.mark.parametrize("kind", CASES)
def test_the_bug_still_counts_once(kind, read):
    content, former = CASES[kind]
    stored, result = fold(((e.id, e, NOW) for e in former), {}), read(content)
    assert result.is_of_issues
    assert result.events[0].id not in stored
    events = result.events + former_copies(result.events, stored)
    fold(((e.id, e, NOW + DAY) for e in events), stored)
    assert [key for key, bug in stored.items() if not bug.retracted] == [result.events[0].id]
