"""Software reliability models: forecasts of failures from their history."""

from online_models.base import (
    CountModel,
    IntervalModel,
    Model,
    NoEstimate,
    OnlineModel,
    RefittedModel,
)
from online_models.distribution import Forecast
from online_models.registry import MODELS, forecast

__all__ = [
    "MODELS",
    "CountModel",
    "Forecast",
    "IntervalModel",
    "Model",
    "NoEstimate",
    "OnlineModel",
    "RefittedModel",
    "forecast",
]
