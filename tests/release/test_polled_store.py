import json
import shutil
from pathlib import Path

from tests.release.backups import as_released
from tests.release.polled_store import ISSUES, daemon_for, github

FIXTURE = Path(__file__).with_name("format_1_polled")
LAST_DELIVERY_SECONDS = 1797745960.795


def test_a_format_1_store_keeps_its_polling_state(tmp_path):
    """The fixture is a released store. Never rewrite it: migrate from it."""
    shutil.copytree(FIXTURE / "appendonlydir", tmp_path / "faultcast-data" / "appendonlydir")
    # Reading the change log would list the issues too.
    with github() as tracker, daemon_for(tmp_path, tracker, "1200mo", history_budget=0) as daemon:

        def listings():
            return [request for request in tracker.requests if request.path.endswith("/issues")]

        daemon.wait_until(lambda: len(listings()) >= 3, "two whole polls")
        metrics = daemon.settled()
        # One full reading for the statuses, then from a second before the newest issue's time.
        first, *later = (request.get("since") for request in listings())
        assert (first, set(later)) == (None, {"2026-02-02T08:59:59Z"})
        released = map(json.loads, (FIXTURE / "ledger.jsonl").read_text().splitlines())
        assert as_released(daemon.command("export").stdout.splitlines()) == [
            event | {"status": "open"} if event["project"] == "polled" else event
            for event in released
        ]
        assert metrics.get("source_backfilled", source="polled") == 1
        delivered = metrics.get("source_last_success_timestamp_seconds", source="hooked")
        assert delivered == LAST_DELIVERY_SECONDS

        # Losing the newest issue sets off a full reading. The roster tells it that the second
        # has vanished too.
        tracker.tickets = {n: t for n, t in tracker.tickets.items() if n not in (2, ISSUES)}
        daemon.wait_for_metric("failures", ISSUES - 2, series="polled")


def test_a_format_1_roster_retracts_what_vanished_before_the_upgrade(tmp_path):
    shutil.copytree(FIXTURE / "appendonlydir", tmp_path / "faultcast-data" / "appendonlydir")
    with github() as tracker:
        # This daemon never sees it, so only the stored roster can tell that it was there.
        del tracker.tickets[2]
        with daemon_for(tmp_path, tracker, resync_interval="1200mo") as daemon:
            daemon.wait_for_metric("failures", ISSUES - 1, series="polled")
