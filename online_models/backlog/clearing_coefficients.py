"""As `python -m benchmarks.backlog_clearing FOLDER --fit` prints them."""

FLOW = {
    "constant": 1.884,
    "best_day": 1.29,
    "leaving": 0.395,
    "repeats": 0.869,
}

RELEASE = {
    "constant": 1.209,
    "leaving": 1.293,
    "throughput": 0.628,
    "slack": 0.678,
    "oldest": 0.36,
    "neglect": -2.134,
}
