"""The rows of the models' tables."""

from dataclasses import dataclass

from online_models import MODELS
from service.analysis.forecasts.models import OF_TIMES, ModelForecasts
from service.analysis.forecasts.results import ModelResult

# A model that is not listed goes by its name.
TITLES = {
    "ensemble": "Ensemble",
    "release": "Release life cycle",
    "des": "Double exponential smoothing",
    "rls": "Recursive least squares",
    "schneidewind": "Schneidewind",
    "arima": "ARIMA",
    "goel_okumoto": "Goel–Okumoto",
    "s_shaped": "Delayed S-shaped",
    "arima_tbf": "ARIMA on times",
    "fractal": "Fractal",
    "fractal_arima": "Fractal with ARIMA",
    "jelinski_moranda": "Jelinski–Moranda",
    "level": "Steady rate",
    "decay": "Falling rate",
    "growth": "Rising rate",
    "weekday": "Weekday pattern",
}


@dataclass(frozen=True)
class ModelRow:
    name: str
    # None for the ensemble's own members, which report no forecast of their own.
    result: ModelResult | None
    error: float | None
    weight: float | None

    @property
    def title(self) -> str:
        return TITLES.get(self.name, self.name)


@dataclass(frozen=True)
class ModelTables:
    on_counts: list[ModelRow]
    own_members: list[ModelRow]
    on_times: list[ModelRow]

    @property
    def shared_reason(self) -> str | None:
        """Why no model of failure times has an estimate, if it is the same for all."""
        reasons = {row.result.reason for row in self.on_times if row.result}
        return reasons.pop() if len(reasons) == 1 else None

    @property
    def estimates(self) -> list[ModelRow]:
        rows = (*self.on_counts, *self.on_times)
        return [row for row in rows if row.result and not row.result.reason]


def model_tables(models: ModelForecasts, results: dict[str, ModelResult]) -> ModelTables:
    def row(name: str) -> ModelRow:
        return ModelRow(name, results.get(name), models.errors.get(name), models.weights.get(name))

    return ModelTables(
        on_counts=[row(name) for name in results if name not in OF_TIMES],
        own_members=[row(name) for name in models.weights if name not in MODELS],
        on_times=[row(name) for name in OF_TIMES],
    )
