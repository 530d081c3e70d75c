"""One daemon runs what `init` wrote for every tracker, and the manual's CI jobs ask it."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, chdir
from itertools import product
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
        milestone = {"title": "4.0", "state": "open", "due_on": f"{in_days(40)}T08:00:00Z"}
        milestone |= {"number": 1, "created_at": f"{in_days(-9)}T08:00:00Z", "closed_at": None}
        (folder / "dates.json").write_text(json.dumps([milestone]))
        (folder / "dates.csv").write_text(f"version,due,shipped\n4.0,{in_days(40)},\n")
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


def shell_command(service, job, is_release):
    """As each service runs a script. GitHub sets pipefail only where bash is asked for."""
    if service == "GitLab":
        script = GITLAB[job + " release" * is_release]["script"]
        return ["bash", "-eo", "pipefail", "-c", "\n".join(script)]
    condition = f"github.ref_type {'==' if is_release else '!='} 'tag'"
    (script,) = (s["run"] for s in GITHUB["jobs"][job]["steps"] if s.get("if") == condition)
    is_bash = GITHUB.get("defaults", {}).get("run", {}).get("shell") == "bash"
    return ["bash", "-e", *["-o", "pipefail"] * is_bash, "-c", script]


@pytest.mark.parametrize(
    ("service", "job", "is_release", "code"),
    [
        *product(("GitHub", "GitLab"), ("file", "daemon"), (False, True), [1]),
        ("GitHub", "daemon", False, 3),
    ],
)
def test_a_job_writes_the_summary_and_fails_with_the_gate(
    service, job, is_release, code, daemon, tmp_path
):
    daemon.wait_for_metric("source_stale", 0, source="shop")
    summary = daemon.folder / "gate.md"
    summary.unlink(missing_ok=True)
    variables = environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        DAEMON_URL=daemon.url if code == 1 else f"http://127.0.0.1:{free_port()}",
        GITHUB_REF_NAME="v4.0",
        CI_COMMIT_TAG="v4.0",
        GITHUB_STEP_SUMMARY=str(tmp_path / "page.md"),
    )
    done = subprocess.run(
        shell_command(service, job, is_release),
        cwd=daemon.folder,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == code, done.stderr
    heading = summary.read_text().partition("\n")[0]
    if code == 3:
        assert heading.startswith("### Unknown")
    else:
        assert re.fullmatch("### (At risk|Missed): `shop@4.0`", heading)
        assert ("as if it shipped now" in summary.read_text()) == is_release
    if service == "GitHub":
        assert (tmp_path / "page.md").read_text() == summary.read_text()
