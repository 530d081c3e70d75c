"""Software reliability models: forecasts of failures from their history."""

from online_models.accuracy import mean_relative_error
from online_models.arima import Arima, ArimaTbf
from online_models.backlog import Backlog, BacklogForecast, forecast_backlog
from online_models.base import (
    CountModel,
    Estimator,
    IntervalModel,
    Model,
    NoEstimate,
    OnlineModel,
    RefittedModel,
)
from online_models.covariates import CovariateModel, fit_covariates
from online_models.curves import (
    CURVE_MODELS,
    CURVES,
    CurveAverage,
    CurveFit,
    CurveFits,
    CurveModel,
    fit_curves,
    fit_curves_to_times,
)
from online_models.curves.classic.goel_okumoto import GoelOkumoto
from online_models.curves.classic.s_shaped import DelayedSShaped
from online_models.curves.classic.schneidewind import Schneidewind
from online_models.distributions.forecast import BaseForecast, Forecast
from online_models.ensemble import Ensemble
from online_models.intervals.fractal import Fractal
from online_models.intervals.fractal_arima import FractalArima
from online_models.intervals.jelinski_moranda import JelinskiMoranda
from online_models.moved import keep_released_paths
from online_models.old_pickles import keep_released_pickles
from online_models.registry import MODELS, forecast
from online_models.release import ReleaseForecast, forecast_release
from online_models.smoothing.des import DoubleExponentialSmoothing
from online_models.smoothing.rls import RecursiveLeastSquares
from online_models.trend import RecentTrend, Trend, laplace_trend, laplace_trend_times, recent_trend

__all__ = [
    "CURVES",
    "CURVE_MODELS",
    "MODELS",
    "Arima",
    "ArimaTbf",
    "Backlog",
    "BacklogForecast",
    "BaseForecast",
    "CountModel",
    "CovariateModel",
    "CurveAverage",
    "CurveFit",
    "CurveFits",
    "CurveModel",
    "DelayedSShaped",
    "DoubleExponentialSmoothing",
    "Ensemble",
    "Estimator",
    "Forecast",
    "Fractal",
    "FractalArima",
    "GoelOkumoto",
    "IntervalModel",
    "JelinskiMoranda",
    "Model",
    "NoEstimate",
    "OnlineModel",
    "RecentTrend",
    "RecursiveLeastSquares",
    "RefittedModel",
    "ReleaseForecast",
    "Schneidewind",
    "Trend",
    "fit_covariates",
    "fit_curves",
    "fit_curves_to_times",
    "forecast",
    "forecast_backlog",
    "forecast_release",
    "laplace_trend",
    "laplace_trend_times",
    "mean_relative_error",
    "recent_trend",
]

keep_released_paths()
keep_released_pickles()
