from service.store.keys import FORMAT, Keys
from tests.faults.judging import SETTINGS, STREAM, assert_unharmed
from tests.system.processes import Daemon


def test_a_store_that_is_lost_and_restored_from_its_backup(
    daemon, workload, redis_server, tmp_path
):
    workload.send(500)
    daemon.kill()
    workload.send(200)
    daemon.start().settled()
    backup = daemon.command("export").stdout
    daemon.kill()
    redis_server.client.flushall()
    assert daemon.command("import", "-", stdin=backup).returncode == 0
    assert_unharmed(workload, tmp_path, daemon.start())
    assert daemon.command("export").stdout == backup


def test_a_standby_takes_no_events_beside_a_newer_release(daemon, redis_server, tmp_path):
    def post():
        headers = {"Authorization": f"Bearer {token}"}
        return standby.http.post("/api/v1/events", json={"project": "a"}, headers=headers)

    client, token, keys = redis_server.client, "a-token-of-some-length", Keys(STREAM)
    settings = {"redis": {"url": redis_server.url}, "http": {"events_token": token}, **SETTINGS}
    with Daemon(tmp_path / "standby", **settings) as standby:
        assert post().status_code == 200
        length = client.xlen(STREAM)
        client.set(keys.format, FORMAT + 1)
        assert (post().status_code, client.xlen(STREAM)) == (503, length)
        standby.wait_until(lambda: standby.status("/readyz") == 503)
        assert "upgrade faultcast" in standby.log
