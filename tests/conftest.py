import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import RedisServer

# The matrices are tiny; BLAS threads only fight with the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# As the command does, since many tests run its code in this process.
gc.set_threshold(50_000)

pytest.register_assert_rewrite("tests.faults.judging")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Third-party data that may lie beside the checkout and is never committed."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the reference data in ../shared/data")
    return folder


@pytest.fixture
def run_scorer(shared_data, request):
    """Runs one of the scripts that lie beside the reference data, from the checkout."""

    def run(name):
        command, root = [sys.executable, shared_data.parent / name], request.config.rootpath
        return subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def redis_server(tmp_path):
    """A server of the test's own. Using it marks the test `store`."""
    with RedisServer(tmp_path / "redis") as server:
        yield server


def pytest_collection_finish():
    """The peers' libraries are large, and every full collection of garbage would walk them."""
    gc.freeze()


def pytest_collection_modifyitems(items):
    for item in items:
        if "redis_server" in item.fixturenames:
            item.add_marker(pytest.mark.store)
        if "shared_data" in item.fixturenames:
            item.add_marker(pytest.mark.study)
