"""Lays the history that `forecast` uses along the axis on which a file measures time."""

from dataclasses import replace

import numpy as np

from online_models.validation import Floats
from service.analysis.assessment import Assessment
from service.analysis.doubts.of_counts import lack_of_effort
from service.analysis.fit.history import CountHistory, FitHistory, TimeHistory, Unit
from service.analysis.forecasts.forecasts import Forecasts
from service.domain import wording
from service.domain.doubts import Doubt
from service.domain.errors import UserError, quoted
from service.files import CountTable, FailureList, IntervalTable
from service.files.fitting.covariates import covariates_of
from service.files.fitting.rows import is_whole, with_width
from service.files.observation import Observation, Placement
from service.files.results import Contents

_UNITS_OF_TIME = {"1ms": "millisecond", "1m": "minute", "1h": "hour", "1d": "day", "1w": "week"}
_FEW_PERIODS = 4
_SILENCES = ("silence", "partial_silence")


def history_to_fit(
    observation: Observation,
    contents: FailureList | CountTable | IntervalTable,
    placement: Placement,
    covariates: list[str],
) -> FitHistory:
    if isinstance(contents, IntervalTable):
        return _of_times(observation, contents, placement)
    assessment = observation.assess()
    assert assessment.forecasts
    history = _in_doubt(_of_counts(assessment.forecasts, contents, placement), assessment)
    if not (covariates and isinstance(contents, CountTable)):
        return history
    return replace(history, covariates=covariates_of(assessment.forecasts, contents, covariates))


def _of_times(observation: Observation, table: IntervalTable, placement: Placement) -> TimeHistory:
    if observation.series.unrepresentative:
        raise UserError(
            "a table of times between failures has no pauses; leave them out of its times"
        )
    if placement.as_of and placement.start:
        raise UserError("--as-of cannot cut a table of times between failures; leave out its rows")
    unit = table.unit or placement.unit
    # With no --unit the times are taken for seconds, which the file never said.
    name = _UNITS_OF_TIME.get(unit.text, "second" if table.unit else "time unit")
    is_named = unit.text in (*_UNITS_OF_TIME, "1s")
    return TimeHistory(
        name=observation.series.name,
        unit=Unit(
            "time", *((name, f"{name}s") if is_named else _units_of(unit.text)), unit.seconds
        ),
        doubts=tuple(table.doubts),
        intervals=table.intervals,
        open_interval=table.open_interval,
    )


def _of_counts(forecasts: Forecasts, contents: Contents, placement: Placement) -> CountHistory:
    series, history = forecasts.series, forecasts.history
    calendar = series.calendar
    counts, widths, usual = history.representative.astype(float), history.exposure, 1.0
    is_timed = bool(forecasts.dated or placement.period_is_given)
    noun = wording.period_noun(calendar) if is_timed else "period"
    unit = Unit("periods", noun, f"{noun}s", calendar.period.seconds if is_timed else None)
    remarks, unstated = [], np.zeros(len(counts), bool)
    written = contents.written if isinstance(contents, CountTable) else None
    if effort := history.effort:
        unit = Unit("effort", *_units_of("effort"))
        usual, unstated = effort.assumed, effort.stated[:-1] == 0
        level = "is planned to have" if effort.planned else "has lately had"
        column = quoted(contents.effort_from, 200)
        remarks.append(f"Effort is {column}, of which a {noun} {level} {wording.number(usual)}.")
    elif written and written.lengths and set(written.lengths) != {1}:
        unit, usual = Unit("time", *_units_of(contents.time_from)), float(np.mean(written.lengths))
    widths = widths * usual
    if written and written.lengths and is_whole(forecasts, written.counts):
        counts, widths = np.array(written.counts, float), np.array(written.lengths)
        if effort and written.effort:
            stated = np.array([amount or 0.0 for amount in written.effort])
            widths, unstated = _filled(stated, widths, counts), stated == 0
    elif written and len(set(written.lengths or ())) > 1:
        remarks.append("A pause or --as-of falls within it, so its equal periods were fitted.")
    if left_out := int(history.counts.sum() - history.representative.sum()):
        remarks.append(f"Left out {wording.failures(left_out)} in pauses and bulk filings.")
    steps, told = np.flatnonzero(unstated & (counts > 0)), ""
    if len(steps):
        told = lack_of_effort(steps, forecasts, "give `--effort-column none`")
    if contents.effort_from and series.uses_effort and not effort and counts.any():
        told = "no whole period states any effort, so none is allowed for: state it for each"
    if len(counts) < _FEW_PERIODS and not written:
        remarks.append("A shorter --period or a later --as-of gives more periods.")
    counts, widths = with_width(counts, widths)
    return CountHistory(
        name=series.name,
        unit=unit,
        doubts=(Doubt("unstated_effort", told),) if told else (),
        remarks=remarks,
        counts=counts,
        widths=widths,
        usual_width=usual,
    )


def _units_of(name: str) -> tuple[str, str]:
    return f"unit of {name}", f"units of {name}"


def _filled(effort: Floats, lengths: Floats, counts: Floats) -> Floats:
    """A row with failures but no effort gets that of its neighbours, for its own length."""
    known = np.flatnonzero(effort * lengths)
    if not len(known):
        return effort
    usual = lengths * np.interp(np.arange(len(effort)), known, effort[known] / lengths[known])
    return np.where(effort > 0, effort, usual * (counts > 0))


def _in_doubt(history: CountHistory, assessment: Assessment) -> CountHistory:
    """With the doubts that `forecast` has of the same counts."""
    accepted = assessment.series.accepted_doubts
    # A surge is told by its date, and a numbered table has none.
    skipped = ("unstated_effort", *["surge"] * (not assessment.dated))
    doubts = tuple(doubt for doubt in assessment.doubts if doubt.kind not in skipped)
    kinds, withheld = {doubt.kind for doubt in doubts} - accepted, None
    if silence := next((kind for kind in _SILENCES if kind in kinds), None):
        withheld = (
            "failures stopped abruptly, so some may be missing. If none is, give "
            f"`--accept-doubt {silence}`"
        )
    elif assessment.surge and "surge" in kinds:
        withheld = "the current period has had more failures than the curves allow"
    return replace(
        history,
        doubts=doubts + history.doubts,
        withheld=withheld,
        open_failures=assessment.open_period_failures,
    )
