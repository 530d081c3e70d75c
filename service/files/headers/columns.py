"""The headers by which columns are recognised, in any letter case and spacing."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import product

from service.trackers.classify.vocabulary import words
from service.trackers.registry import TRACKERS

Columns = dict[str, list[int]]


def _combined(*parts: str) -> str:
    """Every header made of one choice from each part. A part that ends in a comma is optional."""
    return ",".join(map(" ".join, product(*(part.split(",") for part in parts))))


FOUND = """created, opened, reported, submitted, raised, found, logged, detected, discovered,
    identified, filed, entered, observed"""
_OPENING = f"{FOUND}, open, create, creation, report, submit, submission, detection, discovery"
_FAILURES = "failures, bugs, defects, faults, errors, crashes, incidents, issues, problems, Fehler"
_FAILURE = "failure, bug, defect, fault, error, crash, incident, issue"
_NUMBER_OF = "number of, no of, num, n, count of, Anzahl,"
# What people call the time at which a bug was opened, and a number of bugs.
OPENING_TIMES = ",".join(
    (
        _combined("date, date of, time", _OPENING),
        _combined(_OPENING, "date, on, at, time, date time"),
        _combined(_FAILURE, f"date, {_combined(FOUND, 'date, on, at,')}"),
        "submitted, raised, logged, filed, 登録日, 作成日, 起票日, 発生日, 创建时间, Erstellt",
        "Erstellt am, Erstellungsdatum, Date de création, Fecha de creación, Дата создания",
    )
)
FAILURE_COUNTS = ",".join(
    (
        _combined(_NUMBER_OF, _FAILURES, f"{FOUND}, per day, per week, per month,"),
        _combined(_NUMBER_OF, f"new, daily, weekly, monthly, {FOUND}", _FAILURES),
        _combined("new, daily, weekly,", f"{_FAILURE}, {_FAILURES}", "count, counts"),
    )
)
_TIMES_BETWEEN = _combined(
    "time, times, seconds, minutes, hours, days",
    "between, since last, since previous",
    "failure, failures, error, errors",
)
CUMULATIVE = "cumulative, cum, accumulated"
# What people call a row's effort, and amounts that are plainly testing or usage.
EFFORT = ",".join(
    (
        _combined("test, testing, QA,", "effort, efforts", "hours, hrs, h, in hours, days, spent,"),
        "Aufwand, Testaufwand, esfuerzo, テスト工数",
    )
)
TESTING = ",".join(
    (
        _combined(
            "test, testing, tester, QA, CPU, execution, exec, run, operating, usage",
            "hours, hrs, minutes, seconds, days, time",
        ),
        _combined(_NUMBER_OF, "test, user,", "runs, sessions, executions"),
        _combined(_NUMBER_OF, "tests, test cases", "run, executed"),
        "hours tested, hours of testing, executed tests, usage, exposure, visits, Teststunden",
    )
)
# The keys of headers that say no more than "date".
BARE_DATES = ("date", "datum", "fecha")

# For each field its headers, the best first.
LIST_COLUMNS = {
    "occurred_at": """occurred_at, created_at, occurred, created, created on, created date,
        creation date, creation time, date created, opened, opened at, reported, reported at,
        timestamp, datetime, date, Datum, fecha, time""",
    "time_of_day": "time, Uhrzeit, hora",
    "project": "project",
    "id": "id, issue id, bug id, failure id",
    "updated_at": "updated_at",
    "state": "state",
    "count": "count, failures, failure count, bugs, defects",
    "severity": "severity",
    "component": "component, components",
    "version": "version, versions",
}
# How far a bug has come. These never decide what kind of table a file is, or whether a row counts.
PROGRESS_COLUMNS = {
    "status": "status, bug status, issue status, defect status, state, Statut, Estado, 状態",
    "closed_at": """closed_at, closed, closed on, closed date, date closed, close date, resolved_at,
        resolved, resolved on, resolved date, date resolved, resolution date, fixed at, fixed on,
        date fixed, completed at, completed, closure date, fixed date, 完了日""",
    "milestone": """milestone, milestones, target milestone, Fix Version/s, fix version,
        target version, target release""",
    "outcome": "resolution, 完了理由",
    "dismissed_as": "dismissed_as",
}
# An export's closing time and what stands in for it, the best first.
CLOSING_FIELDS = ("closed_at", "status_changed_at", "resolved_at")
PROGRESS_FIELDS = frozenset((*CLOSING_FIELDS, "status_category", "status_name"))
# Read from a list in the event fields only when a flag asks for them.
RULE_COLUMNS = {
    "type": """type, issue type, issue type name, kind, ticket type, item type, work item type,
        work type, story type, task type, tracker, Typ, Vorgangstyp, Tipo, Тип, 種別, 类型""",
    "labels": "labels, label, tags, label names, issue labels",
    "resolution": "resolution, status, state",
}
# What else the columns of a tracker's list or of a defect log can mean.
ISSUE_COLUMNS = {
    "number": f"""issue number, number, iid, issue key, key, ticket, ticket id, ticket number,
        {_combined("defect, bug, issue", "id, no, number")}, キー""",
    "repository": """repository, repo, repository name, repo name, repo full name,
        repository url, repo url, project name""",
    "url": "html url, url, issue url, web url, link",
    "pull_request": "is pull request, is pr, pull request, pull request url",
    "reason": "state reason",
    "changed_at": "updated, updated on, last updated, modified, last modified, changetime",
}
COUNT_COLUMNS = {
    "period": f"""period, period start, interval, week, day, month, quarter, year, sprint, Woche,
        Monat, semaine, mois, semana, mes, date, Datum, fecha, week of, week starting, week start,
        week beginning, week commencing, week ending, week end,
        {_combined("period, interval, test interval, week, test week, day", "number, no,")}""",
    "elapsed": "T",
    "length": "interval length, period length, test interval length",
    "failures": f"failures, FC, failure count, faults, bugs, defects, count, {FAILURE_COUNTS}",
    "cumulative_failures": f"""cumulative_failures, CFC, cumulative failure count,
        {_combined(CUMULATIVE, _NUMBER_OF, f"{_FAILURES}, count", "found, detected,")}""",
}
INTERVAL_COLUMNS = {
    "failure": "failure, FN, failure number, failure no, error number, error no, fault number",
    "time_between_failures": f"""time_between_failures, IF, TBF, interfailure time,
        interfailure times, failure interval, failure interval length, interarrival time,
        {_TIMES_BETWEEN}""",
    "failure_time": """failure_time, FT, cumulative time, failure times, time of failure,
        cumulative failure time""",
}
# SRAT's tables. Their headers could be a list's, so only numbers below `time` show what they are.
SRAT_COLUMNS = {
    "length": "time",
    "failures": f"fault, {COUNT_COLUMNS['failures']}",
    "indicator": "indicator, type",
}


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    return words(header).replace(" ", "") or header.strip()


@cache
def _keys(listing: str) -> dict[str, int]:
    """Each with its rank: of two headers for one field, the one listed first is taken."""
    keys = dict.fromkeys(map(header_key, listing.split(",")))
    return {key: rank for rank, key in enumerate(keys)}


def find_columns(headers: Sequence[str], known: Mapping[str, str]) -> dict[str, list[int]]:
    """The positions of each field's column; several, where its header is repeated."""
    positions: dict[str, list[int]] = {}
    for index, header in enumerate(headers):
        positions.setdefault(header_key(header), []).append(index)
    for index, header in enumerate(headers):
        # A unit or a zone in brackets, as in "Time between failures (h)".
        if "(" in header[1:] and header.endswith(")"):
            positions.setdefault(header_key(header.rpartition("(")[0]), [index])
    found = {}
    for field, listing in known.items():
        ranks = _keys(listing)
        if present := ranks.keys() & positions.keys() - {""}:
            found[field] = positions[min(present, key=ranks.__getitem__)]
    return found


