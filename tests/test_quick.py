import os
import subprocess
import sys
from pathlib import Path

TESTS = """
import socket, subprocess, pytest

@pytest.fixture
def server():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        yield

def test_server(server): assert False
def test_subprocess(): subprocess.run(["false"], check=True)
def test_passes(): pass
def test_fails(): assert False
"""


def test_it_skips_what_is_slow_and_runs_the_rest(tmp_path):
    (tmp_path / "test_plain.py").write_text(TESTS)
    (tmp_path / "test_peer.py").write_text("import statsmodels\ndef test_fails(): assert False")
    paths = {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "tests.quick"]
    result = subprocess.run(
        command, cwd=tmp_path, env=os.environ | paths, capture_output=True, text=True, check=False
    )
    assert "1 failed, 1 passed, 3 skipped" in result.stdout
    assert "FAILED test_plain.py::test_fails" in result.stdout
