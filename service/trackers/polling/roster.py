"""The issues that a source has counted, kept so that one that vanishes can be retracted."""

import base64
import json
import zlib
from dataclasses import dataclass, field, fields
from typing import Any

from service.domain.events import Event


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

    def admit(self, event: Event) -> Event:
        """The event to publish. An issue that comes back is dated to beat its retraction."""
        assert event.id is not None and event.updated_at is not None
        updated_at = max(event.updated_at, self.withdrawn.get(event.id, 0))
        self.see(event.id)
        if event.retracted:
            self.counted.pop(event.id, None)
        else:
            self.counted[event.id] = updated_at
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
        return self.counted.pop(identity, 0)

    def forget_answers(self) -> None:
        self.ways_tried.clear()
        self.refused.clear()

    def pack(self) -> str:
        document = json.dumps(vars(self), default=sorted, separators=(",", ":"))
        return base64.b64encode(zlib.compress(document.encode(), 1)).decode()

    @classmethod
    def unpack(cls, packed: str, project: str, scope: str) -> "Roster":
        """A blank roster if there is none for this project, or it cannot be read."""
        try:
            stored = json.loads(zlib.decompress(base64.b64decode(packed)))
            if stored["project"] == project:
                stored = {"unasked": stored["withdrawn"], "refused": ()} | stored
                sets: dict[str, Any] = {
                    name: set(stored[name]) for name in ("unseen", "unasked", "refused")
                }
                known = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
                return cls(**known | sets)
        except (ValueError, KeyError, TypeError, zlib.error):
            pass
        return cls(project, scope)
