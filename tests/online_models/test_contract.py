"""What every model and forecast promises.

A model joins these tests by being listed in `MODELS` or `CURVE_MODELS`. The models of open bugs
and of releases take other histories, and join from `FORECASTS` on.
"""

import json
import math
import pickle
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import online_models
from online_models import (
    CURVE_MODELS,
    MODELS,
    Backlog,
    BaseForecast,
    CountModel,
    CovariateModel,
    Estimator,
    Forecast,
    IntervalModel,
    NoEstimate,
    OnlineModel,
    forecast,
    forecast_release,
)
from tests import musa
from tests.published import NTDS, XIE

pytestmark = pytest.mark.filterwarnings("error")


class OneHazard(CovariateModel):
    """The same code as with all the hazards, in a fraction of the time."""

    def __init__(self, *, hazard="geometric"):
        super().__init__(hazard=hazard)


EVERY = {**MODELS, **{f"curve {n}": m for n, m in CURVE_MODELS.items()}, "covariates": OneHazard}
# The single curves differ only in their formulas, which curves/test_fits.py tries on every history.
DISTINCT = {
    name: model
    for name, model in EVERY.items()
    if not name.startswith("curve ") or model.name in ("curve_average", "weibull", "musa_okumoto")
}


def each(kind=object, among=DISTINCT):
    chosen = {name: model for name, model in among.items() if issubclass(model, kind)}
    return pytest.mark.parametrize("model", chosen.values(), ids=chosen)


AWKWARD = {
    "empty": [],
    "one": [3],
    "two": [9, 1],
    "zeros": [0] * 40,
    "constant": [7] * 40,
    "first only": [50] + [0] * 39,
    "last only": [0] * 39 + [50],
    "rising": list(range(40)),
    "doubling": [2**k for k in range(40)],
    "halving": [2**k for k in range(40, 0, -1)],
    "alternating": [0, 1000] * 20,
    "cliff": [10**9, 1] + [0] * 38,
    "spike": [1] * 20 + [10**9] + [1] * 20,
    "late jump": [1] * 20 + [2, 10**6],
    "long quiet": [9, 7, 4, 2, 1] + [0] * 1500,
}

FALL = [41, 33, 27, 20, 17, 15, 10, 10, 7, 6, 6, 4, 3, 4, 2, 3, 1, 2, 1, 1]
HUMP = [3, 9, 12, 11, 9, 6, 4, 3]

histories = st.one_of(
    st.lists(st.integers(0, 3), max_size=40),
    st.lists(st.integers(0, 10**7), max_size=40),
    st.lists(st.integers(0, 60), min_size=10, max_size=40).map(lambda x: sorted(x, reverse=True)),
)


def usual_history(model):
    if not issubclass(model, CountModel):
        return musa.intervals("sys2").copy()
    # Most growth curves have no estimate for Xie's history, which hardly falls.
    if model in MODELS.values():
        return XIE.copy()
    return np.array(HUMP if model.name.startswith(("truncated", "inflection")) else FALL, float)


def answers(fitted):
    """All that a fitted model says, in a form that compares exactly."""
    try:
        if isinstance(fitted, CountModel):
            ahead = fitted.forecast(4)
            said = ahead.mean.tolist(), ahead.quantile(0.9).tolist(), ahead.reliability(1)
        else:
            said = fitted.next_interval, fitted.intensity, fitted.reliability(1)
        return said, fitted.parameters, fitted.remaining_failures, fitted.record
    except NoEstimate as reason:
        return str(reason)


def fit_and_answer(instance, history):
    try:
        return answers(instance.fit(history))
    except NoEstimate as reason:
        return str(reason)


def is_amount(value):
    return math.isfinite(value) and value >= 0


def assert_sound_counts(fitted, horizon):
    ahead = fitted.forecast(horizon)
    assert ahead.mean.shape == (horizon,)
    assert np.isfinite(ahead.mean).all() and (ahead.mean >= 0).all()
    low, high = ahead.quantile(0.05), ahead.quantile(0.95)
    assert np.isfinite(high).all() and (low >= 0).all() and (low <= high).all()
    assert 0 <= ahead.probability_at_most(5, 1, horizon) <= 1
    assert (chance := ahead.reliability(0.5)) is None or 0 <= chance < 1
    assert (wait := fitted.time_to_next_failures()) is None or is_amount(wait)


def assert_sound_intervals(fitted, open_interval):
    assert is_amount(fitted.next_interval) and fitted.next_interval >= open_interval
    assert fitted.intensity is None or is_amount(fitted.intensity)
    assert (chance := fitted.reliability(1.0)) is None or 0 <= chance < 1


