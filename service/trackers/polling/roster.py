"""The issues that a source has counted, kept so that one that vanishes can be retracted."""

from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from service.domain.events import Event
from service.trackers.polling.packing import pack, unpack


@dataclass
class Roster:
    project: str
    # The address and query under which the last full reading was made.
    scope: str
    # The update time of every counted id.
    counted: dict[str, int] = field(default_factory=dict)
    # Counted ids that the full reading under way has not come across.
    unseen: set[str] = field(default_factory=set)
    # When each vanished id was retracted.
    withdrawn: dict[str, int] = field(default_factory=dict)
    # When each counted id that exists but is not listed, such as an archived one, was asked for.
    unlisted: dict[str, int] = field(default_factory=dict)
    # The bug types and labels of the last whole reading; empty if they are not known.
    bug_rules: str = ""
    # Ids that an older release retracted without asking for them.
    unasked: set[str] = field(default_factory=set)
    # For unseen ids: how many ways of asking have failed, and which the tracker refused to show.
    ways_tried: dict[str, int] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    # How each part of the source stood at the last poll, in the connector's own terms.
    parts: dict[str, str] = field(default_factory=dict)
    # A part has dropped out of sight since the last whole reading, which explains refusals.
    expects_refusals: bool = False
    # The update time of every bug that is listed but was dismissed, or stopped being a bug.
    retracted: dict[str, int] = field(default_factory=dict)
    # The bugs whose change log is still to be read, each with the time up to which it is known.
    unreplayed: dict[str, int] = field(default_factory=dict)
    # Those that the log's sweep under way is to read, each with both ends of that part.
    replaying: dict[str, tuple[int, int]] = field(default_factory=dict)

    def admit(self, event: Event) -> Event:
        """The event to publish. An issue that comes back is dated to beat its retraction."""
        assert event.id is not None and event.updated_at is not None
        updated_at = max(event.updated_at, self.withdrawn.get(event.id, 0))
        self.see(event.id)
        before = max(self.counted.pop(event.id, 0), self.retracted.pop(event.id, 0))
        if before or event.dismissed_as or not event.retracted:
            (self.retracted if event.retracted else self.counted)[event.id] = updated_at
            if updated_at > max(before, event.occurred_at or updated_at):
                self.unreplayed.setdefault(event.id, before)
        return event._replace(updated_at=updated_at)

    def see(self, identity: str) -> None:
        self.unseen.discard(identity)
        self.unlisted.pop(identity, None)

    def withdraw(self, identity: str, at: int = 0) -> Event:
        """Unless `at` is later, it only ties with the last revision: any source can undo it."""
        return Event(self.project, identity, None, max(self.forget(identity), at), retracted=True)

    def withdraw_vanished(self, identity: str, at: int) -> Event:
        self.withdrawn[identity] = max(self.counted[identity] + 1, at)
        return self.withdraw(identity, self.withdrawn[identity])

    def forget(self, identity: str) -> int:
        """Returns the update time at which it was counted, or 0."""
        self.see(identity)
        self.unreplayed.pop(identity, None)
        self.replaying.pop(identity, None)
        return self.counted.pop(identity, 0)

    def forget_answers(self) -> None:
        self.ways_tried.clear()
        self.refused.clear()

    def begin_replaying(self, everything: bool) -> None:
        bugs = self.counted | self.retracted
        owed = dict.fromkeys(bugs, 0) if everything else self.unreplayed
        self.replaying = {i: (start, bugs[i]) for i, start in owed.items() if i in bugs}
        self.unreplayed = {}

    def pack(self) -> str:
        return pack(vars(self))

    @classmethod
    def unpack(cls, packed: str, project: str, scope: str) -> "Roster":
        """A blank roster if there is none for this project, or it cannot be read."""
        stored = unpack(packed)
        with suppress(KeyError, TypeError):
            if stored["project"] == project:
                stored = {"unasked": stored["withdrawn"], "refused": ()} | stored
                sets: dict[str, Any] = {
                    name: set(stored[name]) for name in ("unseen", "unasked", "refused")
                }
                known = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
                return cls(**known | sets)
        return cls(project, scope)
