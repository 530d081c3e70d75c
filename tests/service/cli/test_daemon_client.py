import pytest

from service.cli import daemon_client
from service.cli.options.source import SourceFlags

NOW = "2026-03-02T09:00:00Z"
STANDING = {"now": NOW, "caught_up_at": NOW, "store_problem": None, "peers": []}


def test_a_daemon_that_is_taking_up_a_slipped_date_is_asked_again(monkeypatch, tmp_path):
    """It is then not ready as a whole, although it has caught up for a name that is no series."""
    replies = iter([(503, "reading the stream's backlog"), (404, "no such series"), (404, "last")])

    def get(*_):
        status, error = next(replies)
        return status, STANDING | {"error": error}

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(daemon_client, "_get", get)
    with pytest.raises(daemon_client.NoAnswer, match="says: last"):
        daemon_client.Daemons(SourceFlags(), None).judged("shop@next")
