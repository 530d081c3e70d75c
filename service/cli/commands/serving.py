"""`run` and `demo`."""

import gc
import logging
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.options.common import ConfigPath, note
from service.config.live import LiveConfig
from service.config.loading import load_config
from service.domain.clock import system_clock

if TYPE_CHECKING:
    from service.engine.daemon import Daemon

log = logging.getLogger(__name__)

Port = Annotated[
    int | None, typer.Option("--port", min=0, max=65535, help="Listen here, not on http.port.")
]

_DEMO_WARM_UP_SECONDS = 30


def run(config: ConfigPath = None, port: Port = None) -> None:
    """Run the daemon. It follows changes to its config file."""
    live = LiveConfig(load_config(config), config)
    live.reload()
    _serve(live, port, lambda daemon, url: log.info("listening on %s", url), reloads=True)
    _exit_now()


def demo(config: ConfigPath = None, port: Port = None) -> None:
    """Run the daemon on simulated releases and published histories, in a throwaway store."""
    from service.demo.scenario import demo_config, demo_events

    def feed(daemon: "Daemon", url: str) -> None:
        daemon.producer.publish(demo_events(daemon.config, now))
        deadline = time.monotonic() + _DEMO_WARM_UP_SECONDS
        while time.monotonic() < deadline:
            # Past releases and the series with no target fill in while the browser opens.
            series = daemon.snapshot.series
            leading = {n: a for n, a in series.items() if a.targets and not a.series.is_record}
            waiting = [n for n, a in leading.items() if a.pending or not a.refitted_at]
            if any(each.series.criterion for each in leading.values()) and not waiting:
                break
            for name in waiting:
                daemon.reporter.hurry(name)
            time.sleep(0.1)
        print(f"The faultcast demo is at {url}", flush=True)
        note(f"Its metrics are at {url}/metrics\nCtrl-C stops it and deletes its data.")

    base, now = load_config(config, unused=("redis", "sources", "notify")), system_clock()
    with tempfile.TemporaryDirectory(prefix="faultcast-demo-") as data_dir:
        _serve(LiveConfig(demo_config(base, Path(data_dir), now)), port, feed, reloads=False)
    _exit_now()


def _serve(
    config: LiveConfig, port: int | None, started: Callable[["Daemon", str], None], *, reloads: bool
) -> None:
    """Returns once a signal has stopped the daemon."""
    signals: SimpleQueue[int] = SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.put(received))
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    # It logs each request's address, which can hold a tracker's key.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    # Lets a scrape in sooner while another thread computes.
    sys.setswitchinterval(0.001)

    from service.engine.daemon import Daemon
    from service.store.connection import Store
    from service.web.app import main_app, webhook_app
    from service.web.listener import Listener

    http = config.config.http
    listener = Listener(http.host, http.port if port is None else port, "http.port")
    with ExitStack() as stack:
        store = stack.enter_context(Store(config.config))
        daemon = Daemon(config, store, http.advertise_url or listener.url)
        apps = {listener: main_app(daemon)}
        if http.webhook_port is not None:
            hooks = Listener(http.webhook_host or http.host, http.webhook_port, "http.webhook_port")
            apps[hooks] = webhook_app(daemon)
            log.info("taking webhooks on %s", hooks.url)
        # What is loaded by now stays for good, so the collector need not look at it again.
        gc.freeze()
        stack.enter_context(daemon)
        for each, app in apps.items():
            stack.enter_context(each.serving(app))
        started(daemon, listener.url)
        while True:
            daemon.watch()
            try:
                if signals.get(timeout=0.5) != signal.SIGHUP or not reloads:
                    break
                config.reload()
            except Empty:
                if reloads:
                    config.follow_file()
        log.info("stopping")


def _exit_now() -> None:
    """All is stored. A poll that still waits on a slow tracker is not worth waiting for."""
    logging.shutdown()
    sys.stdout.flush()
    os._exit(0)
