"""Imports faultcast once, then forks a command or worker for each request until its input ends."""

import gc
import os
import pickle
import select
import socket
import sys
from contextlib import suppress

import service.cli.app
import service.cli.daemon_client
import service.cli.file_answers
import service.engine.daemon
import service.web.app
import service.web.listener  # noqa: F401
from service.cli import main
from service.engine import worker
from tests.system.forking import Forked

WORKER = ["(worker)"]


class ForkedWorker(Forked):
    def __init__(self, _job):
        (requests, to_worker), (from_worker, replies) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(to_worker, "wb"), os.fdopen(from_worker, "rb")
        with os.fdopen(requests, "rb") as stdin, os.fdopen(replies, "wb") as stdout:
            files = {"stdin": stdin, "stdout": stdout, "stderr": sys.stderr}
            super().__init__(WORKER, cwd=".", env=dict(os.environ), server=ADDRESS, **files)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stdout.close()
        self.stdin.close()


def next_request(listener):
    """Returns only in the process that is to serve it."""
    while True:
        if sys.stdin in select.select([listener, sys.stdin], [], [])[0]:
            os._exit(0)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        with listener.accept()[0] as link:
            if os.fork() == 0:
                listener.close()
                return watched_child(link)


def watched_child(link):
    """The parent stays to tell the client the child's id, and then its exit code."""
    request, files, _, _ = socket.recv_fds(link, 1 << 18, 3)
    pid = os.fork()
    for standard, file in enumerate(files):
        if pid == 0:
            os.dup2(file, standard)
        os.close(file)
    if pid == 0:
        return pickle.loads(request)
    with suppress(OSError):
        link.send(b"%d" % pid)
        link.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os._exit(0)


if __name__ == "__main__":
    listener = socket.socket(fileno=int(sys.argv[1]))
    ADDRESS = listener.getsockname()
    worker._load_models()
    worker._spawn = ForkedWorker
    gc.freeze()
    sys.argv[1:], folder, variables = next_request(listener)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    worker._serve() if sys.argv[1:] == WORKER else main()
