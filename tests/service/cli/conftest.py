import json
import sys

import pytest

from service.cli import main
from tests.service.cli.lists import AS_OF, day


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command on a file with the given text: its exit code, its output and its notes."""
    monkeypatch.chdir(tmp_path)

    def run(command, text, *flags):
        (tmp_path / "data.csv").write_text(text)
        file = ["--file", "data.csv"] if command in ("gate", "status") else ["data.csv"]
        monkeypatch.setattr(sys, "argv", ["faultcast", command, *file, *map(str, flags)])
        with pytest.raises(SystemExit) as caught:
            main()
        out, err = capsys.readouterr()
        return caught.value.code, (json.loads(out) if out and "--json" in flags else out), err

    return run


@pytest.fixture
def gate(run):
    """The exit code, the target's document, and its doubts' kinds, each with whether it decided."""

    def gate(text, *flags, limit=5, max_open=None, date=None, as_of=AS_OF):
        kind = ("--max-failures", limit) if max_open is None else ("--max-open", max_open)
        target = ("--target-date", date or day(6), *kind)
        code, document, _ = run("gate", text, *as_of, *target, *flags, "--json")
        (found,) = document["targets"]
        return code, found, {doubt["kind"]: doubt["decisive"] for doubt in found["doubts"]}

    return gate
