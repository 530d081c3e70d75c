import math

import pytest

import online_models
from service.domain import wording
from service.domain.doubts import UNBOUNDED, Doubt
from service.store import imports
from tests.service.rig import DAY, NOW, STREAM, at

STEADY = [5, 4, 6, 5, 3, 6, 5, 4, 6, 5, 5, 4]
DECLINING = [round(200 * 0.88**week) for week in range(24)]


@pytest.fixture
def judged(rig):
    def judged(counts=None, config=None, **target):
        target = {"name": "4.0", "series": "shop", "date": "2026-05-20"} | target
        if "reliability" not in target:
            target.setdefault("max_failures_per_period", 5)
        series = [{"name": "shop", "year_end_lull": False}]
        rig.restart(targets=[target], **{"series": series} | (config or {}))
        if counts:
            rig.send_counts(counts)
        return verdict(rig)

    return judged


def verdict(rig):
    return rig.settle().series["shop"].targets[0]


def test_the_chance_is_the_library_s(judged):
    found, forecast = (
        judged(STEADY),
        online_models.Ensemble().fit(STEADY).forecast(8, so_far=(0, 0.35)),
    )
    assert found.probability == forecast.probability_at_most(20, first=5, last=8)
    assert found.predicted == pytest.approx(forecast.mean[4:].mean())
    assert (found.window.start, found.window.end) == (at("2026-04-27"), at("2026-05-25"))
    assert (found.verdict, found.ready_at) == ("at_risk", None)


def test_a_required_reliability_is_a_limit_on_the_rate(judged):
    found = judged(STEADY, reliability={"mission": "1d", "at_least": 0.9})
    assert found.window.limit == pytest.approx(-7 * math.log(0.9))
    assert found.window.allowed == 2


def test_a_limit_is_not_lost_to_rounding(judged):
    assert judged(STEADY, max_failures_per_period=0.29, window=100).window.allowed == 29


def test_the_ready_date_is_the_first_that_would_be_on_track(judged, rig):
    early = judged(DECLINING, date="2026-04-08", max_failures_per_period=9)
    assert early.verdict == "at_risk"
    calendar = rig.calendar("shop")
    dates = [wording.date(early.ready_at + shift, calendar) for shift in (-DAY, 0, 14 * DAY)]
    before, then, later = (judged(date=date, max_failures_per_period=9) for date in dates)
    assert (before.verdict, then.verdict, later.verdict) == ("at_risk", "on_track", "on_track")
    assert before.ready_at == then.ready_at == later.ready_at == early.ready_at


@pytest.mark.parametrize(("seen", "outcome", "chance"), [(4, "met", 1), (6, "missed", 0)])
def test_the_chance_converges_on_the_fact(judged, rig, seen, outcome, chance):
    # The three closed weeks of the window hold 14 of the 19 allowed.
    opening = judged(STEADY, date="2026-04-01", max_failures_per_period=4.75)
    assert 0.3 < opening.probability < 0.95
    rig.send(project="shop", count=seen)
    rig.now = at("2026-04-05T23:00")
    closing = verdict(rig)
    assert closing.seen == 14 + seen
    assert closing.probability == pytest.approx(chance, abs=0.01)
    assert closing.verdict in ("on_track", "at_risk"), "the open period is not complete"
    rig.now = at("2026-04-06T00:00")
    assert (verdict(rig).verdict, verdict(rig).probability) == (outcome, chance)


def test_a_late_failure_reopens_a_met_target(judged, rig):
    assert judged(STEADY, date="2026-03-25").verdict == "met"
    rig.send(project="shop", occurred_at="2026-03-24", count=9)
    assert verdict(rig).verdict == "missed"


@pytest.mark.parametrize(
    ("counts", "config", "target", "reason"),
    [
        (None, {}, {}, "no event has arrived"),
        (STEADY[:7], {}, {}, "7 of the 8 complete periods"),
        (STEADY, {"min_periods": 13}, {}, "12 of the 13"),
        (STEADY, {}, {"date": "2025-06-01"}, "begins before the series"),
        (STEADY, {"period": "1h"}, {"date": "2030-01-01"}, "periods away"),
        (None, {"series": [{"name": "shop", "start": "2025-01-01"}]}, {}, "no event has arrived"),
        (
            STEADY,
            {"series": [{"name": "shop", "start": "2025-01-01", "severity": "blokcer"}]},
            {},
            "the filter may be wrong",
        ),
    ],
)
def test_what_cannot_be_judged_is_visibly_unknown(judged, rig, counts, config, target, reason):
    found = judged(counts, config, max_failures_per_period=1000, **target)
    assert found.verdict == "unknown"
    assert reason in found.reason
    metrics = rig.metrics()
    assert metrics.get("target_verdict", verdict="unknown") == 1
    assert metrics.get("target_limit_failures") == 1000
    assert metrics.get("target_probability_ratio") is None


