"""The growth curves against pysrat's, on Musa's 16 sets: `python -m benchmarks.curves_speed`.

Our time is for all fifteen curves, and pysrat's for its eleven. Where a curve has no estimate, its
limit is fitted separately, and must beat both pysrat's fit and the best that we found. Those that
instead peak beyond a million times the failures so far are counted apart, and checked there.
"""

import pickle
import sys
import time
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.measuring import cpu_seconds, real_series, verdict
from online_models import CURVE_MODELS, fit_curves, fit_curves_to_times
from tests import musa
from tests.curve_peers import PYSRAT, MusaSet

FASTER, SLOWEST = 20, 10
FORMS = ("counts", "times")
ROUNDING = 1e-6
AVERAGE_SECONDS, LONG, LONG_SECONDS, LONG_BYTES = 0.1, 200_000, 2.0, 200_000


def against_pysrat() -> list[bool]:
    print("series form    ours ms  pysrat ms  ratio  estimates  least gain  most gain")
    seconds, outcomes, faults = {form: [] for form in FORMS}, Counter(), []
    for name in musa.NAMES:
        for form in FORMS:
            history = MusaSet(name, form)
            start = time.process_time()
            theirs = {curve: history.theirs(curve).llf_ for curve in PYSRAT}
            their_time = time.process_time() - start
            our_time, fits = cpu_seconds(history.ours), history.ours()
            seconds[form].append((our_time, their_time))
            gains = []
            for curve, peer in theirs.items():
                outcome = fits.reasons.get(curve, "an estimate")
                if curve in fits.curves:
                    gains.append(gain := fits.curves[curve].log_likelihood - peer)
                else:
                    inside = max(peer, history.where_ours_stopped(curve))
                    if (gain := history.at_the_limit(curve) - inside) < -ROUNDING:
                        outcome += " (and peaks beyond)"
                        gain = history.far_out(curve) - inside
                outcomes[outcome] += 1
                if gain < -ROUNDING:
                    faults.append(f"{name} as {form}, {curve}: {gain:.2g}")
            print(
                f"{name:6} {form:6} {our_time * 1e3:8.1f} {their_time * 1e3:10.0f}"
                f" {their_time / our_time:6.0f} {len(gains):10}"
                f" {min(gains, default=0):11.6f} {max(gains, default=0):10.3f}"
            )
    for outcome, number in outcomes.most_common():
        print(f"{number:4} {outcome}")
    print(*faults, sep="\n")
    met = [verdict("No lower likelihood, and every reason true", not faults)]
    for label, pairs in {**seconds, "both": seconds["counts"] + seconds["times"]}.items():
        ours, peer = np.array(pairs).T
        ratio, slowest = np.median(peer / ours), ours.max() / np.median(ours)
        print(
            f"{label}: median {np.median(ours) * 1e3:.0f} ms against {np.median(peer) * 1e3:.0f},"
            f" median ratio {ratio:.0f}, slowest {slowest:.1f} times the median"
        )
        claim = f"{FASTER} times as fast, and none over {SLOWEST} times the median"
        met.append(verdict(claim, ratio >= FASTER and slowest <= SLOWEST))
    return met


def one_answer(counts: np.ndarray) -> object:
    answers = CURVE_MODELS["curve_average"]().fit(counts).answers
    return answers.remaining_failures, answers.remaining_interval()


def the_average() -> list[bool]:
    growing = [counts for counts in real_series().values() if fit_curves(counts).average]
    seconds = [cpu_seconds(partial(one_answer, counts)) for counts in growing]
    print(f"The average and its interval, about 150 periods: {np.median(seconds) * 1e3:.0f} ms")
    met = [verdict(f"Under {AVERAGE_SECONDS} s on each", max(seconds) < AVERAGE_SECONDS)]
    random, decay = np.random.default_rng(1), np.exp(-np.linspace(0, 3, LONG))
    for what, fit, history in (
        ("periods", fit_curves, random.poisson(5 * decay)),
        ("failure times", fit_curves_to_times, random.exponential(1 / decay)),
    ):
        start = time.process_time()
        fits = fit(history)
        fits.average.remaining_interval()
        spent, size = time.process_time() - start, len(pickle.dumps(fits))
        print(f"Every curve and the average, {LONG:,} {what}: {spent:.2f} s, {size // 1000} kB")
        claim = f"Under {LONG_SECONDS} s and {LONG_BYTES // 1000} kB"
        met.append(verdict(claim, spent < LONG_SECONDS and size < LONG_BYTES))
    return met


if __name__ == "__main__":
    sys.exit(int(not all(against_pysrat() + the_average())))
