"""Each curve, and their average, as a model of counts."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

from numpy.typing import ArrayLike

from online_models.base import NoEstimate, Parameters, RefittedModel
from online_models.curves.answers import Answers
from online_models.curves.average import CurveAverage
from online_models.curves.catalogue import NHPP_CURVES
from online_models.curves.fits import fit_curve
from online_models.curves.nhpp import Prepared
from online_models.curves.observed import Counts
from online_models.distributions.forecast import Forecast


class CurveModel(RefittedModel):
    """`fit` takes exposure as `fit_curves` does, and raises `NoEstimate` where that has a reason.

    >>> model = CURVE_MODELS["weibull"]().fit([3, 9, 12, 11, 9, 6, 4, 3])
    >>> model.forecast(2).mean.round(1).tolist()
    [1.2, 0.6]
    """

    _fitted: tuple[Answers, Parameters] | None = None

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        self._fitted = None
        self._fitted = self._fit(Prepared(Counts.of(history, exposure)))
        return self

    @property
    def answers(self) -> Answers:
        """The `CurveFit` or the `CurveAverage`."""
        return self._require_fit()[0]

    @property
    def parameters(self) -> Parameters:
        return dict(self._require_fit()[1])

    @property
    def remaining_failures(self) -> float | None:
        return None if self._fitted is None else self.answers.remaining_failures

    def forecast(self, horizon: int = 1) -> Forecast:
        return self.answers.forecast(horizon)

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        return self.answers.time_to_next_failures(failures)

    def __repr__(self) -> str:
        listed = CURVE_MODELS.get(getattr(self, "name", "")) is type(self)
        return f"CURVE_MODELS[{self.name!r}]()" if listed else super().__repr__()

    def __reduce__(self) -> tuple[Any, ...]:
        # The single curves' classes are made below, so pickle cannot import them by name.
        return _unfitted, (self.name,), self.__dict__

    @abstractmethod
    def _fit(self, history: Prepared) -> tuple[Answers, Parameters]: ...

    def _require_fit(self) -> tuple[Answers, Parameters]:
        if self._fitted is None:
            raise NoEstimate("the model has not been fitted")
        return self._fitted


class _OneCurve(CurveModel):
    def _fit(self, history: Prepared) -> tuple[Answers, Parameters]:
        fit = fit_curve(self.name, history)
        return fit, {**fit.parameters, "log_likelihood": fit.log_likelihood}


class _Average(CurveModel):
    name = "curve_average"

    def _fit(self, history: Prepared) -> tuple[Answers, Parameters]:
        average = CurveAverage(history.kept)
        return average, {**average.weights, "dispersion": average.dispersion}


def _model_of(name: str) -> type[CurveModel]:
    return type(name, (_OneCurve,), {"name": name, "__module__": __name__})


CURVE_MODELS: Mapping[str, type[CurveModel]] = {
    _Average.name: _Average,
    **{name: _model_of(name) for name in NHPP_CURVES},
}


def _unfitted(name: str) -> CurveModel:
    return CURVE_MODELS[name]()
