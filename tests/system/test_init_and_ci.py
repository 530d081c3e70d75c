"""One daemon runs what `init` wrote for every tracker, and the manual's CI jobs ask it."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, chdir
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from service.cli.app import app
from tests.servers import free_port
from tests.service.cli.init.projects import arguments, fill, in_days
from tests.service.trackers.loopback import TOKEN
from tests.service.trackers.vendors import VENDORS, GitHubServer, GitLabServer
from tests.system.processes import Daemon, environment

MANUAL = (Path(__file__).parents[2] / "docs/how-to/gate-in-ci.md").read_text()
GITHUB, GITLAB = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL))
# The first is the one that the manual's jobs name.
PROJECTS = ["shop", *(vendor.__name__ for vendor in VENDORS[1:])]


def invoke(folder, *words):
    with chdir(folder):
        return CliRunner().invoke(app, words, env={"BUGS_TOKEN": TOKEN}, catch_exceptions=False)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init")
    config = {"sources": [], "series": [], "releases": []}
    with ExitStack() as stack:
        for project, vendor in zip(PROJECTS, VENDORS, strict=True):
            tracker = stack.enter_context(vendor())
            fill(tracker)
            tracker.milestones = [("4.0", str(in_days(40)), True)]
            file = "faultcast.yaml" if project == "shop" else f"{project}.yaml"
            invoke(folder, "init", *arguments(tracker), "--project", project, "--output", file)
            for section, entries in yaml.safe_load((folder / file).read_text()).items():
                config[section] += entries
            if export := {GitHubServer: "bugs.json", GitLabServer: "bugs.csv"}.get(vendor):
                (folder / export).write_bytes(tracker.export())
        yield stack.enter_context(Daemon(folder, env={"BUGS_TOKEN": TOKEN}, **config))


def test_every_written_source_passes_check(daemon):
    assert len(re.findall("^ok +source", invoke(daemon.folder, "check").stdout, re.M)) == len(
        VENDORS
    )


@pytest.mark.parametrize("project", PROJECTS)
def test_every_written_policy_gets_a_verdict(project, daemon):
    daemon.wait_for_metric("source_stale", 0, source=project)
    done = invoke(daemon.folder, "gate", f"{project}@next", "--target-date", "now")
    assert (done.exit_code, "blockers: missed. 3 bugs are open" in done.stdout) == (1, True)


def shell_command(service, job):
    """As each service runs a script. GitHub sets pipefail only where bash is asked for."""
    if service == "GitLab":
        return ["bash", "-eo", "pipefail", "-c", "\n".join(GITLAB[job]["script"])]
    steps = (step.get("run", "") for step in GITHUB["jobs"][job]["steps"])
    (script,) = (script for script in steps if script.startswith("faultcast"))
    is_bash = GITHUB.get("defaults", {}).get("run", {}).get("shell") == "bash"
    return ["bash", "-e", *["-o", "pipefail"] * is_bash, "-c", script]


@pytest.mark.parametrize(
    ("service", "job", "code", "verdict"),
    [
        *((s, job, 1, "At risk") for s in ("GitHub", "GitLab") for job in ("file", "daemon")),
        ("GitHub", "daemon", 3, "Unknown"),
    ],
)
def test_a_job_writes_the_summary_and_fails_with_the_gate(
    service, job, code, verdict, daemon, tmp_path
):
    daemon.wait_for_metric("source_stale", 0, source="shop")
    summary = daemon.folder / "gate.md"
    summary.unlink(missing_ok=True)
    variables = environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        DAEMON_URL=daemon.url if code == 1 else f"http://127.0.0.1:{free_port()}",
        GITHUB_STEP_SUMMARY=str(tmp_path / "page.md"),
    )
    done = subprocess.run(
        shell_command(service, job),
        cwd=daemon.folder,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == code, done.stderr
    assert summary.read_text().startswith(f"### {verdict}: shop, target 4.0\n")
    if service == "GitHub":
        assert (tmp_path / "page.md").read_text() == summary.read_text()
