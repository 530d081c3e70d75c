import json
import re
from itertools import chain
from zlib import crc32

from tests.service.trackers.loopback import (
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    hex_signature,
    parsed,
    spelled,
)

_CATALOGUES = {
    "/issue_statuses.json": "status",
    "/trackers.json": "tracker",
    "/enumerations/issue_priorities.json": "priority",
}


class RedmineServer(LoopbackTracker):
    """What it serves was compared with Redmine 5.0; its webhooks follow the source of 7.0."""

    # From 5.0 on.
    marks_closed = True
    filters_by_id = True

    def settings(self):
        return {"kind": "redmine", "url": self.url, "projects": "shop", "token": TOKEN}

    def identity(self, number):
        return f"redmine:{number}"

    def record(self, ticket):
        number, status = {"fixed": (5, "Shipped"), "duplicate": (6, "Rejected")}.get(
            ticket.closed_as, (3, "Resolved")
        )
        priority = ticket.severity or "Normal"
        version = {"id": self.milestone_id(ticket.milestone), "name": ticket.milestone}
        mark = {"is_closed": bool(ticket.closed_as)} if self.marks_closed else {}
        return {
            "id": ticket.number,
            "project": {"id": 1, "name": "Web Shop"},
            "tracker": {"id": 1, "name": "Bug"} if ticket.bug else {"id": 2, "name": "Feature"},
            "status": {"id": number, "name": status, **mark},
            "priority": {"id": crc32(priority.encode()), "name": priority},
            "subject": "A private title",
            "created_on": spelled(ticket.created),
            "updated_on": spelled(ticket.updated),
            "closed_on": spelled(ticket.last_closed),
        } | ({"fixed_version": version} if ticket.milestone else {})

    def rate_limit(self, seconds):
        return Answer(None, 429, {"Retry-After": seconds}, b"<html>Too many requests</html>")

    def answer(self, request):
        if request.path == "/users/current.json":
            known = request.headers["X-Redmine-API-Key"] == self.token
            return Answer({"user": {}}) if known else Answer(None, 401, body=b"")
        if request.path == "/projects.json":
            return Answer({"projects": [{"id": 1, "identifier": "shop"}], "total_count": 1})
        if request.path == "/projects/1/versions.json":
            versions = [
                {"id": number, "name": name, "due_date": day, "project": {"id": 1}}
                | {"status": "open" if is_open else "closed", "updated_on": spelled(self.clock())}
                for number, name, day, is_open in self.listed_milestones()
            ]
            return Answer({"versions": versions, "total_count": len(versions)})
        if field := _CATALOGUES.get(request.path):
            tickets = chain(self.tickets.values(), *self.past.values())
            values = [self.record(ticket)[field] for ticket in tickets]
            if field == "status":
                values = [value | {"is_closed": value["id"] != 3} for value in values]
            return Answer({request.path.rpartition("/")[2].removesuffix(".json"): values})
        if (number := re.fullmatch(r"/issues/(\d+).json", request.path)) and self.one(number[1]):
            journals = {"journals": list(self.journals(number[1]))[::-1]}
            return Answer({"issue": self.record(self.one(number[1])) | journals})
        if request.path != "/projects/shop/issues.json":
            return Answer(None, 404, body=b"")
        found = self.updated_since(parsed(request.get("updated_on", ">=1971-01-01T00:00:00Z")[2:]))
        if request.get("status_id") != "*":
            found = [ticket for ticket in found if not ticket.closed_as]
        wanted = request.get("issue_id", ">=0") if self.filters_by_id else ">=0"
        if wanted.startswith(">="):
            found = [ticket for ticket in found if ticket.number >= int(wanted[2:])]
        else:
            found = [ticket for ticket in found if ticket.number == int(wanted)]
        found.sort(key=lambda ticket: ticket.number, reverse=request.get("sort") != "id")
        page = found[: min(int(request.get("limit", 25)), self.page_limit)]
        return Answer({"issues": list(map(self.record, page)), "total_count": len(found)})

    def journals(self, number):
        for count, (before, after) in enumerate(self.edits(number)):
            old, new = (
                {
                    f: str(record[f]["id"]) if f in record else None
                    for f in (*_CATALOGUES.values(), "fixed_version")
                }
                for record in map(self.record, (before, after))
            )
            details = [
                {"property": "attr", "name": f"{field}_id", "old_value": old[field]}
                for field in old
                if old[field] != new[field]
            ]
            yield {"id": count, "created_on": spelled(after.updated), "details": details}

    def webhook(self, ticket, event="issue.updated", secret=SECRET):
        payload = {"type": event, "data": {"issue": self.record(ticket)}}
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        return {"X-Redmine-Signature-256": "sha256=" + hex_signature(body, secret)}, body

    def export(self):
        records = list(map(self.record, self.tickets.values()))
        return json.dumps({"issues": records, "total_count": len(records), "offset": 0}).encode()
