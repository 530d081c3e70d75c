import json
from urllib.parse import urlencode

from tests.service.trackers.loopback import (
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    hex_signature,
    parsed,
    spelled,
)


class GitHubServer(LoopbackTracker):
    # Every name that the repository has had, the present one last.
    names = ("Acme/Shop",)
    has_issue_types = True

    def settings(self):
        return {"kind": "github", "url": self.url, "repository": "Acme/Shop", "token": TOKEN}

    def identity(self, number):
        return f"github:acme/shop#{number}"

    def record(self, ticket):
        labels = ["bug" if ticket.bug else "question", *ticket.labels, *ticket.severity_labels]
        return {
            "id": 9000 + ticket.number,
            "node_id": f"I_{ticket.number}",
            "number": ticket.number,
            "title": "A private title",
            "html_url": f"{self.url}/{self.names[-1]}/issues/{ticket.number}",
            "url": f"{self.url}/api/v3/repos/{self.names[-1]}/issues/{ticket.number}",
            "created_at": spelled(ticket.created),
            "updated_at": spelled(ticket.updated),
            "labels": [{"name": name} for name in labels],
            "type": None,
            "milestone": ticket.milestone and {"title": ticket.milestone},
            "closed_at": spelled(ticket.last_closed),
            "state": "closed" if ticket.closed_as else "open",
            "state_reason": {"fixed": "completed"}.get(ticket.closed_as, ticket.closed_as),
        }

    def rate_limit(self, seconds):
        headers = {"x-ratelimit-remaining": 0, "x-ratelimit-reset": self.clock() // 1000 + seconds}
        return Answer({"message": "API rate limit exceeded"}, 403, headers)

    def answer(self, request):
        if request.headers["Authorization"] != f"Bearer {self.token}":
            return Answer({"message": "Bad credentials"}, 401)
        if request.path == "/api/graphql":
            return self.graphql(**request.posted)
        if request.path == "/api/v3/repos/acme/shop/releases":
            return Answer(
                [
                    {"tag_name": tag, "published_at": spelled(at), "prerelease": "rc" in tag}
                    for tag, at in self.releases.items()
                ]
            )
        if request.path == "/api/v3/repos/acme/shop/milestones":
            records = [
                {"id": number, "title": name, "due_on": day and f"{day}T08:00:00Z"}
                | {"state": "open" if is_open else "closed"}
                | {"closed_at": None if is_open else spelled(self.clock())}
                for number, name, day, is_open in self.listed_milestones()
                if is_open or request.get("state") == "all"
            ]
            page = int(request.get("page", 1))
            link = {"Link": self.link(request, page=page + 1) + '; rel="next"'}
            return Answer(
                records[2 * page - 2 : 2 * page], 200, link if records[2 * page :] else {}
            )
        name, _, number = request.path.lower().removeprefix("/api/v3/").rpartition("/issues")
        known = [f"repos/{name.lower()}" for name in self.names]
        if name in known[:-1]:
            query = urlencode(request.query, doseq=True)
            return Answer({}, 301, {"Location": f"/api/v3/repositories/7/issues{number}?{query}"})
        if name not in (known[-1], "repositories/7"):
            return Answer({"message": "Not Found"}, 404)
        if number:
            if not (ticket := self.one(number[1:])):
                return Answer({"message": "This issue was deleted"}, 410)
            there = {"html_url": f"{self.url}/Acme/Other/issues/{ticket.number}"}
            return Answer(self.record(ticket) | (there if ticket.number in self.moved else {}))
        if request.get("page", "1") != "1" and not request.get("after"):
            return Answer({"message": "Use cursor-based pagination"}, 422)
        found = self.updated_since(parsed(request.get("since", "1971-01-01T00:00:00Z")))
        if request.get("state") != "all":
            found = [ticket for ticket in found if not ticket.closed_as]
        # An offset in disguise: the worst case for a deletion during a poll.
        start = int(request.get("after", 0))
        end = start + min(int(request.get("per_page", 30)), self.page_limit)
        link = self.link(request, after=end, page=2) + '; rel="next"'
        headers = {"Link": link} if end < len(found) else {}
        return Answer([self.record(ticket) for ticket in found[start:end]], headers=headers)

    def graphql(self, query, variables):
        if "ISSUE_TYPE" in query and not self.has_issue_types:
            return Answer({"errors": [{"message": "No such type IssueTypeAddedEvent"}]})
        start, nodes = int(variables["after"] or 0), []
        for node in variables["ids"]:
            events, end = list(self.timeline(node.removeprefix("I_"))), start + self.page_limit
            paging = {"hasNextPage": end < len(events), "endCursor": str(end)}
            nodes.append({"timelineItems": {"nodes": events[start:end], "pageInfo": paging}})
        return Answer({"data": {"nodes": nodes}})

    def timeline(self, number):
        edits = self.edits(number)
        filed = edits[0][0] if edits else self.one(number)
        # Labels given at creation are logged a moment later.
        for label in self.record(filed)["labels"]:
            yield _event("Labeled", filed.created + 1000, label=label)
        for before, after in edits:
            old, new, at = self.record(before), self.record(after), after.updated
            for kind, one, other in (("Labeled", new, old), ("Unlabeled", old, new)):
                yield from (
                    _event(kind, at, label=x) for x in one["labels"] if x not in other["labels"]
                )
            if self.present_name(before.milestone) != self.present_name(after.milestone):
                for kind, title in (
                    ("Milestoned", after.milestone),
                    ("Demilestoned", before.milestone),
                ):
                    yield from [_event(kind, at, milestoneTitle=title)] * bool(title)
            if old["state"] != new["state"]:
                reason = (new["state_reason"] or "reopened").upper()
                yield _event("Closed" if after.closed_as else "Reopened", at, stateReason=reason)

    def webhook(self, ticket, action="edited", secret=SECRET, **more):
        payload = {"action": action, "issue": self.record(ticket), **more}
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        signature = "sha256=" + hex_signature(body, secret)
        return {"X-GitHub-Event": "issues", "X-Hub-Signature-256": signature}, body

    def export(self):
        """As `gh issue list --json` saves it."""
        saved = [
            {
                "number": record["number"],
                "url": record["html_url"],
                "createdAt": record["created_at"],
                "updatedAt": record["updated_at"],
                "closedAt": record["closed_at"],
                "milestone": record["milestone"],
                "labels": record["labels"],
                "state": record["state"].upper(),
                "stateReason": (record["state_reason"] or "").upper(),
            }
            for record in map(self.record, self.tickets.values())
        ]
        return json.dumps(saved).encode()


def _event(kind, at, **more):
    return {"__typename": f"{kind}Event", "createdAt": spelled(at), **more}
