import random

import pytest

from tests.faults.judging import SEED, SETTINGS, connect
from tests.faults.workload import Workload
from tests.system.processes import Daemon


@pytest.fixture
def chance():
    return random.Random(SEED)


@pytest.fixture
def workload(redis_server):
    workload = Workload(connect(host="127.0.0.1", port=redis_server.port), SEED)
    workload.send(500)
    return workload


@pytest.fixture
def daemon(tmp_path, redis_server):
    with Daemon(tmp_path / "daemon", redis={"url": redis_server.url}, **SETTINGS) as daemon:
        yield daemon
