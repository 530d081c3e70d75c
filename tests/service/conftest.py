import pytest

from tests.service.rig import Rig


@pytest.fixture
def rig(redis_server):
    with Rig(redis_server) as rig:
        yield rig
