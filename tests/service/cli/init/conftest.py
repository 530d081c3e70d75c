import sys

import pytest

from service.cli import main
from tests.service.trackers.loopback import TOKEN


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The exit code, the output and the notes of a command, with the token in BUGS_TOKEN."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BUGS_TOKEN", TOKEN)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["faultcast", *map(str, words)])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    return run
