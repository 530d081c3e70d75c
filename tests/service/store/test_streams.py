import pytest
from redis.crc import key_slot

from service.store import ledger, outbox
from service.store.keys import Keys
from service.store.transaction import Displaced
from tests.service.rig import Rig


@pytest.mark.parametrize("stream", ["faultcast:events", "événements", "{team}:x", "a{b}c{d}"])
def test_every_key_shares_the_slot_of_its_stream(stream):
    keys = Keys(stream)
    names = [keys.lease, keys.progress, keys.ledger("{odd}"), keys.counts("}")]
    assert {key_slot(name.encode()) for name in names} == {key_slot(stream.encode())}


def test_events_follow_their_project_to_the_first_stream_that_saw_it(redis_server):
    with (
        Rig(redis_server, redis={"streams": ["b", "a"]}) as home,
        Rig(redis_server, redis={"streams": ["a", "b"]}) as other,
    ):
        first = home.send(project="shop")
        home.send(project="shop", id="1")
        home.drain()
        assert other.send(project="shop", effort=2.5) == first, "two failures with one entry id"
        other.send(project="shop", id="1", state="retracted")
        assert other.drain() == {"forwarded": 2}
        assert home.total("shop") == 2
        stored = ledger.scan(home.store, home.lease.keys, "shop")
        assert sorted(failure.effort for _, failure in stored) == [0, 0, 2.5]
        assert not other.consumer.counts.series


def test_an_interrupted_relay_delivers_once(rig):
    keys, posting = rig.lease.keys, rig.lease.transaction()
    for number in range(12):
        outbox.post(posting, "elsewhere", {"number": str(number)})
    posting.run()
    rig.lease.release()
    with pytest.raises(Displaced):
        outbox.relay(rig.lease)
    assert rig.client.xlen(keys.outbox) == 12

    rig.restart()
    rig.drain()
    assert [int(fields["number"]) for _, fields in rig.client.xrange("elsewhere")] == [*range(12)]
    assert rig.client.xlen(keys.outbox) == 0
