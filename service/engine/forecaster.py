"""The two stages that forecast a series: the online models here, then all of them in the worker."""

import hashlib
import logging
import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from service.analysis.forecasts.models import ModelForecasts, fit_models, update_models, with_ledger
from service.analysis.forecasts.online import steps_needed
from service.analysis.inputs.effort import with_effort
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.inputs.open_bugs import count_open, open_bugs_of
from service.config.live import LiveConfig
from service.domain.clock import Clock
from service.domain.errors import StoreUnavailable, quoted
from service.engine.instruments import Instruments
from service.engine.ledger_copy import LedgerCopy
from service.engine.work import Job, LiveSeries, Result, WorkQueue
from service.engine.worker import Worker, WorkerFailed
from service.store import derived
from service.store.transaction import Displaced

log = logging.getLogger(__name__)

# A result this young stays on show until the next refit. Otherwise a run of late failures would
# keep the refitted models withdrawn, and `gate` waiting, for as long as it lasted.
_RESULT_STANDS_SECONDS = 5
# Learning more periods than this in the daemon's process would slow scrapes and ingestion, so it is
# left to the worker. Only a verdict is worth that price.
_MOST_STEPS_HERE = 16


class Forecaster:
    """Puts a series on `finished` whenever it has a new result."""

    def __init__(
        self, config: LiveConfig, clock: Clock, instruments: Instruments, finished: WorkQueue
    ) -> None:
        self.worker = Worker("refits")
        self.updates, self.refits = WorkQueue(), WorkQueue()
        self.recounts, self.readings = WorkQueue(), WorkQueue()
        self._one_fit = threading.Lock()
        self._config = config
        self._clock = clock
        self._instruments = instruments
        self._finished = finished
        # Series whose refit waits for `refit_interval` to pass.
        self._postponed: set[LiveSeries] = set()

    def note_change(self, live: LiveSeries) -> None:
        """Of its project's ledger."""
        live.ledger_changed = True
        self.recounts.put(live)

    def recount(self) -> None:
        """Counts the open bugs wherever they may have changed, which is cheaper than a refit."""
        by_project: dict[LedgerCopy, list[tuple[LiveSeries, Job]]] = defaultdict(list)
        for live in [*iter(self.recounts.take, None)]:
            # Otherwise its first refit will count them.
            if (job := live.job) and live.open_bugs is not None:
                by_project[job.ledger].append((live, job))
        # A project's together, or each of its series would wait for a refit to leave the table.
        for ledger, waiting in by_project.items():
            first, _ = waiting[0]
            if ledger.has_much_to_read(first.lease, first.project):
                for live, _ in waiting:
                    self.readings.put(live)
                continue
            try:
                with ledger.current(first.lease, first.project) as table:
                    for live, job in waiting:
                        self._show_open(live, count_open(job.series, table, job.as_of))
            except StoreUnavailable:
                for live, _ in waiting:
                    self.recounts.put(live)

    def _show_open(self, live: LiveSeries, count: int) -> None:
        if count != live.open_bugs:
            live.open_bugs = count
            self._finished.put(live)
            # A verdict is worth a refit before its time.
            if live.has_targets:
                self.hurry(live)

    def submit(self, live: LiveSeries, job: Job) -> None:
        """A new history is forecast at once. Other changes, and a retry, wait for the interval."""
        previous, live.job, result = live.job, job, live.result
        if result and result.holds_until and result.holds_until <= job.as_of and not live.refitting:
            self.note_change(live)
        if previous and previous.same_as(job):
            if result and result.final and (live.ledger_changed or result.failed):
                self._postponed.add(live)
        elif (
            result
            and result.job.series == job.series
            and result.job.history.open_start == job.history.open_start
            and time.monotonic() - result.finished < _RESULT_STANDS_SECONDS
        ):
            self.refits.put(live)
        else:
            self.updates.put(live)

    def hurry(self, live: LiveSeries) -> None:
        if live in self._postponed and live.ledger_changed:
            self._postponed.discard(live)
            self.refits.put(live)

    def release_postponed(self) -> None:
        oldest = time.monotonic() - self._config.config.refit_interval.seconds
        for live in list(self._postponed):
            result, job = live.result, live.job
            answered = result and job and result.final and result.job.same_as(job)
            if not (result and answered) or result.finished <= oldest:
                self._postponed.discard(live)
                self.refits.put(live)

    def update(self, live: LiveSeries) -> None:
        """One step of each online model if a period has closed; a rebuild if the past changed."""
        if job := live.job:
            self._run(live, job, self._updated, final=False)
            self.refits.put(live)

    def read(self, live: LiveSeries) -> None:
        """After a start or a backfill. Other projects' refits go on meanwhile."""
        if job := live.job:
            # The refit will meet the same fault, and knows what to make of it.
            with suppress(Exception):
                job.ledger.read_ahead(live.lease, live.project)
            live.has_read_ahead = True
            self.refits.put(live)

    def refit(self, live: LiveSeries) -> None:
        with live.one_refit:
            self._refit(live)

    def _refit(self, live: LiveSeries) -> None:
        if not (job := live.job):
            return
        self._postponed.discard(live)
        # Only once for each refit, or a flood of events would put that off for ever.
        has_read, live.has_read_ahead = live.has_read_ahead, False
        if not has_read and job.ledger.has_much_to_read(live.lease, live.project):
            self.readings.put(live)
        else:
            live.refitting, live.ledger_changed = True, False
            self._run(live, job, self._refitted, final=True)

    def _run(
        self,
        live: LiveSeries,
        job: Job,
        work: Callable[[LiveSeries, Job, str | None], Result | None],
        *,
        final: bool,
    ) -> None:
        known = live.result.models if live.result else None
        try:
            state = known.state if isinstance(known, ModelForecasts) else None
            state = state or derived.model_state(live.lease, live.name)
            if (result := work(live, job, state)) is None:
                return
            live.result = result
            if (
                isinstance(models := result.models, ModelForecasts)
                and models.state != state
                and live.job
            ):
                self._instruments.rebuilds.inc(models.rebuilt)
                derived.save_model_state(live.lease, live.name, models.state)
        except (StoreUnavailable, Displaced):
            live.ledger_changed = True
            self._postponed.add(live)
        except Exception as error:
            log.exception("forecasting %s failed", quoted(live.name))
            problem = f"the forecast failed with {type(error).__name__}; see the daemon's log"
            live.result = Result(job, problem, None, final, failed=True)
        if final:
            live.refitting = False
        # Judging it now would hold up the next refit, and leave the worker idle.
        self._finished.put(live, wake=live.has_targets or not (final and self.refits))

    def _updated(self, live: LiveSeries, job: Job, state: str | None) -> Result | None:
        """What was read from the ledger stands until the refit has read it again."""
        series, last = job.series, live.result
        summary = last.summary if last and last.job.series == series else None
        history = with_effort(series, job.history, summary.effort if summary else {})
        if not live.has_targets and steps_needed(state, history, series) > _MOST_STEPS_HERE:
            return None
        models, before = update_models(series, history, state), last.models if last else None
        if summary and isinstance(before, ModelForecasts) and before.history.same_periods(history):
            models = replace(models, backlog=before.backlog)
        return Result(job, models, summary, final=False)

    def _refitted(self, live: LiveSeries, job: Job, state: str | None) -> Result:
        started, series, last = time.monotonic(), job.series, live.result
        with job.ledger.current(live.lease, series.project) as table:
            reading = read_ledger(series, table, job.as_of, is_live=True)
            live.open_bugs = reading.bugs.open_since.total()
        history = with_effort(series, job.history, reading.summary.effort)
        summary, times, bugs = reading.summary_for(history), reading.times, reading.bugs
        fitted = last.models if last and last.final and not last.failed else None
        limit = self._config.config.refit_timeout
        fitted_to = hashlib.blake2b(pickle.dumps((times, bugs)), digest_size=16).digest()
        reading_seconds = time.monotonic() - started
        try:
            with self._one_fit:
                # The wait for another series' fit is no part of this one's.
                started = time.monotonic() - reading_seconds
                if not (isinstance(fitted, ModelForecasts) and fitted.is_of(series, history)):
                    models = self.worker.call(
                        limit, fit_models, series, history, times, bugs, state
                    )
                elif last and last.fitted_to == fitted_to:
                    # Only other series' bugs have changed.
                    models = fitted
                else:
                    models = self.worker.call(limit, with_ledger, fitted, times, bugs)
            outcome = "error" if models.crashed else "success"
        except WorkerFailed as failure:
            if failure.outcome == "stopped":
                raise Displaced from None
            log.error("the refit of %s failed: %s", quoted(live.name), failure)
            models = update_models(series, history, state, f"the refit failed: {failure}")
            models = replace(models, backlog=open_bugs_of(series, history, bugs))
            outcome = failure.outcome
        self._instruments.refits.labels(outcome).inc()
        self._instruments.refit_duration.observe(time.monotonic() - started)
        if outcome == "success":
            live.refitted_at = self._clock()
        # Back from the worker, these two are copies, which would only take up memory.
        models = replace(models, series=series, history=history)
        failed = outcome != "success"
        return Result(job, models, summary, True, failed, reading.holds_until, fitted_to)
