"""XML exports as the tables that their CSV would be: Jira's RSS, and any plain list of elements."""

import re
from xml.parsers import expat

from service.domain.errors import UserError
from service.files.cells.dates import is_date
from service.files.formats.grid import Grid, grid_of
from service.files.formats.limits import MAX_VALUES
from service.files.headers.columns import is_known_header

_JIRA_HEADERS = {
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
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
# Trackers pass these through from descriptions, though XML forbids them.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NO_LIST = "it is HTML or XML, but no list of issues: perhaps a login page; export it as CSV"
_NEWS_FEED = "it is an RSS feed with no Jira issues' fields; choose Export, then XML or CSV"


def declared_encoding(data: bytes) -> str | None:
    """A file that was saved again often keeps a declaration that is no longer true."""
    if not (declared := _DECLARED.match(data)) or declared[1].lower().startswith(b"utf"):
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        return declared[1].decode()
    return None


def read_xml(text: str) -> tuple[Grid, int]:
    """The issues, and how many the search had found in all."""
    found = _Issues()
    document = text.lstrip()
    found.skipped_lines = text[: len(text) - len(document)].count("\n")
    try:
        found.parser.Parse(_CONTROL.sub(" ", document), True)
    except expat.ExpatError as error:
        if found.root not in ("rss", "bugzilla") and not found.has_dates:
            raise UserError(_NO_LIST) from None
        raise UserError(
            f"line {error.lineno + found.skipped_lines}: the XML is damaged or cut off "
            f"({expat.ErrorString(error.code)}); export it again"
        ) from None
    if found.root == "rss" and not any("Issue key" in item for _, item in found.items):
        raise UserError(_NEWS_FEED)
    if found.root != "rss" and not found.has_dates:
        raise UserError(_NO_LIST)
    records = [
        (line, {name: ",".join(sorted(set(values) - {""})) for name, values in item.items()})
        for line, item in found.items
        if item
    ]
    return grid_of(records), found.total


class _Issues:
    """An issue is an RSS item, or else any child of the root. Its own children are its fields."""

    def __init__(self) -> None:
        self.items: list[tuple[int, dict[str, list[str]]]] = []
        self.total = self.skipped_lines = 0
        self.root = ""
        self._path: list[str] = []
        self._text: list[str] = []
        # Whether the element that ends next has no other inside it.
        self._is_leaf = False
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._check_doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append

    @property
    def has_dates(self) -> bool:
        return any(is_date(each[0]) for _, item in self.items[:20] for each in item.values())

    def _check_doctype(self, name: str, _: object, __: object, declares: bool) -> None:
        """Bugzilla names a DTD, which is never fetched. Entities can be declared only inline."""
        if name.lower() == "html":
            raise UserError(_NO_LIST)
        if declares or name == "rss":
            raise UserError("it has a DOCTYPE of a kind that no tracker's export has")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        self._text.clear()
        self._is_leaf = True
        self.root = self._path[0]
        if self.root.lower() in ("html", "feed"):
            raise UserError(_NEWS_FEED if self.root == "feed" else _NO_LIST)
        is_rss = self.root == "rss"
        if self._path == ["rss", "channel", "item"] or (len(self._path) == 2 and not is_rss):
            self.items.append((self.parser.CurrentLineNumber + self.skipped_lines, {}))
        elif len(self._path) == 1 or self._path == ["rss", "channel", "issue"]:
            total = attributes.get("total") or attributes.get("total_count", "")
            self.total = int(total) if re.fullmatch("[0-9]{1,9}", total) else 0
        elif tag == "statusCategory":
            self._text.append(_CATEGORIES.get(attributes.get("key", ""), ""))
        elif not is_rss:
            # Redmine writes <status id="1" name="New"/>.
            self._text.append(attributes.get("name", ""))

    def _end(self, tag: str) -> None:
        if self._path[:3] == ["rss", "channel", "item"]:
            if header := _JIRA_HEADERS.get("/".join(self._path[3:6])):
                self._add(header)
        elif self.root != "rss" and len(self._path) == 3:
            # A bug may have thousands of <cc> or <dependson>, which are of no use here.
            is_wanted = tag not in self.items[-1][1] or is_known_header(tag)
            if is_wanted and self._is_leaf:
                self._add(tag)
        self._is_leaf = False
        self._path.pop()

    def _add(self, header: str) -> None:
        line, item = self.items[-1]
        item.setdefault(header, []).append("".join(self._text).strip())
        if len(item[header]) > MAX_VALUES:
            raise UserError(f"line {line}: an issue has over {MAX_VALUES:,} values for {header}")
