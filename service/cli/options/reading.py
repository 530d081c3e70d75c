"""The flags that every command shares for reading a file."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import TypeAdapter, ValidationError

from service.cli.options.common import note, option
from service.config.schema import Config
from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT, InvalidEvent, parse_project
from service.domain.fields import Zone
from service.domain.wording import sentence
from service.files import CountTable, FailureList, IntervalTable, read_file
from service.files.options import ReadOptions, TableKind
from service.trackers.settings import SourceConfig

_flag = partial(option, panel="Reading the file")


@dataclass(frozen=True)
class FileFlags:
    previous: Annotated[
        list[str] | None,
        _flag("--previous", "FILE", "An earlier export, to tell what changed. Repeatable."),
    ] = None
    release_dates: Annotated[
        str | None,
        _flag("--release-dates", "FILE", "Each release's version, due date and ship date."),
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        _flag("--date-order", None, "How to read a date like 01/02/03."),
    ] = None
    file_timezone: Annotated[
        str | None,
        _flag("--file-timezone", "ZONE", "Zone of times with no offset. Default: the config's."),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None,
        _flag("--decimal", None, "The decimal mark, for a number like 1,234."),
    ] = None
    encoding: Annotated[
        str | None, _flag("--encoding", "NAME", "Text encoding, such as cp1252 or cp932.")
    ] = None
    sheet: Annotated[str | None, _flag("--sheet", "NAME", "The sheet of a workbook.")] = None
    table: Annotated[
        TableKind | None, _flag("--table", None, "What a file of numbers with no header holds.")
    ] = None
    column: Annotated[
        list[str] | None,
        _flag("--column", "FIELD=HEADER", "Read a field from this column. Repeatable."),
    ] = None
    effort_column: Annotated[
        str | None,
        _flag("--effort-column", "NAME", "The column of test effort or usage, or none."),
    ] = None
    tracker: Annotated[
        str | None,
        _flag("--tracker", "KIND", "The tracker that wrote the file, or none for a plain list."),
    ] = None
    source: Annotated[
        str | None,
        _flag("--source", "NAME", "Use this configured source's project, rules and ids."),
    ] = None
    bug_type: Annotated[
        list[str] | None,
        _flag("--bug-type", "TYPE", "An issue type that counts; '*' for all. Repeatable."),
    ] = None
    bug_label: Annotated[
        list[str] | None, _flag("--bug-label", "LABEL", "A label that counts. Repeatable.")
    ] = None
    exclude_resolution: Annotated[
        list[str] | None,
        _flag("--exclude-resolution", "NAME", "A resolution that does not count. Repeatable."),
    ] = None
    closed_status: Annotated[
        list[str] | None,
        _flag("--closed-status", "NAME", "A status that means closed. Repeatable."),
    ] = None
    open_status: Annotated[
        list[str] | None, _flag("--open-status", "NAME", "A status that means open. Repeatable.")
    ] = None
    repository: Annotated[
        str | None,
        _flag("--repository", "OWNER/NAME", "For a GitHub or GitLab export that names none."),
    ] = None
    site: Annotated[
        str | None,
        _flag("--site", "NAME", "Keeps ids apart from another installation of the same tracker."),
    ] = None

    def options(
        self, config: Config, project: str | None, now: int, *, for_store: bool = False
    ) -> ReadOptions:
        try:
            project = None if project is None else parse_project(project)
        except InvalidEvent as error:
            raise UserError(f"--project: {error}") from None
        if self.source is None:
            sources = [s for s in config.sources if s.project == (project or DEFAULT_PROJECT)]
        else:
            sources = [self._named_source(config, self.source)]
            project = project or sources[0].project
        columns = dict(map(_mapping, self.column or ()))
        effort = columns.pop("effort", None)
        if self.effort_column is not None:
            effort = "" if self.effort_column.lower() == "none" else self.effort_column.strip()
        return ReadOptions(
            zone=self._zone() if self.file_timezone else config.timezone,
            now=now,
            project=project,
            zone_is_known=bool(self.file_timezone),
            date_order=self.date_order,
            decimal=self.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
            table=self.table,
            columns=columns,
            effort_column=effort,
            tracker=self.tracker or (sources[0].kind if self.source else None),
            sources=tuple(sources),
            other_sources=tuple(source for source in config.sources if source not in sources),
            bug_types=_listed(self.bug_type),
            bug_labels=_listed(self.bug_label),
            exclude_resolutions=_listed(self.exclude_resolution),
            closed_statuses=_listed(self.closed_status),
            open_statuses=_listed(self.open_status),
            repository=self.repository,
            site=self.site,
            previous=tuple(self.previous or ()),
            release_dates=self.release_dates,
            for_store=for_store,
        )

    @staticmethod
    def _named_source(config: Config, name: str) -> SourceConfig:
        for source in config.sources:
            if source.name == name:
                return source
        known = ", ".join(source.name for source in config.sources) or "none"
        raise UserError(f"--source: the config has no source {quoted(name)}; it has {known}")

    def _zone(self) -> Any:
        try:
            return TypeAdapter(Zone).validate_python(self.file_timezone)
        except ValidationError as error:
            problem = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise UserError(f"--file-timezone: {problem}") from None


def read_contents(
    file: str, options: ReadOptions, *, announce: bool = True
) -> FailureList | CountTable | IntervalTable:
    """Tells of every faulty row by its line, and of rows that rightly do not count by reason.

    Without `announce`, the caller is to put `how_read` in its own report.
    """
    contents = read_file(file, options)
    if announce:
        note(contents.how_read)
    for remark in contents.notes:
        note(remark)
    for gap in contents.gaps:
        note(sentence(gap.message))
    for row in contents.skipped:
        if row.bad:
            note(f"line {row.line} skipped: {row.reason}")
    for reason, rows in Counter(r.reason for r in contents.skipped if not r.bad).most_common():
        note(f"{rows} not counted: {reason}")
    return contents


def _mapping(text: str) -> tuple[str, str]:
    field, equals, header = text.partition("=")
    if not equals or not field.strip():
        raise UserError(f"--column {quoted(text)}: write FIELD=HEADER, such as created_at=Opened")
    return field.strip().lower(), header.strip()


def _listed(values: list[str] | None) -> tuple[str, ...] | None:
    if not values:
        return None
    return tuple(item.strip() for value in values for item in value.split(",") if item.strip())
