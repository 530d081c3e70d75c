"""Every gauge that comes from the snapshot: its name, its labels and its value."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from online_models import MODELS, BacklogForecast, Ensemble
from service.analysis.assessment import Assessment
from service.analysis.forecasts import growth
from service.analysis.forecasts.models import interval_bounds
from service.analysis.forecasts.results import ModelResult
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.releases import ReleaseAssessment
from service.analysis.targets.verdicts import Judgement
from service.domain.clock import to_datetime
from service.domain.verdicts import VERDICTS
from service.domain.wording import period_noun
from service.engine.snapshot import LiveAssessment, Snapshot
from service.present.paths import release_path, series_path

# A gauge's name without the prefix, its label values, and its value; None leaves it out.
Reading = tuple[str, tuple[str, ...], float | None]

_SERIES = ("series",)
_MODEL = ("series", "model")
_TARGET = ("series", "target")
_RELEASE = ("project", "release")
_STREAM = ("stream",)
_SOURCE = ("source",)

GAUGES: dict[str, tuple[tuple[str, ...], str]] = {
    "failures": (_SERIES, "Counted failures, the current period included."),
    "open_period_failures": (_SERIES, "Failures so far in the current period."),
    "period_seconds": (_SERIES, "Length of the current period."),
    "open_period_start_timestamp_seconds": (_SERIES, "Start of the period being forecast."),
    "closed_periods": (_SERIES, "Complete periods that the models have learnt from."),
    "assumed_effort": (("series", "basis"), "Effort in each period ahead: planned, or recent."),
    "trend_factor": (_SERIES, "Laplace factor; below -1.96, reliability is growing."),
    "recent_trend_factor": (_SERIES, "The same, for the recent stretch and allowing for exposure."),
    "feed_stale": (_SERIES, "1 if failures may be missing from the counts."),
    "sudden_silence_periods": (_SERIES, "Quiet periods since failures stopped abruptly, or 0."),
    "last_event_timestamp_seconds": (_SERIES, "When the project's latest event arrived."),
    "predicted_failures": (_MODEL, "Failures expected in the whole of the current period."),
    "predicted_failures_lower": (("series", "level"), "Lower end of the leading model's interval."),
    "predicted_failures_upper": (("series", "level"), "Upper end of the leading model's interval."),
    "failure_intensity_per_second": (_MODEL, "Expected rate of failures."),
    "reliability_ratio": ((*_MODEL, "mission"), "R(T): the chance of a mission with no failure."),
    "remaining_failures": (_MODEL, "Failures still expected over all time."),
    "remaining_failures_lower": (_SERIES, "Lower end of the curve average's 90% interval."),
    "remaining_failures_upper": (_SERIES, "Its upper end, unless there is none."),
    "next_failure_timestamp_seconds": (_MODEL, "When the next failure is expected."),
    "further_testing_seconds": ((*_MODEL, "target"), "Testing still needed for a required R(T)."),
    "model_ready": (_MODEL, "1 if the model has an estimate."),
    "model_weight_ratio": (_MODEL, "The member's weight in the ensemble."),
    "model_error_failures": (_MODEL, "Recent mean absolute error, one period ahead."),
    "model_parameter": ((*_MODEL, "parameter"), "A fitted parameter."),
    "open_bugs": (_SERIES, "Bugs that are open."),
    "open_bugs_by_age": (("series", "from_days"), "Those in the band of ages that begins there."),
    "unknown_status_bugs": (_SERIES, "Bugs that are known neither as open nor as closed."),
    "open_period_closed_bugs": (_SERIES, "Bugs closed so far in the current period."),
    "predicted_open_bugs": (_SERIES, "Bugs expected to be open when the current period ends."),
    "predicted_open_bugs_lower": (_SERIES, "Lower end of its 90% interval."),
    "predicted_open_bugs_upper": (_SERIES, "Upper end of its 90% interval."),
    "target_info": (
        (*_TARGET, "date", "unit", "path"),
        "Always 1: its day, the unit of its prediction, and its page below `faultcast_page_info`.",
    ),
    "target_verdict": ((*_TARGET, "verdict"), "1 for the target's verdict, 0 for the others."),
    "target_doubt": ((*_TARGET, "kind"), "1 for each kind of doubt that the target has."),
    "target_doubt_decisive": ((*_TARGET, "kind"), "1 if that doubt bears on the verdict, else 0."),
    "target_limit_failures": (_TARGET, "Failures per period that the target allows."),
    "target_predicted_failures": (_TARGET, "Failures per period expected in its window."),
    "target_limit_open_bugs": (_TARGET, "Open bugs that the target allows."),
    "target_predicted_open_bugs": (_TARGET, "Bugs expected to be open on its date."),
    "target_probability_ratio": (_TARGET, "The chance of meeting the target."),
    "target_confidence_ratio": (_TARGET, "The chance that the target asks for."),
    "target_date_timestamp_seconds": (_TARGET, "The target's date."),
    "target_ready_timestamp_seconds": (_TARGET, "The earliest date on track, doubts aside."),
    "release_verdict": ((*_RELEASE, "verdict"), "1 for the release's verdict, 0 for the others."),
    "release_due_timestamp_seconds": (_RELEASE, "When the release is due."),
    "release_probability_ratio": (_RELEASE, "The chance of its weakest criterion."),
    "release_info": (
        (*_RELEASE, "stage", "date", "weakest", "series", "path"),
        "Always 1: its stage, its day, its weakest criterion with that one's series, and its page.",
    ),
    "criterion_info": (
        (*_SERIES, *_RELEASE, "criterion"),
        "Always 1: the series is this criterion of this release.",
    ),
    "page_info": (("url",), "Always 1: the address by which people reach this daemon's page."),
    "refit_pending": (_SERIES, "1 until every model has caught up with the failures."),
    "refit_due_timestamp_seconds": (_SERIES, "Since when a refit has been waiting."),
    "refit_last_success_timestamp_seconds": (_SERIES, "When the series was last refitted."),
    "ready": ((), "1 when /readyz answers 200."),
    "config_valid": ((), "0 while the config file is invalid, and an earlier one is in force."),
    "config_restart_needed": (("key",), "1 for each changed key that only a restart applies."),
    "store_up": ((), "1 if the store answers and takes writes."),
    "store_durable": ((), "1 if the store keeps an append-only file and does not evict."),
    "stream_owned": (_STREAM, "1 if this daemon consumes the stream."),
    "stream_backlog_entries": (_STREAM, "Entries not yet applied."),
    "stream_caught_up_timestamp_seconds": (_STREAM, "Entries added before this are applied."),
    "stream_rejected_entries": (_STREAM, "Entries waiting in the rejected stream."),
    "stream_lost_entries": (_STREAM, "Entries that vanished unread, until the loss is accepted."),
    "stream_resets": (_STREAM, "Times that the stream was deleted, until the loss is accepted."),
    "source_up": (_SOURCE, "0 if the source's latest poll failed."),
    "source_stale": (_SOURCE, "1 if the source is failing, backfilling or silent for too long."),
    "source_backfilled": (_SOURCE, "1 once a polled source's whole history has been read."),
    "source_last_success_timestamp_seconds": (_SOURCE, "Its latest complete poll, or webhook."),
}


def series_readings(assessment: LiveAssessment) -> Iterator[Reading]:
    """Those that change with every event."""
    name = (assessment.series.name,)
    open_start = assessment.series.calendar.start(assessment.open_period)
    yield "failures", name, assessment.failures
    yield "open_period_failures", name, assessment.open_period_failures
    yield "period_seconds", name, assessment.period_seconds
    yield "open_period_start_timestamp_seconds", name, _seconds(open_start)
    yield (
        "recent_trend_factor",
        name,
        assessment.recent_trend.factor if assessment.recent_trend else None,
    )
    yield "feed_stale", name, bool(assessment.feed.problems)
    yield "sudden_silence_periods", name, assessment.sudden_silence
    yield "last_event_timestamp_seconds", name, _seconds(assessment.feed.last_event_at)
    yield "refit_pending", name, assessment.refit_due_since is not None
    yield "refit_due_timestamp_seconds", name, _seconds(assessment.refit_due_since)
    yield "refit_last_success_timestamp_seconds", name, _seconds(assessment.refitted_at)
    if primary := assessment.primary:
        for level, (lower, upper) in primary.intervals.items():
            yield "predicted_failures_lower", (*name, str(level)), lower
            yield "predicted_failures_upper", (*name, str(level)), upper
        if primary.name not in MODELS:
            yield "model_ready", (*name, primary.name), not primary.result.reason
            yield from _result_readings((*name, primary.name), primary.result)
    if (average := assessment.growth()) and not average.reason:
        yield "remaining_failures", (*name, growth.NAME), average.remaining
        yield "remaining_failures_lower", name, average.lower
        yield "remaining_failures_upper", name, average.upper
        for target, seconds in average.further_testing_seconds.items():
            yield "further_testing_seconds", (*name, growth.NAME, target), seconds
    if assessment.backlog:
        yield from _backlog_readings(assessment, assessment.backlog)
    for judgement in assessment.targets:
        yield from _target_readings(judgement)
    yield from _descriptions(assessment)


def model_readings(assessment: Assessment) -> Iterator[Reading]:
    """Those that change only with the forecasts."""
    series, models, every = (
        assessment.series.name,
        assessment.models,
        assessment.series.exports_every_model,
    )
    names = list(MODELS) if every else [Ensemble.name]
    for model in names:
        yield "model_ready", (series, model), bool(models and not models.results[model].reason)
    if models is None:
        return
    yield "closed_periods", (series,), len(models.history.counts)
    if effort := models.history.effort:
        yield "assumed_effort", (series, effort.basis), effort.assumed
    yield "trend_factor", (series,), models.trend.factor if models.trend else None
    for model in names:
        yield from _result_readings((series, model), models.results[model])
    for model in models.weights.keys() | models.errors.keys() if every else names:
        yield "model_weight_ratio", (series, model), models.weights.get(model)
        yield "model_error_failures", (series, model), models.errors.get(model)


def release_readings(release: ReleaseAssessment) -> Iterator[Reading]:
    if release.plan.stage == "record":
        return
    labels = (release.project, release.version)
    for verdict in VERDICTS:
        yield "release_verdict", (*labels, verdict), verdict == release.verdict
    yield "release_due_timestamp_seconds", labels, _seconds(release.plan.release.due_at)
    weakest, dates = release.criteria[release.weakest], release.plan.release
    (judgement,) = weakest.targets
    is_its_own = judgement.verdict == release.verdict
    yield "release_probability_ratio", labels, judgement.probability if is_its_own else None
    day = _day(dates.shipped_at or dates.due_at, weakest)
    told = (release.plan.stage, day, release.weakest, weakest.series.name, release_path(*labels))
    yield "release_info", (*labels, *told), 1


def health_readings(snapshot: Snapshot, unreachable: Iterable[Judgement]) -> Iterator[Reading]:
    yield "config_valid", (), not snapshot.config_problem
    for key in snapshot.needs_restart:
        yield "config_restart_needed", (key,), 1
    yield "ready", (), not snapshot.not_ready
    yield "store_up", (), not snapshot.store_problem
    yield "store_durable", (), None if snapshot.store_risks is None else not snapshot.store_risks
    for stream, progress in snapshot.streams.items():
        yield "stream_owned", (stream,), progress is not None
        if progress and progress.backlog is not None:
            yield "stream_backlog_entries", (stream,), progress.backlog
            yield "stream_caught_up_timestamp_seconds", (stream,), _seconds(progress.caught_up_at)
            yield "stream_rejected_entries", (stream,), progress.rejected
            yield "stream_lost_entries", (stream,), progress.lost
            yield "stream_resets", (stream,), progress.resets
    for source in snapshot.sources:
        name = (source.name,)
        yield "source_stale", name, bool(source.doubt)
        yield "source_last_success_timestamp_seconds", name, _seconds(source.last_success_at)
        if source.polled:
            yield "source_up", name, not source.error
            yield "source_backfilled", name, not source.backfilling
    for judgement in unreachable:
        yield from _target_readings(judgement)


def _descriptions(assessment: Assessment) -> Iterator[Reading]:
    """What an alert's text needs, and what tells a criterion from a series that is listed."""
    series = assessment.series
    if criterion := series.criterion:
        release = (series.project, criterion.plan.release.version)
        yield "criterion_info", (series.name, *release, criterion.name), 1
    for each in assessment.targets:
        # Every limit on failures is exported as one per period.
        is_rate = each.target.limit.counts == "failures"
        unit = f"failures per {period_noun(series.calendar)}" if is_rate else "open bugs"
        told = (_day(each.window.date, assessment), unit, series_path(series.name))
        yield "target_info", (series.name, each.target.name, *told), 1


