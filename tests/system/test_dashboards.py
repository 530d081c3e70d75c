"""Every query of the dashboards, against a real Prometheus that scrapes the demo.

The demo has no sources and only plain names, so a second daemon supplies both, and odd releases.
"""

import hmac
import json
import math
import re
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from deploy.grafana.queries import MISSED
from tests.deploy.shipped import dashboard, interpolated
from tests.system.processes import Daemon
from tests.system.prometheus import Prometheus, needs
from tests.waiting import wait_for

pytestmark = needs("prometheus")

AWKWARD = 'tele.om|ntds "it\'s" (C:\\x) [é]+'
# The series or project chosen in each dashboard; None is All.
CHOSEN = {
    "releases": [None],
    "readiness": [None],
    "series": ["telecom", "shop@4.0:blockers", "shop@4.0:calm", "settled"],
    "health": [None],
}


def deliver_a_bug(daemon):
    now = datetime.now(UTC).isoformat()
    issue = {"number": 1, "labels": [{"name": "bug"}], "created_at": now, "updated_at": now}
    issue |= {"state": "open", "milestone": {"title": "4/0"}}
    body = json.dumps({"action": "opened", "issue": issue, "repository": {"full_name": "a/b"}})
    signature = "sha256=" + hmac.new(b"secret", body.encode(), "sha256").hexdigest()
    headers = {"X-GitHub-Event": "issues", "X-Hub-Signature-256": signature}
    daemon.http.post("/webhooks/hook", content=body, headers=headers).raise_for_status()


def post_a_release_that_has_settled(daemon):
    """Only such a one has a bound on its remaining failures."""
    weeks = {
        str(datetime.now(UTC) - timedelta(weeks=20 - n)): round(60 * 0.8**n) for n in range(20)
    }
    events = [{"project": "settled", "occurred_at": at, "count": n} for at, n in weeks.items()]
    headers = {"Authorization": "Bearer secret"}
    daemon.http.post("/api/v1/events", json=events, headers=headers).raise_for_status()


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboards")
    source = {"name": "hook", "kind": "github", "project": AWKWARD, "secret": "secret"}
    demo = Daemon(folder / "demo", "demo")
    criteria = [{"name": "none", "down_to": 0}, {"name": "calm", "max_failures_per_period": 9}]
    dates = {"4/0": {"due": f"{datetime.now(UTC):%Y-%m-%d}"}, "5.0": {}}
    policy = {"projects": ["tele.om*"], "criteria": criteria, "dates": dates}
    other = Daemon(
        folder / "other",
        sources=[source],
        releases=[policy],
        redis={"streams": ["other"]},
        series=[{"name": "settled", "release": True}],
        http={"events_token": "secret"},
    )
    with (
        closing(demo.start(wait=False)),
        closing(other.start(wait=False)),
        Prometheus(folder / "prometheus", [demo, other]) as prometheus,
    ):
        other.wait_until(lambda: other.status("/readyz") == 200, "readiness")
        deliver_a_bug(other)
        post_a_release_that_has_settled(other)
        other.wait_for_metric("failures", 1, series=AWKWARD)
        other.wait_until(
            lambda: other.metrics().get("source_last_success_timestamp_seconds"), "the delivery"
        )
        demo.wait_until(lambda: "The faultcast demo is at" in demo.log, "the demo")
        demo.settled()
        other.settled()
        scraped = f"timestamp(faultcast_build_info) > {time.time() + 1}"
        wait_for(lambda: len(prometheus.query(scraped)) == 2, what="fresh scrapes")
        rates = "rate(faultcast_rebuilds_total[1m] offset 1s)"
        wait_for(lambda: len(prometheus.query(rates)) == 2, what="enough scrapes for a rate")
        yield prometheus


def values_of(prometheus, target, series):
    """Asks as Grafana would: for an instant, or over a range."""
    query = interpolated(target["expr"], job="faultcast", series=series, project=series)
    if target.get("instant"):
        return [value for _, value in prometheus.query(query)]
    end = time.time()
    request = {"query": query, "start": end - 10, "end": end, "step": 1}
    reply = prometheus.http.post("/api/v1/query_range", data=request)
    assert reply.status_code == 200, reply.text
    return [float(value) for row in reply.json()["data"]["result"] for _, value in row["values"]]


def panel_titled(name, title):
    (panel,) = (panel for panel in dashboard(name)["panels"] if panel["title"] == title)
    return panel


@pytest.mark.parametrize("name", CHOSEN)
def test_every_panel_has_data(prometheus, name):
    results = {
        (panel["title"], target["refId"]): [
            v for series in CHOSEN[name] for v in values_of(prometheus, target, series)
        ]
        for panel in dashboard(name)["panels"]
        for target in panel["targets"]
    }
    assert {title for title, _ in results} == {p["title"] for p in dashboard(name)["panels"]}
    assert [query for query, values in results.items() if not values] == []
    assert [query for query, values in results.items() if not math.isfinite(sum(values))] == []


@pytest.mark.parametrize("name", CHOSEN)
def test_every_variable_offers_its_values(prometheus, name):
    offered = {}
    for variable in dashboard(name)["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(
                r"label_values\((.+), (\w+)\)", variable["query"]
            ).groups()
            match = {"match[]": interpolated(selector, job="faultcast")}
            reply = prometheus.http.get(f"/api/v1/label/{label}/values", params=match)
            offered[variable["name"]] = reply.raise_for_status().json()["data"]
    assert offered["job"] == ["faultcast"]
    assert AWKWARD in offered.get("project", [AWKWARD])
    assert name in ("health", "releases") or {"telecom", AWKWARD} <= set(offered["series"])


def test_a_name_full_of_syntax_selects_its_own_series_alone(prometheus):
    (target,) = panel_titled("series", "Cumulative failures")["targets"]
    values = values_of(prometheus, target, AWKWARD)
    assert values[-1] == max(values) == 1


@pytest.mark.parametrize("name", ["releases", "readiness", "series"])
def test_no_panel_makes_up_a_value_for_a_series_that_is_not_there(prometheus, name):
    made_up = [
        panel["title"]
        for panel in dashboard(name)["panels"]
        if any(values_of(prometheus, target, "absent") for target in panel["targets"])
    ]
    assert made_up == []


def test_a_release_has_one_row_and_an_undated_one_is_in_no_count(prometheus):
    def rows(title):
        query = panel_titled("releases", title)["targets"][0]["expr"]
        return prometheus.query(interpolated(query, job="faultcast", project=AWKWARD))

    found = {row["release"]: (row["stage"], row["weakest"], v) for row, v in rows("Releases")}
    assert found.keys() == {"4/0", "5.0"}
    assert found["4/0"][1:] == ("none", MISSED)
    assert (found["5.0"][0], len(rows("Releases")), len(rows("Criteria"))) == ("undated", 2, 4)
    titles = ("At risk or missed", "Cannot be judged", "On track or met")
    assert [count for title in titles for _, count in rows(title)] == [1, 0, 0]


def test_the_headline_counts_are_the_demos_verdicts(prometheus):
    for title, verdicts in {
        "At risk or missed": "at_risk|missed",
        "Cannot be judged": "unknown",
        "On track or met": "on_track|met",
    }.items():
        ((_, count),) = prometheus.query(f'sum(faultcast_target_verdict{{verdict=~"{verdicts}"}})')
        (target,) = panel_titled("readiness", title)["targets"]
        assert values_of(prometheus, target, None) == [count]
