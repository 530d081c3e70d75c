"""A doubt: a reason that failures may be missing, or about to rise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

# With one of these nothing can be judged, whatever the config says.
FeedKind = Literal["store", "lost_entries", "backlog", "source", "stale_feed"]
# A series can accept these.
DataKind = Literal[
    "surge",
    "silence",
    "partial_silence",
    "rejected_entries",
    "skipped_rows",
    "unmatched_filter",
    "unlabelled",
    "old_export",
    "cut_export",
    "resolved_only",
    "year_end",
    "overrun",
    "version_twin",
    "unknown_status",
    "undated_closings",
    "unstated_effort",
    "less_effort",
    "date_passed",
    "not_peaked",
    "descoped",
]
Kind = FeedKind | DataKind | Literal["unchecked"]
FEED_KINDS: tuple[Kind, ...] = get_args(FeedKind)

UNBOUNDED = math.inf


@dataclass(frozen=True)
class Doubt:
    """`message` says what to check and how to clear it. The rest says how much it could add."""

    kind: Kind
    message: str
    # Failures that could lie in any window.
    anywhere: float = 0.0
    # Failures that could lie in these periods.
    by_period: Mapping[int, float] = field(default_factory=dict)
    # From the position `since` on, each period could have `added` failures more than are counted
    # or forecast, or `level` in all.
    since: float = 0.0
    added: float = 0.0
    level: float = 0.0
    # Those two do not reach a window that begins after this position.
    lapses: float = math.inf
    # Bugs that could be open beyond those that are known to be.
    open_bugs: float = 0.0
    # An imported file ends at this instant. A later failure or heartbeat ends the doubt.
    ends_at: int | None = None
