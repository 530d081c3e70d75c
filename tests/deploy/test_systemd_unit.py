import re
import subprocess
import sys

from service.config.loading import load_config
from tests.deploy.shipped import DEPLOY
from tests.system.prometheus import needs

UNIT = DEPLOY / "systemd" / "faultcast.service"
SETTINGS = dict(re.findall(r"^(\w+)=(.*)", UNIT.read_text(), re.MULTILINE))


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@needs("systemd-analyze")
def test_systemd_understands_every_line(tmp_path):
    # It also wants the program to exist.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace(SETTINGS["ExecStart"].split()[0], sys.executable))
    result = analyze("verify", unit)
    assert result.returncode == 0, result.stderr
    # A misspelt key is only a warning.
    assert UNIT.name not in result.stderr


@needs("systemd-analyze")
def test_the_exposure_is_at_most_two_out_of_ten():
    result = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_daemon_can_reach_its_store_and_is_left_to_stop_it():
    config = load_config(UNIT.with_name("config.yaml"))
    assert config.redis.embedded
    assert str(config.data_dir) == f"/var/lib/{SETTINGS['StateDirectory']}"
    assert "AF_UNIX" in SETTINGS["RestrictAddressFamilies"].split()
    assert SETTINGS["KillMode"] == "mixed"


def test_the_daemon_listens_on_loopback():
    assert load_config(UNIT.with_name("config.yaml")).http.host == "127.0.0.1"