def assert_sound_or_reason(model, history, open_interval=0.0, horizon=6):
    try:
        if issubclass(model, CountModel):
            assert_sound_counts(fitted := model().fit(history), horizon)
        else:
            assert_sound_intervals(fitted := model().fit(history, open_interval), open_interval)
    except NoEstimate as reason:
        assert len(str(reason).split()) >= 3
        return
    assert json.loads(json.dumps(fitted.parameters, allow_nan=False)) == fitted.parameters
    assert fitted.remaining_failures is None or is_amount(fitted.remaining_failures)
    assert all(isinstance(sentence, str) for sentence in fitted.record)


@each(among=MODELS)
def test_is_exported_and_of_one_kind(model):
    assert getattr(online_models, model.__name__) is model
    assert model.__name__ in online_models.__all__
    assert issubclass(model, CountModel) != issubclass(model, IntervalModel)


@each(among=EVERY)
def test_has_an_estimate_on_an_ordinary_history(model):
    assert not isinstance(fit_and_answer(model(), usual_history(model)), str)


@pytest.mark.slow
@each()
@pytest.mark.parametrize("history", AWKWARD.values(), ids=AWKWARD)
def test_awkward_history_gives_a_sound_forecast_or_a_reason(model, history):
    assert_sound_or_reason(model, history)


@pytest.mark.slow
@each()
@settings(max_examples=25)
@given(history=histories, open_interval=st.sampled_from([0.0, 0.5, 1e6]))
def test_any_history_gives_a_sound_forecast_or_a_reason(model, history, open_interval):
    assert_sound_or_reason(model, history, open_interval)


@each(IntervalModel)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_intervals_may_be_in_any_unit(model, unit):
    assert_sound_or_reason(model, NTDS * unit, 4 * unit)


@pytest.mark.slow
@each(CountModel)
@pytest.mark.parametrize("shape", ["doubling", "halving"])
def test_longest_horizon_does_not_overflow(model, shape):
    try:
        mean = model().fit(AWKWARD[shape]).forecast(10_000).mean
    except NoEstimate as reason:
        assert str(reason)
    else:
        assert np.isfinite(mean.sum()) and (mean >= 0).all()


@each()
def test_unfitted_model_gives_a_reason(model):
    assert isinstance(answers(model()), str)


@each()
def test_does_not_look_ahead_or_hold_on_to_the_history(model):
    history = usual_history(model)
    expected = fit_and_answer(model(), history[:-3].tolist())
    fitted = model().fit(history[:-3])
    assert history.tolist() == usual_history(model).tolist()
    history[:] = 999
    assert answers(fitted) == expected


@each(OnlineModel)
def test_forecasts_along_the_way_depend_only_on_the_past(model):
    running = model()
    for seen, count in enumerate(XIE[:12], start=1):
        running.update(count)
        fresh = model()
        for earlier in XIE[:seen]:
            fresh.update(earlier)
        assert answers(running) == answers(fresh)


@each()
def test_the_latest_observation_counts(model):
    history = usual_history(model)
    before = fit_and_answer(model(), history)
    history[-1] = 2 * history[-1] + 3
    assert fit_and_answer(model(), history) != before


@each(CountModel)
def test_a_longer_horizon_extends_a_shorter_one(model):
    fitted = model().fit(usual_history(model))
    assert fitted.forecast(12).mean[:3] == pytest.approx(fitted.forecast(3).mean)


# The curves' average allows for setbacks, so its mean lies above any smooth fall.
@each(CountModel, among={n: m for n, m in DISTINCT.items() if m.name != "curve_average"})
def test_forecasts_are_aligned_with_their_period(model):
    """On a noiseless history that suits the model, a forecast is nearest to its own period."""
    ends = np.arange(66.0)
    line = 9000 - 100 * ends[1:]
    exponential = -np.diff(1e6 * np.exp(-0.04 * ends))
    hump = -np.diff(1e6 * (1 + 0.08 * ends) * np.exp(-0.08 * ends))
    # A model that damps trends lags every decline on purpose, but can follow a cycle.
    logarithmic = np.diff(1e6 * np.log1p(0.1 * ends))
    week = np.resize([100, 130, 80, 120, 70, 110, 90], 65)
    nearest = []
    for curve in (line, exponential, hump, logarithmic, week):
        try:
            ahead = model().fit(curve[:60].round()).forecast(2).mean
        except NoEstimate:
            continue
        nearest.append([57 + int(np.abs(curve[57:64] - mean).argmin()) for mean in ahead])
    assert [60, 61] in nearest


