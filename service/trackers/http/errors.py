"""The ways in which a request to a tracker fails."""

from service.domain.errors import quoted


class TrackerError(Exception):
    """The message names the cause and holds no secret."""

    def __init__(self, message: str, status: int | None = None, wait: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        # Milliseconds that the tracker asked to be left alone.
        self.wait = wait


def unknown_name(what: str, name: str) -> TrackerError:
    return TrackerError(
        f"the {what} {quoted(name)} was not found; check its name, and that the token may see it"
    )
