"""Which of a table's further columns `fit` takes as covariates, and their values."""

from collections.abc import Callable

import numpy as np

from online_models.covariates.fits import MOST_COVARIATES
from online_models.validation import LEAST_EXPOSURE
from service.analysis.fit.history import Covariates
from service.analysis.forecasts.forecasts import Forecasts
from service.domain.errors import UserError, quoted
from service.files import CountTable
from service.files.fitting.rows import is_whole, time_observed, with_width
from service.files.headers.columns import positions_of
from service.files.results import Contents


def covariate_names(
    contents: Contents, asked: str | None, note: Callable[[str], None]
) -> list[str]:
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


def covariates_of(forecasts: Forecasts, table: CountTable, names: list[str]) -> Covariates:
    assert table.written
    history = forecasts.history
    rows, counts, lengths = (
        slice(None),
        history.representative.astype(float),
        time_observed(forecasts),
    )
    if table.written.lengths and is_whole(forecasts, table.counts):
        counts, lengths = np.array(table.written.counts, float), np.array(table.written.lengths)
        lengths /= lengths.mean()
    elif table.counts != table.written.counts:
        raise UserError(
            "covariates of uneven periods cannot be cut by a pause or --as-of; leave out those "
            "rows, or give --covariates none"
        )
    else:
        start = forecasts.series.calendar.index(table.starts[0]) if table.starts else None
        first = 0 if start is None else history.first_period - start
        rows = slice(first, first + len(counts))
    kept = lengths >= LEAST_EXPOSURE
    values = {name: np.array(table.written.covariates[name], float)[rows][kept] for name in names}
    return Covariates(*with_width(counts, lengths), values)