def _backlog_readings(assessment: LiveAssessment, bugs: OpenBugs) -> Iterator[Reading]:
    name = (assessment.series.name,)
    yield "open_bugs", name, bugs.open if assessment.open_bugs is None else assessment.open_bugs
    yield "unknown_status_bugs", name, bugs.unknown
    yield "open_period_closed_bugs", name, int(bugs.closed[-1])
    for days, count in bugs.ages(assessment.as_of).items():
        yield "open_bugs_by_age", (*name, str(days)), count
    if forecast := assessment.backlog_forecast(1):
        yield "predicted_open_bugs", name, float(forecast.mean[0])
        for bound, value in zip(("lower", "upper"), _next_interval(forecast), strict=True):
            yield f"predicted_open_bugs_{bound}", name, value


# Any event has all of its project's series rendered again, most of them with the same forecast.
@lru_cache(maxsize=64)
def _next_interval(forecast: BacklogForecast) -> tuple[float, ...]:
    return tuple(float(forecast.quantile(each)[0]) for each in interval_bounds(0.9))


def _result_readings(labels: tuple[str, str], result: ModelResult) -> Iterator[Reading]:
    yield "predicted_failures", labels, result.predicted_failures
    yield "failure_intensity_per_second", labels, result.intensity_per_second
    yield "remaining_failures", labels, result.remaining_failures
    yield "next_failure_timestamp_seconds", labels, _seconds(result.next_failure_at)
    for mission, chance in result.reliability.items():
        yield "reliability_ratio", (*labels, mission), chance
    for target, seconds in result.further_testing_seconds.items():
        yield "further_testing_seconds", (*labels, target), seconds
    for parameter, value in result.parameters.items():
        if not isinstance(value, list):
            yield "model_parameter", (*labels, parameter), value
            continue
        names = (
            "pdq" if parameter == "order" else [f"{parameter}{n + 1}" for n in range(len(value))]
        )
        for name, item in zip(names, value, strict=True):
            yield "model_parameter", (*labels, name), item


