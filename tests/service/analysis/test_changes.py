"""What is said of a list's last week, and when a verdict rests on bugs that were taken out."""

import asyncio
import re
from datetime import timedelta
from types import SimpleNamespace

import httpx
import pytest
from starlette.applications import Starlette

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.ledger_summary import read_ledger
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.clock import to_datetime
from service.domain.events import Event
from service.domain.ledger import fold
from service.domain.releases import Release
from service.files.observation import Observation
from service.present import documents
from service.present.change_words import changes_text
from service.present.markdown import markdown_summary
from service.web.api import series_routes
from service.web.pages.charts import criterion_chart
from tests.service.rig import DAY, HOUR, NOW

BLOCKER = {"severity": "blocker", "milestone": "4.0", "status": "open"}
FIXED = {"status": "closed"}
REJECTED = FIXED | {"retracted": True, "dismissed_as": "rejected"}
DUPLICATE = REJECTED | {"dismissed_as": "duplicate"}
DOWNGRADED, DEFERRED = {"severity": "minor"}, {"milestone": "4.1"}
LIST = {"name": "list", "project": "shop", "severity": "blocker", "milestone": "4.0"}


def bug(identity, filed, *changes, **labels):
    """Times are in days ago. Each change is a time and the fields that it sets."""
    fields, filed_at = BLOCKER | labels, NOW - int(filed * DAY)
    for ago, change in ((filed, {}), *changes):
        fields, at = fields | change, NOW - int(ago * DAY)
        closed_at = at if fields["status"] == "closed" else None
        yield Event("shop", str(identity), filed_at, at, closed_at=closed_at, **fields)


def several(name, count, filed, *changes, **labels):
    return [e for n in range(count) for e in bug(f"{name}{n}", filed, *changes, **labels)]


def steady(weekly=1, **labels):
    ages = (7 * week + 3 for week in range(1, 25))
    return [e for age in ages for e in several(f"s{age}-", weekly, age, (age - 2, FIXED), **labels)]


def assess(events, limit=None, date=None, releases=(), now=NOW, **options):
    date = date or to_datetime(NOW + DAY)
    target = {"name": "t", "series": "list", "date": date, **(limit or {"down_to": 0})}
    config = Config.model_validate({"series": [LIST | options], "targets": [target]})
    series = Catalog(config).named("list").with_calendar(releases).at(now)
    failures = fold(((event.id, event, NOW) for event in events), {})
    reading = read_ledger(series, BugTable(failures.items()), now)
    return Observation(
        series, series.count(failures.values()), reading.times, reading, now
    ).assess()


def outcome(events, *arguments, **options):
    (judgement,) = assess(events, *arguments, **options).targets
    return judgement.verdict, [doubt.kind for doubt in judgement.decisive]


GOOD, HELD = ("on_track", []), ("unknown", ["descoped"])
WEEK = [
    *bug("new", 2),
    *bug("promoted", 30, (3, {"severity": "blocker"}), severity="minor"),
    *bug("again", 30, (20, FIXED), (5, {"status": "open"}), (4, FIXED), (3, {"status": "open"})),
    *bug("lowered", 30, (1, DOWNGRADED)),
    *bug("moved", 30, (1, DEFERRED)),
    *bug("refused", 30, (1, REJECTED)),
    *bug("twin", 30, (1, DUPLICATE)),
    *bug("retyped", 30, (1, {"retracted": True})),
    *bug("older", 30, (8, DOWNGRADED)),
    *bug("minor", 2, severity="minor"),
]


def test_the_sentence_names_each_way_in_and_out_and_counts_a_bug_once():
    assert changes_text(documents.summary(assess(WEEK))) == (
        f"Since {to_datetime(NOW - 7 * DAY):%A %Y-%m-%d}: 1 new (new), "
        "1 promoted or moved in (promoted), 1 reopened (again), 1 fixed (again), "
        "1 downgraded (lowered), 1 deferred (moved), 1 rejected (refused), "
        "1 closed as duplicate (twin), 1 deleted or retyped (retyped)."
    )


def test_many_are_counted_and_only_the_latest_named():
    document = documents.summary(assess(several("a", 150, 30, (2, REJECTED)) + several("n", 11, 1)))
    rejected = document["changes"]["rejected"]
    assert (rejected["count"], rejected["ids"]) == (150, [f"a{n}" for n in range(50, 150)])
    assert re.search(r": 11 new, 150 rejected \(a140, .*a149 and more\)\.$", changes_text(document))


