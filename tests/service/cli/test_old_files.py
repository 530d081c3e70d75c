"""Looking back on a file, and suggesting limits from one that has ended."""

import re
from datetime import UTC, datetime, timedelta

import pytest

TODAY = datetime.now(UTC).date()


def log(header, row, ended=0):
    """A bug every third day at noon, for 60 days. Every fourth is open."""
    days = (TODAY - timedelta(ended + 1 + 3 * n) for n in range(20))
    rows = (
        row.format(n=n + 1, at=f"{day} 12:00", status="Closed" if n % 4 else "Open")
        for n, day in enumerate(days)
    )
    return "\n".join([header, *rows])


UNDATED = [
    ("Defect ID,Date Found,Status", "{n},{at},{status}"),
    ("Issue key,Issue Type,Created,Status", "A-{n},Bug,{at},{status}"),
]


@pytest.mark.parametrize(("header", "row"), UNDATED)
def test_looking_back_reopens_no_bug_and_doubts_what_it_cannot_know(header, row, gate):
    def verdict(days_ago):
        day = str(TODAY - timedelta(days_ago))
        return gate(log(header, row, ended=10), max_open=9, date="now", as_of=("--as-of", day))

    code, target, _ = verdict(10)
    assert (code, "5 bugs are open" in str(target)) == (0, True)
    code, _, doubts = verdict(20)
    assert (code, doubts["undated_closings"]) == (3, True)


@pytest.mark.parametrize("ended", [35, 100, 300])
def test_init_takes_no_limit_from_the_weeks_after_a_file_ends(ended, run):
    _, out, _ = run("init", log(*UNDATED[0], ended=ended), "--output", "-")
    assert float(re.search(r"max_failures_per_period: ([0-9.]+)", out)[1]) >= 1


def test_the_time_that_init_advises_takes_in_the_last_day(run):
    content = log(*UNDATED[0], ended=200)
    advised = re.search(r"--as-of[\s#]+([0-9-]+)", run("init", content, "--output", "-")[1])[1]
    assert advised == str(TODAY - timedelta(200))


def test_ids_of_several_projects_stay_readable(run):
    rows = ["Project,Key,Created,Status", *(f"{p},1,{TODAY},Open" for p in ("web", "app"))]
    _, out, _ = run("forecast", "\n".join([*rows, f"app,2,{TODAY - timedelta(90)},Open"]), "--json")
    assert "web/1" in str(out)
    assert "\\n" not in str(out)
