"""A file's contents as one series, observed up to one instant."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

from service.analysis.assessment import Assessment, assess_series
from service.analysis.doubts.silence import abrupt_silence
from service.analysis.forecasts.growth import growth_of_times
from service.analysis.forecasts.models import exact_fits, fit_models
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.effort import with_effort
from service.analysis.inputs.history import (
    MOST_INTERVALS,
    FailureTimes,
    History,
    NoHistory,
    history_of,
    in_periods,
)
from service.analysis.inputs.ledger_summary import LedgerReading, LedgerSummary, read_ledger
from service.analysis.inputs.series_data import Feed, SeriesData
from service.domain.clock import LATEST
from service.domain.doubts import Doubt
from service.domain.durations import Duration
from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT, Event
from service.domain.ledger import Failure
from service.domain.periods import calendar_for
from service.domain.series import Series, labels_in, parted
from service.domain.text import counted
from service.files import CountTable, FailureList, IntervalTable
from service.files.lists import gaps
from service.files.lists.revisions import latest_revisions
from service.files.results import Contents
from service.files.tables import placing


@dataclass(frozen=True)
class Placement:
    """What the user said about the file's place in time."""

    now: int
    as_of: int | None
    start: int | None
    unit: Duration
    period_is_given: bool
    # `as_of` is now only because that is the command's default.
    as_of_is_assumed: bool = False

    @property
    def present(self) -> int:
        return self.as_of or self.now


@dataclass(frozen=True)
class Observation:
    series: Series
    counts: dict[int, int]
    times: FailureTimes
    reading: LedgerReading
    as_of: int
    # Of the counts, those in pauses and bulk filings.
    set_aside: dict[int, int] = field(default_factory=dict)
    feed: Feed = field(default_factory=Feed)
    dated: bool = True
    # A whole table of times between failures, in seconds, and the failure-free time after it.
    exact: tuple[list[float], float] | None = None

    @property
    def ledger(self) -> LedgerSummary:
        return self.reading.summary

    @property
    def history(self) -> History:
        history = history_of(self.series, self.counts, self.as_of, self.set_aside)
        return with_effort(self.series, history, self.ledger.effort)

    def assess(self) -> Assessment:
        models = fit_models(self.series, self.history, self.times, self.reading.bugs)
        if self.exact:
            models = replace(
                models,
                growth=growth_of_times(self.series, *self.exact),
                exact_fits=exact_fits(self.series, *self.exact),
            )
        ledger = self.reading.summary_for(models.history)
        data = SeriesData(
            self.series, self.counts, self.as_of, self.feed, ledger, self.dated, self.set_aside
        )
        return assess_series(data, models)


class Observer:
    """One project's part of a file. Its rows are folded into bugs once, for all its series."""

    def __init__(
        self, contents: FailureList | CountTable | IntervalTable, placement: Placement
    ) -> None:
        self._contents, self.placement = contents, placement
        self.events = contents.events if isinstance(contents, FailureList) else []
        self.bugs = latest_revisions(self.events, placement.now, placement.as_of)
        self._table: BugTable | None = None

    def observe(self, series: Series) -> Observation:
        contents, placement = self._contents, self.placement
        if isinstance(contents, FailureList):
            observation = self._observe_list(series)
        elif series.filters:
            raise UserError("a table has no severity, component, version or milestone to filter by")
        elif isinstance(contents, CountTable):
            observation = _observe_counts(contents, series, placement)
        else:
            observation = _observe_intervals(contents, series, placement)
        old = tuple(_old_export(observation, contents, placement))
        # With no --as-of and no target, the file's age matters only to a what-if.
        is_asked = bool(placement.as_of or series.targets)
        doubts = (*contents.doubts, *observation.feed.doubts, *old * is_asked)
        return replace(
            observation,
            series=replace(
                observation.series, learns_year_end=series.learns_year_end and observation.dated
            ),
            feed=Feed(doubts, doubts_of_targets=old * (not is_asked)),
        )

    def _observe_list(self, series: Series) -> Observation:
        failures, placement = self.bugs, self.placement
        known = [f for f in failures.values() if f.occurred_at <= (placement.as_of or LATEST)]
        if not _can_be_judged(series, known):
            if _can_be_judged(series, failures.values()):
                raise UserError("--as-of is before the file's first failure")
            raise NoHistory(
                "the file holds no failure that counts" + _because_of_filters(series, failures)
            )
        # Of any issue, so that a filter does not move the present.
        as_of = placement.as_of or max(
            failure.occurred_at for failure in failures.values() if not failure.retracted
        )
        if self._table is None:
            self._table = _table_of(failures, as_of)
        # With no --as-of, what is open is what the file says is open.
        table, looks_back = self._table, bool(placement.as_of)
        observation = _observe(failures, series, as_of, table, looks_back=looks_back)
        return replace(observation, feed=Feed(tuple(_closed_since(failures, series, as_of))))


