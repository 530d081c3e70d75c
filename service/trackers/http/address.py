"""An address as it is pasted from a browser or a git remote."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qs, unquote, urlsplit

from service.domain.errors import UserError

# With a scheme; or as scp writes it, where only `git` can have a path that looks like a port.
_GIT_REMOTE = re.compile(
    r"(?:(?:ssh|git|git\+ssh)://(?:[^@/]+@)?([^/:]+)(?::[0-9]+)?/"
    r"|(?:git@|[\w.-]+@(?![^/:]+:[0-9]+(?:/|$)))([^/:]+):/?)(.*)"
)
_SECRET_PARAMETER = re.compile("token|key$|password|secret", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    # The scheme, the host and the port; with a path only where the user has said so.
    root: str
    host: str
    # Still percent-encoded.
    path: str
    query: dict[str, list[str]] = field(repr=False)
    had_credentials: bool

    @classmethod
    def parse(cls, text: str, root: str | None = None) -> Self:
        """`root` is the installation's own address. No error quotes `text`: it may hold a token."""
        text = text.strip()
        if remote := _GIT_REMOTE.fullmatch(text):
            text = f"{remote[1] or remote[2]}/{remote[3]}"
        try:
            parts = urlsplit(text if re.match(r"[\w+]+://", text) else f"https://{text}")
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise UserError("the address must look like https://tracker.example.com/acme/shop")
        origin = f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}"
        # What follows a semicolon is a session's id.
        path = re.sub(";[^/]*", "", parts.path).rstrip("/")
        if root and f"{origin}{path}/".startswith(root := root.rstrip("/") + "/"):
            origin, path = root[:-1], f"{origin}{path}"[len(root) - 1 :]
        query = parse_qs(parts.query)
        secrets = (name for name in query if _SECRET_PARAMETER.search(name))
        had_credentials = "@" in parts.netloc or any(name != "projectKey" for name in secrets)
        return cls(origin, parts.hostname or "", path, query, had_credentials)

    def is_on(self, *domains: str) -> bool:
        return any(f".{self.host}".endswith(f".{domain}") for domain in domains)

    def split_at(self, pattern: str) -> tuple[str, tuple[str, ...]] | None:
        """The address before the first match in the path, and the match's groups, decoded."""
        found = re.search(pattern, self.path)
        if found is None:
            return None
        return self.root + self.path[: found.start()], tuple(map(unquote, found.groups("")))