def positions_of(headers: Sequence[str], wanted: str) -> list[int]:
    return [
        i for i, header in enumerate(headers) if wanted and header_key(header) == header_key(wanted)
    ]


def with_mapped(found: Columns, mapped: Columns, fields: Mapping[str, str]) -> Columns:
    """The columns that flags name for these fields, and those found among the rest."""
    time_field = "created_at" if "created_at" in fields else "occurred_at"
    chosen = {time_field if f in ("created_at", "occurred_at") else f: v for f, v in mapped.items()}
    chosen = {field: indexes for field, indexes in chosen.items() if field in fields}
    taken = list(chosen.values())
    kept = {field: indexes for field, indexes in found.items() if indexes not in taken}
    return {field: indexes for field, indexes in (kept | chosen).items() if indexes}


def mentions_failures(header: str) -> bool:
    return not set(words(header).split()).isdisjoint(_keys(_FAILURES))


def is_known_header(header: str) -> bool:
    return header_key(header) in _all_keys()


@cache
def _all_keys() -> frozenset[str]:
    tables = [LIST_COLUMNS, RULE_COLUMNS, COUNT_COLUMNS, {"occurred_at": OPENING_TIMES}]
    tables += [dict(tracker.columns) for tracker in TRACKERS.values()]
    return frozenset(key for table in tables for names in table.values() for key in _keys(names))
