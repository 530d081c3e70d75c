"""Where a tracker's API is, and what it takes to be let in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Credentials:
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    parameters: Mapping[str, str] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Endpoint:
    url: str
    # Asked for anew with each request, since a token in a file may have been replaced.
    credentials: Callable[[], Credentials]
    token: Callable[[], str]
    ca_file: Path | None
    # Whether its 403 can mean a rate limit.
    limits_with_403: bool
