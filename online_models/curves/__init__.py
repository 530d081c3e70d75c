"""Reliability growth curves, and one answer averaged over them."""

from online_models.curves.answers import Answers, Interval
from online_models.curves.average import CurveAverage
from online_models.curves.catalogue import CURVES
from online_models.curves.fits import CurveFits, fit_curves, fit_curves_to_times
from online_models.curves.fitted import CurveFit, GoodnessOfFit
from online_models.curves.models import CURVE_MODELS, CurveModel

__all__ = [
    "CURVES",
    "CURVE_MODELS",
    "Answers",
    "CurveAverage",
    "CurveFit",
    "CurveFits",
    "CurveModel",
    "GoodnessOfFit",
    "Interval",
    "fit_curves",
    "fit_curves_to_times",
]
