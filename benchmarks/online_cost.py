"""An update's cost and state at periods 100 and 100,000: `python -m benchmarks.online_cost`."""

import json
import sys
import time

import numpy as np

from online_models import MODELS, OnlineModel
from online_models.base import State

EARLY, LATE = 100, 100_000
UPDATES = 50
ROUNDS = 15
# Room for timing noise. A cost that grew with the history would show as about 1,000.
TOLERATED_RATIO = 1.25


def values_in(state: object) -> int:
    """One for each number and each character of packed text; JSON length varies with digits."""
    if isinstance(state, str):
        return len(state)
    if isinstance(state, dict):
        return sum(map(values_in, state.values()))
    return sum(map(values_in, state)) if isinstance(state, list) else 1


def cpu_seconds_per_update(model: OnlineModel, state: State, counts: list[int]) -> float:
    spent, updates = 0.0, 0
    while spent < 0.01:
        model.restore(state)
        start = time.process_time()
        for count in counts:
            model.update(count)
        spent += time.process_time() - start
        updates += len(counts)
    return spent / updates


def holds_steady(kind: type[OnlineModel], counts: list[int]) -> bool:
    early, late = kind(), kind()
    for model, periods in ((early, EARLY), (late, LATE)):
        for count in counts[:periods]:
            model.update(count)
    states = early.state(), late.state()
    rounds = [
        [
            cpu_seconds_per_update(model, state, counts[LATE:])
            for model, state in zip((early, late), states, strict=True)
        ]
        for _ in range(ROUNDS)
    ]
    early_time, late_time = np.median(rounds, axis=0)
    ratio = late_time / early_time
    values = [values_in(state) for state in states]
    text = [len(json.dumps(state)) for state in states]
    print(
        f"{kind.name:9} {early_time * 1e6:9.2f} {late_time * 1e6:9.2f} {ratio:6.2f}"
        f" {values[0]:7} {values[1]:7} {text[0]:7} {text[1]:7}"
    )
    return bool(ratio <= TOLERATED_RATIO) and values[0] == values[1]


def main() -> int:
    counts = np.random.default_rng(0).poisson(5, LATE + UPDATES).tolist()
    print(f"{'':9} {'µs per update':>19} {'':6} {'values in state':>15} {'JSON bytes':>15}")
    print(f"{'period':9} {EARLY:9} {LATE:9} {'ratio':>6}" + f" {EARLY:7} {LATE:7}" * 2)
    steady = [
        holds_steady(kind, counts) for kind in MODELS.values() if issubclass(kind, OnlineModel)
    ]
    print(f"The same cost and state size at both periods: {'met' if all(steady) else 'MISSED'}")
    return int(not all(steady))


if __name__ == "__main__":
    sys.exit(main())
