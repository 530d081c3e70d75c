"""`make quick`: a pytest plugin that skips a test at the moment it reaches for something slow.

Python's audit events tell when, so no test has to be marked or listed.
"""

import os
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("lifelines", "playwright", "pysrat", "statsforecast", "statsmodels")
# Other programs that we compare with or drive, third-party data, and the long simulations.
SLOW_FOLDERS = tuple(
    f"{folder}{os.sep}"
    for folder in (
        *(Path(spec.origin).parent for spec in map(find_spec, PACKAGES) if spec),
        ROOT.parent / "shared",
        ROOT / "benchmarks",
    )
)
SLOW_EVENTS = {"socket.bind": "a server", "subprocess.Popen": "a subprocess"}


class Watch:
    # Libraries start helpers and probe the network as they are imported, and so does xdist.
    in_test = False

    def __call__(self, event, arguments):
        if event == "open" and str(arguments[0]).startswith(SLOW_FOLDERS):
            self.skip("a peer, third-party data or a benchmark")
        elif event in SLOW_EVENTS and self.in_test:
            self.skip(SLOW_EVENTS[event])

    def skip(self, need):
        # From any other thread, pytest would never hear of it.
        if threading.current_thread() is threading.main_thread():
            pytest.skip(f"needs {need}", allow_module_level=True)


watch = Watch()


def pytest_collection():
    sys.addaudithook(watch)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    watch.in_test = True
    try:
        return (yield)
    finally:
        watch.in_test = False
