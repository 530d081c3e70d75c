"""What is remembered about a polled source between polls."""

from pydantic import BaseModel, ConfigDict

from service.config.sources import SourceConfig


class SourceStatus(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")

    last_success_at: int | None = None
    backfilled_at: int | None = None
    error: str | None = None
    next_poll_at: int | None = None

    def current_for(self, source: SourceConfig) -> "SourceStatus":
        return self
