"""The trackers that faultcast knows. Files are offered to them in this order."""

import re
from itertools import chain
from typing import Any

from service.domain.errors import quoted
from service.trackers.http.address import Address
from service.trackers.settings import LABEL_PREFIX, SourceConfig, refuse
from service.trackers.tracker import Connector
from service.trackers.vendors.azure_devops_connector import AzureDevOpsConnector
from service.trackers.vendors.bugzilla import Bugzilla
from service.trackers.vendors.github import GitHub
from service.trackers.vendors.gitlab import GitLab
from service.trackers.vendors.jira_connector import JiraConnector
from service.trackers.vendors.redmine_connector import RedmineConnector
from service.trackers.vendors.sentry import Sentry

_KNOWN: tuple[type[Connector[Any]], ...] = (
    GitHub,
    GitLab,
    JiraConnector,
    Sentry,
    Bugzilla,
    AzureDevOpsConnector,
    RedmineConnector,
)
TRACKERS = {tracker.kind: tracker for tracker in _KNOWN}
_OTHERS = {
    "YouTrack": r"^[^/]*(youtrack|myjetbrains\.com)|^[^/]*/youtrack(/|$)|/agiles/[0-9]+-[0-9]+",
    "Linear": r"^linear\.app/",
    "Bitbucket": r"^[^/]*bitbucket|/projects/[^/]+/repos/",
    "OpenProject": r"^[^/]*openproject|/work_packages\b",
}


def tracker_of(kind: object) -> type[Connector[Any]] | None:
    return TRACKERS.get(re.sub("[ -]", "_", str(kind).strip().lower()))


def other_tracker_at(address: Address) -> str | None:
    """The name of a tracker that has no connector, and whose paths could pass for another's."""
    place = address.host + address.path
    return next((name for name, mark in _OTHERS.items() if re.search(mark, place)), None)


def tracker_at(address: Address) -> type[Connector[Any]] | None:
    """By the vendor's domain, else by a host that is named after it, else by the path."""
    labels = re.split("[.-]", address.host)
    is_known = any(address.is_on(*t.domains) or t.kind in labels for t in _KNOWN)
    if not is_known and other_tracker_at(address):
        return None
    candidates = chain(
        (tracker for tracker in _KNOWN if address.is_on(*tracker.domains)),
        (tracker for label in labels for tracker in _KNOWN if tracker.kind == label),
        (t for t in _KNOWN if t.telling_path and re.search(t.telling_path, address.path)),
    )
    return next(candidates, None)


def source_from(values: Any) -> SourceConfig:
    """Validates one entry of `sources` as the settings of its kind of tracker."""
    if not isinstance(values, dict):
        raise ValueError("expected keys and values")
    kind = values.get("kind")
    tracker = tracker_of(kind)
    if tracker is None:
        problem = "is required" if kind is None else f"{quoted(str(kind))} is not known"
        refuse("kind", f"{problem}; use one of {', '.join(TRACKERS)}")
    source = tracker.settings.model_validate(values | {"kind": tracker.kind})
    for key in ("severity_from", "component_from", "version_from", "milestone_from"):
        for origin in getattr(source, key) or ():
            if not origin.startswith(LABEL_PREFIX) and not tracker.has_field(origin):
                known = ", ".join(tracker.fields)
                refuse(key, f"{quoted(origin)} is not one of {known} or label:PREFIX")
    return source


def connector_for(source: SourceConfig) -> Connector[Any]:
    return TRACKERS[source.kind](source)
