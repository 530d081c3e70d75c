"""The style sheet, the scripts and the icon, including the plotly.js that plotly's wheel holds."""

import gzip
import hashlib
import re
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

PLOTLY = "plotly.min.js"

_SCRIPT = "text/javascript; charset=utf-8"
MEDIA_TYPES = {
    PLOTLY: _SCRIPT,
    "charts.js": _SCRIPT,
    "live.js": _SCRIPT,
    "what-if.js": _SCRIPT,
    "page.css": "text/css; charset=utf-8",
    "icon.svg": "image/svg+xml",
}


@dataclass(frozen=True)
class Asset:
    content: bytes

    @property
    def text(self) -> str:
        return self.content.decode()

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:12]

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.content, 6, mtime=0)


@cache
def asset(name: str) -> Asset:
    if name != PLOTLY:
        return Asset(files(__package__).joinpath("static", name).read_bytes())
    # Finding the package does not import it, which would cost memory for nothing.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the charts need the plotly package", name="plotly")
    return Asset((Path(spec.origin).parent / "package_data" / PLOTLY).read_bytes())


@cache
def unwanted_style_ids() -> list[str]:
    """plotly.js injects styles for maps, against our policy, unless elements have these ids."""
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', asset(PLOTLY).text)
