"""The tables of SFRAT, SRAT and CASRE, and numbers with no header."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.files.tables.regrouping import in_equal_periods
from tests.service.files.views import noted


@pytest.mark.parametrize(
    "content",
    [
        "T,FC\n5,4\n10,2\n30,8\n",
        "T,CFC\n30,14\n5,4\n10,6\n",
        "time,fault,indicator\n5,4,0\n5,1,1\n20,8,0\n",
        "time,fault\n5,4\n10,2\n30,8\n",
        "Cumulative time,Failures\n5,4\n10,2\n30,8\n",
        "Interval,Number of errors,Interval length\n1,4,5\n2,2,5\n3,8,20\n",
    ],
)
def test_uneven_periods_are_counted_again_in_equal_ones(content, read):
    assert (read(content).counts, noted(read(content), "uneven")) == ([6, 4, 4], True)


@given(st.lists(st.tuples(st.integers(0, 10**9), st.floats(0.001, 1e6)), min_size=1, max_size=30))
def test_regrouping_keeps_every_failure(rows):
    counts, lengths = zip(*rows, strict=True)
    regrouped = in_equal_periods(counts, lengths)
    assert (sum(regrouped), min(regrouped) >= 0) == (sum(counts), True)


@pytest.mark.parametrize(
    "content",
    [
        '"time","fault","indicator"\n12,0,1\n0,0,1\n\n3,0,0\n4.5,0,1\n9,0,0\n',
        '"",time,fault,type\n1,12,0,1\n2,0,0,1\n3,7.5,0,1\n4,9,0,0\n',
    ],
)
def test_srats_failure_times(content, read):
    assert (read(content).intervals, read(content).open_interval) == ([12, 0, 7.5], 9)


def test_a_log_with_srats_headers_is_still_a_list(read):
    assert len(read("time,fault\n2026-03-02 10:00,disk\n1772445600,fan\n").events) == 2


@pytest.mark.parametrize(
    "content",
    [
        "Time Between Failure,Cumulative Time\n3,3\n,\n1.5,4.5\n",
        "Time to failure,Cumulative Time,Tester\n3,3,a\n1.5,4.5,b\n",
        "No,Hours since last failure\n1,3\n2,1.5\n",
        "FN IF\n1 3\n2 1.5\n",
    ],
)
def test_intervals_under_other_headers(content, read):
    assert read(content).intervals == [3, 1.5]


@pytest.mark.parametrize(
    "content",
    [
        "6\n0\n2\n",
        "1,6\n2,0\n3,2\n",
        "10;6,0\n20;0,0\n30;2,0\n",
        "Weeks\n  1.0   6.0  40.0  1\n  2.0   0.0  40.0  1\n  3.0   2.0  40.0  1\n",
        "1\t6\t6\n2\t0\t6\n3\t2\t8\n",
        "1 6 0\n1 0 0\n1 2 0\n",
    ],
)
def test_bare_counts_need_the_flag(content, read, refusal):
    assert "--table counts" in refusal(content)
    assert read(content, table="counts").counts == [6, 0, 2]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("3\n30\n1.5\n", "intervals"),
        ("time\n3\n30\n1.5\n", "intervals"),
        ("1 3 1\n2 30 4\n3 1.5 1\n", "intervals"),
        ("3,3\n30,33\n1.5,34.5\n", "intervals"),
        ("3\n33\n34.5\n", "times"),
        ("Failure,Time\n1,3\n2,33\n3,34.5\n", "times"),
        ("1 3 3\n2 30 33\n3 1.5 34.5\n", "times"),
    ],
)
def test_bare_times_need_the_flag(content, kind, read, refusal):
    assert f"--table {kind}" in refusal(content)
    assert read(content, table=kind).intervals == [3, 30, 1.5]


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        ("1 6\n2 x\n3 2\n4 1\n", "counts", "line 2: column 2 'x' is not a number"),
        ("6\n\n2\n", "counts", "line 2 has no value"),
        ("".join(f"{n} {n * n}\n" for n in range(1, 8)), "counts", "running totals"),
        ("7 2 9\n4 4 1\n", "intervals", "fit no known table"),
        ("3\n30\n1.5\n", "times", "falls"),
        ("period,failures\n1,3\n", "intervals", "leave out --table"),
    ],
)
def test_the_flag_does_not_force_a_wrong_reading(content, kind, cause, refusal):
    assert cause in refusal(content, table=kind)