def _can_be_judged(series: Series, bugs: Collection[Failure]) -> bool:
    if any(series.period_of(bug) is not None for bug in bugs):
        return True
    # A list that has never had a bug is still one to judge, if the file has others.
    if series.limits_open_bugs:
        return any(bug.status and not bug.retracted for bug in bugs)
    return series.needs_no_failure and any(bug.failures and not bug.retracted for bug in bugs)


def _old_export(
    observation: Observation, contents: Contents, placement: Placement
) -> Iterator[Doubt]:
    """The file's present lies well before the one that the user means, or may mean."""
    series, calendar = observation.series, observation.series.calendar
    meant, ends_at = placement.present, observation.as_of
    # With no --as-of, targets that are long past are a look back, and the file's age is no matter.
    ends = [series.window(target).end for target in series.targets]
    if not placement.as_of and ends and max(ends) < meant:
        return
    if isinstance(contents, FailureList):
        project = observation.ledger.project or observation.counts
        first = min(project, default=calendar.index(meant))
        length = min(calendar.index(meant) - first + 1, series.settings.max_periods)
        counts = in_periods(project, first, length).astype(float)
        exposure = np.append(np.ones(length - 1), calendar.position(meant) % 1)
        silence = abrupt_silence(counts, exposure, calendar.period.millis)
        if placement.as_of:
            ends_at = gaps.latest_instant(contents.events, meant)
        # Judged as of now, an abrupt end is the doubt `silence`.
        is_old = not placement.as_of if silence else gaps.is_old(contents, ends_at, meant, calendar)
        is_old &= placement.as_of_is_assumed or not placement.as_of
        advice = "export it again, or if it is fresh, give `--as-of now`"
    else:
        is_old = gaps.is_old(contents, ends_at, meant, calendar)
        advice = "bring it up to date, or give its end as `--as-of`"
    if is_old:
        yield gaps.old_export(ends_at, meant, calendar, advice)


def choose_project(contents: FailureList, wanted: str | None) -> tuple[str, list[Event]]:
    """A file with one project is taken whole, whatever it is to be called. So is a tracker's."""
    events = contents.events
    found = sorted({event.project for event in events})
    if len(found) == 1:
        return wanted or found[0], events
    if wanted is None and contents.is_of_issues:
        return DEFAULT_PROJECT, _with_distinct_ids(events)
    if wanted not in found:
        names = ", ".join(map(quoted, found[:10])) + (", …" if len(found) > 10 else "")
        raise UserError(
            f"the file holds {len(found)} projects ({names}); choose one with --project"
        )
    return wanted, [event for event in events if event.project == wanted]


def _with_distinct_ids(events: list[Event]) -> list[Event]:
    """Only an id that several projects use is given its project's name."""
    users = Counter(identity for _, identity in {event[:2] for event in events})
    return [e._replace(id=f"{e.project}/{e.id}") if users[e.id] > 1 else e for e in events]


