"""The manual's CI jobs are valid. tests/system/test_init_and_ci.py runs their commands."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs/how-to/gate-in-ci.md").read_text()
GITHUB, GITLAB = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize(
    ("command", "jobs", "sound", "broken"),
    [
        pytest.param("actionlint", GITHUB, "github.ref_type", "github.ref_kind", id="GitHub"),
        pytest.param(
            "check-jsonschema --builtin-schema vendor.gitlab-ci",
            # The schema lets a hidden job hold anything.
            GITLAB.replace(".gate", "gate"),
            "when: always",
            "when: ever",
            id="GitLab",
        ),
    ],
)
def test_the_jobs_pass_a_checker_that_catches_a_mistake(command, jobs, sound, broken, tmp_path):
    name, *flags = command.split()
    if not (program := shutil.which(name, path=Path(sys.executable).parent)):
        pytest.skip(f"needs {name}")
    (tmp_path / "sound.yml").write_text(jobs)
    (tmp_path / "broken.yml").write_text(jobs.replace(sound, broken))
    done = subprocess.run(
        [program, *flags, "sound.yml", "broken.yml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert set(re.findall(r"(\w+)\.yml:", done.stdout)) == {"broken"}, done.stdout + done.stderr
