"""What the ensemble makes of processes whose truth is known."""

from typing import NamedTuple

import numpy as np
import pytest

from online_models import Ensemble, forecast

SEEDS = range(5)


def draw(rates, seed=0):
    return np.random.default_rng(seed).poisson(rates).tolist()


def best_chance(prediction, limit_per_period):
    """The highest chance of meeting a limit over four periods, however long one waits."""
    ends = np.geomspace(4, prediction.horizon, 25).astype(int)
    return max(prediction.probability_at_most(4 * limit_per_period, end - 3, end) for end in ends)


class Process(NamedTuple):
    rate: float
    drift: float = 0.0
    wander: float = 0.0  # standard deviation of a step in the log rate
    dispersion: float = 1e-9
    series: int = 28  # to simulate

    def paths(self, random, rate, shape):
        """Rates that go on from `rate` along the last axis, and counts drawn from them."""
        rates = rate * np.exp(random.normal(self.drift, self.wander, shape).cumsum(axis=-1))
        noise = random.gamma(1 / self.dispersion, self.dispersion, shape)
        return rates, random.poisson(rates * noise)


PROCESSES = {
    "sparse": Process(0.4, series=150),
    "steady": Process(8),
    "overdispersed": Process(10, dispersion=0.5),
    "wandering": Process(20, wander=0.12),
    "decaying": Process(150, drift=-0.03),
    "huge": Process(3e9, dispersion=0.1),
}


def share_inside_90(prediction, counts):
    """A count at either end of the interval is inside for its part of the central 90%."""
    low, high = (prediction.quantile(probability)[0] for probability in (0.05, 0.95))
    inside = np.mean((low < counts) & (counts < high))
    for end in {low, high}:
        below, through = (prediction.probability_at_most(end - less) for less in (1, 0))
        part = (min(through, 0.95) - max(below, 0.05)) / (through - below)
        inside += part * np.mean(counts == end)
    return inside


def coverage_and_overstatement(process, seed):
    """Each forecast is judged on 400 futures, so that little is left to luck."""
    random, results = np.random.default_rng(seed), []
    for _ in range(process.series):
        rates, counts = process.paths(random, process.rate, 110)
        ensemble = Ensemble()
        # Noting the members' errors doubles the time, and only refitted members read them.
        ensemble._keeps_errors = False
        for period, count in enumerate(counts.tolist(), start=1):
            ensemble.update(count)
            if period >= 20 and period % 10 == 0:
                prediction = ensemble.forecast(8)
                _, futures = process.paths(random, rates[period - 1], (400, 8))
                limit = 1.4 * prediction.mean[4:].sum()
                met = np.mean(futures[:, 4:].sum(axis=1) <= limit)
                stated = prediction.probability_at_most(limit, 5, 8)
                results.append((share_inside_90(prediction, futures[:, 0]), stated - met))
    return np.mean(results, axis=0)


@pytest.mark.study
@pytest.mark.parametrize("process", PROCESSES)
def test_stated_chances_come_true(process):
    coverage, overstatement = coverage_and_overstatement(PROCESSES[process], seed=5)
    # False comfort gets 3 points, as on real data. These processes are tamer, so caution gets 6.
    assert 0.87 <= coverage <= 0.96
    # A rate that never moves is met with the most caution, since real ones do move.
    caution = 0.15 if process in ("steady", "huge") else 0.1
    assert -caution < overstatement < 0.03


def test_one_bulk_filing_hardly_moves_the_forecast():
    history = draw([3] * 60)
    after = forecast([*history, 300, 3, 2, 4], 8)
    assert after.mean.max() < 5
    assert after.probability_at_most(24, 5, 8) > 0.75


def test_a_burst_in_the_latest_period_may_be_a_regression():
    history = draw([3] * 60)
    before, after = forecast(history), forecast([*history, 300])
    assert before.probability_at_most(20) > 0.999
    assert 0.5 < after.probability_at_most(20) < 0.98


def test_bursts_that_recur_count_against_a_target():
    # One period in twenty is a burst, so four periods escape with a chance of about 0.8.
    prediction = forecast(draw(([2] * 10 + [100] + [2] * 9) * 8), 8)
    assert prediction.quantile(0.5)[0] <= 3
    assert prediction.probability_at_most(30, 5, 8) == pytest.approx(0.8, abs=0.07)


@pytest.mark.parametrize(("before", "after"), [(3, 50), (100, 200), (0, 4), (0, 1000)])
def test_a_jump_is_believed_within_three_periods(before, after):
    assert forecast(draw([before] * 300) + [after] * 3).mean[0] > 0.6 * after


def test_one_empty_period_is_not_taken_for_a_cure():
    assert forecast([*draw([100] * 60), 0], 8).probability_at_most(200, 5, 8) < 0.25


@pytest.mark.parametrize("days", range(70, 77))
def test_weekday_pattern_is_learnt_in_step(days):
    rates = np.tile([14, 12, 12, 12, 10, 2, 1], 60)
    prediction = forecast(draw(rates[:days]), 300)
    assert prediction.weights["weekday"] > 0.9
    assert prediction.mean[:7] == pytest.approx(rates[days : days + 7], rel=0.3, abs=1)
    assert np.corrcoef(prediction.mean, rates[days : days + 300])[0, 1] > 0.95


def test_no_weekday_pattern_is_read_into_noise():
    predictions = [forecast(draw([10] * 100, seed), 7) for seed in SEEDS]
    assert np.median([prediction.weights["weekday"] for prediction in predictions]) < 0.1
    assert all(np.ptp(prediction.mean) < 1 for prediction in predictions)


@pytest.mark.parametrize("seed", SEEDS)
def test_steady_decay_brings_a_target_into_sight(seed):
    rates = 200 * 0.95 ** np.arange(40)
    prediction = forecast(draw(rates, seed), 1000)
    limit = 0.6 * rates[-1]
    assert prediction.mean[25] < 0.7 * prediction.mean[0]
    assert prediction.probability_at_most(4 * limit, 1, 4) < 0.2
    assert best_chance(prediction, limit) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("rate", [1, 5, 50])
@pytest.mark.parametrize("periods", [10, 60])
def test_a_flat_history_promises_no_improvement(rate, periods):
    falls = []
    for seed in SEEDS:
        history = draw([rate] * periods, seed)
        prediction = forecast(history, 10_000)
        assert best_chance(prediction, 0.7 * np.mean(history)) < 0.75
        falls.append(1 - prediction.mean.min() / prediction.mean[0])
    # A few draws from a flat rate can slope by chance, so the mean is judged on the typical one.
    assert np.median(falls) < 0.1


@pytest.mark.parametrize(("start", "growth"), [(2, 1.06), (3, 1.15), (100, 1.02)])
def test_a_rising_history_is_not_flattered(start, growth):
    rates = start * growth ** np.arange(50)
    for seed in SEEDS:
        history = draw(rates, seed)
        prediction, lately = forecast(history, 1000), np.mean(history[-6:])
        assert prediction.mean[12] > prediction.mean[0] > lately
        assert best_chance(prediction, lately) < 0.5


def test_quiet_earns_trust_slowly_and_never_beyond_its_evidence():
    lengths = (1, 8, 52, 2000)
    predictions = [forecast([0] * periods, 1000) for periods in lengths]
    chances = [prediction.reliability(1) for prediction in predictions]
    assert chances == sorted(set(chances))
    assert 0.99 < chances[-1] < 1
    for periods, prediction in zip(lengths, predictions, strict=True):
        assert prediction.mean.min() >= 0.499 / periods
        assert prediction.reliability(10 * periods) < 0.5
