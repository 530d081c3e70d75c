import pytest

from tests.servers import RedisServer
from tests.service.rig import STREAM, Rig
from tests.waiting import wait_for


@pytest.mark.store
def test_a_commit_that_the_store_forgets_at_once_is_a_loss(tmp_path):
    """Nothing looks at the store in between, and the lease survives in the snapshot."""
    with RedisServer(tmp_path, appendonly="no") as server, Rig(server) as rig:
        server.client.save()
        rig.ownership.thread.start()
        try:
            sent = rig.send(project="shop")
            wait_for(lambda: rig.consumer.committed == (sent, 1))
            server.kill()
            server.start()
            rig.now += 1000
            wait_for(lambda: rig.consumer.progress.caught_up_at == rig.now)
            assert rig.consumer.progress.resets == 1
            assert server.client.xlen(STREAM) == 0
        finally:
            rig.ownership.stop()
            rig.ownership.thread.join()
