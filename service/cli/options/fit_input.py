"""Turns a file into the history that `fit` is shown, and chooses its covariates."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from online_models.covariates.fits import MOST_COVARIATES
from online_models.validation import LEAST_EXPOSURE, Floats
from service.analysis.fit.history import CountHistory, Covariates, FitHistory, TimeHistory, Unit
from service.analysis.inputs.history import History, history_of
from service.cli.options.common import duration_flag, note
from service.cli.options.series import SeriesFlags
from service.domain import wording
from service.domain.doubts import Doubt
from service.domain.errors import UserError, quoted
from service.domain.text import counted
from service.files import CountTable, FailureList, IntervalTable
from service.files.headers.columns import positions_of
from service.files.observation import Observation
from service.files.results import Contents

_UNITS_OF_TIME = {"1ms": "millisecond", "1m": "minute", "1h": "hour", "1d": "day", "1w": "week"}
_FEW_PERIODS = 4
_SILENCES = ("silence", "partial_silence")


def history_to_fit(
    observation: Observation,
    contents: FailureList | CountTable | IntervalTable,
    flags: SeriesFlags,
    covariates: str | None,
) -> FitHistory:
    names = _covariate_names(contents, covariates)
    if isinstance(contents, IntervalTable):
        return _of_times(observation, contents, flags)
    plain = history_of(observation.series, observation.counts, observation.as_of)
    history = _in_doubt(_of_counts(observation, plain, contents, flags), observation)
    if not (names and isinstance(contents, CountTable)):
        return history
    return replace(history, covariates=_covariates(observation, plain, contents, names))


def _of_times(observation: Observation, table: IntervalTable, flags: SeriesFlags) -> TimeHistory:
    if observation.series.unrepresentative:
        raise UserError(
            "a table of times between failures has no pauses; leave them out of its times"
        )
    if flags.as_of and flags.start:
        raise UserError("--as-of cannot cut a table of times between failures; leave out its rows")
    unit = table.unit or duration_flag("--unit", flags.unit)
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


def _of_counts(
    observation: Observation, plain: History, contents: Contents, flags: SeriesFlags
) -> CountHistory:
    calendar, history = observation.series.calendar, observation.history
    counts, widths, usual = plain.representative.astype(float), history.exposure, 1.0
    is_timed = bool(observation.dated or flags.period)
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
    if written and written.lengths and _is_whole(plain, written.counts):
        counts, widths = np.array(written.counts, float), np.array(written.lengths)
        if effort and written.effort:
            stated = np.array([amount or 0.0 for amount in written.effort])
            widths, unstated = _filled(stated, widths, counts), stated == 0
    elif written and len(set(written.lengths or ())) > 1:
        remarks.append("A pause or --as-of falls within it, so its equal periods were fitted.")
    if left_out := int(plain.counts.sum() - plain.representative.sum()):
        remarks.append(f"Left out {wording.failures(left_out)} in pauses and bulk filings.")
    doubts = _unstated_effort(np.flatnonzero(unstated & (counts > 0)), observation, plain)
    if contents.effort_from and observation.series.uses_effort and not effort and counts.any():
        told = "no whole period states any effort, so none is allowed for: state it for each"
        doubts = (Doubt("unstated_effort", told),)
    if len(counts) < _FEW_PERIODS and not written:
        remarks.append("A shorter --period or a later --as-of gives more periods.")
    counts, widths = _with_width(counts, widths)
    return CountHistory(
        name=observation.series.name,
        unit=unit,
        doubts=doubts,
        remarks=remarks,
        counts=counts,
        widths=widths,
        usual_width=usual,
    )


def _units_of(name: str) -> tuple[str, str]:
    return f"unit of {name}", f"units of {name}"


def _is_whole(plain: History, rows: list[int]) -> bool:
    """Whether no flag has cut the table short, or taken a stretch out of it."""
    return len(plain.counts) == len(rows) and bool((plain.exposure == 1).all())


def _filled(effort: Floats, lengths: Floats, counts: Floats) -> Floats:
    """A row with failures but no effort gets that of its neighbours, for its own length."""
    known = np.flatnonzero(effort * lengths)
    if not len(known):
        return effort
    usual = lengths * np.interp(np.arange(len(effort)), known, effort[known] / lengths[known])
    return np.where(effort > 0, effort, usual * (counts > 0))


def _with_width(counts: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Failures in a row of no length join the row before, since dropping them would flatter."""
    kept = widths >= LEAST_EXPOSURE
    if not kept.any():
        return counts[kept], widths[kept]
    return np.bincount(np.maximum(kept.cumsum() - 1, 0), counts).astype(float), widths[kept]


