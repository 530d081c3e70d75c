import pytest

from tests.service.files.views import noted
from tests.service.trackers.loopback import parsed


@pytest.mark.parametrize(
    "content",
    [
        "period,failures\n1,1200\n2,0\n3,7\n",
        "Failures;Period\n7;3\n1.200;1\n0;2\n",
        'period,failures\n0.0,"1,200"\n1.0,0.0\n2.0,7e0\nTotal,1207\n',
        "Test report\n\nWeek,Bugs,Tester\nWeek 1,1 200,x\nWeek 2,0,x\nWeek 3,７,x\n",
        "failures\n1200\n0\n7\n\n",
        "T,FC,CFC\n1,1200,1200\n2,0,1200\n3,7,1207\n",
        "T,CFC\n30,1207\n10,1200\n20,1200\n",
        "month,count\n2024-12,1200\n2025-01,0\n2025-02,7\n",
        "period,failures\nJan 2024,1200\nFeb 2024,0\nMar 2024,7\n",
        "quarter,failures\n2024-Q4,1200\n2025-Q1,0\n2025-Q2,7\n",
        "period,failures\n45292,1200\n45299,0\n45306,7\n",
        "week,failures\n2024-W52,1200\n2025-W01,0\n2025-W02,7\n",
        "date,failures\n31/01/2024,1200\n29/02/2024,0\n31/03/2024,7\n",
        '[{"period": 2, "failures": 0}, {"period": 1, "failures": 1200},'
        '{"period": 3, "failures": 7}]',
    ],
)
def test_counts_come_in_period_order(content, read):
    assert read(content).counts == [1200, 0, 7]


def test_dated_periods_give_their_starts_across_daylight_saving(read):
    result = read(
        "period,failures\n2024-04-01,3\n2024-03-30,1\n2024-03-31,2\n", zone="Europe/Berlin"
    )
    starts = ["2024-03-29T23:00Z", "2024-03-30T23:00Z", "2024-03-31T22:00Z"]
    assert (result.counts, result.starts) == ([1, 2, 3], list(map(parsed, starts)))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,5\n3,2", "line 3: there is a gap between period '1' and '3'"),
        ("1,5\n1,2", "line 3: period '1' is also on line 2"),
        ("1,5\n2,", "line 3: failures is empty"),
        ("1,5\n,4", "line 3: period is empty"),
        ("1,5\n2,n/a", "line 3: failures 'n/a' is not a number"),
        ("1,5\n2,NaN", "line 3: failures 'NaN' is not a number"),
        ("1,5\n2,-1", "line 3: failures '-1' is negative"),
        ("1,5\n2,2.5", "line 3: failures '2.5' is not a whole number"),
        ("1,5\n2,1e99", "too large"),
        ("1,5\n2,1,200", "line 3: it has 3 cells"),
        ("1,5\ntwo,1\n3,1", "line 3: period 'two' is not a whole number or a date"),
        ('1,5\n2,"4', "line 3: a quote"),
        ("2024-01-01,5\n2024-01-08,1\n2024-01-22,1", "line 4: there is a gap"),
        ("2024-01,5\n2024-02,1\n2024-04,1", "line 4: there is a gap"),
        ("2030-01-01,5", "in the future"),
        ("", "no rows"),
    ],
)
def test_a_fault_that_would_shift_or_zero_a_period_is_an_error(rows, cause, refusal):
    assert cause in refusal(f"period,failures\n{rows}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("T,FC\n1,5\n2,4\n2,1\n", "line 4: 'T' does not rise"),
        ("T,FC\n5,5\n6,4\n7,1\n", "call it period"),
        ("T,FC,CFC\n1,5,5\n2,4,10\n", "line 3: 'CFC' rises by 5, but 'FC' is 4"),
        ("T,CFC\n1,5\n2,4\n", "line 3: 'CFC' is a running total, but falls"),
        ("failures\n5\n\n4\n", "line 3 has no value"),
        ("Runde,failures\n2,5\n1,4\n", "--column period=HEADER"),
        ("period,failures,failures\n1,5,4\n", "two columns"),
        ("period;failures\n1;2.000\n", "--decimal"),
        ("FN,IF,FT\n1,3,3\n2,30,53\n", "line 3: 'FT' rises by 50"),
        ("FN,IF\n1,3\n3,30\n", "gap between failure '1' and '3'"),
        ("FN,IF\n1,3\n,30\n", "write open"),
        ("FN,IF\nopen,3\n", "no failure"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(content, cause, refusal):
    assert cause in refusal(content)


def test_a_late_start_and_a_longer_period_are_pointed_out(read):
    assert noted(read("period,failures\n5,1\n6,1\n"), "starts at period 5")
    assert noted(read("T,FC\n10,1\n20,1\n"), "10 units of 'T'")


@pytest.mark.parametrize(
    "content",
    [
        "failure,time_between_failures\n1,0.1\n2,0\n3,1250.2\n",
        "Failure;Time between failures (h)\n3;1.250,2\n1;0,1\n2;0\n",
        "FN,IF,FT\n1,0.1,0.1\n2,0,0.1\n3,1250.2,1250.3\n",
        "FN\tFT\n1\t0.1\n2\t0.1\n3\t1250.3\n",
        "IF\n.1\n0\n1.2502E+03\n",
    ],
)
def test_intervals_come_in_failure_order(content, read):
    result = read(content)
    assert (result.intervals, result.open_interval) == ([0.1, 0, 1250.2], 0)


@pytest.mark.parametrize("content", ["FN,IF\nopen,9\n1,3\n", "FN,FT\n1,3\nEnd,12\n"])
def test_the_time_since_the_last_failure_is_no_failure(content, read):
    assert (read(content).intervals, read(content).open_interval) == ([3], 9)


def test_an_ambiguous_decimal_mark_needs_the_flag(read, refusal):
    content = "FN;IF\n1;1,234\n2;5\n"
    assert "line 2: IF '1,234' is ambiguous" in refusal(content)
    assert read(content, decimal="comma").intervals == [1.234, 5]
    assert read(content, decimal="point").intervals == [1234, 5]
    assert read("FN,IF\n1,1.234\n").intervals == [1.234]
