"""One poll of one source."""

import threading
from collections.abc import Callable, Sequence

from service.clock import Clock
from service.config.sources import SourceConfig
from service.errors import UserError
from service.events import Event
from service.sources.status import SourceStatus


def poll(
    source: SourceConfig,
    status: SourceStatus,
    *,
    publish: Callable[[Sequence[Event]], None],
    save: Callable[[SourceStatus], None],
    clock: Clock,
    stopping: threading.Event,
) -> None:
    raise UserError(f"{source.kind} cannot be polled")


def check_source(source: SourceConfig) -> str:
    raise UserError(f"{source.kind} cannot be polled")
