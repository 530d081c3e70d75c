"""The gauges, and the counters of the daemon's own work."""

from collections.abc import Iterator

from docgen.markdown import code, prose, table
from service.engine.instruments import Instruments
from service.web.gauges import GAUGES

_HEADER = ("Name", "Labels", "Meaning")


def blocks() -> Iterator[str]:
    yield "## Gauges"
    rows = ((f"`{name}`", ", ".join(keys), prose(text)) for name, (keys, text) in GAUGES.items())
    yield table(_HEADER, rows)
    yield "## The daemon's own work"
    yield table(_HEADER, _instruments())


def _instruments() -> Iterator[tuple[str, str, str]]:
    instruments = Instruments()
    # Labels show only in samples.
    instruments.add_source("any")
    for family in instruments.registry.collect():
        name = family.name.removeprefix("faultcast_") + "_total" * (family.type == "counter")
        # These differ between platforms.
        if name.startswith("process_"):
            continue
        samples = [sample.labels for sample in family.samples]
        labels = dict.fromkeys(label for sample in samples for label in sample if label != "le")
        meaning = prose(family.documentation) + " A histogram." * (family.type == "histogram")
        if "outcome" in labels:
            meaning += f" Outcomes: {code(dict.fromkeys(sample['outcome'] for sample in samples))}."
        yield f"`{name}`", ", ".join(labels), meaning