def _unstated_effort(
    steps: NDArray[np.intp], observation: Observation, plain: History
) -> tuple[Doubt, ...]:
    if not len(steps):
        return ()
    calendar, latest = observation.series.calendar, f"in row {steps[-1] + 1} of the table"
    if observation.dated:
        latest = (
            f"from {wording.date(calendar.start(plain.first_period + int(steps[-1])), calendar)}"
        )
    told = (
        f"{counted(len(steps), 'period has', 'periods have')} failures but no stated effort, the "
        f"latest {latest}, so that of the periods around is assumed: state it, or give "
        "`--effort-column none`"
    )
    return (Doubt("unstated_effort", told),)


def _in_doubt(history: CountHistory, observation: Observation) -> CountHistory:
    """With the doubts that `forecast` has of the same counts."""
    assessment, accepted = observation.assess(), observation.series.accepted_doubts
    # A surge is told by its date, and a numbered table has none.
    skipped = ("unstated_effort", *["surge"] * (not observation.dated))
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


def _covariate_names(contents: Contents, asked: str | None) -> list[str]:
    written = contents.written if isinstance(contents, CountTable) else None
    columns = written.covariates if written else {}
    complete = [name for name, values in columns.items() if None not in values]
    if asked is None:
        is_c_sfrats = contents.time_from.upper() == "'T'" or len(columns) > 1
        chosen = complete if is_c_sfrats and len(complete) <= MOST_COVARIATES else []
        if is_c_sfrats and (others := [name for name in columns if name not in chosen]):
            why = "an empty cell" if chosen == complete else f"over {MOST_COVARIATES} columns"
            note(f"Not taken as covariates, because of {why}: {', '.join(map(quoted, others))}.")
        return chosen
    if asked.lower() == "none":
        return []
    if not columns:
        raise UserError("--covariates needs a table of counts with further columns of numbers")
    headers, names = list(columns), []
    for wanted in filter(None, map(str.strip, asked.split(","))):
        if not (
            found := [headers.index(wanted)] if wanted in headers else positions_of(headers, wanted)
        ):
            raise UserError(
                f"--covariates: {quoted(wanted)} is not among the table's further columns of "
                f"numbers, which are {', '.join(map(quoted, headers))}"
            )
        names.append(name := headers[found[0]])
        if name not in complete:
            row = columns[name].index(None) + 1
            raise UserError(f"--covariates: {quoted(name)} is empty in row {row} of the table")
    if len(set(names)) > MOST_COVARIATES:
        raise UserError(f"--covariates: at most {MOST_COVARIATES} can be tried")
    return list(dict.fromkeys(names))


def _covariates(
    observation: Observation, plain: History, table: CountTable, names: list[str]
) -> Covariates:
    assert table.written
    rows, counts, lengths = slice(None), plain.representative.astype(float), plain.exposure
    if table.written.lengths and _is_whole(plain, table.counts):
        counts, lengths = np.array(table.written.counts, float), np.array(table.written.lengths)
        lengths /= lengths.mean()
    elif table.counts != table.written.counts:
        raise UserError(
            "covariates of uneven periods cannot be cut by a pause or --as-of; leave out those "
            "rows, or give --covariates none"
        )
    else:
        start = observation.series.calendar.index(table.starts[0]) if table.starts else None
        first = 0 if start is None else plain.first_period - start
        rows = slice(first, first + len(counts))
    kept = lengths >= LEAST_EXPOSURE
    values = {name: np.array(table.written.covariates[name], float)[rows][kept] for name in names}
    return Covariates(*_with_width(counts, lengths), values)
