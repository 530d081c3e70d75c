"""What is in `pickles_0.2.0.xz`, what it is asked, and the program that wrote it.

It was run on release 0.2.0 (commit bd7c85c), with the fixture's path as its argument. Each object
is pickled twice: as it was made, and after it has answered, since some keep what they work out.
"""

import contextlib
import lzma
import math
import pickle
import sys
from pathlib import Path

import numpy as np

import online_models as om

COUNTS = [30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]
HUMP = [3, 9, 14, 17, 13, 11, 7, 6, 3, 2, 2, 1]
EFFORT = [1, 2, 1, 0.5, 1, 0, 1, 2, 1, 1, 0.5, 2]
INTERVALS = [round(1.1**n * (2 + math.sin(n * n)), 1) for n in range(40)]
OPENED = [n % 12 for n in range(40)]
CLOSED = [at + n % 5 if at + n % 5 <= 12 and n % 7 else math.nan for n, at in enumerate(OPENED)]
VERSIONS = {"3.9": [*HUMP, 0, 0], "4.0": [0] * 8 + HUMP[:6]}


def _fitted(model):
    """No one history suits every curve."""
    for counts in (HUMP, COUNTS, [60, 25, 17, 12, 10, 8, 7, 6, 5, 5, 4, 4], [1, 2, *HUMP[:8]]):
        with contextlib.suppress(om.NoEstimate):
            return model.fit(counts)
    raise AssertionError(model.name)


def made():
    curves = {f"curve {name}": kind for name, kind in om.CURVE_MODELS.items()}
    for name, kind in {**om.MODELS, **curves}.items():
        yield f"{name}, unfitted", kind()
        if issubclass(kind, om.IntervalModel):
            yield name, kind().fit(INTERVALS, 5.0)
            continue
        yield name, (model := _fitted(kind()))
        if name in (*om.MODELS, "curve curve_average"):
            yield f"{name}, forecast", model.forecast(2)
        if name in om.MODELS:
            yield f"{name}, with effort", kind().fit(COUNTS, EFFORT)
        if hasattr(kind, "fit_times"):
            yield f"{name}, times", kind().fit_times(INTERVALS, 5.0)
    yield "schneidewind, set", om.Schneidewind(3, s=4).fit(COUNTS)
    yield "arima, set", om.Arima(order=(1, 0, 0), box_cox=0.5).fit(HUMP + COUNTS)
    for kind in (om.GoelOkumoto, om.Schneidewind, om.JelinskiMoranda, curves["curve weibull"]):
        with contextlib.suppress(om.NoEstimate):
            (model := kind()).fit([1])
        yield f"{kind.name}, no estimate", model
    updated = om.Ensemble({"rls": {"forgetting": 0.8}})
    for count in COUNTS:
        updated.update(count, 0.9, year_end=0.5 * (count == 1))
    yield "ensemble, updated", updated
    yield "forecast", om.forecast(COUNTS, 4)
    yield "backlog, unfitted", om.Backlog(period_days=1)
    yield "backlog", om.Backlog().fit(OPENED, CLOSED, 12)
    yield "forecast_backlog", om.forecast_backlog(OPENED, CLOSED, 12, 4, elapsed=0.5)
    yield "forecast_release", om.forecast_release(VERSIONS, "4.0", 4, so_far=(2, 0.5))
    yield "forecast_release, alone", om.forecast_release({"4.0": HUMP}, "4.0", 4)
    yield "fit_curves", om.fit_curves(COUNTS, EFFORT)
    yield "fit_curves, too short", om.fit_curves([1])
    yield "fit_curves_to_times", om.fit_curves_to_times(INTERVALS, 5.0)
    yield "fit_covariates", om.fit_covariates(COUNTS, {"hours": [1, 3, 2] * 4})
    yield "laplace_trend", om.laplace_trend(COUNTS)
    yield "recent_trend", om.recent_trend(COUNTS)


_ATTRIBUTES = """
    parameters record remaining_failures next_interval intensity mean horizon weights errors open
    history first_period age earlier successor overrun aic log_likelihood falling chance_of_no_end
    dispersion goodness_of_fit coefficients expected exhaustive verdict year_end_factor
    average curves fits answers
"""
QUESTIONS = dict.fromkeys(_ATTRIBUTES.split()) | {
    "forecast": (3,),
    "quantile": (0.83,),
    "probability_at_most": (9,),
    "reliability": (0.7,),
    "time_to_next_failures": (1,),
    "further_testing": (0.9, 1.0),
    "cumulative_failures": (2,),
    "remaining_interval": (),
    "intensity_interval": (),
    "failures_interval": (3.0,),
    "mean_value": ([2.0, 20.0],),
    "holdout_error": (),
    "still_open": (3,),
    "predict": ({"hours": [2, 1]},),
}


def answers(subject):
    """Each answer by its path, such as `.forecast.mean.0`. An online model then learns more."""
    found = dict(_answers(subject, ""))
    if isinstance(subject, om.OnlineModel):
        subject = pickle.loads(pickle.dumps(subject))
        for count in (4, 2, 1):
            subject.update(count)
        found |= _answers(subject, "later")
    return found


def _answers(subject, path):
    if isinstance(subject, np.ndarray | np.generic):
        subject = subject.tolist()
    if subject is None or isinstance(subject, str | int | float):
        yield path, subject
    elif isinstance(subject, dict | list | tuple):
        for key, part in subject.items() if isinstance(subject, dict) else enumerate(subject):
            yield from _answers(part, f"{path}.{key}")
    else:
        for name, arguments in QUESTIONS.items():
            if hasattr(type(subject), name) or name in vars(subject):
                yield from _answers(_ask(subject, name, arguments), f"{path}.{name}")


def _ask(subject, name, arguments):
    try:
        answer = getattr(subject, name)
        if name == "curves":  # Asking is slow, and each other curve is here as a model.
            return [list(answer), answer.get("goel_okumoto"), answer.get("geometric")]
        return answer(*arguments or ()) if callable(answer) else answer
    except om.NoEstimate:
        return "no estimate"


if __name__ == "__main__":
    fixture = {}
    for name, subject in made():
        fresh, expected = pickle.dumps(subject), answers(subject)
        fixture[name] = list(dict.fromkeys([fresh, pickle.dumps(subject)])), expected
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(fixture)))
