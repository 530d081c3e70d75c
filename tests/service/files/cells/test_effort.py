from zoneinfo import ZoneInfo

import pytest

from service.domain.durations import Duration
from service.domain.periods import calendar_for
from service.files.tables import placing
from tests.service.files.views import noted
from tests.service.trackers.harness import NOW

AZURE = (
    "ID,Work Item Type,Title,State,Created Date,Effort\n"
    "1,Bug,a,Active,2024-03-02,8\n2,Bug,b,Active,2024-03-03,\n"
)


def efforts(result):
    return [event.effort for event in result.events]


@pytest.mark.parametrize(
    "content",
    [
        "period,failures,effort\n1,5,7.5\n2,0,\n3,2,0\n",
        "Week;Test Effort (h);Bugs\n3;0;2\n1;7,5;5\n2;n/a;0\n",
        "period,failures,CPU hours,testers\n1,5,7.5,3\n2,0,-,3\n3,2,0,1\n",
        "period,failures,test_hours,EFFORT\n1,5,1,7.5\n2,0,1,\n3,2,1,0\n",
        "failures,effort\n5,7.5\n0,\n2,0\n",
        "date,failures,visits,new_visits\n2024-01-01,5,7.5,1\n2024-01-08,0,,1\n2024-01-15,2,0,0\n",
        '[{"period": 1, "failures": 5, "effort": 7.5}, {"period": 2, "failures": 0},'
        '{"period": 3, "failures": 2, "effort": 0}]',
    ],
)
def test_a_tables_effort_is_found_and_carried_on_its_events(content, read):
    table = read(content)
    assert (table.counts, table.effort) == ([5, 0, 2], [7.5, None, 0])
    assert f"Effort from {table.effort_from!r}" in table.how_read
    calendar = calendar_for(Duration.parse("1w"), ZoneInfo("UTC"))
    events = placing.count_events(table, "shop", calendar, None, NOW)
    assert [(e.failures, e.effort) for e in events] == [(5, 7.5), (0, None), (2, 0)]


@pytest.mark.parametrize("header", ["E,F", "test_hours,cpu_hours", "fix hours,story points"])
def test_columns_that_could_be_effort_are_named_and_wait_for_the_flag(header, read):
    content, (first, second) = f"T,FC,{header}\n1,5,0.5,4\n2,3,2,20\n", header.split(",")
    table = read(content)
    assert table.effort is None
    assert f"--effort-column can choose {first!r}, {second!r}." in table.how_read
    assert table.written.covariates == {first: [0.5, 2], second: [4, 20]}
    assert read(content, effort_column=second.upper()).effort == [4, 20]


def test_covariates_may_be_negative_or_missing_but_not_text(read):
    table = read("n,period,failures,churn,tester\n1,1,5,-3,Al\n2,2,3,,7\n")
    assert table.written.covariates == {"churn": [-3, None]}
    assert "--effort-column" not in table.how_read


def test_effort_can_be_turned_off(read):
    assert read("period,failures,effort\n1,5,2\n", effort_column="").effort is None
    assert efforts(read("occurred_at,effort\n2024-03-02,2\n", effort_column="")) == [None]


def test_an_unreadable_effort_is_left_out_and_its_row_counts(read):
    table = read("period,failures,effort\n1,5,lots\n2,1,-2\n3,2,4\n")
    assert (table.counts, table.effort) == ([5, 1, 2], [None, None, 4])
    assert noted(table, "Left out 2 values of 'effort'")
    assert read("period,failures,effort\n1,5,high\n2,1,low\n").effort is None


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("period,failures,E\n1,5,2\n", "hours", "no column 'hours'; it has 'period', 'failures'"),
        ("period,failures,E\n1,5,x\n", "E", "'E' holds no number"),
        ("period,failures\n1,5\n", "failures", "already read"),
        ("FN,IF,E\n1,5,2\n", "E", "is for counts"),
        ('{"occurred_at": "2024-03-02"}', "E", "no column 'E'"),
    ],
)
def test_a_column_that_cannot_be_effort_is_refused(content, column, cause, refusal):
    assert cause in refusal(content, effort_column=column)


def test_a_running_total_is_not_taken_for_each_periods_effort(read):
    rows = "".join(f"{n},{3 * n},{10 * n}\n" for n in range(1, 8))
    assert read("week,CFC,Cumulative CPU hours\n" + rows).effort == [10] * 7
    unmarked = read("week,CFC,CPU hours\n" + rows)
    assert unmarked.effort is None
    assert noted(unmarked, "'CPU hours' never falls")


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("week,bugs,cumulative runs\n1,5,9\n2,3,4\n", "cumulative runs", "but falls"),
        ("week;bugs;runs\n1;5;1,234\n2;3;2.345\n", "runs", "--decimal"),
        ("occurred_at,cumulative runs\n2024-03-02,4\n", "cumulative runs", "running total"),
    ],
)
def test_a_faulty_column_costs_the_file_only_if_it_was_asked_for(
    content, column, cause, read, refusal
):
    result = read(content)
    assert result.failures
    assert not result.effort_from
    assert noted(result, cause)
    assert cause in refusal(content, effort_column=column)


def test_uneven_periods_keep_their_rows_beside_the_equal_ones(read):
    table = read("T,FC,effort\n10,4,8\n15,2,3\n30,6,9\n40,1,\n")
    assert (table.counts, table.effort) == ([4, 4, 4, 1], [8, 6, 6, None])
    written = table.written
    assert (written.counts, written.lengths) == ([4, 2, 6, 1], [10, 5, 15, 10])
    assert written.effort == [8, 3, 9, None]


@pytest.mark.parametrize(
    "content",
    [
        "occurred_at,count,effort\n2024-03-02,0,7.5\n2024-03-03,1,\n",
        "Date;Count;Test hours\n2024-03-02;0;7,5\n2024-03-03;1;\n",
        "id,created_at,effort\na,2024-03-02,7.5\nb,2024-03-03,\n",
        '{"occurred_at": "2024-03-02", "count": 0, "effort": 7.5}\n{"occurred_at": "2024-03-03"}',
    ],
)
def test_a_list_of_events_has_effort(content, read):
    result = read(content)
    assert efforts(result) == [7.5, None]
    assert "Effort from" in result.how_read


def test_a_diary_with_missing_days_keeps_its_effort(read):
    content = "Date,Bugs Found,Runs\n2024-03-01,2,9\n2024-03-04,0,5\n2024-03-05,1,4\n"
    assert efforts(read(content)) == [9, 5, 4]


@pytest.mark.parametrize(
    "content",
    [
        AZURE,
        "Defect ID,Date Found,Effort\nD-1,2024-03-02,8\nD-2,2024-03-03,\n",
        "id,created_at,title,Effort\n1,2024-03-02,a,8\n2,2024-03-03,b,\n",
        '[{"Key": "A-1", "created": "2024-03-02", "Effort": 8},'
        '{"Key": "A-2", "created": "2024-03-03", "Effort": null}]',
    ],
)
def test_the_effort_of_fixing_a_bug_is_taken_only_when_asked(content, read):
    result = read(content)
    assert efforts(result) == [None, None]
    assert (
        "No column was taken as test effort; --effort-column can choose 'Effort'" in result.how_read
    )
    assert efforts(read(content, effort_column="effort")) == [8, None]
