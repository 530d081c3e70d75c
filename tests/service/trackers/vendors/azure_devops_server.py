import base64
import json
from itertools import chain

from tests.service.trackers.loopback import (
    SECRET,
    TOKEN,
    Answer,
    LoopbackTracker,
    parsed,
    spelled,
)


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
    project_id = "6ce954b1-ce1f-45d1-b94d-e6bf2464ba2c"
    # Those that its process does not have.
    lacking_fields = ()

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
            "System.IterationPath": self.iteration_path(ticket.milestone),
            "System.IterationId": self.milestone_id(ticket.milestone),
            "System.IsDeleted": ticket.number in self.recycled,
            "Microsoft.VSTS.Common.Severity": ticket.severity,
            "Microsoft.VSTS.Common.ClosedDate": spelled(ticket.last_closed),
        }
        return {"id": ticket.number, "rev": 1, "fields": {k: v for k, v in fields.items() if v}}

    def iteration_path(self, name):
        return f"Web Shop\\{name}" if self.milestones and name else name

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
        if project.lower() not in ("/acme/web%20shop", f"/acme/{self.project_id}"):
            return Answer({"message": "It does not exist"}, 404)
        if resource == "classificationnodes/iterations":
            children = [
                {"id": number, "name": name}
                | ({"attributes": {"finishDate": f"{day}T00:00:00Z"}} if day else {})
                for number, name, day, is_open in self.listed_milestones()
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
        past = [] if request.get("includeLatestOnly") == "true" else [self.past[n] for n in items]
        revisions = {(t.updated, t.number): t for t in chain(*past, items.values())}
        marks = sorted(mark for mark in revisions if mark > reached)
        page, wanted = marks[: self.page_limit], request.get("fields").split(",")
        for field in (field for field in wanted if field in self.lacking_fields):
            return Answer({"message": f"TF51535: Cannot find field {field}."}, 400)
        values = [
            record | {"fields": {k: v for k, v in record["fields"].items() if k in wanted}}
            for record in (self.record(revisions[mark]) for mark in page)
        ]
        token = ";".join(map(str, page[-1] if page else reached))
        return Answer({"values": values, "continuationToken": token, "isLastBatch": page == marks})

    def webhook(self, ticket, event="workitem.updated", secret=SECRET, changes=None):
        resource = self.record(ticket)
        if event == "workitem.updated":
            update = {"id": 77, "workItemId": ticket.number, "fields": changes or {}}
            resource = update | {"revision": resource}
        containers = {"resourceContainers": {"project": {"id": self.project_id}}}
        payload = {"eventType": event, "resource": resource} | containers
        return self.signed(json.dumps(payload).encode(), secret)

    def signed(self, body, secret=SECRET):
        pair = base64.b64encode(f"azure:{secret}".encode()).decode()
        return {"Authorization": f"Basic {pair}"}, body

    def export(self):
        return json.dumps({"value": list(map(self.record, self.tickets.values()))}).encode()
