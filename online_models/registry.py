"""Every model by name. A model listed here joins the daemon, the commands and the tests."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from online_models.arima import Arima, ArimaTbf
from online_models.base import CountModel, Model
from online_models.curves import CURVE_MODELS
from online_models.curves.classic.goel_okumoto import GoelOkumoto
from online_models.curves.classic.s_shaped import DelayedSShaped
from online_models.curves.classic.schneidewind import Schneidewind
from online_models.distributions.forecast import Forecast
from online_models.ensemble import Ensemble
from online_models.intervals.fractal import Fractal
from online_models.intervals.fractal_arima import FractalArima
from online_models.intervals.jelinski_moranda import JelinskiMoranda
from online_models.smoothing.des import DoubleExponentialSmoothing
from online_models.smoothing.rls import RecursiveLeastSquares

_CLASSES: tuple[type[Model], ...] = (
    Ensemble,
    DoubleExponentialSmoothing,
    RecursiveLeastSquares,
    Schneidewind,
    Arima,
    GoelOkumoto,
    DelayedSShaped,
    ArimaTbf,
    Fractal,
    FractalArima,
    JelinskiMoranda,
)

MODELS: Mapping[str, type[Model]] = {model.name: model for model in _CLASSES}


def forecast(
    counts: ArrayLike,
    horizon: int = 1,
    model: str = "ensemble",
    exposure: ArrayLike | None = None,
    *,
    exposure_ahead: ArrayLike | None = None,
    **settings: Any,
) -> Forecast:
    """Forecast the periods after `counts`, or raise `NoEstimate` with the reason.

    `model` is a model of counts in `MODELS`, or else a growth curve in `CURVE_MODELS`.
    `exposure` is each period's effort, or the share of it that was observed. It defaults to 1, and
    a period with 0 teaches nothing. `exposure_ahead` is that of the periods forecast, and is 1
    after its last value. Without it, the forecast is of failures per unit of exposure.

    >>> ahead = forecast([14, 11, 12, 8, 9, 6, 7, 3, 4, 2], horizon=8)
    >>> round(ahead.probability_at_most(12, first=5, last=8), 1)
    0.6
    >>> forecast([8, 99, 4], model="des", exposure=[1, 0, 0.5]).mean.tolist()
    [8.0]
    """
    known = {**CURVE_MODELS, **MODELS}
    chosen = known.get(model)
    if chosen is None or not issubclass(chosen, CountModel):
        names = ", ".join(
            name for name in {**MODELS, **known} if issubclass(known[name], CountModel)
        )
        raise ValueError(f"{model!r} is not a model of counts; choose from {names}")
    unfitted = chosen(**settings)
    # Defaults are left unsaid, because a subclass's methods may not take them.
    fitted = unfitted.fit(counts) if exposure is None else unfitted.fit(counts, exposure)
    if exposure_ahead is None:
        return fitted.forecast(horizon)
    return fitted.forecast(horizon, exposure_ahead=exposure_ahead)
