"""Works out a project's `Usage` from its bugs, and keeps it up to date as they change."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

from service.domain.clock import DAY
from service.domain.ledger import Failure
from service.domain.plans import Usage
from service.domain.releases import release_key
from service.domain.series import labels_in
from service.domain.text import UNSET


class UsageTally:
    def __init__(self, failures: Iterable[Failure]) -> None:
        # The bugs that name a version, less those that do not.
        self._lead = 0
        # By milestone, how many of its bugs last changed on each day.
        self._days: dict[str, Counter[int]] = defaultdict(Counter)
        self.usage = Usage()
        self.replace((), failures)

    def replace(self, went: Iterable[Failure], came: Iterable[Failure]) -> None:
        for sign, failures in ((1, came), (-1, went)):
            for bug in (each for each in failures if each.failures and not each.retracted):
                self._lead += sign if _keys(bug.version) else -sign
                day = max(bug.updated_at, bug.status_at) // DAY
                for days in map(self._days.__getitem__, _keys(bug.milestone)):
                    days[day] += sign
                    if not days[day]:
                        del days[day]
        active_on = {key: max(days) * DAY for key, days in self._days.items() if days}
        self.usage = Usage(self._lead >= 0, active_on)


def usage_of(failures: Iterable[Failure]) -> Usage:
    return UsageTally(failures).usage


@lru_cache(maxsize=4096)
def _keys(text: str) -> frozenset[str]:
    return frozenset(map(release_key, labels_in(text) - UNSET))
