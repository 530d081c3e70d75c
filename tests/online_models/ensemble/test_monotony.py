"""More failures in the last complete period, or in the open one, never raise a chance."""

import numpy as np
import pytest

from online_models import Ensemble, forecast

pytestmark = pytest.mark.filterwarnings("error")

TOLERANCE = 1e-9
HORIZON = 200
FALL = np.geomspace(20, 1, 30).round().tolist()


def random_history(random):
    """Rates that drift and wander, with or without a weekly cycle, noise and bursts."""
    periods = int(random.choice([1, 2, 3, 5, 9, 14, 30, 60]))
    steps = random.normal(random.choice([-0.12, 0, 0.05]), random.choice([0, 0.2]), periods)
    rates = 10 ** random.uniform(-1, 3) * np.exp(steps.cumsum())
    if random.random() < 0.3:
        rates *= np.resize([1, 1, 1, 1, 1, 0.1, 0.1], periods)
    if random.random() < 0.5:
        rates *= random.gamma(2, 0.5, periods)
    rates *= np.where(random.random(periods) < random.choice([0, 0.15]), 25, 1)
    return random.poisson(rates)


def random_calendar(random, periods):
    exposure = random.choice([0, 0.02, 0.5, 1, 1, 1, 3], periods)
    year_end = random.choice([0, 0, 0.3, 1], periods)
    return {"exposure": exposure, "year_end": year_end} if random.random() < 0.5 else {}


def rising_counts(random, usual):
    """Neighbours, where a threshold would show, and counts far beyond the usual."""
    near = int(random.uniform(0, 3 * usual + 8))
    return sorted(
        {0, near, near + 1, *(int((usual + 1) * 10**x) for x in random.uniform(-1, 3, 3))}
    )


def random_questions(random, usual):
    questions = []
    for _ in range(12):
        first, length = int(random.choice([1, 1, 2, 5, 30, 175])), int(random.choice([1, 4, 13]))
        limit = length * (usual + 0.5) * random.choice([0, 0.2, 0.7, 1, 2, 10, 100])
        questions.append((limit, first, first + length - 1, random.choice([0, 0.6])))
    return questions


def chances(prediction, questions):
    asked = [prediction.probability_at_most(*window, elapsed=gone) for *window, gone in questions]
    return [*asked, prediction.reliability(0.3), prediction.reliability(9)]


def changes_with_more_failures(seed):
    """How each chance changes from one count to the next higher: last closed, then open."""
    random = np.random.default_rng(seed)
    history = random_history(random)
    past, ahead = random_calendar(random, len(history)), random_calendar(random, 8)
    if past:
        past["exposure"][-1] = random.choice([0.02, 0.5, 1, 40])
    usual = history[-6:].mean()
    questions, observed = random_questions(random, usual), random.choice([0, 0.01, 0.3, 0.99])
    open_periods = [None, *((count, observed) for count in rising_counts(random, usual))]
    table = []
    for last in rising_counts(random, usual):
        ensemble = Ensemble().fit([*history[:-1], last], **past)
        predictions = (ensemble.forecast(HORIZON, so_far=seen, **ahead) for seen in open_periods)
        table.append([chances(prediction, questions) for prediction in predictions])
    return np.diff(table, axis=0), np.diff(np.array(table)[:, 1:], axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_more_failures_never_raise_a_chance(seed):
    for changes in changes_with_more_failures(seed):
        assert changes.max() <= TOLERANCE
        assert changes.min() < -TOLERANCE, "the counts must matter"


def test_a_relapse_in_the_last_closed_period_takes_a_target_off_track():
    calm, bad, worse = (
        forecast([*FALL, last], 8).probability_at_most(20, 5, 8) for last in (1, 60, 1000)
    )
    assert calm > 0.8 > bad >= worse


@pytest.mark.parametrize("observed", [0, 0.1, 0.9])
def test_a_relapse_in_the_open_period_takes_a_target_off_track(observed):
    ensemble = Ensemble().fit(FALL)
    calm, bad = (ensemble.forecast(8, so_far=(count, observed)) for count in (1, 60))
    assert calm.probability_at_most(20, 5, 8) > 0.8 > bad.probability_at_most(20, 5, 8)
