import random

import pytest

from service.domain.clock import DAY, HOUR, SECOND
from service.domain.plans import Plan
from service.domain.releases import Release
from service.messages.news import decide
from service.messages.standings import Standing

MINUTE = 60 * SECOND
SETTLE = 15 * MINUTE
START = 20_000 * DAY
DUE = START + 40 * DAY


def release(verdict, name="4.0", stage="upcoming", due_at=DUE, shipped_at=None, **more):
    plan = Plan(Release(name, due_at, shipped_at), stage, more.pop("is_next", False))
    failing = () if verdict in ("on_track", "met") else ("blockers",)
    return Standing(name, "shop", verdict, None, failing, plan=plan)._replace(**more)


class Reader:
    """Looks once a minute, and keeps each message as a list of news."""

    def __init__(self, *standings):
        self.now, self.told, self.messages = START, {}, []
        self.sees(*standings, lasting=2 * HOUR)

    def sees(self, *standings, lasting=HOUR, step=MINUTE):
        before = len(self.messages)
        for self.now in range(self.now + step, self.now + lasting + 1, step):  # noqa: B020
            current = [s._replace(as_of=self.now) if s.as_of is None else s for s in standings]
            self.told, news = decide(self.told, current, self.now, SETTLE)
            self.messages += [news] if news else []
        return [
            [(n.standing.key, n.was, n.standing.verdict) for n in news]
            for news in self.messages[before:]
        ]


def test_a_first_start_says_nothing_even_if_its_releases_are_found_one_by_one():
    reader = Reader()
    reader.sees(release("on_track"), lasting=5 * MINUTE)
    reader.sees(release("on_track"), release("at_risk", "4.1"), release("missed", "3.9", "overdue"))
    assert reader.messages == []


def test_a_change_is_sent_once_and_only_when_it_has_lasted():
    reader = Reader(release("on_track"))
    assert reader.sees(release("at_risk"), lasting=SETTLE) == []
    assert reader.sees(release("on_track")) == []
    assert reader.sees(release("at_risk"), lasting=SETTLE) == []
    assert reader.sees(release("at_risk"), lasting=MINUTE) == [[("4.0", "on_track", "at_risk")]]
    assert reader.sees(release("at_risk")) == []
    assert reader.sees(release("on_track")) == [[("4.0", "at_risk", "on_track")]]


def test_swinging_between_bad_verdicts_does_not_keep_them_from_being_told():
    reader = Reader(release("on_track"))
    for verdict in ("at_risk", "unknown", "at_risk", "unknown"):
        reader.sees(release(verdict), lasting=5 * MINUTE)
    assert len(reader.messages) == 1


@pytest.mark.parametrize("state", [{"as_of": 0}, {"as_of": START + 2 * HOUR}, {"verdict": None}])
def test_a_verdict_that_lags_or_is_not_worked_out_is_never_sent(state):
    reader = Reader(release("on_track"))
    assert reader.sees(release("at_risk")._replace(**state), lasting=5 * HOUR) == []
    assert reader.sees(release("on_track")) == []


def test_changes_that_come_together_go_in_one_message():
    reader = Reader(release("on_track"), release("on_track", "4.1"))
    reader.sees(release("at_risk"), release("on_track", "4.1"), lasting=MINUTE)
    (message,) = reader.sees(release("at_risk"), release("at_risk", "4.1"))
    assert [key for key, *_ in message] == ["4.0", "4.1"]


def test_a_release_that_is_never_worked_out_holds_up_no_other_for_long():
    stuck = release("on_track", "4.1", as_of=0)
    reader = Reader(release("on_track"), stuck)
    assert reader.sees(release("at_risk"), stuck, lasting=SETTLE + 3 * MINUTE)


@pytest.mark.parametrize("seed", range(3))
def test_a_chance_that_hovers_is_told_once_and_a_clear_recovery_at_once(seed):
    chance, reader = random.Random(seed), Reader(release("on_track"))
    just_above = release("on_track", borderline=("blockers",))
    for _ in range(2 * 60):
        reader.sees(chance.choice([just_above, release("at_risk")]), lasting=12 * HOUR, step=HOUR)
    assert len(reader.messages) == 1
    assert reader.sees(release("on_track")) == [[("4.0", "at_risk", "on_track")]]


def test_a_borderline_recovery_is_told_in_the_end():
    reader, just_above = Reader(release("at_risk")), release("on_track", borderline=("blockers",))
    assert reader.sees(just_above, lasting=8 * DAY, step=HOUR) == [[("4.0", "at_risk", "on_track")]]


def test_another_criterion_that_is_borderline_does_not_hold_a_recovery():
    assert Reader(release("at_risk")).sees(release("on_track", borderline=("calm",)))


def test_a_slip_and_the_verdict_that_it_brings_are_one_piece_of_news():
    reader = Reader(release("at_risk"))
    assert reader.sees(release("at_risk", due_at=DUE - DAY)) == []
    assert reader.sees(release("on_track", due_at=DUE + 7 * DAY, borderline=("blockers",)))
    ((news,),) = reader.messages
    assert (news.slipped_from, news.was) == (DUE - DAY, "at_risk")


def test_a_date_that_is_mistyped_and_mended_is_no_slip():
    reader = Reader(release("on_track"))
    reader.sees(release("on_track", due_at=DUE + 365 * DAY), lasting=5 * MINUTE)
    reader.sees(release("on_track"))
    assert reader.messages == []


def test_shipping_and_the_last_verdict_are_told_and_then_nothing():
    reader = Reader(release("on_track"))
    for verdict, stage in (("on_track", "shipped"), ("met", "record"), ("unknown", "record")):
        reader.sees(release(verdict, stage=stage, shipped_at=START))
    assert [(n.has_shipped, n.was) for (n,) in reader.messages] == [
        (True, None),
        (False, "on_track"),
    ]


def test_a_ship_date_of_long_ago_that_is_filled_in_is_no_news():
    reader = Reader(release("missed", stage="overdue"))
    assert reader.sees(release("met", stage="record", shipped_at=START - 400 * DAY)) == []


@pytest.mark.parametrize(
    ("stage", "is_next", "messages"),
    [("abandoned", True, 0), ("undated", False, 0), ("undated", True, 1)],
)
def test_only_a_release_that_is_awaited_is_followed(stage, is_next, messages):
    reader = Reader(release("met", stage=stage, is_next=is_next))
    assert len(reader.sees(release("missed", stage=stage, is_next=is_next))) == messages


def test_a_later_arrival_is_news_only_if_it_is_failing():
    reader = Reader(release("on_track"))
    arrivals = release("on_track", "4.1"), release("unknown", "4.2"), release("at_risk", "4.3")
    assert reader.sees(release("on_track"), *arrivals) == [[("4.3", None, "at_risk")]]


def test_what_has_gone_is_remembered_for_a_day():
    reader = Reader(release("on_track"))
    reader.sees()
    assert reader.sees(release("at_risk"))
    reader.sees(lasting=2 * DAY, step=HOUR)
    assert reader.told == {}


def test_a_clock_that_is_set_back_holds_nothing_up():
    reader = Reader(release("on_track"))
    reader.sees(release("at_risk"), lasting=MINUTE)
    reader.now -= 300 * DAY
    assert reader.sees(release("at_risk"))
