"""Looks at the series that have changed, and no others, and replaces the snapshot."""

import heapq
import logging
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from service.analysis.assessment import assess_series
from service.analysis.forecasts.forecasts import steps_in_a_period
from service.analysis.inputs.changes import Changes
from service.analysis.inputs.history import NoHistory, history_of
from service.analysis.inputs.ledger_summary import read_changes
from service.analysis.inputs.series_data import SeriesData
from service.analysis.targets import verdicts
from service.config.live import LiveConfig
from service.domain.clock import Clock, to_instant
from service.domain.doubts import Doubt
from service.domain.errors import quoted
from service.domain.series import Series, parted
from service.domain.verdicts import DECIDED
from service.engine.consumer import Progress
from service.engine.coordinator import Coordinator
from service.engine.counts import Project, StreamCounts
from service.engine.feeds import Feeds
from service.engine.forecaster import Forecaster
from service.engine.instruments import Instruments
from service.engine.ownership import Ownership
from service.engine.snapshot import LiveAssessment, Snapshot
from service.engine.work import Job, LiveSeries, WorkQueue
from service.store.lease import Lease

log = logging.getLogger(__name__)

_TURN_SECONDS = 0.05
_NOT_YET = "the stream is still being read"
_UNFITTED = "its first forecast is still being made"


@dataclass
class _Stream:
    """An owned stream, as of the last turn."""

    progress: Progress
    counts: StreamCounts
    feeds: Feeds
    live: dict[str, LiveSeries] = field(default_factory=dict)
    # A heap of the instants at which series must be looked at again, with their names.
    alarms: list[tuple[int, str]] = field(default_factory=list)


