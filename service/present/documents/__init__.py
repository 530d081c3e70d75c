"""Assessments as JSON, for the API and the commands. The keys are public."""

from service.present.documents.bugs import changes, why
from service.present.documents.common import Document, Link, no_link
from service.present.documents.forecasts import backlog, fan, judged_fan, release, track_record
from service.present.documents.releases import release_document, why_not_found
from service.present.documents.series import detail, summary
from service.present.documents.targets import (
    failing_elsewhere,
    namesakes,
    target,
    what_if,
    written_targets,
)

__all__ = [
    "Document",
    "Link",
    "backlog",
    "changes",
    "detail",
    "failing_elsewhere",
    "fan",
    "judged_fan",
    "namesakes",
    "no_link",
    "release",
    "release_document",
    "summary",
    "target",
    "track_record",
    "what_if",
    "why",
    "why_not_found",
    "written_targets",
]
