"""The trackers, each with its vendor's paging, limits, failures, signatures and export."""

import base64
import hmac
import json
import re
from datetime import timedelta, timezone
from urllib.parse import unquote, urlencode

from tests.service.trackers.loopback import SECRET, TOKEN, Answer, LoopbackTracker, parsed, spelled

DAY = 86_400_000
_EAST = timezone(timedelta(hours=8))


def hex_signature(body, secret=SECRET):
    return hmac.digest(secret.encode(), body, "sha256").hex()


def csv_file(*rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode()


class GitHubServer(LoopbackTracker):
    # Every name that the repository has had, the present one last.
    names = ("Acme/Shop",)

    def settings(self):
        return {"kind": "github", "url": self.url, "repository": "Acme/Shop", "token": TOKEN}

    def identity(self, number):
        return f"github:acme/shop#{number}"

    def record(self, ticket):
        labels = ["bug" if ticket.bug else "question", *ticket.labels, *ticket.severity_labels]
        return {
            "id": 9000 + ticket.number,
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
        if request.path == "/api/v3/repos/acme/shop/milestones":
            records = [
                {"title": name, "due_on": day and f"{day}T08:00:00Z"}
                for name, day, is_open in self.milestones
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
                {"title": name, "due_date": day}
                for name, day, is_open in self.milestones
                if is_open or request.get("state") != "active"
            ]
            page = int(request.get("page", 1))
            following = {"X-Next-Page": page + 1 if records[2 * page :] else ""}
            return Answer(records[2 * page - 2 : 2 * page], headers=following)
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
                "updated_at": spelled(ticket.updated, "%Y-%m-%d %H:%M:%S %z", _EAST),
                "labels": [{"title": label} for label in record["labels"]],
                "state": record["state"],
                "closed_at": record["closed_at"],
                "milestone_id": ticket.milestone and 3,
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


class JiraDataCenterServer(LoopbackTracker):
    deepest_result = 10_000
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
            "created": spelled(ticket.created, "%Y-%m-%dT%H:%M:%S.000%z", _EAST),
            "updated": spelled(ticket.updated, "%Y-%m-%dT%H:%M:%S.000%z", _EAST),
            "issuetype": {"name": "Bug" if ticket.bug else "Story"},
            "priority": {"name": ticket.severity or "High"},
            "status": {
                "name": "Shipped" if resolution else "Parked",
                "statusCategory": {"key": "done" if resolution else "indeterminate"},
            },
            "resolutiondate": spelled(ticket.last_closed, "%Y-%m-%dT%H:%M:%S.000%z", _EAST),
            "fixVersions": [{"name": ticket.milestone}] if ticket.milestone else [],
            "resolution": resolution and {"name": resolution},
            "customfield_10010": {"value": "S2"},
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
                    {"name": name, "released": not is_open, "archived": False}
                    | ({"releaseDate": day} if day else {})
                    for name, day, is_open in self.milestones
                ]
            )
        if "/project/" in request.path:
            exists = request.path.rpartition("/")[2] in (*self.names, "EMPTY")
            return Answer({}, 200 if known and exists else 404)
        jql = request.get("jql", "")
        if not re.match(r"project in \(", jql):
            return Answer({"errorMessages": ["Unbounded JQL queries are not allowed here."]}, 400)
        bounds = {name: int(at) for name, at in re.findall(r"(\w+) >= ([0-9]+)", jql)}
        is_named = any(f'"{name}"' in jql for name in self.names)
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
                spelled(ticket.created, "%d/%b/%y %I:%M %p", _EAST),
                spelled(ticket.updated, "%d/%b/%y %I:%M %p", _EAST),
                "Done" if ticket.closed_as else "In Progress",
                spelled(ticket.last_closed, "%d/%b/%y %I:%M %p", _EAST) or "",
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


