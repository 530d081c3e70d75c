"""An issue in the terms that all trackers share. It holds no title, description or person."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from service.domain.events import Status


@dataclass(frozen=True)
class Issue:
    # Unique within one installation of the tracker.
    key: str
    created_at: int | None = None
    updated_at: int | None = None
    type: str = ""
    labels: tuple[str, ...] = ()
    # Open or closed as far as the tracker tells, and what the site calls that status.
    status: Status = ""
    status_name: str = ""
    # Some trackers keep it after a reopening, so it is believed only of a closed issue.
    closed_at: int | None = None
    # It has a resolution or a closing time. That is no status, but can expose a filtered export.
    looks_resolved: bool = False
    # The record lacks labels that the ledger may hold, so only its status is to be passed on.
    status_only: bool = False
    # Everything that may say why it was closed: a resolution, a reason, a status.
    resolutions: tuple[str, ...] = ()
    # One such as GitHub's "not planned", which the tracker's `left_unfixed` may excuse.
    closing_reason: str = ""
    fields: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Why it cannot count under any rules, such as "deleted".
    gone: str = ""
    # From an export that has no column to tell bugs from other issues.
    presumed_bug: bool = False
    # Its type may not be the one under which it was counted, so is no ground for retracting it.
    type_is_unsure: bool = False
    # Whether a counted revision with the same update time is to be believed over this one.
    yields_ties: bool = False


def moved_away(key: str, updated_at: int | None) -> Issue:
    """It keeps its key where it went, and a source that counts it there is to be believed."""
    return Issue(key, updated_at=updated_at, gone="moved", yields_ties=True)


def removed(key: str, why: str, *times: int | None) -> Issue:
    """Removal leaves an issue's update time as it was, so the revision is dated after them all."""
    return Issue(key, updated_at=max(time or 0 for time in times) + 1, gone=why)
