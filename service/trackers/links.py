"""From an id in the ledger to the issue's page on its tracker."""

from urllib.parse import quote

from service.trackers.classify.rules import Rules
from service.trackers.registry import connector_for
from service.trackers.settings import SourceConfig


def issue_url(source: SourceConfig, identity: str) -> str | None:
    """None if the id is not one of this source's, or its settings do not tell the address."""
    tracker = connector_for(source)
    key = Rules(tracker).key_of(identity)
    path = key and tracker.issue_path(key)
    if not path or not tracker.web_url:
        return None
    # The config admits only http(s) addresses without credentials, but any character in a path.
    return f"{quote(tracker.web_url, safe=':/%[]')}/{path}"
