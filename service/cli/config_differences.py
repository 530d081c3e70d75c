"""Where a daemon judges by something other than the config that `gate` was given."""

import math
from collections.abc import Iterator
from datetime import UTC
from typing import Any

from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.clock import rfc3339
from service.domain.errors import quoted
from service.domain.events import parse_time
from service.domain.releases import Release
from service.domain.series import Series
from service.domain.targets import Target

Document = dict[str, Any]

_DATES = ("due_at", "shipped_at")
_OF_THE_DATE = ("date", "window_start", "window_end", "allowed_in_window")
_OF_THE_WINDOW = ("window_start", "allowed_in_window")


def differences(document: Document, config: Config) -> Iterator[str]:
    """Of a series' document or a release's."""
    now = parse_time(document["now"], UTC)
    if "criteria" in document:
        yield from _of_release(document, config, now)
        return
    series = Catalog(config).named(document["name"]).at(now)
    held = {target["name"]: target for target in document["targets"]}
    for target in series.targets:
        name = f"target {quoted(target.name)}"
        yield from _of_target(name, series, target, held.get(target.name), document)
    in_force = {
        "doubts": document.get("on_doubt", "warn"),
        "min_periods": document.get("min_periods", config.min_periods),
    }
    for key in in_force.keys() & config.model_fields_set if series.targets else ():
        if in_force[key] != getattr(config, key):
            yield f"the key {key}"
    if series.targets and any(entry.name == series.name for entry in config.series):
        yield from (
            f"the series' {key}"
            for key, value in series.selection.items()
            if document.get(key, value) != value
        )


def _of_release(document: Document, config: Config, now: int) -> Iterator[str]:
    """The daemon's calendar is taken as it is, so only dates that the config states can differ."""
    due_at, shipped_at = (document[k] and parse_time(document[k], UTC) for k in _DATES)
    release = Release(document["version"], due_at, shipped_at)
    held = {each["criterion"]: each for each in document["criteria"]}
    for series in Catalog(config).of_project(
        document["project"], (release,), now, also=release.version
    ):
        if (criterion := series.criterion) and criterion.plan.release.version == release.version:
            name, found = f"criterion {quoted(criterion.name)}", held.get(criterion.name)
            yield from _of_target(name, series.at(now), series.targets[0], found, document)
            # Whether a release's failures are told by their version depends on the bugs.
            meant = series.selection["filters"] | {"version": None}
            if found and found["filters"] | {"version": None} != meant:
                yield f"the filters of {name}"


def _of_target(
    name: str, series: Series, target: Target, held: Document | None, document: Document
) -> Iterator[str]:
    if held is None:
        yield f"having no {name}"
        return
    window = series.window(target)
    meant = {
        "date": rfc3339(window.date),
        "window_start": rfc3339(window.start),
        "window_end": rfc3339(window.end),
        "confidence": target.confidence,
    } | target.limit.keys(window)
    # The window of a young release shrinks to its life, which only the daemon knows.
    length = held.get("window"), held.get("period", document.get("period"))
    is_alike = length == (target.window, series.calendar.period.text)
    is_shrunk = is_alike and held["window_start"] != meant["window_start"]
    ignored = {*_OF_THE_WINDOW * is_shrunk, *_OF_THE_DATE * bool(document.get("judged_for"))}
    if keys := [k for k in meant if k not in ignored and not _is_same(held.get(k), meant[k])]:
        yield f"{name} ({'; '.join(f'{key} {held.get(key)}, not {meant[key]}' for key in keys)})"


def _is_same(one: object, other: object) -> bool:
    """A limit that is worked out from an R(T) may differ in its last digit between machines."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return one == other
