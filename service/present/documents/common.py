"""What every document is made of."""

from collections.abc import Callable
from typing import Any

from service.analysis.assessment import Assessment
from service.domain import wording
from service.domain.clock import rfc3339
from service.domain.doubts import Doubt

Document = dict[str, Any]
# From an issue's id to its page on the tracker.
Link = Callable[[str], str | None]


def no_link(identity: str) -> None:
    return None


def doubt_document(doubt: Doubt) -> Document:
    return {"kind": doubt.kind, "message": wording.sentence(doubt.message)}


def time_in(instant: int | None, assessment: Assessment) -> str | None:
    return rfc3339(instant) if instant is not None and assessment.dated else None
