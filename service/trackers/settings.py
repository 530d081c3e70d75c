"""The `sources` section: one entry for each bug tracker.

Each kind of tracker adds its own keys in a subclass, which the registry picks by `kind`.
"""

import difflib
import hashlib
import re
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, NoReturn, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    WrapValidator,
    model_validator,
)

from service.domain.durations import Duration
from service.domain.errors import quoted
from service.domain.fields import Name, Secret, Section, Span, Texts
from service.trackers.rotation import following_its_file

LABEL_PREFIX = "label:"


def _url(text: str) -> str:
    # The text is never quoted: it may hold a password.
    try:
        parts = urlsplit(text.strip())
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid or parts.query or parts.fragment or re.search(r"[\x00-\x20]", text.strip()):
        raise ValueError("must look like https://tracker.example.com")
    if "@" in parts.netloc:
        raise ValueError("must not hold credentials; give them as token")
    return parts.geturl().rstrip("/")


def _token(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not re.fullmatch(r"[!-~]+", text):
        raise ValueError("holds a space or a character that no token has; copy it again")
    return SecretStr(text)


def _site(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,100}", text):
        raise ValueError("must be a short name of letters, digits, dots and dashes")
    return text.lower()


Url = Annotated[str, AfterValidator(_url)]


class SourceConfig(Section):
    # The keys that decide which issues are read and what ids they get.
    scope_keys: ClassVar[tuple[str, ...]] = ()

    name: Name
    """Its name in the webhook's path and in the `source` label."""
    kind: str
    """Which tracker it is."""
    project: Name
    """The project that it feeds. Default: the name."""
    site: Annotated[str, AfterValidator(_site)] | None = None
    """A short name that keeps two installations of one tracker apart in one project."""
    poll_interval: Span = Duration.parse("5m")
    """How often the tracker is asked for changes."""
    stale_after: Span | None = None
    """Silence after which its series are unknown. Default: three poll intervals and 2m, or never if
    it is not polled."""
    # None leaves a rule to the tracker's default.
    bug_types: Texts | None = None
    """The issue types that count, in place of the tracker's default. `*` counts every issue."""
    bug_labels: Texts | None = None
    """The labels that make an issue count, in place of the default."""
    exclude_labels: Texts | None = None
    """The labels that retract a bug while it is closed, in place of the default."""
    exclude_resolutions: Texts | None = None
    """The resolutions or statuses that retract a bug, in place of the default. `[]` retracts
    none."""
    severity_from: Texts | None = None
    """The fields that give the severity; the first with a value is used. `label:PREFIX` takes the
    labels with that prefix, without it."""
    component_from: Texts | None = None
    """The same for the component."""
    version_from: Texts | None = None
    """The same for the version in which a bug was found."""
    milestone_from: Texts | None = None
    """The same for the milestone by which a bug is to be fixed."""
    closed_statuses: Texts | None = None
    """Statuses that mean closed, whatever the tracker says."""
    open_statuses: Texts | None = None
    """Statuses that mean open. A name in both lists is open."""

    @property
    def polled(self) -> bool:
        return False

    @property
    def scope_digest(self) -> str:
        return self._digest(("kind", "site", *self.scope_keys))

    @property
    def settings_digest(self) -> str:
        """Changes when the history has to be read again. It does not depend on any secret."""
        return self._digest(("kind", "site", "project", *self.scope_keys, *_RULE_KEYS))

    @property
    def bug_rules_digest(self) -> str:
        return self._digest(("bug_types", "bug_labels"))

    def _digest(self, keys: Iterable[str]) -> str:
        # Keys left at their default stay out, so that a release that adds one rereads nothing.
        fields = type(self).model_fields
        given = {k: getattr(self, k) for k in keys if getattr(self, k) != fields[k].default}
        return hashlib.sha256(ascii(sorted(given.items())).encode()).hexdigest()[:16]

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, values: dict[str, Any]) -> dict[str, Any]:
        for key in (key for key in values if key not in cls.model_fields):
            close = difflib.get_close_matches(str(key), cls.model_fields, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            refuse(key, f"unknown key for a {values['kind']} source{hint}")
        project = values.get("name") if isinstance(values.get("name"), str) else "default"
        return {"project": project, **values}

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if self.bug_types == () and self.bug_labels == ():
            refuse("bug_labels", "with no bug_types and no bug_labels, nothing would count")
        return self


_RULE_KEYS = (
    "bug_types",
    "bug_labels",
    "exclude_labels",
    "exclude_resolutions",
    "severity_from",
    "component_from",
    "version_from",
    "milestone_from",
    "closed_statuses",
    "open_statuses",
)


class ConnectedSource(SourceConfig):
    """A tracker that can be polled or can send webhooks."""

    needed_to_poll: ClassVar[tuple[str, ...]] = ()
    # Filters that only the tracker can apply.
    poll_only_keys: ClassVar[tuple[str, ...]] = ()
    # Refused where nothing is polled, unless `poll: false` says that this is meant.
    timing_keys: ClassVar[tuple[str, ...]] = ("poll_interval", "resync_interval")

    url: Url | None = None
    """The tracker's address. Default: the vendor's own service, if it has only one."""
    token: Annotated[Secret, AfterValidator(_token), WrapValidator(following_its_file)] | None = (
        None
    )
    """The API token with which it is polled."""
    secret: Annotated[Secret, WrapValidator(following_its_file)] | None = None
    """Switches on its webhook, which must prove that it knows this."""
    poll: bool | None = None
    """`true` polls anonymously beside a webhook. Default: on with a token, or with an address and
    no secret."""
    ca_file: FilePath | None = None
    """A PEM file to trust in place of the public authorities."""
    resync_interval: Span = Duration.parse("1d")
    """How often the whole history is read again."""
    max_missing: int = Field(default=10, ge=0)
    """How many counted issues may vanish between two such readings before the source fails."""
    history_budget: int = Field(default=100, ge=0)
    """About how many requests each poll may spend on the tracker's change log. `0` reads none."""

    @property
    def polled(self) -> bool:
        if self.poll is not None:
            return self.poll
        addressed = all(getattr(self, key) for key in self.needed_to_poll)
        return self.token is not None or (addressed and self.secret is None)

    @model_validator(mode="after")
    def _can_poll(self) -> Self:
        if self.polled:
            for key in (key for key in self.needed_to_poll if not getattr(self, key)):
                refuse(key, f"is required to poll a {self.kind} source")
            return self
        idle = self.timing_keys if self.poll is None else ()
        for key in (key for key in (*idle, *self.poll_only_keys) if key in self.model_fields_set):
            refuse(key, "applies only to polling; give a token, or poll: true if none is needed")
        return self


def refuse(key: str, problem: str) -> NoReturn:
    """Fail validation at `key`, so that the message can give its line."""
    raise ValidationError.from_exception_data(
        "source", [{"type": "value_error", "loc": (key,), "input": None, "ctx": {"error": problem}}]
    )


def distinct_sites(sources: tuple[SourceConfig, ...]) -> tuple[SourceConfig, ...]:
    """Refuses two installations of one tracker whose ids would collide within a project."""
    first: dict[tuple[str, str, str | None], ConnectedSource] = {}
    for source in sources:
        if isinstance(source, ConnectedSource) and (source.url or source.polled):
            other = first.setdefault((source.project, source.kind, source.site), source)
            if other.url != source.url:
                raise ValueError(
                    f"the sources {quoted(other.name)} and {quoted(source.name)} feed one project "
                    "from two addresses, so their ids could collide; give one of them a site"
                )
    return sources