def _target_readings(judgement: Judgement) -> Iterator[Reading]:
    labels = (judgement.target.series, judgement.target.name)
    for verdict in VERDICTS:
        yield "target_verdict", (*labels, verdict), verdict == judgement.verdict
    for kind in dict.fromkeys(doubt.kind for doubt in judgement.doubts):
        yield "target_doubt", (*labels, kind), 1
        yield (
            "target_doubt_decisive",
            (*labels, kind),
            any(d.kind == kind for d in judgement.decisive),
        )
    unit = judgement.target.limit.counts
    yield f"target_limit_{unit}", labels, judgement.limit
    yield f"target_predicted_{unit}", labels, judgement.predicted
    yield "target_probability_ratio", labels, judgement.probability
    yield "target_confidence_ratio", labels, judgement.target.confidence
    yield "target_date_timestamp_seconds", labels, _seconds(judgement.window.date)
    yield "target_ready_timestamp_seconds", labels, _seconds(judgement.ready_at)


def _day(instant: int | None, assessment: Assessment) -> str:
    """Prometheus knows no zone but UTC, in which a local midnight may be the day before."""
    zone = assessment.series.calendar.zone
    return "" if instant is None else f"{to_datetime(instant, zone):%Y-%m-%d}"


def _seconds(instant: int | None) -> float | None:
    return None if instant is None else instant / 1000
