"""Time and memory at 100,000 and 1,000,000 events: `python -m benchmarks.scaling`."""

import sys

import numpy as np
import psutil

from benchmarks.load import STREAM, backfill, peak_megabytes, running, seconds_to_consume
from benchmarks.measuring import verdict

SMALL, LARGE = 100_000, 1_000_000
ROUNDS = 3


def measure(entries: int) -> tuple[float, float]:
    with running() as (server, daemon):
        seconds = seconds_to_consume(server, daemon, backfill(entries))
        assert sum(daemon.settled(600).all("failures")) == entries
        memory = peak_megabytes(psutil.Process(daemon.process.pid))

        def bytes_each(pattern: str) -> float:
            keys = server.client.keys(pattern)
            return sum(server.client.memory_usage(key, samples=0) for key in keys) / entries

        kept, passing = bytes_each(f"{{{STREAM}}}:*"), bytes_each(STREAM)
    print(f"{entries:9,} {seconds:8.2f} {memory:8.0f} {kept:17.0f} {passing:14.0f}")
    return seconds, memory


def main() -> int:
    print("   events  seconds  peak MB  bytes each: kept  on the stream")
    # A short run is easily lucky on a shared machine, so each long one stands between two.
    small, large = [measure(SMALL)], []
    for _ in range(ROUNDS):
        large.append(measure(LARGE))
        small.append(measure(SMALL))
    time, memory = np.median(large, axis=0) / np.median(small, axis=0)
    met = verdict(f"Ten times the events took {time:.1f} times as long, at most 12", time <= 12)
    met &= verdict(f"The daemon's memory grew {memory - 1:.0%}, at most 20%", memory <= 1.2)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
