"""A seeded producer, and its own tally of what the store acknowledged. It uses no product code."""

import random
import threading
import time
from collections import Counter

import redis

DAY = 86_400
PROJECTS = ("shop", "billing", "search", "mobile", "mail", "maps")
SEVERITIES = ("critical", "major", "minor")
# Its bugs are relabelled, closed, dismissed and reopened, and their changes arrive in any order.
TRIAGED = "triage"
MOST_CHANGES = 6


class Workload:
    """Sends failures, revisions, relabellings, calendar entries, repeats and invalid entries."""

    def __init__(self, connect, seed, streams=("faultcast:events",), newest_days_ago=0):
        self.acknowledged = []
        self.invalid = []
        self.retries = 0
        self.newest_days_ago = newest_days_ago
        self._triaged = []
        self._changes = Counter()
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
            if fields.get("count", 1) < 0:
                self.invalid.append(fields)
            else:
                self.acknowledged.append(fields)
                if fields["project"] == TRIAGED and "severity" in fields:
                    self._triaged.append(fields)

    def totals(self, status=None):
        """Failures, or those with a status, by project and for the shop's `critical` ones."""
        latest = {}
        for fields in self._revisions():
            latest[fields["project"], fields["id"]] = fields
        totals = Counter()
        for (project, _), fields in latest.items():
            counted = fields["count"] if fields["state"] == "counted" else 0
            counted *= status in (None, fields["status"])
            totals[project] += counted
            if (project, fields["severity"]) == ("shop", "critical"):
                totals["critical"] += counted
            if project == TRIAGED:
                totals["blockers"] += counted * _is_blocker(fields)
        return dict(totals)

    def open_blockers_at(self, second):
        """By what was known then. Until its first revision, a bug is open under those labels."""
        then = {}
        for fields in self._revisions():
            if fields["project"] == TRIAGED and fields["occurred_at"] < second:
                if fields["updated_at"] < second * 1000:
                    then[fields["id"]] = fields
                else:
                    then.setdefault(fields["id"], fields | {"status": "open"})
        return sum(fields["status"] == "open" and _is_blocker(fields) for fields in then.values())

    def _revisions(self):
        whole = (fields for fields in self.acknowledged if "severity" in fields)
        return sorted(whole, key=lambda fields: fields["updated_at"])

    def _flow(self):
        while not self._stopping.wait(self._random.uniform(0, 0.03)):
            self.send(self._random.randint(1, 40))

    def _entry(self):
        draw = self._random
        kind = draw.random()
        if self.acknowledged and kind < 0.1:
            return draw.choice(self.acknowledged)
        if 0.8 < kind < 0.99:
            return self._triage()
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
        earlier = draw.choice(self.acknowledged or [fields])
        if kind < 0.3 and earlier["project"] != TRIAGED:
            state = draw.choice(("counted", "retracted"))
            return fields | {"project": earlier["project"], "id": earlier["id"], "state": state}
        return fields | {"count": -1} if kind > 0.99 else fields

    def _triage(self):
        draw, kind = self._random, self._random.random()
        newest = self._now - (self.newest_days_ago + 1) * DAY
        bug = {"id": f"{draw.getrandbits(64):x}", "occurred_at": newest - draw.randint(1, 50 * DAY)}
        known = draw.choice(self._triaged) if self._triaged and kind < 0.7 else None
        # Past the bounds of a history, what it keeps depends on the order of arrival.
        if known and self._changes[known["id"]] < MOST_CHANGES:
            bug = known
            self._changes[bug["id"]] += 1
            if kind < 0.1:
                unreadable = draw.choice(({"status": "in progress"}, {"closed_at": "never"}))
                return {"project": TRIAGED, "id": bug["id"], **unreadable}
        changed_at = draw.randint(bug["occurred_at"] * 1000, newest * 1000)
        fields = {"project": TRIAGED, "updated_at": changed_at}
        if kind > 0.98:
            return fields | {
                "release": "4.0",
                "count": 0,
                "due_at": newest + draw.randint(0, 90) * DAY,
            }
        fields |= {
            "id": bug["id"],
            "occurred_at": bug["occurred_at"],
            "state": "counted",
            "count": 1,
            "severity": draw.choice(("critical", "critical", "minor")),
            "milestone": draw.choice(("4.0", "4.0", "4.1")),
            "status": draw.choice(("open", "open", "closed")),
        }
        if fields["status"] == "closed" and draw.random() < 0.4:
            fields |= {"state": "retracted", "dismissed_as": draw.choice(("rejected", "duplicate"))}
        return fields


def _is_blocker(fields):
    return (fields["severity"], fields["milestone"]) == ("critical", "4.0")
