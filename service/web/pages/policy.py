"""Content-Security-Policy: a page runs its own code, and talks to nobody but its daemon."""

import base64
import hashlib
from collections.abc import Iterable


def _hashes(texts: Iterable[str]) -> str:
    digests = (hashlib.sha256(text.encode()).digest() for text in texts)
    return " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)


# plotly.js adds an empty <style> and fills it through the DOM.
_EMPTY_STYLE = _hashes([""])

SERVED = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

IMAGE = "default-src 'none'; sandbox"


def for_inline(scripts: Iterable[str], style: str) -> str:
    return (
        f"default-src 'none'; script-src {_hashes(scripts)}; "
        f"style-src {_hashes([style])} {_EMPTY_STYLE}; form-action 'none'; base-uri 'none'"
    )
