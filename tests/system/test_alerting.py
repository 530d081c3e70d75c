"""From failures on the stream to a notification, through a real Prometheus and Alertmanager."""

import json
import re
import signal
import subprocess
import threading
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import yaml

from tests.deploy.shipped import ALERTMANAGER, RULES, load
from tests.servers import RedisServer, free_port
from tests.system.processes import Daemon
from tests.system.prometheus import Prometheus, needs
from tests.waiting import wait_for

pytestmark = needs("prometheus", "prometheus-alertmanager")

TARGET_ALERT = "FaultcastTargetPredictedToMiss"
RELEASE_ALERT = "FaultcastReleaseNotOnTrack"
ON_TRACK = 'job_release:faultcast_release_info:held{verdict="on_track"}'


@contextmanager
def receiver():
    """Yields its address, and the list that the alerts it is sent are added to."""
    alerts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            alerts.extend(json.loads(body)["alerts"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", alerts
        finally:
            server.shutdown()


@contextmanager
def alertmanager(folder, receiver_url):
    config = load(ALERTMANAGER)
    config["route"] |= {"group_wait": "1s", "group_interval": "1s"}
    config["receivers"][0]["webhook_configs"][0]["url"] = receiver_url
    folder.mkdir()
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    process = subprocess.Popen(
        [
            "prometheus-alertmanager",
            "--config.file=alertmanager.yml",
            "--storage.path=data",
            f"--web.listen-address={address}",
            "--cluster.listen-address=",
        ],
        cwd=folder,
    )
    try:
        yield address
    finally:
        process.kill()
        process.wait()


def prometheus_with_rules(folder, daemons, alertmanager_address):
    folder.mkdir()
    (folder / "rules.yml").write_text(re.sub(r"(?m)^( +for:) \w+$", r"\1 2s", RULES.read_text()))
    alerting = {"alertmanagers": [{"static_configs": [{"targets": [alertmanager_address]}]}]}
    return Prometheus(folder, daemons, rule_files=["rules.yml"], alerting=alerting)


def test_a_burst_sends_the_release_alert_and_a_takeover_does_not_disturb_it(tmp_path):
    now = datetime.now(UTC)
    target = {
        "name": "4.0",
        "series": "shop",
        "date": (now + timedelta(days=2)).date().isoformat(),
        "max_failures_per_period": 5,
    }
    with ExitStack() as stack:
        store = stack.enter_context(RedisServer(tmp_path / "store"))
        for day in range(1, 31):
            at = (now - timedelta(days=day)).isoformat()
            store.client.xadd("faultcast:events", {"project": "shop", "occurred_at": at})
        config = {"redis": {"url": store.url, "lease": "4s"}, "period": "1d", "targets": [target]}
        criteria = [{"name": f"calm {n}", "max_failures_per_period": n} for n in (5, 6)]
        dates = {"4.0 β": {"due": target["date"]}}
        config["releases"] = [{"criteria": criteria, "dates": dates}]
        daemons = [
            stack.enter_context(closing(Daemon(tmp_path / name, **config))).start(wait=False)
            for name in ("first", "second")
        ]
        url, received = stack.enter_context(receiver())
        address = stack.enter_context(alertmanager(tmp_path / "alertmanager", url))
        prometheus = stack.enter_context(
            prometheus_with_rules(tmp_path / "prometheus", daemons, address)
        )

        def sent(name):
            return [alert for alert in received if alert["labels"]["alertname"] == name]

        def active_since():
            alerts = prometheus.http.get("/api/v1/alerts").json()["data"]["alerts"]
            firing = (a for a in alerts if a["state"] == "firing")
            return {a["labels"]["alertname"]: a["activeAt"] for a in firing}

        def recorded_failures():
            rows = prometheus.query("job_target:faultcast_target_predicted_failures:held")
            return rows[0][1] if rows else 0

        assert 0 < wait_for(recorded_failures, what="the rules to see the target") < 5
        assert TARGET_ALERT not in active_since()
        wait_for(lambda: prometheus.query(ON_TRACK), what="the release to be judged")
        wait_for(lambda: all(a["status"] == "resolved" for a in sent(RELEASE_ALERT)[-1:]))
        received.clear()

        for _ in range(60):
            store.client.xadd("faultcast:events", {"project": "shop"})
        (alert,) = wait_for(lambda: sent(TARGET_ALERT), what="the target's alert")
        assert alert["status"] == "firing"
        assert alert["labels"] == {
            "alertname": TARGET_ALERT,
            "severity": "critical",
            "job": "faultcast",
            "series": "shop",
            "target": "4.0",
        }
        due = f"due on {target['date']}"
        summary = (
            rf"Target 4.0 of shop, {due}, is heading for ([\d.]{{1,4}}) failures per day; its "
        )
        assert float(re.match(summary, alert["annotations"]["summary"])[1]) > 5

        of_release = wait_for(lambda: sent(RELEASE_ALERT), what="the release's alert")[-1]
        assert of_release["labels"]["severity"] == "critical"
        summary = (
            rf"shop@4.0 β, {due}, is at risk. Its weakest criterion is calm \d, with a chance "
        )
        assert re.match(summary, of_release["annotations"]["summary"])
        assert "failures per day are predicted" in of_release["annotations"]["summary"]
        for each in (alert, of_release):
            assert httpx.get(each["annotations"]["link"], trust_env=False).status_code == 200

        def muted():
            alerts = httpx.get(f"http://{address}/api/v2/alerts", trust_env=False).json()
            return [a["labels"]["alertname"] for a in alerts if a["status"]["inhibitedBy"]]

        assert wait_for(muted, what="the lesser alert") == ["FaultcastTargetChanceTooLow"]

        since = active_since()
        standby, owner = sorted(daemons, key=lambda daemon: daemon.metrics().get("stream_owned"))
        # The standby is held back until the rules have seen the gap.
        standby.process.send_signal(signal.SIGSTOP)
        owner.kill()
        exported = "job_target:faultcast_target_confidence_ratio:max"
        wait_for(lambda: not prometheus.query(exported), what="the gap")
        standby.process.send_signal(signal.SIGCONT)
        # A rise that only the new owner can report proves that the rules have crossed the gap.
        store.client.xadd("faultcast:events", {"project": "shop", "count": 1000})
        wait_for(lambda: recorded_failures() > 250, what="the new owner's judgement")
        for name in (TARGET_ALERT, RELEASE_ALERT):
            assert active_since()[name] == since[name]
            assert {alert["status"] for alert in sent(name)} == {"firing"}
        assert {alert["labels"].get("series") for alert in received} == {"shop", None}
