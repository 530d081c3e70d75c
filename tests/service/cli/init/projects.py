"""Fills a loopback tracker for `init`."""

from datetime import UTC, datetime, timedelta

from service.domain.clock import DAY, HOUR, to_instant

# For each kind: a page of the project, a severity that stops a release, and one that does not.
KINDS = {
    "github": ("/acme/shop/issues", "critical", "low"),
    "gitlab": ("/acme/web/shop/-/issues", "1", "3"),
    "jira": ("/browse/SHOP", "Highest", "High"),
    "sentry": ("/organizations/acme/projects/shop/", "fatal", "error"),
    "bugzilla": ("/buglist.cgi?product=Shop", "blocker", "major"),
    "redmine": ("/projects/shop", "Immediate", "High"),
    "azure_devops": ("/acme/Web%20Shop/_workitems", "1 - Critical", "2 - High"),
}


def in_days(days):
    return (datetime.now(UTC) + timedelta(days=days)).date()


def fill(tracker, weeks=16):
    """Three bugs and a request a week. One is a blocker, and only the newest three are open."""
    _, grave, mild = KINDS[tracker.settings()["kind"]]
    monday = in_days(-in_days(0).weekday())
    start = to_instant(datetime.combine(monday, datetime.min.time()))
    for back in range(weeks, 0, -1):
        at = start - 7 * back * DAY
        closing = {"closed_as": "fixed", "last_closed": at + 5 * DAY} if back > 3 else {}
        tracker.add(at + HOUR, severity=grave, **closing)
        tracker.add(at + DAY, severity=mild, milestone="4.10", **closing)
        tracker.add(at + 3 * DAY, severity=mild, **closing)
        tracker.add(at + 4 * DAY, bug=False)


def arguments(tracker):
    """What `init` is given for it. Only GitHub's address does not tell its kind."""
    settings = tracker.settings()
    words = [tracker.url + KINDS[settings["kind"]][0], "--token-env", "BUGS_TOKEN"]
    words += ["--kind", "github"] * (settings["kind"] == "github")
    return words + (["--email", settings["email"]] if "email" in settings else [])
