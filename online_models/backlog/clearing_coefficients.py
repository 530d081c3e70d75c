"""As `python -m benchmarks.backlog_clearing FOLDER --fit` prints them."""

FLOW = {
    "constant": 1.914,
    "best_day": 1.328,
    "leaving": 0.376,
    "repeats": 0.862,
}

RELEASE = {
    "constant": 0.773,
    "leaving": 1.317,
    "throughput": 0.662,
    "slack": 1.098,
    "oldest": 0.522,
    "neglect": -1.785,
}
