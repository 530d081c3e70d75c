"""Reads how long a tracker asks its clients to wait."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime

from service.domain.clock import DAY, SECOND, to_instant
from service.domain.events import parse_time

# GitHub and Jira; GitLab; Sentry.
_FAMILIES = ("x-ratelimit-", "ratelimit-", "x-sentry-rate-limit-")
_UNSTATED_WAIT = 60 * SECOND


def http_time(text: str) -> int | None:
    """An HTTP date, an ISO time or epoch seconds."""
    try:
        return parse_time(text, UTC)
    except ValueError:
        try:
            return to_instant(parsedate_to_datetime(text))
        except (ValueError, OverflowError):
            return None


def quota_is_spent(headers: Mapping[str, str]) -> bool:
    return any(headers.get(f"{family}remaining") == "0" for family in _FAMILIES)


def quota_is_low(headers: Mapping[str, str]) -> bool:
    """Whether less than a quarter is left."""
    for family in _FAMILIES:
        left, limit = (headers.get(family + name, "").strip() for name in ("remaining", "limit"))
        with suppress(ValueError):
            return 4 * float(left) < float(limit)
    return False


def asks_for_pause(headers: Mapping[str, str]) -> bool:
    """Jira Data Center sends `retry-after: 0` with every reply."""
    return headers.get("retry-after", "0").strip() != "0"


def requested_wait(headers: Mapping[str, str], server_now: int) -> int:
    """In milliseconds, measured by the tracker's clock, which may differ from ours."""
    resets = [family + name for family in _FAMILIES for name in ("reset", "resettime")]
    # GitHub names its hourly reset on every reply, also when a briefer limit is the cause.
    has_quota_left = headers.get("x-ratelimit-remaining", "0") != "0"
    for name in ["retry-after", *([] if has_quota_left else resets)]:
        moment = http_time(headers[name].strip()) if name in headers else None
        if moment is not None:
            # A small number is a count of seconds, not a date.
            wait = moment if moment < 365 * DAY else moment - server_now
            return min(max(wait, SECOND), DAY)
    return _UNSTATED_WAIT
