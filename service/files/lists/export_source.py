"""The settings under which an export is read: a configured source's, overlaid with the flags."""

from typing import Any

from pydantic import ValidationError

from service.domain.errors import UserError
from service.domain.events import DEFAULT_PROJECT
from service.domain.series import FILTERS
from service.files.options import ReadOptions
from service.trackers.settings import SourceConfig
from service.trackers.tracker import Tracker


def export_source(
    tracker: type[Tracker[Any]], options: ReadOptions, notes: list[str]
) -> SourceConfig:
    configured = [source for source in options.sources if source.kind == tracker.kind]
    if len(configured) > 1:
        names = ", ".join(source.name for source in configured)
        raise UserError(
            f"several {tracker.title} sources feed this project ({names}); "
            "say with --source which one the file is from"
        )
    if configured:
        notes.append(f"Used the rules of the source {configured[0].name}.")
    elif meant := [s.name for s in options.other_sources if s.kind == tracker.kind]:
        notes.append(f"To use a configured source's project and rules, give --source {meant[0]}.")
    flags = {
        "bug_types": options.bug_types,
        "bug_labels": options.bug_labels,
        "exclude_resolutions": options.exclude_resolutions,
        "closed_statuses": options.closed_statuses,
        "open_statuses": options.open_statuses,
        "repository": options.repository,
        "site": options.site,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        flagged = tracker.settings.model_validate({"name": "file", "kind": tracker.kind, **given})
    except ValidationError as error:
        detail = error.errors()[0]
        problem = detail["msg"].removeprefix("Value error, ")
        if problem.startswith("unknown key"):
            problem = f"does not apply to a {tracker.title} export"
        raise UserError(f"--{detail['loc'][0]} {problem}") from None
    source = configured[0] if configured else flagged
    changes = {key: getattr(flagged, key) for key in given}
    changes["project"] = options.project or (source.project if configured else DEFAULT_PROJECT)
    for field in (field for field in FILTERS if field in options.columns):
        changes[f"{field}_from"] = (f"column:{field}",)
    return source.model_copy(update=changes)