class Reporter:
    def __init__(
        self,
        config: LiveConfig,
        coordinator: Coordinator,
        clock: Clock,
        instruments: Instruments,
        changed: WorkQueue,
    ) -> None:
        self.snapshot = Snapshot(clock())
        self.forecaster = Forecaster(config, clock, instruments, changed)
        # Each is told of a series' new assessment, or None for its end, before readers see that.
        self.subscribers: list[Callable[[str, LiveAssessment | None], None]] = []
        self._config = config
        self._coordinator = coordinator
        self._clock = clock
        self._changed = changed
        self._streams: dict[Lease, _Stream] = {}
        self._assessments: dict[str, LiveAssessment] = {}
        # For each series with news that its assessment lacks, the instant that that covers.
        self._outdated: dict[str, int | None] = {}
        # By the monotonic clock. The instants of older jobs cannot be compared with the present.
        self._clock_set_back = 0.0

    def turn(self) -> None:
        """Returns soon, however many series wait, so that urgent ones are published early."""
        now, owned = self._clock(), self._coordinator.owned
        if now < self.snapshot.taken_at:
            self._forget_what_is_covered()
        for lease in self._streams.keys() - {ownership.lease for ownership in owned}:
            gone = self._streams.pop(lease)
            self._retire(gone, list(gone.live))
        for ownership in owned:
            self._take_news(ownership, now)
        deadline = time.monotonic() + _TURN_SECONDS
        while live := self._changed.take():
            stream = self._streams.get(live.lease)
            if stream and stream.live.get(live.name) is live:
                assessment = self._look_at(live, stream, now)
                self._set_assessment(live.name, assessment)
                alarm = _next_change(assessment, live.result.holds_until if live.result else None)
                if live.alarm is None or alarm < live.alarm:
                    live.alarm = alarm
                    heapq.heappush(stream.alarms, (alarm, live.name))
            if time.monotonic() > deadline:
                self._changed.wakeup.set()
                break
        self.snapshot = self._take_snapshot(self._clock())

    def hurry(self, name: str) -> None:
        """Puts a series that someone is waiting for at the front of whichever queue it is in."""
        for stream in list(self._streams.values()):
            if (live := stream.live.get(name)) and live.has_targets:
                live.awaited = True
                for queue in (self._changed, self.forecaster.updates, self.forecaster.refits):
                    if live in queue:
                        queue.put(live)
                self.forecaster.hurry(live)

    def changes(self, name: str, since: int) -> Changes | None:
        """Reads the project's ledger, so it may take a while. None if the series has no history."""
        for stream in list(self._streams.values()):
            if (live := stream.live.get(name)) and (job := live.job):
                with job.ledger.current(live.lease, live.project) as table:
                    return read_changes(job.series, table, since, job.as_of)
        return None

    def rejections(self, series: Series) -> tuple[Doubt, ...]:
        """As they stand now. A series with no target is not looked at again when they change."""
        streams = (each for each in list(self._streams.values()) if series.name in each.live)
        return next((each.feeds.of(series, None).doubts_of_targets for each in streams), ())

    def _forget_what_is_covered(self) -> None:
        self._clock_set_back = time.monotonic()
        for stream in self._streams.values():
            for live in stream.live.values():
                self._outdated[live.name] = None
                self._changed.put(live)

    def _take_news(self, ownership: Ownership, now: int) -> None:
        progress, counts, projects = ownership.consumer.take_news()
        others = {s: probe for s, probe in self._coordinator.probes.items() if s != counts.stream}
        problem = self._coordinator.problem(counts.stream)
        feeds = Feeds(counts.catalog.config, counts.stream, progress, others, problem, now)
        is_new = ownership.lease not in self._streams
        stream = self._streams.setdefault(ownership.lease, _Stream(Progress(), counts, feeds))
        before, as_of = stream.progress.caught_up_at, progress.caught_up_at
        if as_of and before and as_of < before:
            self._forget_what_is_covered()
        is_reconfigured = counts.catalog is not stream.counts.catalog
        everything = (
            is_new
            or (counts is not stream.counts and not stream.live)
            or is_reconfigured
            or feeds.doubts != stream.feeds.doubts
            or (as_of is None) != (before is None)
        )
        refed = feeds.changed_projects(stream.feeds)
        if feeds.rejected != stream.feeds.rejected:
            refed |= {live.project for live in stream.live.values() if live.has_targets}
        redefined: set[str] = set()
        if counts is not stream.counts:
            self._retire(stream, stream.live.keys() - counts.series.keys())
            old = stream.counts.projects
            redefined = {p for p in projects if counts.projects.get(p) is not old.get(p)}
        stream.progress, stream.counts, stream.feeds = progress, counts, feeds
        with counts.lock:
            whole = set(counts.projects) if everything else refed | redefined
            changed = [
                series
                for name in (projects | whole) & counts.projects.keys()
                for series in self._affected(counts.projects[name], all_of_them=name in whole)
            ]
            for name in projects & counts.projects.keys():
                counts.projects[name].disturbed.clear()
        while as_of and stream.alarms and stream.alarms[0][0] <= as_of:
            instant, name = heapq.heappop(stream.alarms)
            if name in stream.live and stream.live[name].alarm == instant:
                stream.live[name].alarm = None
                changed.append(counts.series[name].series)
        for series in changed:
            if series.name not in stream.live:
                stream.live[series.name] = LiveSeries(series.name, ownership.lease, series.project)
            live = stream.live[series.name]
            live.has_targets = bool(series.targets)
            if series.project in projects:
                self.forecaster.note_change(live)
            self._outdated.setdefault(series.name, before)
            if is_reconfigured or series.project in redefined:
                self._outdated[series.name] = None
            self._changed.put(live)

    def _affected(self, project: Project, *, all_of_them: bool) -> list[Series]:
        return [
            series
            for series in (each.series for each in project.counts)
            if all_of_them or series.name in project.disturbed or not self._is_settled(series)
        ]

    def _is_settled(self, series: Series) -> bool:
        """Whether only a change to its own bugs can alter what is said of it."""
        assessment = self._assessments.get(series.name) if series.is_record else None
        return bool(assessment and all(j.verdict in DECIDED for j in assessment.targets))

    def _look_at(self, live: LiveSeries, stream: _Stream, now: int) -> LiveAssessment:
        with stream.counts.lock:
            current = stream.counts.series[live.name]
            series, (counts, set_aside) = current.series, parted(current.by_period)
            project = stream.counts.projects[series.project]
            last_event_at = project.last_event_at
        as_of = stream.progress.caught_up_at or now
        series = series.at(as_of)
        feed = stream.feeds.of(series, last_event_at)
        data = SeriesData(series, counts, as_of, feed, set_aside=set_aside)
        obstacle = stream.feeds.backfilling(series.project)
        if last_event_at is None:
            obstacle = obstacle or "no event has arrived for this project yet"
        if stream.progress.caught_up_at is None:
            return LiveAssessment.of(assess_series(data, _NOT_YET), pending=True, lagging=True)
        try:
            if not obstacle:
                job = Job(
                    series, history_of(series, counts, as_of, set_aside), as_of, project.ledger
                )
                return self._forecast(live, job, data)
        except NoHistory as reason:
            obstacle = str(reason)
        except Exception as error:
            log.exception("analysing %s failed", quoted(live.name))
            obstacle = f"the analysis failed with {type(error).__name__}; see the daemon's log"
        live.job = live.result = None
        return LiveAssessment.of(assess_series(data, obstacle))

    def _forecast(self, live: LiveSeries, job: Job, data: SeriesData) -> LiveAssessment:
        """Asks for the job to be done, and reports on the latest result meanwhile."""
        self.forecaster.submit(live, job)
        refit_due, result, series = live.ledger_changed or live.refitting, live.result, job.series
        if result and result.job.series.definition != series.definition:
            result = None
        final = result if result and result.final and result.job.series == series else None
        pending = not (final and final.job.same_as(job))
        # Open bugs, other versions and some doubts come from the ledger, which only a refit reads.
        lagging = pending or bool(refit_due and series.targets)
        last = self._assessments.get(live.name)
        # Whoever still waits after a refit asks again.
        live.awaited &= lagging and not (last and last.refitted_at != live.refitted_at)
        models, summary = (result.models, result.summary) if result else (_UNFITTED, None)
        due_since = None
        if pending or refit_due or (final and final.failed):
            # A busy series may always have a refit due; it is late only if none succeeds.
            waiting = last and last.refitted_at == live.refitted_at and last.refit_due_since
            due_since = waiting or self._clock()
        is_comparable = final and final.job.made > self._clock_set_back
        data = replace(data, ledger=summary)
        is_due = not (last and live.alarm and last.as_of <= data.as_of < live.alarm)
        return LiveAssessment.of(
            assess_series(data, models, None if is_due else last),
            pending=pending,
            lagging=lagging,
            covers_until=final.job.as_of if final and is_comparable else None,
            refit_due_since=due_since,
            refitted_at=live.refitted_at,
            open_bugs=live.open_bugs,
        )

    def _retire(self, stream: _Stream, names: Iterable[str]) -> None:
        for name in names:
            stream.live.pop(name).job = None
            self._set_assessment(name, None)

    def _set_assessment(self, name: str, assessment: LiveAssessment | None) -> None:
        for subscriber in self.subscribers:
            subscriber(name, assessment)
        if self._assessments is self.snapshot.series:
            self._assessments = dict(self._assessments)
        if assessment:
            self._assessments[name] = assessment
        else:
            self._assessments.pop(name, None)
        self._outdated.pop(name, None)

    def _take_snapshot(self, now: int) -> Snapshot:
        coordinator, config, streams = self._coordinator, self._config, self._streams.values()
        problem, catalog = coordinator.problem(), config.catalog
        unseen = (
            {t.series for t in config.config.targets} - self._assessments.keys() if problem else ()
        )
        return Snapshot(
            taken_at=now,
            series=self._assessments,
            outdated=dict(self._outdated),
            streams=dict.fromkeys(config.config.redis.streams)
            | {stream.counts.stream: stream.progress for stream in streams},
            sources=tuple(
                source
                for stream in streams
                for project, of_project in stream.feeds.by_project.items()
                if stream.progress.caught_up_at and project in stream.counts.projects
                for source in of_project
            ),
            store_problem=problem,
            store_risks=None if coordinator.risks is None else tuple(coordinator.risks),
            unreachable_targets=tuple(
                judgement
                for name in unseen
                for judgement in verdicts.unknown(
                    config.catalog.named(name).at(now), {}, problem or ""
                )
            ),
            peers=coordinator.assignment.peers,
            share=coordinator.assignment.share,
            config_problem=config.problem,
            needs_restart=config.needs_restart,
            catalog=catalog if all(s.counts.catalog is catalog for s in streams) else None,
        )


def _next_change(assessment: LiveAssessment, next_closing: int | None) -> int:
    """When its period has taken another step, a target's date comes, or its feed goes stale."""
    series, as_of, calendar = assessment.series, assessment.as_of, assessment.series.calendar
    period, steps = calendar.index(as_of), steps_in_a_period(series, assessment.models)
    start, length = calendar.start(period), calendar.length(period)
    next_step = (as_of - start) * steps // length + 1
    instants = [
        next_closing or 0,
        start + math.ceil(next_step * length / steps),
        *(at for j in assessment.targets for at in (j.window.date, j.window.end)),
    ]
    if series.today:
        tomorrow = datetime.combine(series.today, datetime.min.time()) + timedelta(days=1)
        instants.append(to_instant(tomorrow, calendar.zone))
    if series.stale_after and assessment.feed.last_event_at:
        instants.append(assessment.feed.last_event_at + series.stale_after.millis + 1)
    return min(instant for instant in instants if instant > as_of)