@each(OnlineModel)
@settings(max_examples=15)
@given(before=histories, after=st.lists(st.integers(0, 50), max_size=5))
def test_restored_model_equals_an_uninterrupted_one(model, before, after):
    uninterrupted, restored = model(), model()
    for count in before:
        uninterrupted.update(count)
    restored.update(123)
    restored.restore(json.loads(json.dumps(uninterrupted.state(), allow_nan=False)))
    assert restored.state() == uninterrupted.state()
    for count in after:
        uninterrupted.update(count)
        restored.update(count)
    assert restored.state() == uninterrupted.state()
    assert answers(restored) == answers(uninterrupted)


@each(OnlineModel)
def test_reset_forgets_everything(model):
    used = model().fit(XIE)
    used.reset()
    assert used.state() == model().state()
    assert answers(used) == answers(model())


@each(among=EVERY)
def test_fitted_model_survives_pickling(model):
    fitted = model().fit(usual_history(model))
    assert answers(pickle.loads(pickle.dumps(fitted))) == answers(fitted)


@each()
def test_refit_forgets_the_earlier_fit(model):
    history = usual_history(model)
    used = model().fit(history)
    assert fit_and_answer(used, history[5:]) == fit_and_answer(model(), history[5:])


@each()
def test_failed_refit_leaves_no_stale_forecast(model):
    used = model().fit(usual_history(model))
    assert isinstance(fit_and_answer(used, []), str)
    assert isinstance(answers(used), str)


def assert_refused(call, *arguments, naming):
    with pytest.raises(ValueError, match=naming) as refusal:
        call(*arguments)
    assert not isinstance(refusal.value, NoEstimate)


@each()
@pytest.mark.parametrize("history", [[1, -1], [1, math.nan], [math.inf], [[1, 2]], ["x"], 5, None])
def test_bad_history_is_an_error_not_a_missing_estimate(model, history):
    assert_refused(model().fit, history, naming="counts|intervals")


@each(CountModel)
def test_bad_counts_and_horizons_are_errors(model):
    assert_refused(model().fit, [3, 2.5, 1], naming="whole")
    fitted = model().fit(usual_history(model))
    for horizon in (0, -1, 1.5, 10_001):
        assert_refused(fitted.forecast, horizon, naming="horizon")


@each(OnlineModel)
def test_bad_update_is_an_error_and_changes_nothing(model):
    fitted = model().fit(XIE[:10])
    state = fitted.state()
    for count in (-1, 0.5, math.nan, math.inf):
        assert_refused(fitted.update, count, naming="count")
    assert fitted.state() == state


@each(IntervalModel)
@pytest.mark.parametrize("open_interval", [-1.0, math.nan, math.inf])
def test_bad_open_interval_is_an_error(model, open_interval):
    assert_refused(model().fit, NTDS, open_interval, naming="open.interval")


@each(CountModel, among=MODELS)
def test_forecast_by_name_equals_the_class(model):
    by_name = forecast(XIE, horizon=3, model=model.name)
    assert by_name.mean.tolist() == model().fit(XIE).forecast(3).mean.tolist()


@pytest.mark.parametrize("name", ["nonesuch", "jelinski_moranda"])
def test_forecast_by_name_lists_the_count_models(name):
    assert_refused(forecast, XIE, 1, name, naming="choose from .*des")


SETTINGS = {
    MODELS["ensemble"]: {"members": {"des": {"alpha": 0.3}}},
    MODELS["des"]: {"alpha": 0.3, "beta": 0.2},
    MODELS["rls"]: {"forgetting": 0.9},
    MODELS["schneidewind"]: {"method": 3, "criterion": "mse", "s": 4},
    MODELS["arima"]: {"order": (1, 1, 0), "box_cox": 0.5},
    MODELS["arima_tbf"]: {"order": (1, 1, 0), "box_cox": 0.5},
    MODELS["fractal"]: {"window": 7},
    MODELS["fractal_arima"]: {"window": 7, "order": (1, 0, 0)},
    CovariateModel: {"hazard": "geometric"},
    Backlog: {"period_days": 1.0},
}


@each(among=EVERY | {"all hazards": CovariateModel, "backlog": Backlog})
def test_repr_and_clone_carry_every_setting(model):
    settings = SETTINGS.get(model, {})
    built = model(**settings)
    assert all(f"{name}={value!r}" in repr(built) for name, value in settings.items())
    names = vars(online_models) | {"OneHazard": OneHazard}
    for copy in (eval(repr(built), names), built.clone(), model().clone(**settings)):
        assert (type(copy), repr(copy)) == (model, repr(built))