def test_a_silent_feed_is_unknown_until_a_heartbeat(judged, rig):
    assert judged(STEADY, {"stale_after": "2d"}, max_failures_per_period=50).verdict == "on_track"
    rig.now = NOW + 3 * DAY
    assert "stale" in verdict(rig).reason
    rig.send(project="shop", id="heartbeat", count=0)
    assert verdict(rig).verdict == "on_track"


@pytest.mark.parametrize(
    ("counts", "warned"), [([20] * 10 + [0] * 4, True), ([9, 7, 5, 3, 2, 1, 1, 0, 0, 0, 0], False)]
)
def test_failures_that_stop_abruptly_are_pointed_out(judged, rig, counts, warned):
    found = judged(counts)
    assert any("stopped abruptly 4 weeks ago" in d.message for d in found.doubts) == warned


def test_rounding_never_flatters():
    assert [wording.chance(p) for p in (0.7999, 0.8, 1.0)] == ["79%", "80%", "over 99%"]
    assert wording.ratio(0.99999) == "0.999"


def doubts(rig):
    metrics = rig.metrics()
    found = {doubt.kind: doubt in verdict(rig).decisive for doubt in verdict(rig).doubts}
    assert metrics.by("kind", "target_doubt_decisive") == found
    assert metrics.by("kind", "target_doubt") == dict.fromkeys(found, 1)
    return verdict(rig).verdict, found


def test_a_dead_feed_is_held_until_a_heartbeat(judged, rig):
    assert judged(STEADY, max_failures_per_period=50).verdict == "on_track"
    rig.send(project="shop", id="heartbeat", count=0)
    rig.now += 30 * DAY
    assert doubts(rig) == ("unknown", {"silence": True})
    assert rig.metrics().get("sudden_silence_periods") == 4
    rig.send(project="shop", id="heartbeat", count=0)
    assert doubts(rig) == ("on_track", {})
    assert rig.metrics().get("sudden_silence_periods") == 0


def test_rejected_entries_hold_their_own_project_if_they_could_matter(judged, rig):
    judged(STEADY, max_failures_per_period=12)
    for _ in range(100):
        rig.send(project="blog", count="x")
    assert doubts(rig) == ("on_track", {})
    rig.send(project="shop", count="x")
    assert doubts(rig) == ("on_track", {"rejected_entries": False})
    rig.send(project="shop", count=90, occurred_at="soon")
    assert doubts(rig) == ("unknown", {"rejected_entries": True})
    rig.client.xdel(f"{STREAM}:rejected", rig.client.xrevrange(f"{STREAM}:rejected")[0][0])
    assert doubts(rig) == ("on_track", {"rejected_entries": False})


def test_an_import_s_doubt_stays_until_a_file_as_large_has_none(judged, rig):
    judged(STEADY, max_failures_per_period=50)
    imports.record(rig.store, "shop", 60, [Doubt("resolved_only", "all are resolved", UNBOUNDED)])
    imports.record(rig.store, "shop", 1, [])
    assert doubts(rig) == ("unknown", {"resolved_only": True})
    imports.record(rig.store, "shop", 70, [])
    assert doubts(rig) == ("on_track", {})


def test_a_pause_declared_later_is_recounted(judged, rig):
    before = judged([*STEADY, 300], max_failures_per_period=9)
    assert before.verdict != "on_track"
    pause = {"from": "2026-03-25", "to": "2026-03-25", "reason": "a migration"}
    rig.reconfigure(targets=rig.config.targets, series=[{"name": "shop", "bulk_filings": [pause]}])
    assert doubts(rig) == ("on_track", {})
    assert rig.metrics().get("failures") == sum(STEADY) + 300


def test_doubts_that_only_warn_still_give_no_verdict_on_a_broken_feed(judged, rig):
    judged(STEADY, {"doubts": "warn", "stale_after": "40d"}, max_failures_per_period=50)
    rig.now += 30 * DAY
    assert doubts(rig) == ("on_track", {"silence": True})
    rig.now += 11 * DAY
    assert doubts(rig) == ("unknown", {"silence": False, "stale_feed": True})


def test_a_start_does_not_make_a_history_of_one_event(judged, rig):
    rig.send(project="shop")
    judged(None, {"series": [{"name": "shop", "start": "2026-01-05"}]})
    assert doubts(rig) == ("unknown", {"silence": True})
