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
_MOST_IN_A_ROW = 3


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
    """Threads share this freely. A stage replaces a field, then queues the series."""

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
    # Held through a refit, so that an older one never finishes after a newer.
    one_refit: threading.Lock = field(default_factory=threading.Lock)


class WorkQueue:
    """Holds a series once, however often it is put."""

    def __init__(self) -> None:
        # Set by `put`. The thread that serves the queue waits for it.
        self.wakeup = threading.Event()
        # Set when `take_spare` may have something.
        self.backed_up = threading.Event()
        # Each is served in order of arrival, so that no series keeps overtaking another.
        self._awaited: OrderedDict[LiveSeries, None] = OrderedDict()
        self._urgent: OrderedDict[LiveSeries, None] = OrderedDict()
        self._ordinary: OrderedDict[LiveSeries, None] = OrderedDict()
        # Series with targets, since the last one without.
        self._in_a_row = 0
        self._lock = threading.Lock()

    def __contains__(self, live: LiveSeries) -> bool:
        return live in self._awaited or live in self._urgent or live in self._ordinary

    def __len__(self) -> int:
        return len(self._awaited) + len(self._urgent) + len(self._ordinary)

    def put(self, live: LiveSeries, *, wake: bool = True) -> None:
        """Without `wake`, it waits until the queue is next served."""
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
        if wake:
            self.wakeup.set()

    def take(self) -> LiveSeries | None:
        with self._lock:
            first = self._awaited or self._urgent
            if first and not (self._ordinary and self._in_a_row >= _MOST_IN_A_ROW):
                self._in_a_row += 1
                return first.popitem(last=False)[0]
            self._in_a_row = 0
            if len(self._ordinary) > 1:
                self.backed_up.set()
            return self._ordinary.popitem(last=False)[0] if self._ordinary else None

    def take_spare(self) -> LiveSeries | None:
        """For a second thread. None while a series with targets waits or was taken last."""
        with self._lock:
            if self._in_a_row or self._awaited or self._urgent or not self._ordinary:
                return None
            return self._ordinary.popitem(last=False)[0]