def test_it_says_since_when_labels_are_known_and_takes_no_undated_closing_for_news():
    seen_late = Event("shop", "1", NOW - 30 * DAY, NOW - DAY, **BLOCKER | REJECTED)
    document = documents.summary(assess([seen_late, *bug("new", 2)]))
    assert document["changes"]["rejected"]["count"] == 0
    assert changes_text(document).endswith(f"before {to_datetime(NOW - DAY):%F} are not known.")


def test_markdown_links_an_id_and_keeps_it_text():
    document = documents.summary(assess([*bug("@a`](x)", 2)]), lambda _: "https://t.test/a (1)")
    assert "1 new ([`` @a`](x) ``](https://t.test/a%20%281%29))." in markdown_summary(document)


@pytest.mark.parametrize("change", [DOWNGRADED, DEFERRED, REJECTED])
@pytest.mark.parametrize(
    "target",
    [(), ({"down_to": 0}, "now"), ({"max_open": 2},), ({"max_open": 0}, to_datetime(NOW - HOUR))],
)
def test_a_good_verdict_that_rests_on_descoping_is_held_and_names_the_bugs(change, target):
    (judgement,) = assess(steady() + several("b", 6, 30, (1, change)), *target).targets
    (doubt,) = judgement.decisive
    assert (judgement.verdict, doubt.kind) == ("unknown", "descoped")
    assert ": b0, b1, b2, b3, b4, b5." in doubt.message


@pytest.mark.parametrize(
    "changes",
    [
        [(1, FIXED)],
        [(1, DUPLICATE)],
        [(7.1, DOWNGRADED)],
        [(2, DOWNGRADED), (1, FIXED)],
        [(2, DEFERRED), (1, DUPLICATE)],
        [(3, DOWNGRADED), (2, {"severity": "blocker"}), (1, FIXED)],
    ],
)
def test_fixes_duplicates_and_what_has_lapsed_hold_nothing(changes):
    assert outcome(steady() + several("b", 6, 30, *changes)) == GOOD


def test_it_holds_only_where_it_matters_and_can_be_accepted():
    events = steady() + several("b", 6, 30, (1, DOWNGRADED))
    assert outcome(events, {"down_to": 6}) == GOOD
    assert outcome(events, accepted_doubts=["descoped"]) == GOOD
    (doubt,) = assess(events).targets[0].decisive
    assert doubt.message.endswith(f"lapses on {to_datetime(NOW + 6 * DAY):%F}")


@pytest.mark.parametrize("limit", [{"down_to": 0}, {"max_open": 0}])
def test_shipping_does_not_clear_it_before_it_lapses(limit):
    events = steady() + several("b", 6, 30, (3, DEFERRED))
    shipped = (Release("4.0", shipped_at=NOW - 2 * DAY),)
    asked = (events, limit, to_datetime(NOW - 2 * DAY), shipped)
    assert outcome(*asked) == HELD
    assert outcome(*asked, accepted_doubts=["descoped"]) == ("met", [])
    assert outcome(*asked, now=NOW + 5 * DAY) == ("met", [])


def test_what_is_moved_after_shipping_is_no_descoping():
    events = steady() + several("b", 6, 2, (1, DEFERRED))
    assert outcome(events, releases=(Release("4.0", shipped_at=NOW - 4 * DAY),)) == ("met", [])


@pytest.mark.parametrize(("milestone", "shipped"), [("4.0", None), ("3.9", NOW - 7 * DAY)])
def test_it_holds_only_for_more_than_the_team_usually_does(milestone, shipped):
    ages = (7 * week + 3 for week in range(1, 20))
    habit = [
        event
        for age in ages
        for event in several(f"t{age}-", 2, age + 1, (age, DOWNGRADED), milestone=milestone)
    ]
    releases = (Release("3.9", shipped_at=shipped), Release("4.0"))
    for count, expected in ((2, GOOD), (3, HELD)):
        lately = several("b", count, 30, (1, DOWNGRADED))
        assert outcome(steady() + habit + lately, releases=releases) == expected


def test_one_clear_out_does_not_excuse_the_next():
    events = several("a", 6, 12, (9, DOWNGRADED)) + several("b", 6, 12, (1, DOWNGRADED))
    assert outcome(events) == HELD


@pytest.mark.parametrize("status", [{}, {"status": ""}])
@pytest.mark.parametrize(("change", "expected"), [(REJECTED, HELD), (DUPLICATE, GOOD)])
def test_it_covers_a_rate_that_a_mass_rejection_lowered(status, change, expected):
    ages = (2, 9, 16, 23)
    gone = [e for a in ages for e in several(f"g{a}-", 9, a, (1, change | status), **status)]
    events = steady(3) + several("n", 2, 1) + gone
    assert outcome(events, {"max_failures_per_period": 8}) == expected


