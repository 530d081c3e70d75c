"""The wheel, away from the checkout."""

import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

from hatchling.builders.wheel import WheelBuilder

from tests.system.processes import Daemon

ROOT = Path(__file__).parents[2]


def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    ZipFile(wheel).extractall(tmp_path / "site")
    env = {"PYTHONPATH": str(tmp_path / "site")}
    where = [sys.executable, "-c", "import service; print(service.__file__)"]
    assert str(tmp_path) in subprocess.check_output(where, cwd=tmp_path, env=env, text=True)

    with Daemon(tmp_path / "elsewhere", "demo", env=env) as demo:
        demo.wait_until(lambda: "demo is at" in demo.log)
        assert demo.settled().get("model_ready", series="telecom", model="arima") == 1
        assert demo.status("/") == demo.status("/series/telecom") == 200
