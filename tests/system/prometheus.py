"""A real Prometheus on loopback."""

import shutil
import subprocess

import httpx
import pytest
import yaml

from tests.servers import free_port
from tests.waiting import wait_for


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)} on PATH")


def promtool(*arguments, stdin=None, cwd=None):
    return subprocess.run(
        ["promtool", *map(str, arguments)], input=stdin, cwd=cwd, capture_output=True, text=True
    )


class Prometheus:
    """Scrapes the daemons every second. Keyword arguments are keys of its config."""

    def __init__(self, folder, daemons, **config):
        self._folder = folder
        self._address = f"127.0.0.1:{free_port()}"
        targets = [daemon.url.removeprefix("http://") for daemon in daemons]
        settings = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "scrape_configs": [{"job_name": "faultcast", "static_configs": [{"targets": targets}]}],
        }
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "prometheus.yml").write_text(yaml.safe_dump(settings | config))
        self.http = httpx.Client(base_url=f"http://{self._address}", trust_env=False, timeout=30)

    def __enter__(self):
        with (self._folder / "prometheus.log").open("a") as log:
            self._process = subprocess.Popen(
                [
                    "prometheus",
                    "--config.file=prometheus.yml",
                    "--storage.tsdb.path=data",
                    f"--web.listen-address={self._address}",
                ],
                cwd=self._folder,
                stdout=log,
                stderr=log,
            )
        wait_for(self._ready, what="Prometheus to start")
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self.http.close()

    def query(self, expression):
        """Each result's labels and value."""
        reply = self.http.post("/api/v1/query", data={"query": expression})
        assert reply.status_code == 200, reply.text
        return [(row["metric"], float(row["value"][1])) for row in reply.json()["data"]["result"]]

    def _ready(self):
        assert self._process.poll() is None, (self._folder / "prometheus.log").read_text()
        try:
            return self.http.get("/-/ready").status_code == 200
        except httpx.TransportError:
            return False
