"""A message outlives a dead receiver, a kill and a takeover, and arrives once."""

import signal
import time
from contextlib import closing

import pytest

from tests.faults.judging import STREAM, times
from tests.receivers import SECRET, WebReceiver
from tests.system.processes import Daemon

TARGET = {"name": "always", "series": "shop", "date": "now", "max_open": 0}


@pytest.mark.parametrize("turn", times(1, 5))
def test_a_message_is_neither_lost_nor_repeated(turn, tmp_path, redis_server):
    def bug(status):
        fields = {"project": "shop", "id": "1", "occurred_at": "2026-01-05", "status": status}
        redis_server.client.xadd(STREAM, fields)

    def stored():
        return str(redis_server.client.hgetall(f"{{{STREAM}}}:mailboxes"))

    bug("closed")
    web = WebReceiver()
    config = {"redis": {"url": redis_server.url, "lease": "3s"}, "targets": [TARGET]}
    config["notify"] = [{"url": web.url, "settle": "100ms"}]
    with (
        web,
        Daemon(tmp_path / "a", **config) as owner,
        closing(Daemon(tmp_path / "b", **config).start(wait=False)) as standby,
    ):
        owner.wait_until(lambda: '"met"' in stored(), "the first look")
        web.status = 503
        bug("open")
        owner.wait_until(lambda: owner.metrics().get("notifications_total", outcome="failed"))
        page = owner.http.get("/").text
        assert "Messages are not arriving" in page
        assert SECRET not in page + owner.log + owner.metrics().text + stored()

        owner.kill()
        web.status = 200
        standby.wait_until(lambda: "Missed" not in stored(), "the new owner to send it")

        # A clean stop waits for the receiver's answer, and records it.
        web.answering.clear()
        bug("closed")
        standby.wait_until(lambda: len(web.received) == 2, "the recovery")
        assert "Met (was" in stored()
        standby.process.send_signal(signal.SIGTERM)
        standby.wait_until(lambda: "stopping" in standby.log)
        time.sleep(1)
        web.answering.set()
        assert standby.process.wait(60) == 0
    assert "Met (was" not in stored()
    assert web.titles == [
        f"{v}: shop, target always" for v in ("Missed (was met)", "Met (was missed)")
    ]
