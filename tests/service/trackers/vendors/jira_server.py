import base64
import json
import re

from tests.service.trackers.loopback import (
    EAST,
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    csv_file,
    hex_signature,
    parsed,
    spelled,
)


class JiraDataCenterServer(LoopbackTracker):
    deepest_result = 10_000
    longest_log = 100
    names = ("SHOP",)
    # The ways in which an expired token can be noticed, apart from the empty list.
    names_failed_login = True
    serves_myself = True
    # With a limit, the bucket holds one request and takes this long to refill.
    refill_seconds = 0
    _refilled_at = 0

    def settings(self):
        return {"kind": "jira", "url": self.url, "projects": "SHOP", "token": TOKEN}

    def identity(self, number):
        return f"jira:SHOP-{number}"

    def record(self, ticket):
        resolution = {"fixed": "Done", "duplicate": "Duplicate"}.get(ticket.closed_as)
        fields = {
            "summary": "A private title",
            "created": spelled(ticket.created, "%Y-%m-%dT%H:%M:%S.000%z", EAST),
            "updated": spelled(ticket.updated, "%Y-%m-%dT%H:%M:%S.000%z", EAST),
            "issuetype": {"name": "Bug" if ticket.bug else "Story"},
            "priority": {"name": ticket.severity or "High"},
            "status": {
                "name": "Shipped" if resolution else "Parked",
                "statusCategory": {"key": "done" if resolution else "indeterminate"},
            },
            "resolutiondate": spelled(ticket.last_closed, "%Y-%m-%dT%H:%M:%S.000%z", EAST),
            "fixVersions": [{"name": ticket.milestone}] if ticket.milestone else [],
            "resolution": resolution and {"name": resolution},
            "customfield_10010": {"value": "S1" if ticket.severity == "critical" else "S2"},
        }
        key = f"{'OTHER' if ticket.number in self.moved else self.names[-1]}-{ticket.number}"
        return {"id": str(9000 + ticket.number), "key": key, "fields": fields}

    def rate_limit(self, seconds):
        reset = spelled(self.clock() + seconds * 1000)
        return Answer({"errorMessages": ["Slow down"]}, 429, {"X-RateLimit-Reset": reset})

    def authorization(self):
        return f"Bearer {self.token}"

    def answer(self, request):
        if (wait := self._refilled_at - self.clock()) > 0:
            return Answer({}, 429, {"X-RateLimit-Remaining": 0, "retry-after": wait // 1000})
        self._refilled_at = self.clock() + self.refill_seconds * 1000
        answer = self.serve(request)
        answer.headers["retry-after"] = 0
        return answer

    def serve(self, request):
        known = request.headers["Authorization"] == self.authorization()
        if request.path.endswith("/myself"):
            status = (200 if known else 401) if self.serves_myself else 404
            return Answer({}, status)
        if "/issue/" in request.path:
            ticket = known and self.one(request.path.rpartition("-")[2])
            return Answer(self.chosen_fields(request, [ticket])[0]) if ticket else Answer({}, 404)
        if request.path == "/rest/agile/1.0/board/7/project" and known:
            return Answer({"isLast": True, "values": [{"key": self.names[-1]}]})
        if request.path.endswith("/project/SHOP/versions") and known:
            return Answer(
                [
                    {"id": str(number), "name": name, "released": not is_open, "archived": False}
                    | ({"releaseDate": day} if day else {})
                    for number, name, day, is_open in self.listed_milestones()
                ]
            )
        if request.path.endswith("/status"):
            statuses = (("1", "Parked", "indeterminate"), ("2", "Shipped", "done"))
            return Answer(
                [{"id": n, "name": s, "statusCategory": {"key": c}} for n, s, c in statuses]
            )
        if request.path.endswith(("/priority", "/issuetype", "/resolution")):
            return Answer({}, 404)
        if request.posted or "changelog" in request.get("expand", ""):
            return self.change_logs(request)
        return self.serve_search(request, known)

    def serve_search(self, request, known):
        if "/project/" in request.path:
            exists = request.path.rpartition("/")[2] in (*self.names, "EMPTY")
            return Answer({}, 200 if known and exists else 404)
        jql = request.get("jql", "")
        if not re.match(r"project in \(", jql):
            return Answer({"errorMessages": ["Unbounded JQL queries are not allowed here."]}, 400)
        bounds = {name: int(at) for name, at in re.findall(r"(\w+) >= ([0-9]+)", jql)}
        is_named = any(f'"{name}"' in jql for name in (*self.names, "Web Shop"))
        found = self.updated_since(bounds.get("updated", 0)) if known and is_named else []
        if key := re.search(r'key = "\w+-([0-9]+)"', jql):
            if int(key[1]) not in self.tickets:
                return Answer({"errorMessages": ["An issue with that key does not exist"]}, 400)
            found = [ticket for ticket in found if ticket.number == int(key[1])]
        found = [ticket for ticket in found if ticket.created >= bounds.get("created", 0)]
        if "issuetype = Bug" in jql:
            found = [ticket for ticket in found if ticket.bug]
        answer = self.search(
            request, found, min(int(request.get("maxResults", 50)), self.page_limit)
        )
        if not known and self.names_failed_login:
            answer.headers["X-Seraph-LoginReason"] = "AUTHENTICATED_FAILED"
        return answer

    def histories(self, number):
        for before, after in self.edits(number):
            old, new = (self.record(ticket)["fields"] for ticket in (before, after))
            items = [
                {"field": field, "fromString": (old[field] or {}).get("name")}
                for field in ("issuetype", "priority", "resolution")
                if old[field] != new[field]
            ]
            if old["status"] != new["status"]:
                # In the site's language, which need not be the account's.
                status = "2" if before.closed_as else "1"
                items.append({"field": "status", "from": status, "fromString": "Geparkt"})
            if old["customfield_10010"] != new["customfield_10010"]:
                items.append({"field": "Impact", "fromString": old["customfield_10010"]["value"]})
            if self.milestone_id(before.milestone) != self.milestone_id(after.milestone):
                items += [
                    {
                        "field": "Fix Version",
                        side: str(self.milestone_id(name)),
                        f"{side}String": name,
                    }
                    for side, name in (("to", after.milestone), ("from", before.milestone))
                    if name
                ]
            yield {"created": new["updated"], "items": items}

    def change_logs(self, request):
        if request.path != "/rest/api/2/search":
            return Answer({}, 404)
        ids, start = re.findall("[0-9]+", request.get("jql")), int(request.get("startAt"))
        logs = {number: list(self.histories(int(number) - 9000)) for number in ids}
        issues = [
            {"id": number, "changelog": {"total": len(log), "histories": log[-self.longest_log :]}}
            for number, log in logs.items()
        ]
        page = issues[start : start + self.page_limit]
        return Answer({"issues": page, "total": len(ids), "names": {"customfield_10010": "Impact"}})

    def search(self, request, found, size):
        if request.path != "/rest/api/2/search":
            return Answer(None, 404, body=b"<html>Not found</html>")
        start = int(request.get("startAt", 0))
        if start + size > self.deepest_result:
            return Answer({"errorMessages": ["Result window is too large"]}, 500)
        issues = self.chosen_fields(request, found[start : start + size])
        return Answer({"startAt": start, "maxResults": size, "total": len(found), "issues": issues})

    def chosen_fields(self, request, tickets):
        wanted = request.get("fields", "").split(",")
        return [
            record | {"fields": {k: v for k, v in record["fields"].items() if k in wanted}}
            for record in map(self.record, tickets)
        ]

    def webhook(self, ticket, event="jira:issue_updated", secret=SECRET, **more):
        payload = {"timestamp": self.clock(), "webhookEvent": event, "issue": self.record(ticket)}
        return self.signed(json.dumps(payload | more).encode(), secret)

    def signed(self, body, secret=SECRET):
        return {"X-Hub-Signature": "sha256=" + hex_signature(body, secret)}, body

    def export(self):
        """In the zone of the account, eight hours ahead, and to the minute."""
        header = [
            "Issue key",
            "Issue id",
            "Issue Type",
            "Priority",
            "Resolution",
            "Created",
            "Updated",
            "Status",
            "Resolved",
            "Fix Version/s",
        ]
        rows = (
            [
                f"SHOP-{ticket.number}",
                9000 + ticket.number,
                "Bug" if ticket.bug else "Story",
                "High",
                {"fixed": "Done", "duplicate": "Duplicate"}.get(ticket.closed_as, ""),
                spelled(ticket.created, "%d/%b/%y %I:%M %p", EAST),
                spelled(ticket.updated, "%d/%b/%y %I:%M %p", EAST),
                "Done" if ticket.closed_as else "In Progress",
                spelled(ticket.last_closed, "%d/%b/%y %I:%M %p", EAST) or "",
                ticket.milestone or "",
            ]
            for ticket in self.tickets.values()
        )
        return csv_file(header, *rows)


class JiraCloudServer(JiraDataCenterServer):
    # Page tokens of an earlier generation have expired.
    generation = 1

    def settings(self):
        return super().settings() | {"email": "bot@example.com"}

    def authorization(self):
        return "Basic " + base64.b64encode(f"bot@example.com:{self.token}".encode()).decode()

    def change_logs(self, request):
        if request.path != "/rest/api/3/changelog/bulkfetch":
            return Answer({}, 410)
        ids = {"Fix Version": "fixVersions", "Impact": "customfield_10010"}
        entries = []
        for number in request.posted["issueIdsOrKeys"]:
            for entry in self.histories(int(number) - 9000):
                items = [i | {"fieldId": ids.get(i["field"], i["field"])} for i in entry["items"]]
                items = [item for item in items if item["fieldId"] in request.posted["fieldIds"]]
                history = {"created": parsed(entry["created"]) // 1000, "items": items}
                entries += [{"issueId": number, "changeHistories": [history]}] * bool(items)
        start = int(request.posted.get("nextPageToken", 0))
        end = start + self.page_limit
        token = {"nextPageToken": str(end)} if entries[end:] else {}
        return Answer({"issueChangeLogs": entries[start:end]} | token)

    def search(self, request, found, size):
        if request.path != "/rest/api/3/search/jql":
            return Answer({"errorMessages": ["The requested API has been removed."]}, 410)
        generation, start = map(
            int, request.get("nextPageToken", f"{self.generation}+0").split("+")
        )
        if generation != self.generation:
            return Answer({"errorMessages": ["The page token has expired."]}, 400)
        # Pages may be short.
        end = start + size - 1
        token = f"{generation}+{end}" if end < len(found) else None
        return Answer(
            {"issues": self.chosen_fields(request, found[start:end]), "nextPageToken": token}
        )