@each()
def test_a_clone_is_unfitted_and_independent(model):
    fitted = model().fit(history := usual_history(model))
    clone, said = fitted.clone(), answers(fitted)
    assert answers(clone) == answers(model())
    assert fit_and_answer(clone, history) == said
    fit_and_answer(clone, history[5:])
    assert answers(fitted) == said


def test_a_subclass_has_a_repr_whatever_it_keeps():
    class Passing(MODELS["des"]):
        def __init__(self, label="a", **settings):
            super().__init__(**settings)
            self.label = label

    class Forgetful(Estimator):
        def __init__(self, depth):
            pass

    assert repr(Passing("b", alpha=0.5).clone()) == "Passing(label='b', alpha=0.5, beta=0.1)"
    assert repr(Forgetful(3)).startswith("Forgetful(depth=")
    with pytest.raises(TypeError, match="must keep 'depth'"):
        Forgetful(3).clone()


def test_a_backlog_model_answers_like_the_others():
    model = Backlog().fit(*BUGS)
    assert json.loads(json.dumps(model.parameters, allow_nan=False)) == model.parameters
    assert pickle.loads(pickle.dumps(model)).parameters == model.parameters
    with pytest.raises(NoEstimate, match="not been fitted"):
        model.clone().forecast()


BUGS = [0, 0, 1, 2, 2, 3, 4, 5], [1, math.nan, 1, 4, math.nan, 5, math.nan, math.nan], 6
# Each takes a horizon and `exposure_ahead`.
FORECASTS = {
    name: lambda *ahead, model=model, **plan: model().fit(FALL).forecast(*ahead, **plan)
    for name, model in DISTINCT.items()
    if issubclass(model, CountModel)
} | {
    "by name": partial(forecast, FALL, model="goel_okumoto"),
    "backlog": lambda *ahead, **plan: Backlog().fit(*BUGS).forecast(*ahead, **plan),
    "release": partial(forecast_release, {"3.9": FALL, "4.0": [0] * 16 + FALL[:4]}, "4.0"),
    "campaign": partial(forecast_release, {"4.0": FALL}, "4.0"),
}
each_forecast = pytest.mark.parametrize("make", FORECASTS.values(), ids=FORECASTS)


@each_forecast
def test_a_forecast_has_intervals_a_frame_and_a_repr(make):
    ahead = make(7)
    assert isinstance(ahead, BaseForecast)
    low, high = ahead.interval()
    assert (low.tolist(), high.tolist()) == tuple(ahead.quantile(p).tolist() for p in (0.05, 0.95))
    inner = ahead.interval(0.5)
    assert (low <= inner.low).all() and (inner.high <= high).all()
    frame = ahead.to_frame(0.5)
    assert frame.index.tolist() == [1, 2, 3, 4, 5, 6, 7]
    columns = {"mean": ahead.mean, "median": ahead.quantile(0.5), **inner._asdict()}
    assert frame.to_dict("list") == {name: values.tolist() for name, values in columns.items()}
    assert repr(ahead).startswith(
        f"<{type(ahead).__name__}: horizon 7, mean [{ahead.mean[0]:.3g}, "
    )
    assert pickle.loads(pickle.dumps(ahead)).interval().high.tolist() == high.tolist()
    for level in (0, 1, 90, math.nan, "0.9"):
        assert_refused(ahead.interval, level, naming="level")


@each_forecast
def test_future_exposure_has_one_name_and_a_pause_changes_nothing(make):
    plain, paused = make(3), make(3, exposure_ahead=[1, 0])
    assert make(3, exposure_ahead=[1, 1]).mean == pytest.approx(plain.mean)
    if isinstance(plain, Forecast):
        assert paused.mean[:2] == pytest.approx([plain.mean[0], 0])
        assert paused.quantile(0.99)[1] == 0
        assert paused.probability_at_most(2, 1, 2) == pytest.approx(plain.probability_at_most(2))
        assert paused.reliability(2) == pytest.approx(plain.reliability(1))
    else:
        assert paused.mean[:2] == pytest.approx([plain.mean[0]] * 2)
    assert_refused(partial(make, 3, exposure_ahead=[-1]), naming="exposure_ahead")


def test_only_to_frame_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    ahead = forecast(FALL)
    assert ahead.interval().high[0] > 0
    with pytest.raises(ImportError, match="pip install pandas"):
        ahead.to_frame()
