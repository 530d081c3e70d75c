"""Jira's XML export, an RSS feed, as the table that its CSV export would be."""

import re
from xml.parsers import expat

from service.domain.errors import UserError
from service.files.formats.grid import Grid, Row
from service.files.formats.limits import MAX_VALUES

_HEADERS = {
    "key": "Issue key",
    "type": "Issue Type",
    "created": "Created",
    "updated": "Updated",
    "status": "Status",
    "statusCategory": "Status Category",
    "resolution": "Resolution",
    "resolved": "Resolved",
    "priority": "Priority",
    "component": "Components",
    "version": "Affects versions",
    "fixVersion": "Fix versions",
    "labels/label": "Labels",
}
_CATEGORIES = {"new": "To Do", "indeterminate": "In Progress", "done": "Done"}
_ITEM = ["rss", "channel", "item"]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
# Jira passes these through from descriptions, though XML forbids them.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOT_JIRA = "it is HTML or XML, but not Jira's XML export: perhaps a login page; export it as CSV"


def declared_encoding(data: bytes) -> str | None:
    """A file that was saved again often keeps a declaration that is no longer true."""
    if not (declared := _DECLARED.match(data)) or declared[1].lower().startswith(b"utf"):
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        return declared[1].decode()
    return None


def read_jira_xml(text: str) -> tuple[Grid, int]:
    """The issues, and how many the search had found in all."""
    feed = _Feed()
    document = text.lstrip()
    feed.skipped_lines = text[: len(text) - len(document)].count("\n")
    try:
        feed.parser.Parse(_CONTROL.sub(" ", document), True)
    except expat.ExpatError as error:
        if not feed.is_rss:
            raise UserError(_NOT_JIRA) from None
        raise UserError(
            f"line {error.lineno + feed.skipped_lines}: the XML is damaged or cut off "
            f"({expat.ErrorString(error.code)}); export it again"
        ) from None
    if not any("key" in item for _, item in feed.items):
        raise UserError("it is an RSS feed with no Jira issues")
    tags = [tag for tag in _HEADERS if any(tag in item for _, item in feed.items)]
    rows = [
        Row(line, [",".join(sorted(set(item.get(tag, ())) - {""})) for tag in tags])
        for line, item in feed.items
    ]
    return Grid([Row(0, [_HEADERS[tag] for tag in tags]), *rows]), feed.total


class _Feed:
    def __init__(self) -> None:
        self.items: list[tuple[int, dict[str, list[str]]]] = []
        self.total = self.skipped_lines = 0
        self.is_rss = False
        self._path: list[str] = []
        self._text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append

    def _refuse_doctype(self, name: str, *_: object) -> None:
        """Without a DOCTYPE no entity can be declared, to be fetched or to be expanded."""
        raise UserError(
            "it has a DOCTYPE, which Jira's XML export never has" if name == "rss" else _NOT_JIRA
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        self._text.clear()
        self.is_rss = self._path[0] == "rss"
        if not self.is_rss:
            raise UserError(_NOT_JIRA)
        if self._path == _ITEM:
            self.items.append((self.parser.CurrentLineNumber + self.skipped_lines, {}))
        elif self._path == ["rss", "channel", "issue"]:
            total = attributes.get("total", "")
            self.total = int(total) if re.fullmatch("[0-9]{1,9}", total) else 0
        elif tag == "statusCategory":
            self._text.append(_CATEGORIES.get(attributes.get("key", ""), ""))

    def _end(self, _: str) -> None:
        if self._path[:3] == _ITEM and (tag := "/".join(self._path[3:6])) in _HEADERS:
            line, item = self.items[-1]
            item.setdefault(tag, []).append("".join(self._text).strip())
            if len(item[tag]) > MAX_VALUES:
                raise UserError(f"line {line}: an issue has over {MAX_VALUES:,} of <{tag}>")
        self._path.pop()
