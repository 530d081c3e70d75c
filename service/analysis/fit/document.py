"""Fits a history, and holds the result as JSON. Every form of `fit`'s output is made from this."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from online_models import CURVES, CurveFit, CurveFits, NoEstimate, recent_trend
from online_models.covariates import HAZARDS, CovariateFit, fit_covariates
from online_models.curves import Answers, Interval
from service.analysis.fit.history import CountHistory, Covariates, FitHistory

Document = dict[str, Any]


@dataclass(frozen=True)
class Questions:
    """In the history's unit. Where one is None, a round value that suits the history is asked."""

    ahead: float | None = None
    next_failures: int = 1
    mission: float | None = None
    reliability: float = 0.9
    intensity: float | None = None
    confidence: float = 0.9

    def suited_to(self, history: FitHistory, average: Answers | None) -> "Questions":
        step = history.usual_width if isinstance(history, CountHistory) else history.length / 100
        return replace(
            self,
            ahead=self.ahead or _rounded(max(history.length / 10, step)),
            mission=self.mission or _rounded(step),
            intensity=self.intensity or (_rounded(average.intensity / 2) if average else None),
        )


def answering(history: FitHistory, fits: CurveFits, confidence: float) -> Answers | str:
    """The average of the curves, or why there is none to trust."""
    if fits.average is None or history.withheld:
        return fits.reason or history.withheld or ""
    if history.open_failures > fits.average.remaining_interval(confidence).high:
        return "the current period has had more failures than the curves allow"
    return fits.average


def fit_document(history: FitHistory, fits: CurveFits, questions: Questions) -> Document:
    answer = answering(history, fits, questions.confidence)
    average = None if isinstance(answer, str) else answer
    questions = questions.suited_to(history, average)
    answers = _average(average, questions) if average else None
    remaining = answers["remaining_interval"] if answers else dict.fromkeys(("lower", "upper"))
    trend = history.trend()
    document = {
        "series": history.name,
        "unit": {
            "kind": history.unit.kind,
            "name": history.unit.one,
            "seconds": history.unit.seconds,
        },
        "length": history.length,
        "periods": len(history.counts) if isinstance(history, CountHistory) else None,
        "failures": history.failures,
        "open_period_failures": history.open_failures,
        # As in a series' document.
        "remaining_failures": {
            "median": answers and answers["remaining_failures"],
            "unbounded": False,
            **remaining,
            "reason": None if average else answer,
        },
        "doubts": [{"kind": doubt.kind, "message": doubt.message} for doubt in history.doubts],
        "trend": trend and asdict(trend),
        "recent_trend": _recent_trend(history),
        "questions": asdict(questions),
        "average": answers,
        "curves": _curves(fits, questions),
        "covariates": history.covariates and _covariates(history.covariates),
    }
    return {key: _finite(value) for key, value in document.items()}


def _average(average: Answers, questions: Questions) -> Document:
    ends = average.failures_interval(questions.ahead or 1, questions.confidence)
    return _answers(average, questions) | {"failures_ahead_interval": _interval(ends)}


def _answers(fit: Answers, questions: Questions) -> Document:
    level, ahead, mission = questions.confidence, questions.ahead or 1, questions.mission or 1
    return {
        "remaining_failures": fit.remaining_failures,
        "remaining_interval": _interval(fit.remaining_interval(level)),
        "intensity": fit.intensity,
        "intensity_interval": _interval(fit.intensity_interval(level)),
        "failures_ahead": fit.failures_in(ahead),
        "time_to_next_failures": fit.time_to_next_failures(questions.next_failures),
        "reliability": fit.reliability(mission),
        "testing_to_reliability": fit.further_testing(questions.reliability, mission),
        "testing_to_intensity": questions.intensity
        and fit.testing_to_intensity(questions.intensity),
    }


def _interval(interval: Interval) -> Document:
    return {"lower": interval.low, "upper": interval.high, "unbounded": math.isinf(interval.high)}


def _curves(fits: CurveFits, questions: Questions) -> dict[str, Document]:
    """The lowest AIC first, and last those with no estimate."""
    weights = fits.average.weights if fits.average else {}
    found = {name: _curve(fit, questions) for name, fit in fits.curves.items()}
    _rank(list(found.values()))
    nothing = dict.fromkeys(("log_likelihood", "aic", "remaining_failures"))
    for name, reason in fits.reasons.items():
        found[name] = {**nothing, "parameters": {}, "reason": reason}
    return {
        name: {
            **CURVES[name]._asdict(),
            "weight": weights.get(name, 0.0) if weights else None,
            **curve,
        }
        for name, curve in found.items()
    }


def _curve(fit: CurveFit, questions: Questions) -> Document:
    goodness = fit.goodness_of_fit()
    return {
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "parameters": fit.parameters,
        "holdout_error": fit.holdout_error(),
        "goodness_of_fit": goodness and goodness._asdict(),
        **_answers(fit, questions),
        "reason": None,
    }


def _covariates(given: Covariates) -> Document:
    fits = fit_covariates(given.counts, given.values, given.lengths)
    subsets = [_covariate_fit(fit) for fit in fits.subsets.values()]
    _rank(subsets)
    return {
        "names": list(given.values),
        "exhaustive": fits.exhaustive,
        "subsets": subsets,
        "models": [_covariate_fit(fit) for fit in fits.fits]
        + [
            {"covariates": list(subset), **_hazard(hazard), "aic": None, "reason": reason}
            for subset, reasons in fits.reasons.items()
            for hazard, reason in reasons.items()
        ],
    }


def _covariate_fit(fit: CovariateFit) -> Document:
    values = "log_likelihood aic holdout_error parameters coefficients standard_errors"
    return {
        "covariates": list(fit.covariates),
        **_hazard(fit.hazard),
        **{name: getattr(fit, name) for name in values.split()},
        "remaining_failures": fit.remaining_failures,
        "reason": None,
    }


def _hazard(name: str) -> Document:
    return {"hazard": name, "title": HAZARDS[name].title}


def _rank(fits: list[Document]) -> None:
    """They come in order of AIC. Curves that predict as one limit does share a held-back rank."""
    errors = [fit["holdout_error"] for fit in fits if fit["holdout_error"] is not None]
    for rank, fit in enumerate(fits, 1):
        error, fit["aic_rank"] = fit["holdout_error"], rank
        fit["holdout_rank"] = None if error is None else 1 + sum(e < 0.999 * error for e in errors)


def _recent_trend(history: FitHistory) -> Document | None:
    if isinstance(history, CountHistory):
        with suppress(NoEstimate):
            return asdict(recent_trend(history.counts, history.widths))
    return None


def _rounded(value: float) -> float | None:
    return float(f"{value:.1g}") or None


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