class AzureDevOpsServer(LoopbackTracker):
    states = (
        ("Active", "InProgress"),
        ("Verified", "InProgress"),
        ("Shipped", "Completed"),
        ("Closed", "Completed"),
        ("Removed", "Removed"),
        ("Dropped", "Removed"),
    )
    # The seconds that every successful reply asks its client to pause.
    throttle = 0

    def __init__(self, *clock):
        super().__init__(*clock)
        self.recycled = {}

    def settings(self):
        return {
            "kind": "azure_devops",
            "url": f"{self.url}/acme",
            "projects": "Web Shop",
            "token": TOKEN,
        }

    def identity(self, number):
        return f"azure_devops:{number}"

    def record(self, ticket):
        state = {None: "Active", "fixed": "Closed", "duplicate": "Closed"}.get(ticket.closed_as)
        fields = {
            "System.TeamProject": "Other" if ticket.number in self.moved else "Web Shop",
            "System.Title": "A private title",
            "System.WorkItemType": "Bug" if ticket.bug else "User Story",
            "System.State": state or ticket.closed_as,
            "System.Reason": "Duplicate" if ticket.closed_as == "duplicate" else "Approved",
            "System.CreatedDate": spelled(ticket.created),
            "System.ChangedDate": spelled(ticket.updated),
            "System.IterationPath": ticket.milestone,
            "System.IsDeleted": ticket.number in self.recycled,
            "Microsoft.VSTS.Common.Severity": ticket.severity,
            "Microsoft.VSTS.Common.ClosedDate": spelled(ticket.last_closed),
        }
        return {"id": ticket.number, "rev": 1, "fields": {k: v for k, v in fields.items() if v}}

    def rate_limit(self, seconds):
        return Answer({"message": "TF400733"}, 429, {"Retry-After": seconds})

    def answer(self, request):
        pair = base64.b64encode(f":{self.token}".encode()).decode()
        if request.headers["Authorization"] != f"Basic {pair}":
            return Answer(None, 203, body=b"<html>Sign in</html>")
        if not request.get("api-version"):
            return Answer({"message": "No api-version was supplied"}, 400)
        answer = self.serve(request, *request.path.split("/_apis/wit/"))
        if self.throttle:
            answer.headers["Retry-After"] = self.throttle
        return answer

    def serve(self, request, project, resource):
        if project == "/acme" and (ticket := self.one(resource.removeprefix("workitems/"))):
            return Answer(self.record(ticket))
        if project != "/acme/Web%20Shop":
            return Answer({"message": "It does not exist"}, 404)
        if resource == "classificationnodes/iterations":
            children = [
                {"name": name} | ({"attributes": {"finishDate": f"{day}T00:00:00Z"}} if day else {})
                for name, day, is_open in self.milestones
                if is_open
            ]
            return Answer({"name": "Web Shop", "children": children * bool(request.get("$depth"))})
        if resource.endswith("/states"):
            return Answer({"value": [{"name": n, "category": c} for n, c in self.states]})
        if request.get("continuationToken") and request.get("startDateTime"):
            return Answer({"message": "A token cannot go with a start time"}, 400)
        start = parsed(request.get("startDateTime", "1971-01-01T00:00:00Z")) + 1
        reached = tuple(map(int, request.get("continuationToken", f"{start};0").split(";")))
        items = self.tickets | (self.recycled if request.get("includeDeleted") == "true" else {})
        marks = sorted(mark for t in items.values() if (mark := (t.updated, t.number)) > reached)
        page, wanted = marks[: self.page_limit], request.get("fields").split(",")
        values = [
            record | {"fields": {k: v for k, v in record["fields"].items() if k in wanted}}
            for record in (self.record(items[number]) for _, number in page)
        ]
        token = ";".join(map(str, page[-1] if page else reached))
        return Answer({"values": values, "continuationToken": token, "isLastBatch": page == marks})

    def webhook(self, ticket, event="workitem.updated", secret=SECRET, changes=None):
        resource = self.record(ticket)
        if event == "workitem.updated":
            update = {"id": 77, "workItemId": ticket.number, "fields": changes or {}}
            resource = update | {"revision": resource}
        return self.signed(json.dumps({"eventType": event, "resource": resource}).encode(), secret)

    def signed(self, body, secret=SECRET):
        pair = base64.b64encode(f"azure:{secret}".encode()).decode()
        return {"Authorization": f"Basic {pair}"}, body

    def export(self):
        return json.dumps({"value": list(map(self.record, self.tickets.values()))}).encode()


VENDORS = (
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    SentryServer,
    BugzillaServer,
    RedmineServer,
    AzureDevOpsServer,
)
