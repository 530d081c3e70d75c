"""Each curve, and their average, as a model of counts."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

from numpy.typing import ArrayLike

from online_models.curves.answers import Answers
from online_models.curves.average import CurveAverage
from online_models.curves.catalogue import NHPP_CURVES
from online_models.curves.fits import fit_curve
from online_models.curves.growth_model import GrowthFit, GrowthModel
from online_models.curves.nhpp import Prepared
from online_models.curves.observed import Counts


class CurveModel(GrowthModel[Answers]):
    """`fit` takes exposure as `fit_curves` does, and raises `NoEstimate` where that has a reason.

    >>> model = CURVE_MODELS["weibull"]().fit([3, 9, 12, 11, 9, 6, 4, 3])
    >>> model.forecast(2).mean.round(1).tolist()
    [1.2, 0.6]
    """

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        self._fit = None
        self._fit = self._estimate(Prepared(Counts.of(history, exposure)))
        return self

    @property
    def answers(self) -> Answers:
        """The `CurveFit` or the `CurveAverage`."""
        return self._fitted().answers

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        return self.answers.time_to_next_failures(failures)

    def __repr__(self) -> str:
        listed = CURVE_MODELS.get(getattr(self, "name", "")) is type(self)
        return f"CURVE_MODELS[{self.name!r}]()" if listed else super().__repr__()

    def __reduce__(self) -> tuple[Any, ...]:
        # The single curves' classes are made below, so pickle cannot import them by name.
        return _unfitted, (self.name,), self.__dict__

    @abstractmethod
    def _estimate(self, history: Prepared) -> GrowthFit[Answers]: ...


class _OneCurve(CurveModel):
    def _estimate(self, history: Prepared) -> GrowthFit[Answers]:
        fit = fit_curve(self.name, history)
        return GrowthFit(fit, {**fit.parameters, "log_likelihood": fit.log_likelihood})


class _Average(CurveModel):
    name = "curve_average"

    def _estimate(self, history: Prepared) -> GrowthFit[Answers]:
        average = CurveAverage(history.kept)
        return GrowthFit(average, {**average.weights, "dispersion": average.dispersion})


def _model_of(name: str) -> type[CurveModel]:
    return type(name, (_OneCurve,), {"name": name, "__module__": __name__})


CURVE_MODELS: Mapping[str, type[CurveModel]] = {
    _Average.name: _Average,
    **{name: _model_of(name) for name in NHPP_CURVES},
}


def _unfitted(name: str) -> CurveModel:
    return CURVE_MODELS[name]()
