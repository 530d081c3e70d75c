"""The six-phase ARIMA procedure of Amin, Grunske and Colman (2013).

Only the two models are public. `procedure` is the place to start reading.
"""

from online_models.arima.counts import Arima
from online_models.arima.intervals import ArimaTbf

__all__ = ["Arima", "ArimaTbf"]
