import json
import re
from dataclasses import replace
from urllib.parse import unquote

from tests.service.trackers.loopback import (
    EAST,
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    csv_file,
    parsed,
    spelled,
)


class GitLabServer(LoopbackTracker):
    sends_page_numbers = True
    serves_graphql = True
    names = ("acme/web/Shop",)

    def settings(self):
        return {"kind": "gitlab", "url": self.url, "repository": "acme/web/shop", "token": TOKEN}

    def identity(self, number):
        return f"gitlab:acme/web/shop#{number}"

    def record(self, ticket):
        original = f"{self.url}/api/v4/projects/7/issues/1"
        return {
            "id": 9000 + ticket.number,
            "iid": ticket.number,
            "project_id": 7,
            "web_url": f"{self.url}/{self.names[-1]}/-/issues/{ticket.number}",
            "references": {"full": f"{self.names[-1]}#{ticket.number}"},
            "created_at": spelled(ticket.created, "%Y-%m-%dT%H:%M:%S.000Z"),
            "updated_at": spelled(ticket.updated, "%Y-%m-%dT%H:%M:%S.000Z"),
            "labels": ["type::bug" if ticket.bug else "type::feature", *ticket.severity_labels],
            "issue_type": "issue",
            "severity": "UNKNOWN",
            "state": "closed" if ticket.closed_as else "opened",
            "closed_at": ticket.closed_as and spelled(ticket.last_closed),
            "milestone": ticket.milestone and {"title": ticket.milestone},
            "_links": {
                "closed_as_duplicate_of": original if ticket.closed_as == "duplicate" else None
            },
        }

    def rate_limit(self, seconds):
        return Answer(None, 429, {"Retry-After": seconds, "RateLimit-Remaining": 0}, b"Retry later")

    def answer(self, request):
        if request.headers["PRIVATE-TOKEN"] != self.token:
            return Answer({"message": "401 Unauthorized"}, 401)
        if request.path == "/api/graphql" and self.serves_graphql:
            return Answer(
                {"data": {"project": self.work_items(json.loads(request.get("variables")))}}
            )
        if request.path == "/api/v4/projects/acme%2Fweb%2Fshop/milestones":
            records = [
                {"id": number, "title": name, "due_date": day, "updated_at": spelled(self.clock())}
                | {"state": "active" if is_open else "closed"}
                for number, name, day, is_open in self.listed_milestones()
                if is_open or request.get("state") != "active"
            ]
            page = int(request.get("page", 1))
            following = {"X-Next-Page": page + 1 if records[2 * page :] else ""}
            return Answer(records[2 * page - 2 : 2 * page], headers=following)
        if request.path == "/api/v4/projects/acme%2Fweb%2Fshop/releases":
            return Answer(
                [{"tag_name": t, "released_at": spelled(at)} for t, at in self.releases.items()]
            )
        if asked := re.search(r"/issues/(\d+)/resource_(\w+)_events", request.path):
            events, page = list(self.events(*asked.groups())), int(request.get("page", 1))
            following = {"X-Next-Page": page + 1 if events[page * self.page_limit :] else ""}
            return Answer(events[(page - 1) * self.page_limit :][: self.page_limit], 200, following)
        name, _, number = request.path.removeprefix("/api/v4/projects/").rpartition("/issues")
        if "/" in name or unquote(name) not in map(str.lower, self.names):
            return Answer({"message": "404 Project Not Found"}, 404)
        if number:
            ticket = self.one(number[1:])
            return Answer(self.record(ticket)) if ticket else Answer({"message": "404"}, 404)
        found = self.updated_since(parsed(request.get("updated_after", "1971-01-01T00:00:00Z")))
        page, size = (
            int(request.get("page", 1)),
            min(int(request.get("per_page", 20)), self.page_limit),
        )
        headers = {"X-Next-Page": ""}
        if page * size < len(found):
            headers["Link"] = self.link(request, page=page + 1) + '; rel="next"'
            headers["X-Next-Page"] = page + 1 if self.sends_page_numbers else ""
        records = [self.record(ticket) for ticket in found[(page - 1) * size : page * size]]
        return Answer(records, headers=headers)

    def events(self, number, kind):
        edits = self.edits(number)
        filed = edits[0][0] if edits else self.one(number)
        old = {"labels": [], "milestone": None, "state": "opened"}
        for ticket in (filed, *(after for _, after in edits)):
            new = self.record(replace(ticket, milestone=self.present_name(ticket.milestone)))
            at = {"created_at": spelled(ticket.updated + 40, "%Y-%m-%dT%H:%M:%S.%fZ")}
            if kind == "label":
                for label in sorted({*old["labels"]} ^ {*new["labels"]}):
                    action = "add" if label in new["labels"] else "remove"
                    yield at | {"action": action, "label": {"name": label}}
            elif kind == "state" and old["state"] != new["state"]:
                yield at | {"state": "closed" if ticket.closed_as else "reopened"}
            elif kind == "milestone" and old["milestone"] != new["milestone"]:
                action = "add" if new["milestone"] else "remove"
                yield at | {"action": action, "milestone": new["milestone"] or old["milestone"]}
            old = new

    def work_items(self, variables):
        if variables["path"].lower() != self.names[-1].lower():
            return None
        tickets = filter(None, map(self.one, variables["iids"][:100]))
        nodes = [{"iid": str(t.number), "workItemType": {"name": t.type_name}} for t in tickets]
        return {"workItems": {"nodes": nodes}}

    def webhook(self, ticket, secret=SECRET, changes=None, **attributes):
        record = self.record(ticket)
        payload = {
            "object_kind": "issue",
            "changes": changes or {},
            "project": {"path_with_namespace": self.names[-1]},
            "object_attributes": {
                "id": record["id"],
                "iid": ticket.number,
                "type": ticket.type_name,
                "created_at": spelled(ticket.created, "%Y-%m-%d %H:%M:%S UTC"),
                "updated_at": spelled(ticket.updated, "%Y-%m-%d %H:%M:%S %z", EAST),
                "labels": [{"title": label} for label in record["labels"]],
                "state": record["state"],
                "closed_at": record["closed_at"],
                "milestone_id": self.milestone_id(ticket.milestone),
                "duplicated_to_id": 9001 if ticket.closed_as == "duplicate" else None,
                **attributes,
            },
        }
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        return {"X-Gitlab-Event": "Issue Hook", "X-Gitlab-Token": secret}, body

    def export(self):
        header = [
            "Title",
            "Issue ID",
            "URL",
            "State",
            "Created At (UTC)",
            "Updated At (UTC)",
            "Labels",
            "Closed At (UTC)",
            "Milestone",
        ]
        rows = (
            [
                "A private title",
                ticket.number,
                self.record(ticket)["web_url"],
                "Closed" if ticket.closed_as else "Open",
                spelled(ticket.created, "%Y-%m-%d %H:%M:%S"),
                spelled(ticket.updated, "%Y-%m-%d %H:%M:%S"),
                ",".join(["web", *self.record(ticket)["labels"]]),
                spelled(ticket.last_closed, "%Y-%m-%d %H:%M:%S") if ticket.closed_as else "",
                ticket.milestone or "",
            ]
            for ticket in self.tickets.values()
        )
        return csv_file(header, *rows)
