"""Large values that are stored with a source's status, as short text."""

import base64
import json
import zlib
from typing import Any


def pack(value: Any) -> str:
    """Sets become sorted lists."""
    document = json.dumps(value, default=sorted, separators=(",", ":"))
    return base64.b64encode(zlib.compress(document.encode(), 1)).decode()


def unpack(packed: str) -> Any:
    """None if there is nothing that can be read."""
    try:
        return json.loads(zlib.decompress(base64.b64decode(packed)))
    except (ValueError, zlib.error):
        return None
