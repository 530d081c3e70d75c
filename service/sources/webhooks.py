"""The routes that take failures in over HTTP."""

from collections.abc import Callable, Sequence

from starlette.routing import Route

from service.clock import Clock
from service.config.schema import Config
from service.events import Event


def intake_routes(
    config: Config,
    publish: Callable[[Sequence[Event]], None],
    delivered: Callable[[str, str], None],
    clock: Clock,
) -> list[Route]:
    return []
