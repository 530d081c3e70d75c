"""The three kinds of model, and what each promises."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from numpy.typing import ArrayLike

from online_models.distributions.forecast import Forecast
from online_models.validation import as_counts, as_exposures

Parameters = dict[str, float | int | list[float] | list[int]]
State = dict[str, Any]

_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class NoEstimate(ValueError):
    """The history is valid, but this model can say nothing about it. The message says why."""


class Estimator:
    """Anything that is given settings and then fitted. A fitted one is small and picklable.

    The constructor keeps each argument in an attribute of that name, with or without a leading
    underscore. The repr and `clone` follow from that.

    >>> from online_models import DoubleExponentialSmoothing
    >>> DoubleExponentialSmoothing(alpha=0.3).fit([5, 4, 3]).clone(beta=0.2)
    DoubleExponentialSmoothing(alpha=0.3, beta=0.2)
    """

    def clone(self, **changes: Any) -> Self:
        """An unfitted model with the same settings, but for `changes`."""
        settings = self._constructor_arguments() | changes
        if lost := [name for name, value in settings.items() if value is ...]:
            raise TypeError(f"{type(self).__name__} must keep {lost[0]!r} in an attribute to clone")
        return type(self)(**settings)

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self._constructor_arguments().items())
        return f"{type(self).__name__}({', '.join(settings)})"

    def _constructor_arguments(self) -> dict[str, Any]:
        """An argument that was not kept is `...`. A subclass's `**settings` are its parent's."""
        arguments: dict[str, Any] = {}
        for kind in type(self).__mro__[:-1]:
            if constructor := vars(kind).get("__init__"):
                _, *parameters = inspect.signature(constructor).parameters.values()
                named = [p.name for p in parameters if p.kind not in _VARIADIC]
                arguments |= {n: getattr(self, n, getattr(self, f"_{n}", ...)) for n in named}
                if len(named) == len(parameters):
                    break
        return arguments


class Model(Estimator, ABC):
    """A model of failures. It takes its settings as keyword arguments."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def parameters(self) -> Parameters:
        """The estimates, as finite plain numbers."""

    @property
    def remaining_failures(self) -> float | None:
        """Failures still expected over all time, where the model has such a number."""
        return None

    @property
    def record(self) -> tuple[str, ...]:
        """What the fit decided on the way, one sentence a step, where it had choices to make."""
        return ()


class _Summary(Protocol):
    @property
    def parameters(self) -> Parameters: ...

    @property
    def record(self) -> tuple[str, ...]: ...


Fit = TypeVar("Fit", bound=_Summary)


class HoldsFit(Model, Generic[Fit]):
    """A model that keeps its latest fit in one object, and answers from that."""

    _fit: Fit | None = None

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


class CountModel(Model):
    """A model of failures per period. Time is measured in periods."""

    @abstractmethod
    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        """Learn from the counts of complete periods, oldest first, forgetting anything earlier.

        `exposure` is each period's effort, or the share of it that was observed. It defaults to
        1, and a period with 0 teaches nothing.
        """

    @abstractmethod
    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        """Forecast the `horizon` periods after the history, or raise `NoEstimate`.

        `exposure_ahead` is the exposure of those periods, and is 1 after its last value. Without
        it, the forecast is of failures per unit of exposure.
        """

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        """Periods from the end of the history until that many more are expected, if known."""
        return None


class RefittedModel(CountModel):
    """A count model that needs the whole history. Its `fit` may raise `NoEstimate`."""


class OnlineModel(CountModel):
    """A count model that learns one period at a time, in constant time and space."""

    @abstractmethod
    def update(self, count: float, exposure: float = 1.0) -> None:
        """Learn the count of the period that has just ended. `exposure` is as in `fit`."""

    @abstractmethod
    def reset(self) -> None:
        """Forget every count."""

    @abstractmethod
    def state(self) -> State:
        """Everything learnt, as JSON values. Settings are not part of it."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> Self:
        """Continue from the `state` of a model that had the same settings."""

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        counts = as_counts(history)
        exposures = as_exposures(exposure, len(counts))
        self.reset()
        for count, amount in zip(counts.tolist(), exposures.tolist(), strict=True):
            # The default is left unsaid, because a subclass's `update` may take only a count.
            if amount == 1:
                self.update(count)
            else:
                self.update(count, amount)
        return self


class IntervalModel(Model):
    """A model of the times between failures. Results are in the unit of those times."""

    @abstractmethod
    def fit(self, history: ArrayLike, open_interval: float = 0.0) -> Self:
        """Learn from the intervals and the failure-free time since, or raise `NoEstimate`."""

    @property
    @abstractmethod
    def next_interval(self) -> float:
        """Predicted time from the last failure to the next; never less than the open interval."""

    @property
    def intensity(self) -> float | None:
        """Failures per unit of time at the end of the open interval, where the model has it."""
        return None

    def reliability(self, mission: float) -> float | None:
        """R(T): the chance of no failure for `mission` after the open interval, if known."""
        return None
