"""Opens what an earlier release pickled, so that the models' own code need not know of it.

A pickle names each object's class and holds its attributes. A class that has gone is put back
under its name, and attributes that have changed are upgraded as the object loads. An upgrade
leaves today's attributes alone. A `NamedTuple` has none: give its new fields defaults instead.
"""

import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from online_models.arima.counts import Arima
from online_models.arima.intervals import ArimaTbf, _NextInterval
from online_models.curves.average import CurveAverageForecast
from online_models.curves.classic.curve import ClassicCurve, Share, exponential_share
from online_models.curves.classic.nhpp import NhppModel
from online_models.curves.classic.schneidewind import Schneidewind
from online_models.curves.fitted import CurveFit
from online_models.curves.growth_model import GrowthFit
from online_models.curves.models import CurveModel
from online_models.distributions.forecast import PoissonForecast
from online_models.ensemble.learning import Learnt, Period, _Consensus
from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.model import Ensemble
from online_models.inputs.plan import Plan
from online_models.intervals import jelinski_moranda
from online_models.release.model import ReleaseForecast
from online_models.smoothing.rls import RecursiveLeastSquares

Attributes = dict[str, Any]
Upgrade = Callable[[Any, Attributes], None]

# A `SimpleNamespace` only carries the attributes to the upgrade of the object that held it.
_FORMER_CLASSES: dict[str, type] = {
    "_growth.Curve": SimpleNamespace,
    "curves.average._AverageForecast": CurveAverageForecast,
    "ensemble.model._Consensus": _Consensus,
    "ensemble.model._Period": Period,
    "ensemble.quantiles.MixtureQuantiles": SimpleNamespace,
    "jelinski_moranda._Estimate": SimpleNamespace,
}


def _renamed(**new_names: str) -> Upgrade:
    def upgrade(_: object, stored: Attributes) -> None:
        for old, new in new_names.items():
            if new not in stored and old in stored:
                stored[new] = stored.pop(old)

    return upgrade


def _classic_curve(old: SimpleNamespace, share: Share) -> ClassicCurve:
    period = 1.0 if old.in_periods else None
    return ClassicCurve(share, old.size, old.rate, old.age, old.failures, period)


def _nhpp(model: NhppModel, stored: Attributes) -> None:
    if old := stored.pop("_curve", None):
        parameters = {"a": old.size, "b": old.rate, "log_likelihood": stored.pop("_log_likelihood")}
        stored["_fit"] = GrowthFit(_classic_curve(old, model._share), parameters)


def _schneidewind(_: Schneidewind, stored: Attributes) -> None:
    if old := stored.pop("_curve", None):
        parameters = {"s": stored.pop("_start"), "alpha": old.size * old.rate, "beta": old.rate}
        curve = _classic_curve(old, exponential_share)
        stored["_fit"] = GrowthFit(curve, parameters, stored.pop("_record"))


def _curve_model(_: CurveModel, stored: Attributes) -> None:
    if old := stored.pop("_fitted", None):
        stored["_fit"] = GrowthFit(*old)


def _jelinski_moranda(_: jelinski_moranda.JelinskiMoranda, stored: Attributes) -> None:
    if old := stored.pop("_estimate", None):
        named = {"N": old.faults, "phi": old.phi, "log_likelihood": old.log_likelihood}
        stored["_fit"] = jelinski_moranda._Fit(old.remaining, old.phi, old.open_interval, named)


def _ensemble(_: Ensemble, stored: Attributes) -> None:
    if not isinstance(stored.get("_learnt"), int):  # It was a count of periods.
        return
    stored["members"] = stored.pop("_settings")
    learnt = Learnt(stored["members"])
    learnt.periods_in_full, stored["_learnt"] = stored["_learnt"], learnt
    for name in ("periods", "newest", "exposure", "surprise", "online", "advantages"):
        setattr(learnt, name, stored.pop(f"_{name}"))
    for name in ("trackers", "scores", "weekday", "bursts", "year_end", "recent"):
        getattr(learnt, name).memory = stored.pop(f"_{name}").memory
    del stored["_known_consensus"]


def _ensemble_forecast(_: EnsembleForecast, stored: Attributes) -> None:
    stored.pop("_quantiles", None)  # worked out again when needed


def _forecast_without_plan(_: object, stored: Attributes) -> None:
    stored.setdefault("_plan", Plan(1))


def _poisson_forecast(forecast: PoissonForecast, stored: Attributes) -> None:
    _forecast_without_plan(forecast, stored)
    stored.setdefault("_next_rate", None)


def _release_forecast(_: ReleaseForecast, stored: Attributes) -> None:
    if "peaked" in stored:
        return
    # Its history is gone, so it cannot show a peak.
    stored.update(peaked=False, shipped_earlier={})
    scenarios = stored["_scenarios"]
    shape = scenarios.dispersion  # which that field used to hold
    stored["_scenarios"] = scenarios._replace(dispersion=1 / shape)
    for worked_out in ("_distinct", "_table"):
        stored.pop(worked_out, None)


_UPGRADES: dict[type, Upgrade] = {
    Arima: _renamed(_power="_box_cox"),
    ArimaTbf: _renamed(_power="_box_cox"),
    _NextInterval: _renamed(spread="deviation"),
    CurveFit: _renamed(_place="_params"),
    RecursiveLeastSquares: _renamed(_spread="_sum_of_squares", _co_spread="_sum_of_products"),
    NhppModel: _nhpp,
    Schneidewind: _schneidewind,
    CurveModel: _curve_model,
    jelinski_moranda.JelinskiMoranda: _jelinski_moranda,
    Ensemble: _ensemble,
    EnsembleForecast: _ensemble_forecast,
    CurveAverageForecast: _forecast_without_plan,
    PoissonForecast: _poisson_forecast,
    ReleaseForecast: _release_forecast,
}


def _loader(upgrade: Upgrade) -> Callable[[object, Any], None]:
    def load(self: object, state: Attributes | tuple[Attributes | None, Attributes]) -> None:
        # The state is a pair if a subclass has `__slots__`.
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(self).update(attributes or {})
        for name, value in slots.items():
            setattr(self, name, value)
        upgrade(self, vars(self))

    return load


def keep_released_pickles() -> None:
    """Needs the released paths of `moved` to be in place."""
    for path, kind in _FORMER_CLASSES.items():
        module, _, name = path.rpartition(".")
        setattr(sys.modules[f"{__package__}.{module}"], name, kind)
    for kind, upgrade in _UPGRADES.items():
        kind.__setstate__ = _loader(upgrade)  # type: ignore[attr-defined]
