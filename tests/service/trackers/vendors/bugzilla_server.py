import json

from tests.service.trackers.loopback import (
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    csv_file,
    parsed,
    spelled,
)


class BugzillaServer(LoopbackTracker):
    page_limit = 20
    honours_offset = True
    # Stock Bugzilla has /rest only with a rewrite rule, and reads no key from a header.
    rewrites_rest = True
    reads_headers = True

    def settings(self):
        return {"kind": "bugzilla", "url": self.url, "products": "Shop", "token": TOKEN}

    def identity(self, number):
        return f"bugzilla:{number}"

    def record(self, ticket, pattern="%Y-%m-%dT%H:%M:%SZ"):
        return {
            "id": ticket.number,
            "product": "Other" if ticket.number in self.moved else "Shop",
            "component": "Cart",
            "creation_time": spelled(ticket.created, pattern),
            "last_change_time": spelled(ticket.updated, pattern),
            "severity": (ticket.severity or "major") if ticket.bug else "enhancement",
            "version": "unspecified",
            "resolution": (ticket.closed_as or "").upper(),
            "status": "RESOLVED" if ticket.closed_as else "CONFIRMED",
            "is_open": not ticket.closed_as,
            "cf_last_resolved": spelled(ticket.last_closed, pattern),
            "target_milestone": ticket.milestone or "---",
        }

    def rate_limit(self, seconds):
        return Answer(None, 429, {"Retry-After": seconds}, b"<html>Too many requests</html>")

    def answer(self, request):
        if not request.path.startswith(("/rest.cgi/", "/rest/")[: 1 + self.rewrites_rest]):
            return Answer(None, 404, body=b"<html>Not found</html>")
        keys = (
            request.get("Bugzilla_api_key"),
            request.headers["X-BUGZILLA-API-KEY"],
            request.headers.get("Authorization", "").removeprefix("Bearer "),
        )
        if not self.reads_headers and not keys[0]:
            if request.path.endswith("/user"):
                return Answer({"error": True, "code": 505, "message": "Log in first"}, 401)
        elif self.token not in keys:
            message = f"The API key you specified is invalid: {keys[0]}"
            return Answer({"error": True, "code": 306, "message": message}, 400)
        if request.path.endswith("/user"):
            return Answer({"users": []})
        if request.path.endswith("/product"):
            components = [{"name": "Cart"}, {"name": "Search"}]
            known = [name for name in request.query["names"] if name in ("Shop", "Empty")]
            return Answer({"products": [{"name": n, "components": components} for n in known]})
        if request.path.endswith("/history"):
            ids = {request.path.split("/")[-2], *request.query.get("ids", ())}
            if not all(map(self.one, ids)):
                return Answer({"error": True, "code": 102, "message": "Not authorized"}, 401)
            return Answer({"bugs": [{"id": int(n), "history": list(self.history(n))} for n in ids]})
        if (number := request.path.rpartition("/")[2]).isdecimal():
            if int(number) in self.private:
                return Answer({"error": True, "code": 102, "message": "Not authorized"}, 401)
            if not self.one(number):
                return Answer({"error": True, "code": 101, "message": "No such bug"}, 404)
            return Answer({"bugs": [self.record(self.one(number))]})
        found = self.updated_since(parsed(request.get("last_change_time", "1971-01-01T00:00:00Z")))
        found = sorted(found, key=lambda t: t.number) if "Shop" in request.query["product"] else []
        limit = int(request.get("limit", 0))
        start = int(request.get("offset", 0)) if limit and self.honours_offset else 0
        wanted = request.get("include_fields").split(",")
        page = map(self.record, found[start : start + min(limit, self.page_limit)])
        return Answer({"bugs": [{k: v for k, v in bug.items() if k in wanted} for bug in page]})

    def history(self, number):
        for before, after in self.edits(number):
            old, new = self.record(before), self.record(after)
            changes = [
                {"field_name": field, "removed": old[field], "added": new[field]}
                for field in ("severity", "status", "resolution", "target_milestone")
                if old[field] != new[field]
            ]
            yield {"when": new["last_change_time"], "changes": changes}

    def webhook(self, ticket, secret=SECRET, changes=()):
        bug = self.record(ticket, "%Y-%m-%dT%H:%M:%S")
        del bug["is_open"]
        payload = {"bug": bug, "event": {"action": "modify", "target": "bug", "changes": changes}}
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        return {"Authorization": f"Bearer {secret}"}, body

    def export(self):
        header = ["bug_id", "component", "bug_severity", "resolution", "opendate", "changeddate"]
        records = (self.record(ticket, "%Y-%m-%d %H:%M:%S") for ticket in self.tickets.values())
        keys = ["id", "component", "severity", "resolution", "creation_time", "last_change_time"]
        header += ["bug_status", "Closed", "target_milestone"]
        keys += ["status", "cf_last_resolved", "target_milestone"]
        return csv_file(header, *([record[key] or " ---" for key in keys] for record in records))
