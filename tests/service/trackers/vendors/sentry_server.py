import json

from tests.service.trackers.loopback import (
    DAY,
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    hex_signature,
    parsed,
    spelled,
)


class SentryServer(LoopbackTracker):
    slugs = ("shop", "quiet")
    may_list_projects = False

    def settings(self):
        scope = {"organization": "acme", "projects": "shop"}
        return {"kind": "sentry", "url": self.url, "token": TOKEN, **scope}

    def identity(self, number):
        return f"sentry:{number}"

    def record(self, ticket):
        return {
            "id": str(ticket.number),
            "shortId": f"SHOP-{ticket.number}",
            "firstSeen": spelled(ticket.created, "%Y-%m-%dT%H:%M:%S.%fZ"),
            "lastSeen": spelled(ticket.updated, "%Y-%m-%dT%H:%M:%S.%fZ"),
            "level": (ticket.severity or "error") if ticket.bug else "info",
            "status": "resolved" if ticket.closed_as else "unresolved",
            "count": "150",
            "project": {"id": "2", "slug": "shop"},
        }

    def rate_limit(self, seconds):
        reset = self.clock() // 1000 + seconds
        headers = {"X-Sentry-Rate-Limit-Remaining": 0, "X-Sentry-Rate-Limit-Reset": reset}
        return Answer({"detail": "Too many requests"}, 429, headers)

    def answer(self, request):
        if request.headers["Authorization"] != f"Bearer {self.token}":
            return Answer({"detail": "Invalid token"}, 401)
        if request.path == "/api/0/organizations/acme/projects/":
            projects = [{"id": str(n), "slug": slug} for n, slug in enumerate(self.slugs, 2)]
            return Answer(projects) if self.may_list_projects else Answer({"detail": "No"}, 403)
        number = request.path.removeprefix("/api/0/organizations/acme/issues/").strip("/")
        if number.isdecimal() and self.one(number):
            return Answer(self.record(self.one(number)))
        if request.path != "/api/0/organizations/acme/issues/":
            return Answer({"detail": "The requested resource does not exist"}, 404)
        if bool(request.get("start")) != bool(request.get("end")):
            return Answer({"detail": "start and end are both required"}, 400)
        start = max(parsed(request.get("start", "1971-01-01T00:00:00Z")), self.clock() - 90 * DAY)
        found = self.updated_since(start)[::-1]
        query = request.get("query", "is:unresolved")
        if query == "is:unresolved":
            found = [ticket for ticket in found if not ticket.closed_as]
        elif query.startswith("project:"):
            if query.removeprefix("project:") not in self.slugs:
                return Answer({"detail": "Invalid query. Project(s) do not exist"}, 400)
            found = found if query == "project:shop" else []
        elif query.startswith("level:"):
            found = [t for t in found if query == "level:error" and (t.bug or t.was_bug)]
        first = int(request.get("cursor", "0:0:0").split(":")[1])
        end = first + min(int(request.get("limit", 25)), self.page_limit)
        records = []
        for record in map(self.record, found[first:end]):
            lifetime = {"firstSeen": record["firstSeen"], "lastSeen": record["lastSeen"]}
            narrowed = max(record["firstSeen"], spelled(start))
            record["filtered"] = {"count": "1"} if query.startswith("level:") else None
            records.append(record | {"lifetime": lifetime, "firstSeen": narrowed})
        more, cursor = str(end < len(found)).lower(), f"0:{end}:0"
        link = ", ".join(
            f'{self.link(request, cursor=at)}; rel="{rel}"; results="{results}"; cursor="{at}"'
            for rel, results, at in (("previous", "false", "0:0:1"), ("next", more, cursor))
        )
        return Answer(records, headers={"Link": link})

    def webhook(self, ticket, secret=SECRET):
        payload = {"action": "created", "data": {"issue": self.record(ticket)}}
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        signature = hex_signature(body, secret)
        return {"Sentry-Hook-Resource": "issue", "Sentry-Hook-Signature": signature}, body

    def export(self):
        return json.dumps([self.record(ticket) for ticket in self.tickets.values()]).encode()
