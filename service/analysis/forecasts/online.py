"""Keeps the online models level with a history: one step for each period that has closed."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from online_models import MODELS, Ensemble, OnlineModel
from online_models.validation import Floats
from service import __version__
from service.analysis.forecasts.results import build
from service.analysis.inputs.history import History
from service.domain.series import Series

_KINDS = [kind for kind in MODELS.values() if issubclass(kind, OnlineModel)]


@dataclass(frozen=True)
class Advanced:
    models: dict[str, OnlineModel]
    state: str
    rebuilt: bool


def advance(state: str | None, history: History, series: Series) -> Advanced:
    """Continue from a stored state if it was learnt from these counts; otherwise start afresh."""
    restored = _restore(state, history, series)
    models, learnt = restored or ({kind.name: build(kind, series) for kind in _KINDS}, 0)
    unlearnt = _periods(history)[learnt:]
    for model in models.values():
        if isinstance(model, Ensemble):
            model.update_many(*unlearnt.T)
        else:
            for count, exposure, _ in unlearnt.tolist():
                model.update(count, exposure)
    periods = len(history.counts)
    stored = {
        "periods": periods,
        "learnt_from": _fingerprint(history, periods, series),
        "models": {name: model.state() for name, model in models.items()},
    }
    return Advanced(models, json.dumps(stored, separators=(",", ":")), rebuilt=restored is None)


def steps_needed(state: str | None, history: History, series: Series) -> int:
    """How many periods `advance` would have to learn."""
    _, learnt = _restore(state, history, series) or (None, 0)
    return len(history.counts) - learnt


def _restore(
    state: str | None, history: History, series: Series
) -> tuple[dict[str, OnlineModel], int] | None:
    try:
        stored = json.loads(state or "")
        if stored["learnt_from"] != _fingerprint(history, stored["periods"], series):
            return None
        states = stored["models"]
        models = {kind.name: build(kind, series).restore(states[kind.name]) for kind in _KINDS}
    except (ValueError, KeyError, TypeError):
        return None
    return models, stored["periods"]


def _periods(history: History) -> Floats:
    return np.column_stack([history.representative, history.exposure, history.year_end])


def _fingerprint(history: History, periods: int, series: Series) -> str:
    """The version is part of it, so that a corrected model never continues from a wrong state."""
    digest = hashlib.blake2b(_periods(history)[:periods].astype("<f8").tobytes(), digest_size=12)
    digest.update(json.dumps([__version__, series.settings.models], sort_keys=True).encode())
    return digest.hexdigest()
