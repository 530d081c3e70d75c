"""All that is kept for one receiver on one stream. It is a stored format, and holds no address."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict

from service.config.notify import NotifyConfig
from service.domain.clock import DAY, SECOND
from service.messages.news import Told, decide
from service.messages.notices import Notice, digest_of, notice_of
from service.messages.standings import Standing

# Beyond these, the oldest give way.
MOST_WAITING = 1000
# A digest waits this long for verdicts that are being worked out.
_DIGEST_PATIENCE = 600 * SECOND


class Mailbox(BaseModel):
    model_config = ConfigDict(frozen=True)

    # Its entry's patterns, by which an entry with a mended address finds it again.
    projects: tuple[str, ...] = ()
    told: dict[str, Told] = {}
    waiting: tuple[Notice, ...] = ()
    # The digest's schedule and zone, and when the next one is due by them.
    schedule: str = ""
    digest_at: int = 0

    def after(
        self, config: NotifyConfig, standings: Sequence[Standing], now: int, zone: ZoneInfo
    ) -> "Mailbox":
        """With whatever has become news among the waiting."""
        own = [each for each in standings if config.follows(each.project)]
        told, news = decide(self.told, own, now, config.settle.millis)
        waiting = [*self.waiting, *(notice_of(each, now) for each in news)]
        schedule, digest_at = f"{config.digest} {zone.key}" * bool(config.digest), self.digest_at
        if not config.digest:
            digest_at = 0
        elif schedule != self.schedule or digest_at > now + 8 * DAY:
            digest_at = config.digest.next_after(now, zone)
        elif _is_digest_due(own, digest_at, now):
            waiting = [each for each in waiting if not each.table]
            waiting += [digest_of(own, now)] if own else []
            digest_at = config.digest.next_after(now, zone)
        changes = {"told": told, "waiting": tuple(waiting), "projects": config.projects}
        return self.model_copy(update=changes | {"schedule": schedule, "digest_at": digest_at})

    def holding(self, waiting: Sequence[Notice]) -> "Mailbox":
        return self.model_copy(update={"waiting": tuple(waiting)})


def _is_digest_due(standings: Sequence[Standing], due_at: int, now: int) -> bool:
    judged = [each.as_of >= due_at for each in standings]
    is_late = now >= due_at + _DIGEST_PATIENCE
    return now >= due_at and (all(judged) or (is_late and any(judged)))


def mailbox_names(entries: Sequence[NotifyConfig]) -> list[str]:
    """They stay the same however the entries are ordered, and whatever else is edited."""
    marks = [_fingerprint(each.url.get_secret_value()) for each in entries]
    return [f"{mark}-{marks[:at].count(mark)}" for at, mark in enumerate(marks)]


@lru_cache(maxsize=256)
def _fingerprint(url: str) -> str:
    """Slow to work out, since an address may hold a password that could be guessed."""
    secret = url.encode(errors="replace")
    return hashlib.pbkdf2_hmac("sha256", secret, b"faultcast notify", 100_000, 6).hex()
