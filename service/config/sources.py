"""The `sources` section: one entry for each bug tracker."""

from service.config.fields import Name, Section, Span
from service.durations import Duration


class SourceConfig(Section):
    name: Name
    kind: str
    project: Name
    poll_interval: Span = Duration.parse("5m")
    stale_after: Span | None = None

    @property
    def polled(self) -> bool:
        return False
