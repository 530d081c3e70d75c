"""Addresses of pages."""

from urllib.parse import quote


def what_if_path(name: str) -> str:
    """Relative to the overview."""
    slash = "%2F" if name in (".", "..") else "/"
    return f"api/v1/series/{quote(name, safe='')}{slash}what-if"


def peer_addresses(peers: tuple[str, ...]) -> list[str]:
    """Peers come from the store: only web addresses are linked, and without any password."""
    parts = (peer.partition("://") for peer in peers)
    return [
        f"{scheme}://{rest.rpartition('@')[2].rstrip('/')}"
        for scheme, _, rest in parts
        if scheme in ("http", "https")
    ]
