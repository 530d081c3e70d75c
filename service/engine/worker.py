"""A separate process for costly work, which can be killed when that hangs."""

import gc
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from service.domain.durations import Duration

T = TypeVar("T")

_START_SECONDS = 60


class WorkerFailed(Exception):
    def __init__(self, reason: str, outcome: str) -> None:
        super().__init__(reason)
        self.outcome = outcome


class Worker:
    """For one caller at a time. `close` may come from another thread."""

    def __init__(self, job: str) -> None:
        """`job` tells the processes apart in a listing."""
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def call(self, limit: Duration, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return self._call(limit, function, arguments)
        except WorkerFailed as failure:
            if failure.outcome != "crashed":
                raise
        # The process may have been killed for reasons that had nothing to do with this call.
        return self._call(limit, function, arguments)

    def close(self) -> None:
        self._closed = True
        if process := self._process:
            process.kill()
            process.wait()

    def _call(self, limit: Duration, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        if self._closed:
            raise WorkerFailed("the daemon is stopping", "stopped")
        if self._process is None:
            self._process = _spawn(self._job)
            self._exchange(self._process, _load_models, (), _START_SECONDS)
        result: T = self._exchange(self._process, function, arguments, limit.seconds)
        return result

    def _exchange(
        self,
        process: subprocess.Popen[bytes],
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        seconds: float,
    ) -> Any:
        assert process.stdin and process.stdout
        overdue = threading.Event()

        def give_up() -> None:
            overdue.set()
            process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        try:
            pickle.dump((function, arguments), process.stdin)
            process.stdin.flush()
            error, result = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._process = None
            with suppress(OSError), process:
                process.kill()
            if overdue.is_set():
                raise WorkerFailed(f"it took longer than {seconds:g}s", "timeout") from None
            raise WorkerFailed("the worker process died", "crashed") from None
        finally:
            timer.cancel()
        if error:
            raise WorkerFailed(error, "error")
        return result


def _spawn(job: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, job],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        # It ends when its input closes, not on the Ctrl-C meant for the daemon.
        process_group=0,
    )


def _load_models() -> None:
    """Done before the first refit, so that imports do not count against its time limit."""
    import scipy.optimize  # noqa: F401

    import service.analysis.forecasts.models  # noqa: F401


def _serve() -> None:
    os.nice(5)
    gc.set_threshold(50_000)  # As in the command's own process.
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            function, arguments = pickle.load(requests)
            try:
                reply = None, function(*arguments)
            except Exception as error:
                logging.exception("a call to the worker failed")
                reply = f"{type(error).__name__}: {error}", None  # type: ignore[assignment]
            pickle.dump(reply, replies)
            replies.flush()
    # Skips the flush at exit, which would complain about a daemon that is already gone.
    os._exit(0)


if __name__ == "__main__":
    _serve()
