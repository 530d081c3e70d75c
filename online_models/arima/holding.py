"""What the models built on ARIMA share: each keeps one fit, and answers from it."""

from typing import Generic, Protocol, TypeVar

from online_models.base import Model, NoEstimate, Parameters


class _Summary(Protocol):
    @property
    def parameters(self) -> Parameters: ...

    @property
    def record(self) -> tuple[str, ...]: ...


Fit = TypeVar("Fit", bound=_Summary)


class HoldsFit(Model, Generic[Fit]):
    _fit: Fit | None

    @property
    def parameters(self) -> Parameters:
        return dict(self._fitted().parameters)

    @property
    def record(self) -> tuple[str, ...]:
        return () if self._fit is None else self._fit.record

    def _fitted(self) -> Fit:
        if self._fit is None:
            raise NoEstimate("the model has not been fitted")
        return self._fit
