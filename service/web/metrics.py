"""The text of /metrics. A series is rendered when it changes, so a scrape only joins bytes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.utils import floatToGoString

from service.engine.snapshot import LiveAssessment, Snapshot
from service.web.gauges import (
    GAUGES,
    Reading,
    health_readings,
    model_readings,
    release_readings,
    series_readings,
)

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_ESCAPES = str.maketrans({"\\": r"\\", "\n": r"\n", '"': r"\""})
_SERIES_PER_CHUNK = 1000

# The sample lines of each gauge.
Lines = dict[str, bytes]


class _Rendered(NamedTuple):
    assessment: LiveAssessment
    counts: Lines
    models: Lines


class Exposition:
    def __init__(self, counters: CollectorRegistry) -> None:
        self._counters = counters
        self._rendered: dict[str, _Rendered] = {}

    def update(self, name: str, assessment: LiveAssessment | None) -> None:
        criterion = assessment and assessment.series.criterion
        if assessment is None or (criterion and criterion.plan.stage == "record"):
            self._rendered.pop(name, None)
            return
        old = self._rendered.get(name)
        if (
            old
            and old.assessment.models is assessment.models
            and old.assessment.series is assessment.series
        ):
            models = old.models
        else:
            models = _lines(model_readings(assessment))
        self._rendered[name] = _Rendered(assessment, _lines(series_readings(assessment)), models)

    def chunks(self, snapshot: Snapshot, public_url: str) -> Iterator[bytes]:
        """In pieces, since with many series the whole would double the daemon's memory."""
        parts = [lines for _, *both in list(self._rendered.values()) for lines in both]
        # A series that has just come back may be here before the snapshot has dropped its targets.
        unreachable = (
            j for j in snapshot.unreachable_targets if j.target.series not in self._rendered
        )
        parts.append(_lines(health_readings(snapshot, unreachable)))
        parts.append(_lines([("page_info", (public_url,), 1)]))
        parts.append(_lines(chain.from_iterable(map(release_readings, snapshot.releases))))
        for name, (_, explanation) in GAUGES.items():
            if samples := [part[name] for part in parts if name in part]:
                family = f"faultcast_{name}"
                yield f"# HELP {family} {explanation}\n# TYPE {family} gauge\n".encode()
                for at in range(0, len(samples), _SERIES_PER_CHUNK):
                    yield b"".join(samples[at : at + _SERIES_PER_CHUNK])
        yield generate_latest(self._counters)


def _lines(readings: Iterable[Reading]) -> Lines:
    """prometheus_client renders whole families only, and a family here spans every series."""
    lines: dict[str, str] = defaultdict(str)
    for name, values, value in readings:
        if value is not None and math.isfinite(value):
            pairs = sorted(zip(GAUGES[name][0], values, strict=True))
            labels = ",".join(f'{label}="{text.translate(_ESCAPES)}"' for label, text in pairs)
            shown = floatToGoString(value)  # type: ignore[no-untyped-call]
            lines[name] += f"faultcast_{name}{labels and '{' + labels + '}'} {shown}\n"
    return {name: text.encode() for name, text in lines.items()}
