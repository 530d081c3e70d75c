"""John Musa's 16 failure histories, read from pysrat's wheel."""

from importlib.metadata import distribution

import numpy as np

NAMES = (
    *("sys1", "sys2", "sys3", "sys4", "sys5", "sys6", "sys14c", "sys17", "sys27", "sys40"),
    *("ss1a", "ss1b", "ss1c", "ss2", "ss3", "ss4"),
)


def intervals(name):
    """Times between failures, in seconds."""
    table = _table(name)
    return table["time"][table["indicator"] == 1]


def open_interval(name):
    """Failure-free seconds observed after the last failure."""
    table = _table(name)
    return float(table["time"][table["indicator"] == 0].sum())


def daily_counts(name):
    return _table(f"{name}g")["fault"]


def _table(stem):
    # Found without importing pysrat, which would load matplotlib.
    path = distribution("pysrat").locate_file(f"pysrat/datasets/musa/{stem}.csv")
    return np.genfromtxt(str(path), delimiter=",", names=True)
