"""Starts faultcast's processes from fork_server.py, since imports are most of what they cost."""

import atexit
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from uuid import uuid4


class Forked:
    """A process of its own, with as much of `subprocess.Popen` as the tests and the daemon use."""

    def __init__(self, arguments, *, cwd, env, stdin, stdout, stderr, server=None):
        self.args = arguments
        self.returncode = None
        self._link = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._link.connect(server or _server())
        files = [file.fileno() for file in (stdin, stdout, stderr)]
        socket.send_fds(self._link, [pickle.dumps((arguments, cwd, env))], files)
        self.pid = int(self._link.recv(32))

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._link], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            # Left unread, for any other thread that waits.
            self.returncode = int(self._link.recv(32, socket.MSG_PEEK))
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def __del__(self):
        self._link.close()


@cache
def _server():
    address = f"\0faultcast-tests-{uuid4()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(address)
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, "-m", "tests.system.fork_server", str(listener.fileno())],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
        )
    atexit.register(server.communicate)
    return address
