"""Reads a release calendar: a table of versions and dates, or what git prints of its tags."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from service.domain.clock import LATEST, to_instant
from service.domain.errors import UserError, quoted
from service.domain.events import EARLIEST, MAX_PROJECT_LENGTH, Event, InvalidEvent, parse_project
from service.domain.releases import release_key
from service.files.cells.closings import is_written
from service.files.cells.dates import Dates, is_date, is_serial_date
from service.files.formats.decoding import decode, unfenced
from service.files.formats.delimited import SEPARATORS, split_rows
from service.files.formats.grid import HEADER_SEARCH_ROWS, Row
from service.files.formats.json_files import JSON_START, json_grid
from service.files.formats.opening import opened
from service.files.formats.workbook import WORKBOOK_START, read_workbook
from service.files.headers.columns import find_columns
from service.files.options import ReadOptions
from service.trackers.classify.meanings import mentions, usual_status
from service.trackers.classify.vocabulary import phrases, words

FROM_GIT = "git for-each-ref refs/tags --format='%(refname:short),%(creatordate:short)'"

_COLUMNS = {
    "version": """version, release, tag, tag name, milestone, fix version, version name,
        release name, title, name, refname, versión, versão, versione, versie, версия,
        バージョン""",
    "project": "project, product, Projekt, projet, proyecto, projeto",
    "stage": "released, status, state",
}
# The words in a header of dates. One that has only the last kind may hold either.
_ROLES = {
    "": phrases("start, begin, created, updated, modified, freeze, branch, eol, support, life"),
    "due": phrases(
        """due, planned, plan, target, scheduled, deadline, expected, eta, geplant, fällig, Termin,
        Soll, prévu, prévue, échéance, previsto, prevista, planificada, prazo, план, срок,
        予定, 期日"""
    ),
    "shipped": phrases(
        """shipped, released, published, actual, delivered, deployed, tagged, closed, ga,
        veröffentlicht, ausgeliefert, Ist, livré, livrée, publié, publicado, lanzado, lançado,
        выпущен, факт, 実績"""
    ),
    "date": phrases(
        "date, release, ship, creatordate, taggerdate, Datum, fecha, data, дата, リリース日"
    ),
}
_UNSHIPPED = phrases("false, no, 0, unreleased, not released, planned, upcoming, draft, locked")
_NO_DATE = phrases("tbd, tba, tbc, unknown, unreleased, not yet, ?")
_DECORATION = re.compile(r"tag: ([^\s,)]+)")


class _Table(NamedTuple):
    columns: dict[str, int]
    rows: list[Row]

    def cell(self, row: Row, field: str) -> str:
        at = self.columns.get(field, len(row.cells))
        return "".join(row.cells[at : at + 1])

    def dates(self, row: Row) -> dict[str, str]:
        written = {role: self.cell(row, role) for role in ("due", "shipped", "date")}
        return {r: t for r, t in written.items() if is_written(t) and words(t) not in _NO_DATE}

    @property
    def fitness(self) -> tuple[int, int]:
        """How many dates it finds, and then how little of them it leaves in the versions' names."""
        rows = [row for row in self.rows[:200] if self.cell(row, "version")]
        texts = (text for row in rows for text in self.dates(row).values())
        return sum(map(_likeness, texts)), -sum(len(self.cell(row, "version")) for row in rows)


def _likeness(text: str) -> int:
    """To a date. Version 1.2.23 and build 45000 could be dates too, so a year counts for more."""
    if is_date(text):
        return 3 if re.search("[0-9]{4}", text) else 2
    return 1 if is_serial_date(text) else -1


def read_release_dates(path: str, options: ReadOptions, projects: list[str]) -> list[Event]:
    """An entry for each release. One that names no project is every project's."""
    # These flags describe the other file.
    options = replace(options, columns={}, sheet=None, table=None, tracker=None)
    with opened(path) as data:
        tables = [table for rows in _splittings(data, options) for table in _tables(rows)]
        table = max(tables, key=lambda each: each.fitness, default=None)
        if table is None or table.fitness[0] <= 0:
            raise UserError(
                "it gives no version a date. Write the columns version, due and shipped, or "
                f"save what this prints: {FROM_GIT}"
            )
        entries: dict[tuple[str, str], Event] = {}
        for entry in _entries(table, options, projects):
            known = entries.setdefault(key := (entry.project, release_key(entry.release)), entry)
            entries[key] = known._replace(
                due_at=entry.due_at or known.due_at,
                shipped_at=min(filter(None, (known.shipped_at, entry.shipped_at)), default=None),
            )
        if not entries:
            raise UserError(f"it has no release of the project {quoted(projects[0])}")
    return list(entries.values())


