"""The release forecast is one distribution, and bad news never improves it."""

import numpy as np
import pytest

from online_models.release import forecast_release

pytestmark = pytest.mark.filterwarnings("error")

HORIZON = 80
WINDOWS = ((1, 1), (1, 4), (5, 8), (13, 16), (50, 53), (77, 80))
ROUNDING = 1e-9


def random_case(seed):
    """Young and old, sparse and busy, alone and not, dated and not, with strays and pauses."""
    random = np.random.default_rng(seed)
    periods = int(random.choice([1, 2, 3, 6, 15, 40, 120]))
    shared_decay = random.uniform(-0.02, 0.3)
    versions = {}
    for index in range(random.choice([1, 1, 2, 4, 9])):
        ages = np.arange(periods) - random.integers(periods)
        decay = shared_decay if seed % 2 else random.uniform(-0.03, 0.3)
        rates = 10 ** random.uniform(-1, 2.5) * np.exp(-decay * np.maximum(ages, 0))
        counts = random.poisson(np.where(ages >= 0, rates, 0.02))
        counts[ages == 0] += 1
        versions[f"{index}.{random.choice(['0', '1.2', '1-rc1'])}"] = counts
    version = str(random.choice(list(versions)))
    exposure = random.choice([1, 1, 1, 0.5, 0.02, 0, 3], periods) if seed % 3 == 0 else None
    if exposure is not None:
        exposure[np.argmax(versions[version])] = 1
    settings = {
        "period_days": float(random.choice([1, 7, 30.4])),
        "exposure": exposure,
        "so_far": (int(random.poisson(1)), float(random.choice([0, 0.1, 0.95]))),
    }
    if seed % 5 < 2:
        settings["ship_periods"] = {label: random.integers(-3, periods + 15) for label in versions}
        if seed % 4 == 0:
            versions[version][:] = 0
    return versions, version, settings


def chances(made, limits):
    return np.array([made.probability_at_most(k, *window) for window in WINDOWS for k in limits])


@pytest.mark.slow
@pytest.mark.parametrize("where", ["open", "last closed"])
def test_more_failures_never_raise_a_chance(where):
    fell = 0
    for seed in range(150):
        versions, version, settings = random_case(seed)
        before = forecast_release(versions, version, HORIZON, **settings)
        limits = [0, *np.ceil(before.mean.max() * np.array([0.1, 1, 5, 30]))]
        previous = first = chances(before, limits)
        for more in (1, 2, 60):
            if where == "open":
                settings["so_far"] = (settings["so_far"][0] + more, settings["so_far"][1])
            else:
                versions[version][-1] += more
            current = chances(forecast_release(versions, version, HORIZON, **settings), limits)
            assert (current <= previous + ROUNDING).all(), seed
            previous = current
        fell += (previous < first - 0.01).any()
    assert fell > 100


@pytest.mark.parametrize("seed", range(24))
def test_windows_quantiles_and_missions_agree(seed):
    versions, version, settings = random_case(seed)
    made = forecast_release(versions, version, HORIZON, **settings)
    for limit in (0, np.ceil(made.mean[0]), np.ceil(made.mean.sum())):
        shrinking = [made.probability_at_most(limit, 1, 9, elapsed=e) for e in (0, 0.3, 0.999)]
        shrinking += [made.probability_at_most(limit, first, 9) for first in range(2, 10)]
        growing = [made.probability_at_most(limit, 3, last) for last in range(3, HORIZON, 7)]
        assert np.diff(shrinking).min() > -ROUNDING
        assert np.diff(growing).max() < ROUNDING
    for level in (0.05, 0.5, 0.999):
        for period in (1, 7, HORIZON):
            count = made.quantile(level)[period - 1]
            below, within = (
                made.probability_at_most(k, period, period) for k in (count - 1, count)
            )
            assert below < level <= within
    assert made.reliability(6) == pytest.approx(made.probability_at_most(0, 1, 6))
    assert made.reliability(0.25) == pytest.approx(made.probability_at_most(0, elapsed=0.75))
    short = forecast_release(versions, version, 1, **settings)
    assert short.mean[0] == pytest.approx(made.mean[0])
    assert short.reliability(40.5) == pytest.approx(made.reliability(40.5))


@pytest.mark.parametrize("others", [{}, {"1.0": [6, 2, 1, 0, 0]}], ids=["alone", "after one"])
def test_a_windows_distribution_has_the_sum_of_the_means(others):
    made = forecast_release(others | {"2.0": [0, 3, 5, 2, 2]}, "2.0", 8)
    beyond = [1 - made.probability_at_most(limit, 3, 8) for limit in range(2000)]
    assert sum(beyond) == pytest.approx(made.mean[2:].sum())


@pytest.mark.parametrize("others", [False, True])
@pytest.mark.parametrize(
    ("counts", "settings"),
    [
        ([1] + [0] * 3000, {}),
        ([10**12, 10**13, 0, 10**14], {}),
        ([3, 9, 4], {"exposure": [1e-300, 1, 1e-300], "so_far": (2, 1e-300)}),
        ([3, 9, 4], {"exposure": [1e15, 1e-12, 1], "so_far": (0, 1e15)}),
        ([3, 9, 4], {"period_days": 1 / 24}),
        ([3, 9, 4], {"period_days": 365}),
        ([3, 9, 4], {"period_days": 365, "ship_periods": {"1.0": 0, "2.0": 6}}),
        ([3, 9, 4], {"period_days": 1e-6, "ship_periods": {"1.0": -(10**8), "2.0": 10**8}}),
        ([10**12, 0, 10**14], {"ship_periods": {"1.0": 1, "2.0": 3}}),
        ([0] * 3000, {"ship_periods": {"1.0": 0, "2.0": 5}}),
        ([0, 0, 0], {"exposure": [1e15, 1e-12, 1], "ship_periods": {"1.0": 0, "2.0": 9}}),
    ],
)
def test_extremes_stay_finite_at_the_longest_horizon(counts, settings, others):
    versions = {"2.0": [0, *counts]} | ({"1.0": [7] + [1] * len(counts)} if others else {})
    if "exposure" in settings:
        settings = settings | {"exposure": [1, *settings["exposure"]]}
    made = forecast_release(versions, "2.0", 10_000, **settings)
    assert np.isfinite(made.mean).all()
    assert (made.mean > 0).all()
    assert 0 <= made.probability_at_most(1e300, 1, 10_000) < 1
    assert 0 <= made.reliability(1e300) <= made.reliability(1e-300) < 1
    assert np.isfinite(forecast_release(versions, "2.0", 20, **settings).quantile(0.95)).all()