def _closed_since(failures: dict[str, Failure], series: Series, as_of: int) -> Iterator[Doubt]:
    """The file goes on after `as_of`, and does not say which of its closed bugs were open then."""
    is_beside_the_point = series.targets and not series.limits_open_bugs
    if is_beside_the_point or all(each.occurred_at <= as_of for each in failures.values()):
        return
    undated = sum(
        bug.failures
        for bug in failures.values()
        if bug.closed_at == as_of >= bug.occurred_at and not bug.stated_closed_at
        if not bug.retracted and series.selects(bug)
    )
    if undated:
        told = (
            f"{counted(undated, 'closed bug has', 'closed bugs have')} no closing time, and may "
            "still have been open at the time of `--as-of`: add a column of closing times"
        )
        yield Doubt("undated_closings", told, open_bugs=undated)


def _observe_counts(table: CountTable, series: Series, placement: Placement) -> Observation:
    calendar = placing.table_calendar(table, series.calendar)
    if placement.period_is_given and calendar is not series.calendar:
        raise UserError(
            f"the table's rows are {calendar.period} apart, not {series.calendar.period}"
        )
    end = placement.present
    if not (table.starts or placement.start or series.targets):
        # Nothing depends on the dates, so a long table may run on past the present.
        end = placing.room_for(table, calendar, end)
    events = placing.count_events(table, series.project, calendar, placement.start, end)
    first = calendar.index(events[0].occurred_at or 0)
    if table.starts or placement.start:
        # A table says nothing of the time after its last row, so no quiet periods are added.
        end = min(end, calendar.start(first + len(events)))
    series = replace(series, calendar=calendar, first_period=max(first, series.first_period or 0))
    observation = _observe(latest_revisions(events, placement.now), series, end)
    times = observation.times
    return replace(
        observation,
        times=FailureTimes.unusable(
            "the file has counts, not failure times", times.first_at, times.last_at
        ),
        dated=bool(table.starts or placement.start),
    )


def _observe_intervals(table: IntervalTable, series: Series, placement: Placement) -> Observation:
    end, calendar = placement.present, series.calendar
    unit = table.unit or placement.unit
    observed = placing.observed_millis(table, unit, end)
    if not placement.period_is_given and observed < placing.FEWEST_BINS * calendar.period.millis:
        if any(table.intervals) and observed < placing.FEWEST_BINS:
            raise UserError(
                f"in units of {unit} its times add up to less than {placing.FEWEST_BINS} ms, "
                "too little to divide into periods; give their real unit with --unit"
            )
        calendar = calendar_for(placing.fitting_period(observed), calendar.zone)
    # Starting on a boundary keeps the counts the same on whatever day the command is run.
    start = placement.start or calendar.start(calendar.index(end - observed))
    series = replace(series, calendar=calendar, first_period=calendar.index(start))
    events = placing.interval_events(table, series.project, unit, start)
    observation = _observe(latest_revisions(events, placement.now), series, start + observed)
    intervals = [interval * unit.seconds for interval in table.intervals]
    open_interval = table.open_interval * unit.seconds
    times = replace(
        observation.times,
        intervals=np.array(intervals[-MOST_INTERVALS:]),
        open_interval=open_interval,
    )
    return replace(
        observation, times=times, dated=bool(placement.start), exact=(intervals, open_interval)
    )


def _observe(
    failures: dict[str, Failure],
    series: Series,
    as_of: int,
    table: BugTable | None = None,
    *,
    looks_back: bool = False,
) -> Observation:
    series = series.at(as_of)
    reading = read_ledger(series, table or _table_of(failures, as_of), as_of, looks_back=looks_back)
    counts, set_aside = parted(series.count(f for f in failures.values() if f.occurred_at <= as_of))
    return Observation(series, counts, reading.times, reading, as_of, set_aside)


def _table_of(failures: dict[str, Failure], as_of: int) -> BugTable:
    return BugTable((key, each) for key, each in failures.items() if each.occurred_at <= as_of)


def _because_of_filters(series: Series, failures: dict[str, Failure]) -> str:
    limits = [name for name, _ in series.filters] + ["start"] * (series.first_period is not None)
    hints = ""
    for name, wanted in series.filters:
        values = {value for f in failures.values() for value in labels_in(getattr(f, name))}
        for value in sorted(wanted - values):
            hints += "".join(
                f"; did you mean {quoted(v)}?" for v in get_close_matches(value, values, 1)
            )
    return f" with that {' and '.join(limits)}{hints}" if limits else ""