def _splittings(data: bytes, options: ReadOptions) -> Iterator[list[Row]]:
    """Each way in which its rows might divide into cells."""
    if data.startswith(WORKBOOK_START):
        yield read_workbook(data, options)[0].rows
        return
    text = unfenced(decode(data, None).text)
    if JSON_START.match(text):
        yield json_grid(text).rows
        return
    for separator in SEPARATORS:
        yield split_rows(text, separator)
    lines = [(number, line.strip(" \t'\"")) for number, line in enumerate(text.splitlines(), 1)]
    yield [Row(number, line.split()) for number, line in lines]
    yield [Row(number, re.split(r"\s*[,;]\s*|\s+", line, maxsplit=1)) for number, line in lines]
    yield [Row(number, line.rsplit(None, 1)) for number, line in lines]
    # git log --tags --simplify-by-decoration --format='%ci %d'
    yield [
        Row(number, [tag, line.partition("(")[0].strip()])
        for number, line in lines
        for tag in _DECORATION.findall(line[:1000])
    ]


def _tables(rows: list[Row]) -> Iterator[_Table]:
    rows = [row for row in rows if any(row.cells) or row.fault]
    for index, header in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if columns := _named_columns(header.cells, rows[index + 1 : index + 200]):
            yield _Table(columns, [row for row in rows[index + 1 :] if row.cells != header.cells])
            return
    if any(len(row.cells) > 2 for row in rows):
        yield _Table({"version": 0, "due": 1, "shipped": 2}, rows)
    else:
        yield _Table({"version": 0, "date": 1}, rows)
        yield _Table({"date": 0, "version": 1}, rows)


def _named_columns(headers: list[str], below: list[Row]) -> dict[str, int]:
    columns = {field: at[0] for field, at in find_columns(headers, _COLUMNS).items()}
    if "version" not in columns or any(map(is_date, headers)):
        return {}
    for at, header in enumerate(headers):
        spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", header)
        role = next((role for role, named in _ROLES.items() if mentions(spaced, named)), "")
        cells = (cell for row in below for cell in row.cells[at : at + 1])
        if role and at != columns["version"] and any(_likeness(cell) > 0 for cell in cells):
            columns.setdefault(role, at)
    return columns


def _entries(table: _Table, options: ReadOptions, projects: list[str]) -> Iterator[Event]:
    written = ((row.line, text) for row in table.rows for text in table.dates(row).values())
    dates = Dates(written, options)
    named = {table.cell(row, "project") for row in table.rows} - {""}
    for row in table.rows:
        try:
            entry = _entry(table, row, dates, options)
            project = table.cell(row, "project") and parse_project(table.cell(row, "project"))
        except (ValueError, OverflowError) as error:
            raise UserError(f"line {row.line}: {error}") from None
        # A file of one project is taken whole, whatever that is called.
        is_everyones = not project or len(named) == len(projects) == 1
        for each in projects:
            if is_everyones or each.casefold() == project.casefold():
                yield entry._replace(project=each)


def _entry(table: _Table, row: Row, dates: Dates, options: ReadOptions) -> Event:
    version = table.cell(row, "version").removeprefix("refs/tags/")
    if not version or len(version) > MAX_PROJECT_LENGTH or not version.isprintable():
        raise InvalidEvent(row.fault or f"{quoted(version)} is not a version's name")
    times = {}
    for role, text in table.dates(row).items():
        times[role] = to_instant(dates.moment(text), options.zone)
        if not EARLIEST <= times[role] <= LATEST:
            raise InvalidEvent(f"{quoted(text)} is no date for a release")
    due_at, shipped_at = times.get("due"), times.get("shipped") or times.get("date")
    stage = table.cell(row, "stage")
    is_unshipped = words(stage) in _UNSHIPPED or usual_status(stage) == "open"
    # Beside a column for the day of shipping, a plain date is the plan.
    if "shipped" in table.columns:
        due_at, shipped_at = due_at or times.get("date"), times.get("shipped")
    if shipped_at and (shipped_at > options.now or is_unshipped):
        due_at, shipped_at = due_at or shipped_at, None
    return Event(failures=0, release=version, due_at=due_at, shipped_at=shipped_at)
