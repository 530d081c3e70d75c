"""Where a series' page and a release's are, relative to the overview, and where that is."""

from urllib.parse import quote, urlsplit


def series_path(name: str) -> str:
    # Browsers resolve these two as folders, even when they are percent-encoded.
    if name in (".", ".."):
        return f"series/?name={name}"
    return f"series/{quote(name, safe='')}"


def release_path(project: str, version: str) -> str:
    slash = "%2F" if {project, version} & {".", ".."} else "/"
    return f"releases/{quote(project, safe='')}{slash}{quote(version, safe='')}"


def public_url(configured: str | None, own: str) -> str:
    """For links that leave the daemon, so with no password; and with no final slash."""
    parts = urlsplit(configured or own)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
