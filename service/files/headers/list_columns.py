"""Tells which column of a list means what, whichever tracker or person wrote it."""

from collections.abc import Iterable, Sequence

from service.domain.events import CALENDAR_FIELDS
from service.files.headers.columns import (
    BARE_DATES,
    FAILURE_COUNTS,
    ISSUE_COLUMNS,
    LIST_COLUMNS,
    OPENING_TIMES,
    PROGRESS_COLUMNS,
    RULE_COLUMNS,
    Columns,
    find_columns,
    header_key,
    positions_of,
    with_mapped,
)
from service.files.options import ReadOptions

# These say what became of a row, and never what kind of table holds it.
SIDE_FIELDS = frozenset(
    (
        *PROGRESS_COLUMNS,
        *RULE_COLUMNS,
        *ISSUE_COLUMNS,
        *CALENDAR_FIELDS,
        "workflow",
        "grade",
        "issue_list",
    )
)

# A bare "time" may be the hour, or the effort spent, so any other name comes first.
_TIMES = f"{LIST_COLUMNS['occurred_at'].removesuffix(', time')}, {OPENING_TIMES}, time"
_STAND_INS = {"severity": "priority", "component": "category, module"}
# In a list of bugs only, a label sets nothing apart, and a pull request is the fix.
_ONLY_BUGS = frozenset(map(header_key, ("Defect ID", "Bug ID", "Reproducibility")))


def list_columns(headers: Sequence[str], options: ReadOptions) -> Columns:
    """The fields of a list among these headers, whether or not they are enough."""
    mapped = {field: positions_of(headers, header) for field, header in options.columns.items()}
    asked = {
        "type": options.bug_types,
        "labels": options.bug_labels,
        "resolution": options.exclude_resolutions,
    }
    known = LIST_COLUMNS | {"occurred_at": _TIMES}
    known |= {field: RULE_COLUMNS[field] for field in asked if asked[field]}
    fields = {**LIST_COLUMNS, **RULE_COLUMNS, **ISSUE_COLUMNS}
    # In a history, one column gives both times.
    is_history = mapped.get("updated_at") and "created_at" not in mapped
    columns = with_mapped(found := find_columns(headers, known), mapped, fields)
    if is_history and found.get("occurred_at") == mapped["updated_at"]:
        columns["occurred_at"] = mapped["updated_at"]
    time_header = header_key(headers[columns["occurred_at"][0]]) if "occurred_at" in columns else ""
    if time_header not in BARE_DATES and "time_of_day" not in mapped:
        columns.pop("time_of_day", None)
    if mapped.get("status") and mapped["status"] == columns.get("state"):
        del columns["state"]
    progress = find_columns(headers, PROGRESS_COLUMNS)
    progress |= {field: mapped[field] for field in PROGRESS_COLUMNS if field in mapped}
    if "resolution" in mapped:
        progress["outcome"] = mapped["resolution"]
    columns |= {field: indexes for field, indexes in progress.items() if indexes}
    if time_header not in ("", "occurredat"):
        columns = _as_issues(headers, columns, mapped, time_header) or columns
    elif len(calendar := find_columns(headers, {name: name for name in CALENDAR_FIELDS})) > 1:
        columns |= calendar
    if "state" in columns and columns.get("status") == columns["state"]:
        del columns["status"]
    return columns


def lists_issues(columns: Iterable[str]) -> bool:
    """Whether these are the fields of a tracker's list or a defect log, and not of events."""
    return "issue_list" in columns


def lists_only_bugs(headers: Sequence[str]) -> bool:
    return not _ONLY_BUGS.isdisjoint(map(header_key, headers))


def _as_issues(
    headers: Sequence[str], own: Columns, mapped: Columns, time_header: str
) -> Columns | None:
    """None for a list in the event fields, where a row is a failure whatever became of it."""
    keys = set(map(header_key, headers))
    known = {"type": RULE_COLUMNS["type"], "labels": RULE_COLUMNS["labels"], **ISSUE_COLUMNS}
    if lists_only_bugs(headers):
        del known["labels"], known["pull_request"]
    found = {f: at for f, at in find_columns(headers, known).items() if f not in mapped}
    has_others = len({i for at in own.values() for i in at}) < sum(map(bool, headers))
    has_own_id = "id" not in own or header_key(headers[own["id"][0]]) == "id"
    has_own_time = time_header in map(header_key, LIST_COLUMNS["occurred_at"].split(","))
    is_plain = time_header == "createdat" or (has_own_time and not has_others)
    is_plain &= "workflow" not in mapped
    if is_plain and has_own_id and not (found.keys() | own.keys()) & {*known} - {"changed_at"}:
        return None
    columns = own | {field: at for field, at in found.items() if field not in own}
    if identity := (None if "id" in mapped else columns.get("number")) or columns.get("id"):
        columns = {"id": identity, **columns, "number": identity}
        extras = find_columns(headers, _STAND_INS)
    else:
        extras = find_columns(headers, {"count": FAILURE_COUNTS})
    if mapped.get("id") == []:
        columns.pop("number", None)
    copies = {"workflow": "status", "grade": "severity", "resolution": "outcome"}
    extras |= {field: own[origin] for field, origin in copies.items() if origin in own}
    columns |= {f: at for f, at in extras.items() if f not in columns and f not in mapped}
    columns |= {"workflow": mapped["workflow"]} if mapped.get("workflow") else {}
    # No column of its own: it marks the layout for `lists_issues`.
    columns["issue_list"] = columns["occurred_at"]
    # In Linear an issue belongs to a team, and its project is a piece of planning.
    if {"team", "project"} <= keys and "project" not in mapped:
        columns.pop("project", None)
    return columns
