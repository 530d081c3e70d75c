"""A seeded producer, and its own tally of what the store acknowledged. It uses no product code."""

import random
import threading
import time
from collections import Counter

import redis

DAY = 86_400
PROJECTS = ("shop", "billing", "search", "mobile", "mail", "maps")
SEVERITIES = ("critical", "major", "minor")


class Workload:
    """Sends failures, revisions, closings, reopenings, repeats and invalid entries, shuffled."""

    def __init__(self, connect, seed, streams=("faultcast:events",), newest_days_ago=0):
        self.acknowledged = []
        self.invalid = []
        self.retries = 0
        self.newest_days_ago = newest_days_ago
        self._connect = connect
        self._client = None
        self._streams = streams
        self._random = random.Random(seed)
        self._now = int(time.time())
        self._stopping = threading.Event()
        self._thread = None

    def __enter__(self):
        self._stopping.clear()
        self._thread = threading.Thread(target=self._flow, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join(90)
        assert not self._thread.is_alive(), "the store never took the last entries"

    def send(self, entries):
        """Like any careful producer, it repeats what was not acknowledged."""
        batch = [(self._random.choice(self._streams), self._entry()) for _ in range(entries)]
        for _ in range(600):
            try:
                self._client = self._client or self._connect()
                with self._client.pipeline(transaction=False) as pipeline:
                    for stream, fields in batch:
                        pipeline.xadd(stream, fields)
                    pipeline.execute()
                break
            except (redis.RedisError, redis.exceptions.RedisClusterException, OSError):
                self._client = None
                self.retries += 1
                time.sleep(0.1)
        else:
            raise AssertionError("the store stayed away")
        for _, fields in batch:
            if fields["count"] < 0:
                self.invalid.append(fields)
            else:
                self.acknowledged.append(fields)

    def totals(self, status=None):
        """Failures, or those with a status, by project and for the shop's `critical` ones."""
        latest = {}
        for fields in sorted(self.acknowledged, key=lambda fields: fields["updated_at"]):
            latest[fields["project"], fields["id"]] = fields
        totals = Counter()
        for (project, _), fields in latest.items():
            counted = fields["count"] if fields["state"] == "counted" else 0
            counted *= status in (None, fields["status"])
            totals[project] += counted
            if (project, fields["severity"]) == ("shop", "critical"):
                totals["critical"] += counted
        return dict(totals)

    def _flow(self):
        while not self._stopping.wait(self._random.uniform(0, 0.03)):
            self.send(self._random.randint(1, 40))

    def _entry(self):
        draw = self._random
        kind = draw.random()
        if self.acknowledged and kind < 0.1:
            return draw.choice(self.acknowledged)
        age = self.newest_days_ago * DAY + int(60 * DAY * draw.random() ** 0.7)
        fields = {
            "project": draw.choice(PROJECTS),
            "id": f"{draw.getrandbits(64):x}",
            "occurred_at": self._now - age,
            # Too many values for two revisions of one failure to tie.
            "updated_at": (self._now - 30 * DAY) * 1000 - draw.getrandbits(36),
            "state": "counted",
            "count": 1 if draw.random() < 0.95 else 3,
            "severity": draw.choice(SEVERITIES),
            "status": draw.choice(("open", "closed", "closed", "")),
        }
        if fields["status"] == "closed" and draw.random() < 0.5:
            fields["closed_at"] = fields["occurred_at"] + int(age * draw.random())
        if self.acknowledged and kind < 0.3:
            earlier = draw.choice(self.acknowledged)
            state = draw.choice(("counted", "retracted"))
            return fields | {"project": earlier["project"], "id": earlier["id"], "state": state}
        return fields | {"count": -1} if kind > 0.99 else fields
