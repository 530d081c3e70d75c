import json
import re

from tests.service.trackers.loopback import (
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    hex_signature,
    parsed,
    spelled,
)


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
        mark = {"is_closed": bool(ticket.closed_as)} if self.marks_closed else {}
        return {
            "id": ticket.number,
            "project": {"id": 1, "name": "Web Shop"},
            "tracker": {"id": 1, "name": "Bug" if ticket.bug else "Feature"},
            "status": {"id": number, "name": status, **mark},
            "priority": {"id": 2, "name": ticket.severity or "Normal"},
            "subject": "A private title",
            "created_on": spelled(ticket.created),
            "updated_on": spelled(ticket.updated),
            "closed_on": spelled(ticket.last_closed),
        } | ({"fixed_version": {"id": 1, "name": ticket.milestone}} if ticket.milestone else {})

    def rate_limit(self, seconds):
        return Answer(None, 429, {"Retry-After": seconds}, b"<html>Too many requests</html>")

    def answer(self, request):
        if request.path == "/users/current.json":
            known = request.headers["X-Redmine-API-Key"] == self.token
            return Answer({"user": {}}) if known else Answer(None, 401, body=b"")
        if request.path == "/projects/shop/versions.json":
            versions = [
                {"name": name, "due_date": day, "status": "open" if is_open else "closed"}
                for name, day, is_open in self.milestones
            ]
            return Answer({"versions": versions, "total_count": len(versions)})
        if request.path == "/issue_statuses.json":
            statuses = [{"id": 3}, {"id": 5, "is_closed": True}, {"id": 6, "is_closed": True}]
            return Answer({"issue_statuses": statuses})
        if (number := re.fullmatch(r"/issues/(\d+).json", request.path)) and self.one(number[1]):
            return Answer({"issue": self.record(self.one(number[1]))})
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

    def webhook(self, ticket, event="issue.updated", secret=SECRET):
        payload = {"type": event, "data": {"issue": self.record(ticket)}}
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        return {"X-Redmine-Signature-256": "sha256=" + hex_signature(body, secret)}, body

    def export(self):
        records = list(map(self.record, self.tickets.values()))
        return json.dumps({"issues": records, "total_count": len(records), "offset": 0}).encode()
