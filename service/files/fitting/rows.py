"""A table's rows as they were written, which may be of unequal length."""

import numpy as np

from online_models.validation import LEAST_EXPOSURE, Floats
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.inputs.exposure import exposure_of


def time_observed(forecasts: Forecasts) -> Floats:
    """The share of each complete period outside pauses and bulk filings, whatever its effort."""
    series, history = forecasts.series, forecasts.history
    return exposure_of(series, series.unrepresentative, history.first_period, len(history.counts))


def is_whole(forecasts: Forecasts, rows: list[int]) -> bool:
    """Whether no flag has cut the table short, or taken a stretch out of it."""
    observed = time_observed(forecasts)
    return len(observed) == len(rows) and bool((observed == 1).all())


def with_width(counts: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Failures in a row of no length join the row before, since dropping them would flatter."""
    kept = widths >= LEAST_EXPOSURE
    if not kept.any():
        return counts[kept], widths[kept]
    return np.bincount(np.maximum(kept.cumsum() - 1, 0), counts).astype(float), widths[kept]
