"""What faultcast needs to know about a kind of tracker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from service.domain.events import Status
from service.trackers.classify.meanings import usual_status
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials, Endpoint
from service.trackers.http.paging import Page
from service.trackers.issue import Issue
from service.trackers.milestones import Milestone
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import issue_number
from service.trackers.settings import ConnectedSource, SourceConfig

if TYPE_CHECKING:
    # Reading a config or a file does not pay for importing httpx.
    from service.trackers.http.api import Api

Settings = TypeVar("Settings", bound=SourceConfig)
Connected = TypeVar("Connected", bound=ConnectedSource)

_RENAMED = "renamed to "

SEVERITY_LABELS = ("label:severity:", "label:severity/", "label:priority:", "label:priority/")
COMPONENT_LABELS = ("label:component:", "label:component/", "label:area:", "label:area/")


@dataclass(frozen=True)
class ExportRow:
    """A row of an export: the cells that are not empty, by the field that their column holds."""

    cells: Mapping[str, tuple[str, ...]]
    created_at: int
    updated_at: int | None

    def text(self, name: str) -> str:
        return next(iter(self.cells.get(name, ())), "")

    def split(self, name: str, separator: str) -> tuple[str, ...]:
        parts = (
            part.strip() for cell in self.cells.get(name, ()) for part in cell.split(separator)
        )
        return tuple(filter(None, parts))


class Tracker(ABC, Generic[Settings]):
    """Translates a tracker's records into issues. This much serves for exports."""

    kind: ClassVar[str]
    title: ClassVar[str]
    settings: ClassVar[type[SourceConfig]] = SourceConfig

    # Beside the usual ones.
    bug_types: ClassVar[frozenset[str]] = frozenset()
    has_bug_labels: ClassVar[bool] = False
    # Usual words of dismissal that do not, in this tracker, deny that there was a failure.
    left_unfixed: ClassVar[frozenset[str]] = frozenset()
    # What `severity_from` and its siblings may name, and their defaults.
    fields: ClassVar[tuple[str, ...]]
    severity_from: ClassVar[tuple[str, ...]] = ()
    component_from: ClassVar[tuple[str, ...]] = ()
    version_from: ClassVar[tuple[str, ...]] = ()
    milestone_from: ClassVar[tuple[str, ...]] = ()

    # For each field, the headers that it has in an export, separated by commas, the best first.
    columns: ClassVar[Mapping[str, str]] = {}
    # The fields without which an export cannot tell bugs from other issues.
    bug_columns: ClassVar[tuple[str, ...]] = ("type",)
    label_separator: ClassVar[str] = ","
    export_advice: ClassVar[str]
    # Row counts at which the tracker cuts an export short without saying so.
    export_caps: ClassVar[tuple[int, ...]] = ()

    def __init__(self, source: Settings) -> None:
        self.source = source

    @classmethod
    def has_field(cls, name: str) -> bool:
        return name in cls.fields

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        """`headers` are as `words` spells them; `found` are the fields of `columns` among them."""
        return False

    @classmethod
    @abstractmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        """The issues in a saved API reply, or None if this tracker did not write it."""

    @classmethod
    def is_last_page(cls, document: Any) -> bool:
        """False if a saved reply says that more pages follow."""
        return True

    @abstractmethod
    def from_record(self, record: Any) -> Issue | None:
        """None for what is no issue at all, such as a pull request."""

    def from_row(self, row: ExportRow) -> Issue | None:
        return Issue(
            key=self.row_key(row),
            created_at=row.created_at,
            updated_at=row.updated_at,
            type=row.text("type"),
            labels=row.split("labels", self.label_separator),
            status=self.row_status(row),
            status_name=row.text("status"),
            looks_resolved=self.row_has_resolution(row),
            resolutions=(row.text("resolution"), row.text("status")),
            fields=row.cells,
        )

    def shows_kind(self, record: Any) -> bool:
        """Whether a saved record was asked for with the keys that tell a bug from the rest."""
        return True

    def row_key(self, row: ExportRow) -> str:
        return issue_number(row.text("id"))

    def row_status(self, row: ExportRow) -> Status:
        return usual_status(row.text("status"))

    def row_has_resolution(self, row: ExportRow) -> bool:
        return False


AccessCheck = Callable[["Api"], None]
# Asks for one issue by its key. None, like a 404, means that it is not found this way.
LookUp = Callable[["Api", str], Issue | None]


class Access(NamedTuple):
    has_changed: bool = False
    # Bugs are surely being missed, or may be.
    error: str = ""
    warnings: tuple[str, ...] = ()


