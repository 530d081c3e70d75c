"""Bugs by label, and the sentence about the label that stands out."""

import itertools
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.breakdown import (
    MONDAY,
    REGRESSED,
    REGRESSIONS,
    SERIES,
    STEADY,
    WEEK,
    Project,
    breakdown_of,
    named_in,
    tally_of,
)
from service.analysis.breakdown.tally import MOST_ROWS, MOST_TEXTS, Row
from service.domain.events import Event
from service.domain.ledger import revise
from service.domain.spans import Interval


def at(week):
    return MONDAY + round(week * WEEK)


NOW = at(40)
NUMBERS = itertools.count()


def bug(week, identity=None, **fields):
    return identity or f"B-{week}-{next(NUMBERS)}", revise(
        None, Event(occurred_at=at(week), **fields), NOW
    )


def steady(weekly, first=0, end=40, **fields):
    count = round(weekly * (end - first))
    return [bug(first + (number + 0.5) / weekly, **fields) for number in range(count)]


USUAL = steady(8, component="cart") + steady(4, component="mail") + steady(1, component="search")
REGRESSION = steady(9, 36, component="search")


def test_a_regression_is_named_beside_what_its_own_past_predicts():
    found = breakdown_of(USUAL + REGRESSION + steady(3), NOW)
    assert found.sentence == (
        "search has 40 of the 100 failures in the last four weeks, where 4 were expected"
    )
    assert found.rows["component"] == (
        Row("search", 40, 4, None),
        Row("", 12, 12, None),
        Row("cart", 32, 32, None),
        Row("mail", 16, 16, None),
    )
    assert found.unlabelled == {"component": 0.12, "severity": 1, "version": 1}
    assert SERIES.calendar.start(found.first_period) == at(36)


@pytest.mark.parametrize("clock", [40.3, 40.99])
def test_a_regression_in_the_open_period_shows_whatever_the_clock_says(clock):
    ledger = USUAL + [bug(40.25, component="search") for _ in range(25)]
    found = breakdown_of(ledger, at(clock))
    assert found.sentence.startswith("search has 29 of the 77 failures in the last four weeks and")
    assert found.rows["component"][0].expected == 4.25
    assert found == breakdown_of(ledger, at(40.26))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["even components", "clumps of 3, 8 weeks old", "clumps of 3, even components"]
)
def test_at_most_one_steady_project_in_twenty_gets_a_sentence(name):
    assert named_in(STEADY[name], 150, seed=0).total() <= 150 / 20


@pytest.mark.slow
@pytest.mark.parametrize("name", ["36 more", "54 more over 6 weeks"])
def test_nine_plain_regressions_in_ten_are_named(name):
    assert named_in(REGRESSIONS[name], 30, seed=0)["component", REGRESSED] >= 27


