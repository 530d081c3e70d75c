"""A series as the daemon follows it, and the queues in which it waits for each stage."""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field

from service.analysis.forecasts.models import ModelForecasts
from service.analysis.inputs.history import History
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.domain.series import Series
from service.engine.ledger_copy import LedgerCopy
from service.store.lease import Lease

# Series with targets go first, but must not keep the others waiting for ever.
_ORDINARY_TURN = 4


@dataclass(frozen=True, eq=False)
class Job:
    """A history to forecast. It holds every entry added before `as_of`."""

    series: Series
    history: History
    as_of: int
    ledger: LedgerCopy
    made: float = field(default_factory=time.monotonic)

    def same_as(self, other: "Job") -> bool:
        return self.series == other.series and self.history.same_as(other.history)


@dataclass(frozen=True, eq=False)
class Result:
    job: Job
    # Or the reason why there is none.
    models: ModelForecasts | str
    # From the latest reading of the ledger.
    summary: LedgerSummary | None
    # False while only the online models have seen the job.
    final: bool
    failed: bool = False
    # When its open bugs will change with no event, for a closing that is dated ahead.
    holds_until: int | None = None
    # A digest of the failure times and the open bugs that its models were fitted to.
    fitted_to: bytes = b""
    finished: float = field(default_factory=time.monotonic)


@dataclass(eq=False)
class LiveSeries:
    """Threads share this without a lock. A stage replaces a field, then queues the series."""

    name: str
    lease: Lease
    project: str
    has_targets: bool = False
    job: Job | None = None
    result: Result | None = None
    # When the passing of time will next change its report.
    alarm: int | None = None
    # Its project has had events since the last refit read the ledger.
    ledger_changed: bool = False
    # As last counted, which does not wait for a refit.
    open_bugs: int | None = None
    has_read_ahead: bool = False
    refitting: bool = False
    refitted_at: int | None = None
    # `gate` is waiting for it.
    awaited: bool = False


class WorkQueue:
    """Holds a series once, however often it is put."""

    def __init__(self) -> None:
        # Set by `put`. The thread that serves the queue waits for it.
        self.wakeup = threading.Event()
        # Each is served in order of arrival, so that no series keeps overtaking another.
        self._awaited: OrderedDict[LiveSeries, None] = OrderedDict()
        self._urgent: OrderedDict[LiveSeries, None] = OrderedDict()
        self._ordinary: OrderedDict[LiveSeries, None] = OrderedDict()
        self._turns = 0
        self._lock = threading.Lock()

    def __contains__(self, live: LiveSeries) -> bool:
        return live in self._awaited or live in self._urgent or live in self._ordinary

    def put(self, live: LiveSeries) -> None:
        with self._lock:
            if live.has_targets and live.awaited:
                self._ordinary.pop(live, None)
                self._urgent.pop(live, None)
                self._awaited[live] = None
            elif live.has_targets and live not in self._awaited:
                self._ordinary.pop(live, None)
                self._urgent[live] = None
            elif live not in self:
                self._ordinary[live] = None
        self.wakeup.set()

    def take(self) -> LiveSeries | None:
        with self._lock:
            self._turns += 1
            first = self._awaited or self._urgent
            lane = (first if self._turns % _ORDINARY_TURN else self._ordinary) or first
            lane = lane or self._ordinary
            return lane.popitem(last=False)[0] if lane else None
