"""The API's answers to why, what if and how it has moved, from one running daemon."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from service.config.loading import load_config
from tests.service.cli.lists import bugs
from tests.system.processes import Daemon

NOW = datetime.now(UTC)
MONDAY = datetime.combine(NOW.date() - timedelta(days=NOW.weekday()), datetime.min.time(), UTC)
DATE = f"{NOW + timedelta(weeks=8):%Y-%m-%d}"
STEADY = [6, 4, 7, 5, 5, 3, 6, 4, 5, 7, 4, 5, 6, 5]
ODD = 'a/b "${HOME}"'


def events(project, counts, **fields):
    return [
        {"project": project, "id": f"{fields.get('version')}-{n}", "occurred_at": bug["created_at"]}
        | fields
        for n, bug in enumerate(bugs(counts, monday=MONDAY))
    ]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    sent = [
        *events("shop", STEADY, status="open"),
        *events("shop/what-if", [2]),
        *events(ODD, STEADY),
        *events("dead", [20] * 12 + [0] * 8),
        *events("app", [6, 14, 12, 9, 6, 4, 3, 2, 2, 2, 2, 2] + [1] * 8, version="1.0"),
        *events("app", [5, 12, 13], version="2.0"),
    ]
    config = {
        "series": [
            {"name": "judged", "project": "shop"},
            {"name": "2.0", "project": "app", "version": "2.0"},
            {"name": "empty"},
        ],
        "targets": [
            {"name": "few", "series": "judged", "date": DATE, "max_failures_per_period": 5},
            {"name": "open", "series": "judged", "date": DATE, "max_open": 100},
        ],
    }
    with Daemon(tmp_path_factory.mktemp("what-if"), **config) as daemon:
        assert daemon.command("import", "-", stdin="\n".join(map(json.dumps, sent))).returncode == 0
        daemon.settled()
        yield daemon


def what_if(daemon, series="judged", **query):
    return daemon.http.get(f"/api/v1/series/{series}/what-if", params={"date": DATE} | query)


def test_a_what_if_is_the_verdict_that_the_target_would_get(daemon):
    targets = daemon.http.get("/api/v1/series/judged?summary").json()["targets"]
    for target, limit in zip(
        targets, ({"max_failures_per_period": 5}, {"max_open": 100}), strict=True
    ):
        asked = what_if(daemon, name=target["name"], **limit).json()
        # The two may be a hundredth of a week apart.
        assert asked["probability"] == pytest.approx(target["probability"], abs=0.02)
        assert asked.keys() >= target.keys()
        for key in ("verdict", "window_start", "window_end", "allowed_in_window", "max_open"):
            assert asked[key] == target[key]
        assert {p["date"]: p["probability"] for p in asked["by_date"]}[DATE] == asked["probability"]
    assert daemon.http.get("/api/v1/series/judged?summary").json()["targets"][0]["name"] == "few"


@pytest.mark.parametrize(("key", "step"), [("max_failures_per_period", 0.25), ("max_open", 1)])
def test_the_reachable_limit_is_the_tightest_that_is_on_track(daemon, key, step):
    limit = what_if(daemon, **{key: 0}).json()["reachable_limit"]
    verdicts = [what_if(daemon, **{key: n}).json()["verdict"] for n in (limit - step, limit)]
    assert verdicts == ["at_risk", "on_track"]
    assert what_if(daemon, confidence=0.99, **{key: 0}).json()["reachable_limit"] > limit


def test_a_series_with_no_target_has_its_doubts_all_the_same(daemon):
    answer = what_if(daemon, "dead", max_failures_per_period=50).json()
    assert (answer["verdict"], answer["reachable_limit"]) == ("unknown", None)
    assert "silence" in [doubt["kind"] for doubt in answer["doubts"] if doubt["decisive"]]
    assert {point["at_worst"] for point in answer["by_date"]} == {0}
    assert what_if(daemon, "empty", max_open=0).json()["verdict"] == "unknown"


def test_earlier_releases_are_compared_at_the_same_age(daemon):
    answer = what_if(daemon, "2.0", max_failures_per_period=1).json()
    assert answer["earlier_releases"] == [{"version": "1.0", "failures_per_period": 2}]


def test_the_yaml_sets_that_very_target(daemon):
    name = ODD.replace("/", "%2F")
    answer = what_if(daemon, name, max_failures_per_period=7.5, window=2, name="4.10").json()
    config = daemon.folder / "pasted.yaml"
    config.write_text(answer["yaml"])
    (target,) = load_config(config).targets
    assert (target.name, target.series, f"{target.date:%Y-%m-%d}") == ("4.10", ODD, DATE)
    assert (target.max_failures_per_period, target.window) == (7.5, 2)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({}, "exactly one of"),
        ({"max_open": 1, "max_failures_per_period": 1}, "exactly one of"),
        ({"max_open": 1, "date": "soon"}, "date: 'soon' is not a date"),
        ({"max_open": 1, "date": "2020-01-01"}, "date: is past"),
        ({"max_open": 1, "window": 2}, "takes no window"),
        ({"max_open": [1, 2]}, "given twice"),
        ({"max_failures_per_period": "nan"}, "max_failures_per_period: should be a finite"),
        ({"max_failures_per_period": 1, "confidence": 80}, "confidence: should be less than 1"),
        ({"max_failures": 1}, "'max_failures' is no parameter"),
    ],
)
def test_a_bad_question_names_its_fault(daemon, query, message):
    reply = what_if(daemon, **query)
    assert (reply.status_code, message in reply.json()["error"]) == (400, True), reply.text


def test_the_furthest_date_and_the_largest_limit_are_answered(daemon):
    for limit in ({"max_failures_per_period": 1e12, "window": 1000}, {"max_open": 10**12}):
        answer = what_if(daemon, date="2200-12-31", **limit).json()
        assert (answer["verdict"], len(answer["by_date"]) <= 61) == ("on_track", True)


def test_a_series_named_like_the_route_is_still_served(daemon):
    assert daemon.http.get("/api/v1/series/shop/what-if?summary").json()["name"] == "shop/what-if"
    assert what_if(daemon, "nothing", max_open=0).status_code == 404


def test_a_flood_of_questions_is_turned_away_while_the_gate_answers(daemon):
    with ThreadPoolExecutor(30) as pool:
        replies = [pool.submit(what_if, daemon, max_open=n) for n in range(60)]
        assert daemon.command("gate", "judged", "--target", "few").returncode == 1
    assert {reply.result().status_code for reply in replies} == {200, 429}


def test_the_history_is_there_from_the_first_start_and_follows_the_ledger(daemon):
    def reviewed():
        document = daemon.http.get("/api/v1/series/judged").json()
        return not document["review_pending"] and document

    before = daemon.wait_until(reviewed)
    assert [len(target["history"]) >= 7 for target in before["targets"]] == [True, True]
    assert before["breakdown"].keys() == {"component", "severity", "version"}
    assert before["open_issues"]["oldest"][0]["occurred_at"] == before["first_failure_at"]

    def revise(count):
        at = (MONDAY - timedelta(days=10)).isoformat()
        event = {"project": "shop", "id": "late", "occurred_at": at, "count": count}
        daemon.command("import", "-", stdin=json.dumps(event))
        daemon.settled()
        return daemon.wait_until(reviewed)["targets"][0]["history"]

    old, new = before["targets"][0]["history"], revise(9)
    assert (new[:-2], new[-1]["probability"] < old[-1]["probability"]) == (old[:-2], True)
    assert revise(0) == old


def test_new_rejected_entries_reach_a_project_that_the_config_does_not_name(tmp_path, redis_server):
    for event in events("unnamed", STEADY):
        redis_server.client.xadd("faultcast:events", event)
    with Daemon(tmp_path / "d", redis={"url": redis_server.url}) as daemon:
        daemon.settled()
        assert (
            what_if(daemon, "unnamed", max_failures_per_period=50).json()["verdict"] == "on_track"
        )
        redis_server.client.xadd(
            "faultcast:events", {"project": "unnamed", "count": 900, "occurred_at": "soon"}
        )
        daemon.wait_for_metric("stream_rejected_entries", 1)
        answer = what_if(daemon, "unnamed", max_failures_per_period=50).json()
    assert answer["verdict"] == "unknown"
    assert "rejected_entries" in [doubt["kind"] for doubt in answer["doubts"] if doubt["decisive"]]