AGAIN = [(f"{i}-{n}", each) for i, each in USUAL if each.occurred_at > at(36) for n in range(3)]
ORDINARY = {
    "everything rises alike": USUAL + AGAIN,
    "one value is the whole series": steady(3, component="a") + steady(20, 36, component="a"),
    "the others fall silent": steady(9, component="a") + steady(30, 0, 36, component="b"),
    "a version takes over": steady(20, 0, 36, version="1") + steady(40, 36, version="2"),
    "a version with early bugs takes over": steady(20, 0, 36, version="1")
    + steady(1, version="2")
    + steady(40, 36, version="2"),
    "a component is renamed": USUAL
    + steady(9, 0, 36, component="db")
    + steady(9, 36, component="storage"),
    "people take to labelling": USUAL + steady(39, 0, 36) + AGAIN,
    "the newest have no label yet": USUAL + steady(20, 36),
    "there is no past": steady(2, 36, component="cart") + REGRESSION,
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_life_gets_no_sentence(name):
    assert breakdown_of(ORDINARY[name], NOW).sentence is None


@pytest.mark.parametrize("field", ["severity", "version"])
def test_a_severity_or_an_old_version_that_flares_up_is_named(field):
    ledger = steady(9, **{field: "B"}) + steady(1, **{field: "A"}) + steady(9, 36, **{field: "A"})
    assert breakdown_of(ledger, NOW).sentence.startswith(f"{field} A has 40 of the 76 failures")


def test_a_bulk_filing_is_counted_but_neither_expected_nor_named():
    series = replace(SERIES, unrepresentative=(Interval(at(20), at(21)), Interval(at(38), at(39))))
    filings = steady(50, 20, 21, component="search") + steady(50, 38, 39, component="search")
    found = breakdown_of(USUAL + filings, NOW, series)
    assert (found.rows["component"][0], found.sentence) == (Row("search", 54, 3, None), None)


def test_more_testing_raises_what_is_expected():
    tally = tally_of(USUAL + REGRESSION, NOW, SERIES)
    found = tally.result(np.array([1.0] * 36 + [10] * 4 + [0]), SERIES.calendar.index(MONDAY))
    assert (found.rows["component"][0], found.sentence) == (Row("search", 40, 40, None), None)


def test_a_young_series_expects_only_from_the_past_that_it_has():
    assert breakdown_of(steady(5, 34), NOW).total == Row("", 20, 20, None)
    assert breakdown_of(steady(5, 37), NOW).total == Row("", 15, None, None)
    assert breakdown_of([], NOW).unlabelled["component"] is None


def test_bugs_from_before_the_start_count_only_as_open():
    series = replace(SERIES, first_period=SERIES.calendar.index(at(38)))
    assert breakdown_of(steady(1, status="open"), NOW, series).total == Row("", 2, None, 40)


def test_labels_are_split_and_keep_their_commonest_spelling():
    texts = ["UI", "ui", "UI, Search", " Search ,search", "Unspecified", "---"]
    found = breakdown_of([bug(39, component=text) for text in texts] + [bug(39)], NOW)
    rows = {row.value: row.recent for row in found.rows["component"]}
    assert (rows, found.total.recent) == ({"UI": 3, "Search": 2, "": 3}, 7)


def test_the_newest_and_oldest_open_issues_are_listed_without_made_up_ids():
    made_up = ["period:3", "row:ab-1", "1797757389867-0", "0123456789abcdef-7"]
    ledger = [
        bug(week, f"B-{week}", status="open", severity="S1", component="ui")
        for week in range(1, 21)
    ]
    ledger += [
        bug(week, f"{identity}{week}", status="open") for identity in made_up for week in (0, 39)
    ]
    ledger += [bug(30, status="closed", closed_at=at(41)), bug(31)]
    found = breakdown_of(ledger, NOW)
    assert [issue.id for issue in found.newest] == ["B-20", "B-19", "B-18", "B-17", "B-16"]
    assert [issue.id for issue in found.oldest] == ["B-1", "B-2", "B-3", "B-4", "B-5"]
    assert (found.oldest[0], found.total.open) == (("B-1", at(1), "S1", "ui"), 28)

    assert tally_of(ledger[-2:], NOW, SERIES, looks_back=True).result().total.open == 1


@pytest.mark.parametrize("values", [MOST_ROWS, 300, MOST_TEXTS + 300])
def test_many_labels_are_bounded_and_keep_their_totals_in_any_order(values):
    ledger = [bug(30 + n % 10, f"B-{n}", component=f"c{n}", status="open") for n in range(values)]
    ledger += steady(1, 30, status="open")
    found = breakdown_of(ledger, NOW)
    rows = found.rows["component"]
    assert len(rows) <= MOST_ROWS + 1
    assert sum(row.is_rest for row in rows) == (values > MOST_ROWS)
    assert Row("", 4, 4, 10) in rows
    sums = np.sum([row[1:4] for row in rows], axis=0)
    assert sums == pytest.approx([0.4 * values + 4, 0.4 * values + 4, values + 10])
    random.Random(0).shuffle(ledger)
    assert breakdown_of(ledger, NOW) == found


def test_the_order_of_a_real_looking_ledger_does_not_matter():
    ledger, now = Project(regression=36).ledger(np.random.default_rng(0))
    assert breakdown_of(ledger[::-1], now) == breakdown_of(ledger, now)


def test_the_result_is_small_without_labels():
    found = breakdown_of(steady(5), NOW)
    assert pickle.loads(stored := pickle.dumps(found)) == found
    assert len(stored) < 1000