class Connector(Tracker[Connected]):
    """A tracker that is also polled and heard from."""

    # Whether it answers a wrong name or a missing permission with an empty list.
    hides_refusals: ClassVar[bool] = False
    # Whether it drops old issues by itself, so that a missing one still counts.
    forgets: ClassVar[bool] = False
    # Whether it keeps issues out of every listing that it still serves one by one.
    archives: ClassVar[bool] = False
    # Whether an issue's type changes by itself, so that one that has counted goes on counting.
    type_drifts: ClassVar[bool] = False
    # What parts a key's number from the name of its repository or project, if it holds one.
    key_separator: ClassVar[str] = "#"
    # How many days back its search reaches, if not to the beginning.
    reach_days: ClassVar[int | None] = None
    # Whether its 403 can mean a rate limit.
    limits_with_403: ClassVar[bool] = False
    # Whether its webhooks give a milestone's key but not its name.
    sends_milestone_keys: ClassVar[bool] = False
    # The domains of the vendor's own service.
    domains: ClassVar[tuple[str, ...]] = ()
    # Matches the paths that only this tracker has.
    telling_path: ClassVar[str | None] = None
    example_address: ClassVar[str]
    token_variable: ClassVar[str]

    def __init__(self, source: Connected) -> None:
        super().__init__(source)
        # What the tracker has said about itself. It is stored with a sweep, so holds no secret.
        self.learned: dict[str, str] = {}
        # By their keys, as of the last poll.
        self.milestone_names: Mapping[str, str] = {}

    @classmethod
    @abstractmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        """The keys of a source for one of its pages. None if that page names no project."""

    def projects_shown_at(self, api: "Api", address: Address) -> list[str]:
        """Asked where `settings_at` gives an empty list of projects, as for a board."""
        return []

    @property
    def token(self) -> str:
        return self.source.token.get_secret_value() if self.source.token else ""

    @property
    def api_url(self) -> str:
        return self.source.url or ""

    @property
    def web_url(self) -> str:
        """The root of the pages that people read. Empty if the settings do not tell it."""
        return self.source.url or ""

    @abstractmethod
    def issue_path(self, key: str) -> str | None:
        """An issue's page below `web_url`. None unless the key has the form of this source's."""

    def credentials(self) -> Credentials:
        return Credentials({"Authorization": f"Bearer {self.token}"} if self.token else {})

    def endpoint(self) -> Endpoint:
        return Endpoint(
            self.api_url,
            self.credentials,
            lambda: self.token,
            self.source.ca_file,
            self.limits_with_403,
        )

    def access_checks(self) -> Sequence[AccessCheck]:
        """Each raises `TrackerError` for trouble that a listing would not show.

        Each makes one request at most, so that a poll gets on under the tightest rate limit.
        """
        return ()

    def check_further(self, api: "Api") -> None:
        """For `check` alone, after the access checks: doubts too slight to fail every poll."""

    @abstractmethod
    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        """Issues of every type and state, since a filter would hide those that stop being bugs.

        The oldest come first where possible, so that an edit during a poll shifts no page.
        """

    @abstractmethod
    def look_ups(self) -> Sequence[LookUp]:
        """The ways to ask for an issue that was not listed, in order, of one request each.

        One that has left the source comes back as `gone`, or under another key.
        """

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        """All the source's own, shipped ones too. None where the tracker keeps no dates."""
        return ()

    def watch_access(self, api: "Api", seen: dict[str, str], afresh: bool) -> Access:
        """Notices parts of the source that drop out of its listings, and notes them in `seen`."""
        return Access()

    def note_name(self, configured: str, listed: str) -> None:
        """Trackers answer to a former name, but list the issues under the present one."""
        if listed and listed != configured:
            self.learned[_RENAMED + listed] = configured

    def renamings(self) -> dict[str, str]:
        """The configured name for each present one that the settings do not know."""
        noted = (item for item in self.learned.items() if item[0].startswith(_RENAMED))
        return {topic.removeprefix(_RENAMED): name for topic, name in noted}

    def configured_key(self, key: str) -> str:
        name, separator, number = key.rpartition(self.key_separator)
        return self.learned.get(_RENAMED + name, name) + separator + number

    def covers(self, record: Any) -> bool:
        """Whether a listed record belongs to this source, where the tracker cannot filter."""
        return True

    @classmethod
    @abstractmethod
    def sent(cls, document: Any) -> bool:
        """Whether a saved document is one of this tracker's webhook payloads."""

    @abstractmethod
    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool: ...

    @abstractmethod
    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        """Empty for a ping, or for news of something else."""
