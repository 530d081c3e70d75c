"""The manual's tutorial prints what it shows."""

import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

from service.cli.app import app

DOCS = Path(__file__).parents[2] / "docs" / "tutorial"


def test_each_command_prints_what_the_page_shows(tmp_path, monkeypatch):
    for name in ("shop.csv", "releases.csv"):
        shutil.copy(DOCS / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "first-decision.md").read_text()
    blocks = re.findall(r"```console\n(.*?)```", page, re.DOTALL)
    steps = [step.partition("\n") for block in blocks for step in f"\n{block}".split("\n$ ")[1:]]
    assert len(steps) == 5
    result = None
    for command, _, shown in steps:
        if command == "echo $?":
            printed = str(result.exit_code)
        else:
            program, *arguments = shlex.split(command)
            assert program == "faultcast"
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            printed = " ".join(result.stdout.split())
        for part in shown.split("…"):
            assert " ".join(part.split()) in printed
    assert "search" in (tmp_path / "report.html").read_text()
