"""Runs faultcast as users do: as a command, in a folder with a config file."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile

import httpx
import psutil
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.servers import free_port
from tests.system.forking import Forked
from tests.waiting import wait_for

COMMAND = [sys.executable, "-m", "service"]
_READ_AT_START = {"LD_PRELOAD", "PYTHONPATH"}

# These say how one run went, not what the failures mean.
_OF_THE_RUN = (
    "refit",
    "rebuilds",
    "events",
    "unreadable",
    "process",
    "stream",
    "last_event",
    "webhook",
    "source",
    "page_info",
)


def environment(**extra):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("FAULTCAST_")}
    return inherited | {"PYTHONPATH": str(Path(__file__).parents[2])} | extra


def launch(arguments, cwd, env, *, afresh=False, **files):
    """Tests fork the command, to spare its imports. Benchmarks and the long fault run never do."""
    arguments, variables = list(map(str, arguments)), environment(**env or {})
    afresh |= "PYTEST_CURRENT_TEST" not in os.environ or "FAULT_SCALE" in os.environ
    if afresh or not _READ_AT_START.isdisjoint(env or ()):
        return subprocess.Popen([*COMMAND, *arguments], cwd=cwd, env=variables, **files)
    return Forked(arguments, cwd=cwd, env=variables, **files)


def faultcast(*arguments, cwd, stdin=None, env=None):
    with TemporaryFile("w+") as given, TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        given.write(stdin or "")
        given.seek(0)
        process = launch(arguments, cwd, env, stdin=given, stdout=out, stderr=err)
        try:
            code = process.wait(120)
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(process.args, code, out.read(), err.read())


def _parse(text):
    return [
        (sample.name.removeprefix("faultcast_"), sample.labels, sample.value)
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    ]


class Metrics:
    """One scrape. Names are given without the `faultcast_` prefix."""

    def __init__(self, text):
        self.text = text

    @cached_property
    def samples(self):
        return _parse(self.text)

    def all(self, name, **labels):
        return [v for _, found, v in self._named(name) if labels.items() <= found.items()]

    def by(self, label, name):
        return {labels[label]: value for _, labels, value in self._named(name)}

    def _named(self, name):
        # Parsing is slow, and tests poll.
        return _parse("".join(re.findall(rf"^faultcast_{name}[{{ ].*\n", self.text, re.MULTILINE)))

    def get(self, name, **labels):
        values = self.all(name, **labels)
        assert len(values) <= 1, f"{name} {labels} matches {len(values)} samples"
        return values[0] if values else None

    def results(self):
        """What must be the same for the same failures, however they arrived."""
        return {
            (name, *sorted(labels.items())): value
            for name, labels, value in self.samples
            if not name.startswith(_OF_THE_RUN)
        }


class Daemon:
    """`faultcast run` or `demo` in `folder`. Other keyword arguments are keys of the config.

    Only one that is started `afresh` has its worker as a child, where `worker` looks for it.
    """

    def __init__(self, folder, command="run", env=None, afresh=False, **config):
        self.folder = folder
        self.process = None
        self._command = command
        self._env = env or {}
        self._afresh = afresh
        folder.mkdir(parents=True, exist_ok=True)
        http = {"port": free_port()} | config.pop("http", {})
        self.config = {"refit_interval": "200ms", "http": http} | config
        self.url = f"http://127.0.0.1:{http['port']}"
        headers = {"Authorization": f"Bearer {http['token']}"} if "token" in http else {}
        self.http = httpx.Client(
            base_url=self.url, headers=headers, trust_env=False, timeout=30, verify=False
        )
        self.configure()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def configure(self, **changes):
        self.config |= changes
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config))

    def start(self, *, wait=True):
        with Path(os.devnull).open() as nothing, (self.folder / "daemon.log").open("a") as log:
            files = {"stdin": nothing, "stdout": log, "stderr": log}
            self.process = launch(
                [self._command], self.folder, self._env, afresh=self._afresh, **files
            )
        if wait:
            self.wait_until(lambda: self.status("/readyz") == 200, "readiness")
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        """Leaves nothing running, whatever the test did."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            try:
                self.stop()
            except subprocess.TimeoutExpired:
                self.kill()
        if server := self.embedded_server():
            with suppress(psutil.Error):
                server.kill()
        self.http.close()

    def embedded_server(self):
        data_dir = self.folder / "faultcast-data"
        with suppress(OSError, ValueError, psutil.Error):
            server = psutil.Process(int((data_dir / "valkey.pid").read_text()))
            if Path(server.cwd()) == data_dir.resolve():
                return server
        return None

    def worker(self):
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if child.cmdline()[-2:] == ["service.engine.worker", "refits"]:
                    return child
        return None

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def command(self, *arguments, stdin=None):
        """Another command, with the same config."""
        return faultcast(*arguments, cwd=self.folder, stdin=stdin, env=self._env)

    def status(self, path):
        try:
            return self.http.get(path).status_code
        except httpx.TransportError:
            return None

    def metrics(self):
        return Metrics(self.http.get("/metrics").raise_for_status().text)

    def wait_until(self, condition, what="the condition", seconds=120):
        def checked():
            assert self.process.poll() is None, f"the daemon exited:\n{self.log}"
            return condition()

        try:
            return wait_for(checked, seconds, what)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log}") from None

    def wait_for_metric(self, name, value, **labels):
        self.wait_until(
            lambda: self.metrics().get(name, **labels) == value, f"{name} {labels} to be {value}"
        )

    def settled(self, seconds=120):
        """The metrics, once all that was sent before is counted and every refit has caught up."""
        asked_at = datetime.fromisoformat(self.http.get("/api/v1/series").json()["now"])

        def current():
            document = self.http.get("/api/v1/series").json()
            caught_up_at = document["caught_up_at"]
            waiting = any(series["refit_pending"] for series in document["series"])
            return caught_up_at and datetime.fromisoformat(caught_up_at) > asked_at and not waiting

        self.wait_until(current, "the forecasts to catch up", seconds)
        return self.metrics()
