"""The result of `fit` as one file that needs no server and no network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from online_models import CURVES, CurveFits
from online_models.curves import Answers
from online_models.validation import Floats
from service.analysis.fit.history import CountHistory, FitHistory
from service.present.fit_wording import FitWording
from service.web.pages.rendering import render
from service.web.pages.standalone import inline_assets

_MOST_POINTS, _MOST_BARS, _CURVE_POINTS, _POINTS_AHEAD = 1000, 60, 120, 16
# With failure times, a bar stands for this many failures on average.
_FAILURES_IN_A_BAR = 5


def fit_page(title: str, told: FitWording, fits: CurveFits, how_read: str) -> str:
    inline = inline_assets("fit.js")
    charts = _charts(told, fits) if told.history.length else None
    return render(
        "fit.html",
        live=None,
        inline=inline,
        name=title,
        told=told,
        how_read=how_read,
        charts=charts,
    )


def _charts(told: FitWording, fits: CurveFits) -> dict[str, Any]:
    history, asked = told.history, told.document["questions"]
    average = fits.average if told.document["average"] else None
    length, (times, totals) = history.length, history.steps
    # With no answer, nothing is drawn ahead. A long look ahead would squeeze out the history.
    ahead = float(np.clip(asked["ahead"], length / 4, length)) if average else 0.0
    grid = np.linspace(0, length + ahead, _CURVE_POINTS + 1)[1:]
    shown = _spread(len(times), _MOST_POINTS)
    return {
        "unit": history.unit.many[:1].upper() + history.unit.many[1:],
        "length": length,
        "end": length + ahead,
        "exact": not isinstance(history, CountHistory),
        "seen": {"times": times[shown].tolist(), "totals": totals[shown].tolist()},
        "bars": _bars(history),
        "grid": grid.tolist(),
        "curves": [
            {"title": CURVES[name].title, **_along(fit, grid)} for name, fit in fits.curves.items()
        ],
        "average": average and _along(average, grid),
        "ahead": average and _ahead(average, ahead, asked["confidence"]),
        "trend": [
            [float(times[step]), round(trend.factor, 2)]
            for step in _spread(len(times), _CURVE_POINTS).tolist()
            if (trend := history.trend(step))
        ],
    }


def _spread(steps: int, most: int) -> NDArray[np.int64]:
    """Evenly spaced positions among that many, with the first and the last."""
    return np.unique(np.linspace(0, steps - 1, min(steps, most + 1)).round().astype(int))


def _bars(history: FitHistory) -> dict[str, Any]:
    times, totals = history.steps
    if isinstance(history, CountHistory):
        ends = _spread(len(times), _MOST_BARS)
        edges, counts = times[ends], np.diff(totals[ends])
    else:
        bars = min(max(history.failures // _FAILURES_IN_A_BAR, 3), _MOST_BARS)
        counts, edges = np.histogram(times[1 : history.failures + 1], bars, (0, history.length))
    return {"edges": edges.tolist(), "rates": _plain(counts / np.maximum(np.diff(edges), 1e-300))}


def _along(fit: Answers, grid: Floats) -> dict[str, Any]:
    return {"totals": _plain(fit.mean_value(grid)), "rates": _plain(fit.intensity_at(grid))}


def _ahead(average: Answers, ahead: float, confidence: float) -> dict[str, Any]:
    delays = np.linspace(0, ahead, _POINTS_AHEAD + 1)
    ends = [(0.0, 0.0), *(average.failures_interval(delay, confidence) for delay in delays[1:])]
    lower, upper = average.failures + np.array(ends).T
    times = (average.length + delays).tolist()
    return {"times": times, "lower": _plain(lower), "upper": _plain(upper)}


def _plain(values: Floats) -> list[float | None]:
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]
