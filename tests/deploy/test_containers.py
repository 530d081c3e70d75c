"""What can be checked of the image and the compose stack without a Docker engine."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from service.config.loading import load_config
from tests.deploy.shipped import ALERTMANAGER, DEPLOY, ROOT, load
from tests.servers import RedisServer, free_port
from tests.system.processes import Daemon, environment, faultcast
from tests.system.prometheus import needs, promtool

SERVICES = load(DEPLOY / "compose.yaml")["services"]
PROMETHEUS = DEPLOY / "prometheus" / "prometheus.yml"
CONFIG = DEPLOY / "docker" / "config.yaml"
DOCKERFILE = (DEPLOY / "docker" / "Dockerfile").read_text()
PASSWORDS = {"VALKEY_PASSWORD": "for-valkey", "GRAFANA_PASSWORD": "for-grafana"}


def address_of(service):
    (port,) = SERVICES[service]["ports"]
    return f"{service}:{port.rpartition(':')[2]}"


def mounted(service, path):
    """The file of the repository that the container sees at `path`."""
    for source, target, *_ in (volume.split(":") for volume in SERVICES[service]["volumes"]):
        if path.startswith(target):
            return DEPLOY / (source + path.removeprefix(target))
    raise AssertionError(f"{service} mounts nothing at {path}")


@pytest.fixture(scope="module")
def compose():
    for command in (["docker", "compose"], ["docker-compose"]):
        if not shutil.which(command[0]):
            continue
        if subprocess.run([*command, "version"], capture_output=True).returncode == 0:
            return command
    pytest.skip("needs docker compose or docker-compose")


@pytest.mark.parametrize("missing", [None, *PASSWORDS])
def test_compose_accepts_the_file_only_with_both_passwords(compose, missing):
    # Empty rather than unset, so that a developer's own .env cannot fill it in.
    passwords = {name: "" if name == missing else value for name, value in PASSWORDS.items()}
    result = subprocess.run(
        [*compose, "--file", DEPLOY / "compose.yaml", "config", "--quiet"],
        env=environment(**passwords),
        capture_output=True,
        text=True,
    )
    assert (result.returncode == 0) == (missing is None), result.stderr
    assert missing is None or "set it in deploy/.env" in result.stderr


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_and_published_on_loopback_only(name):
    service = SERVICES[name]
    assert "build" in service or re.search(r":v?\d+\.\d+\.\d+", service["image"])
    assert {port.split(":")[0] for port in service["ports"]} == {"127.0.0.1"}


def test_the_services_find_each_other():
    prometheus = load(PROMETHEUS)
    (scraped,) = prometheus["scrape_configs"][0]["static_configs"]
    (notified,) = prometheus["alerting"]["alertmanagers"][0]["static_configs"]
    sources = mounted("grafana", "/etc/grafana/provisioning/datasources/prometheus.yml")
    assert scraped["targets"] == [address_of("faultcast")]
    assert notified["targets"] == [address_of("alertmanager")]
    assert load(sources)["datasources"][0]["url"] == f"http://{address_of('prometheus')}"
    assert load(CONFIG)["redis"]["url"] == f"redis://{address_of('valkey')}/0"


def test_the_services_find_their_files():
    for service, shipped in (("prometheus", PROMETHEUS), ("alertmanager", ALERTMANAGER)):
        path = SERVICES[service]["command"][0].removeprefix("--config.file=")
        assert mounted(service, path) == shipped
    workdir = re.findall(r"^WORKDIR (.+)", DOCKERFILE, re.MULTILINE)[-1]
    assert mounted("faultcast", f"{workdir}/config.yaml") == CONFIG
    provider = load(mounted("grafana", "/etc/grafana/provisioning/dashboards/faultcast.yml"))
    assert list(mounted("grafana", provider["providers"][0]["options"]["path"]).glob("*.json"))
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert mounted("grafana", home).is_file()


@needs("promtool")
def test_prometheus_accepts_its_config_and_rules():
    result = promtool("check", "config", PROMETHEUS)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "1 rule files found" in result.stdout


@needs("amtool")
def test_alertmanager_accepts_its_config():
    result = subprocess.run(["amtool", "check-config", ALERTMANAGER], capture_output=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_faultcast_finds_a_valkey_with_these_settings_durable(tmp_path):
    words = SERVICES["valkey"]["command"][1:]
    settings = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    # The test server's own defaults are durable, so they are set back to Valkey's.
    settings = {"appendonly": "no", "appendfsync": "everysec"} | settings
    with RedisServer(tmp_path, **settings | {"requirepass": "for-valkey"}) as server:
        variables = PASSWORDS | {"FAULTCAST_REDIS__URL": server.url}
        result = faultcast("check", cwd=CONFIG.parent, env=variables)
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stdout


def test_the_image_settings_reach_the_config_and_empty_tokens_are_off(monkeypatch):
    optional = [name for name in SERVICES["faultcast"]["environment"] if "TOKEN" in name]
    image = dict(re.findall(r"(FAULTCAST_\w+)=(\S+)", DOCKERFILE))
    for name, value in (image | PASSWORDS | dict.fromkeys(optional, "")).items():
        monkeypatch.setenv(name, value)
    config = load_config(CONFIG)
    assert (config.http.host, config.http.token, config.http.events_token) == (
        "0.0.0.0",
        None,
        None,
    )
    assert f"VOLUME {config.data_dir}\n" in DOCKERFILE
    assert address_of("faultcast") == f"faultcast:{config.http.port}"


def test_the_image_does_not_run_as_root():
    (user,) = re.findall(r"^USER (\d+)", DOCKERFILE.rpartition("\nFROM ")[2], re.MULTILINE)
    assert int(user) > 0


def test_the_build_context_is_exactly_what_the_image_copies():
    lines = re.findall(r"^COPY (?!--)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    patterns = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in patterns
    assert {pattern[1:] for pattern in patterns if pattern.startswith("!")} == copied
    assert [name for name in copied if not (ROOT / name).exists()] == []


def test_the_health_check_tells_a_guarded_daemon_from_none(tmp_path):
    port = free_port()
    (command,) = re.findall(r"^ +CMD (\[.+\])$", DOCKERFILE, re.MULTILINE)
    probe = [sys.executable, *json.loads(command.replace("10048", str(port)))[1:]]
    with Daemon(tmp_path, http={"port": port, "token": "secret"}):
        assert subprocess.run(probe).returncode == 0
    assert subprocess.run(probe, capture_output=True).returncode == 1
