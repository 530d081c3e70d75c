"""The doubt about closed bugs whose latest status could not be read."""

from collections.abc import Iterator

from service.analysis.inputs.open_bugs import OpenBugs
from service.domain.doubts import Doubt
from service.domain.text import counted


def maybe_reopened(bugs: OpenBugs) -> Iterator[Doubt]:
    if bugs.maybe_reopened:
        told = (
            f"{counted(bugs.maybe_reopened, 'closed bug was', 'closed bugs were')} last sent with "
            "a status that cannot be read, and may be open again: send `open` or `closed`"
        )
        yield Doubt("unknown_status", told, open_bugs=bugs.maybe_reopened)