def test_closing_as_not_planned_empties_a_list_but_lowers_no_rate():
    declined = FIXED | {"dismissed_as": "rejected"}
    events = steady(3) + several("n", 2, 1, (0.5, FIXED)) + several("g", 6, 9, (1, declined))
    assert outcome(events, {"down_to": 0}) == HELD
    assert outcome(events, {"max_failures_per_period": 12}) == GOOD


def test_a_team_that_cleared_its_earlier_lists_is_likelier_to_clear_this_one():
    def chance(last):
        releases = [Release(f"3.{n}", shipped_at=NOW - (9 - n) * 60 * DAY) for n in range(8)]
        events = several("now", 2, 10)
        for n in range(8):
            labels, shipped = {"milestone": f"v3.{n}"}, (9 - n) * 60
            events += bug(f"a{n}", shipped + 50, (shipped + last, FIXED), **labels)
            events += several(f"b{n}-", 3, shipped + 20, (shipped + 10, FIXED), **labels)
        due = to_datetime(NOW) + timedelta(weeks=8)
        found = assess(events, date=due, releases=(*releases, Release("4.0")))
        assert found.backlog.model.parameters["earlier_lists"] == 8
        return found.targets[0].probability

    assert chance(last=35) > 2 * chance(last=-20)


def test_the_burn_down_reaches_none_when_the_chance_of_getting_there_says_so():
    releases = [Release(f"3.{n}", shipped_at=NOW - (9 - n) * 60 * DAY) for n in range(8)]
    events = steady(3) + several("now", 6, 10) + several("old", 4, 40)
    for n in range(8):
        shipped = (9 - n) * 60
        events += several(f"b{n}-", 9, shipped + 30, (shipped + 15, FIXED), milestone=f"3.{n}")
    due, calendar = to_datetime(NOW) + timedelta(weeks=8), (*releases, Release("4.0"))
    found, plain = (assess(events, {key: 0}, due, calendar) for key in ("down_to", "max_open"))
    ahead = found.backlog_forecast(12)
    chances = [ahead.probability_down_to(0, by) for by in range(1, 13)]
    drawn, on_the_day = (
        criterion_chart(each)["backlog"]["forecast"]["intervals"]["0.9"] for each in (found, plain)
    )
    assert [low == 0 for low in drawn["lower"][:12]] == [chance >= 0.05 for chance in chances]
    assert drawn["lower"].count(0) > on_the_day["lower"].count(0)
    assert drawn["upper"] == on_the_day["upper"]


def test_a_daemon_gives_the_changes_since_any_date(rig):
    rig.restart(
        series=[LIST], targets=[{"name": "t", "series": "list", "date": "now", "down_to": 0}]
    )
    for event in WEEK:
        rig.send(**event.to_fields())
    daemon = SimpleNamespace(
        snapshot=rig.settle(),
        reporter=rig.reporter,
        live_config=rig.live_config,
        clock=lambda: NOW,
        is_reconfiguring=lambda snapshot: False,
    )
    transport = httpx.ASGITransport(Starlette(routes=series_routes(daemon)))

    def downgraded(since):
        client = httpx.AsyncClient(transport=transport, base_url="http://daemon")
        document = asyncio.run(client.get(f"/api/v1/series/list?summary&since={since}")).json()
        return document["changes"]["downgraded"]

    assert downgraded("") == {"count": 1, "ids": ["lowered"]}
    assert downgraded(to_datetime(NOW - 9 * DAY).isoformat())["ids"] == ["older", "lowered"]
    assert downgraded(f"{to_datetime(NOW + DAY):%F}") == {"count": 0, "ids": []}


@pytest.mark.parametrize(
    ("change", "labels", "about"),
    [(DOWNGRADED, {}, 7), ({"severity": "blocker"}, DOWNGRADED, 21), (FIXED, {}, None)],
)
def test_the_last_week_is_expected_to_be_triaged_as_older_ones_were(change, labels, about):
    older = several("k", 60, 200) + several("t", 60, 200, (190, change), **labels)
    # One that left within a day was already gone from its own last week.
    quick = several("q", 50, 200, (199.5, REJECTED))
    told = changes_text(documents.summary(assess(older + quick + several("n", 12, 2))))
    expected = f" After triage, the last week's 12 failures should come to about {about}."
    assert told.endswith(f": 12 new.{expected * bool(about)}")
