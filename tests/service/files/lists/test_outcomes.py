"""Words of dismissal that are not known count as bugs, and the reader is told of them."""

import pytest

from service.trackers.classify.meanings import is_unknown_outcome

HEADERS = [
    "Issue key,Issue Type,Status,Resolution,Created,Resolved",
    "Defect ID,Type,Status,Resolution,Date Found,Date Closed",
]
OUTCOMES = ["Fixed", "Duplicate", "Out of scope", "Out of scope", "User error", "Cannot Reproduce"]


def closed_as(header, outcomes):
    rows = (f"A-{n},Bug,Closed,{each},2024-03-01,2024-03-02" for n, each in enumerate(outcomes, 1))
    return "\n".join([header, *rows, "A-99,Bug,Open,Out of scope,2024-03-01,"])


def told(result):
    return [note for note in result.notes if "does not know" in note]


@pytest.mark.parametrize("header", HEADERS)
def test_they_are_named_with_those_that_the_flag_must_repeat(read, header):
    result = read(closed_as(header, OUTCOMES))
    assert result.failures == 6
    (note,) = told(result)
    assert "still count: 2 as 'Out of scope', 1 as 'User error'." in note
    assert note.endswith("--exclude-resolution, along with 'Duplicate'.")


@pytest.mark.parametrize("header", HEADERS)
def test_once_the_user_has_chosen_nothing_is_asked(read, header):
    result = read(closed_as(header, OUTCOMES), exclude_resolutions=("Duplicate", "User error"))
    assert (result.failures, told(result)) == (5, [])


def test_a_log_that_has_its_outcomes_among_its_statuses_takes_the_advice(read):
    statuses = ["Open", "Closed", "Closed - User error", "Duplicate"]
    rows = (f"{number},{status},2024-03-01" for number, status in enumerate(statuses, 1))
    text = "\n".join(["Defect ID,Status,Date Found", *rows])
    assert "1 as 'Closed - User error'" in told(read(text))[0]
    assert read(text, exclude_resolutions=("Duplicate", "*user error")).failures == 2


@pytest.mark.parametrize(
    "outcome",
    [
        *("", "Unresolved", "Fixed", "Done", "Behoben", "Fixed in 4.0", "Deployed", "WORKSFORME"),
        *("Won't Fix", "Changed the null check in the cart and added a test"),
    ],
)
def test_the_usual_outcomes_raise_no_question(outcome):
    assert not is_unknown_outcome(outcome)
