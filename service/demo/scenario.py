"""The demo's policy, series, targets and events, shifted to end now."""

from pathlib import Path

from service.config.catalog import Catalog
from service.config.schema import Config, PolicyConfig, SeriesConfig
from service.config.store import RedisConfig
from service.demo import histories
from service.demo.simulated import MOBILE, SHOP, simulated_events
from service.domain.clock import DAY, to_datetime
from service.domain.durations import Duration
from service.domain.events import Event
from service.domain.targets import Target
from service.files import CountTable, IntervalTable
from service.files.tables import placing

_COUNTS = {
    "telecom": ("1mo", histories.TELECOM),
    "telecom-subsystem": ("1mo", histories.TELECOM_SUBSYSTEM),
    "system-test": ("1d", histories.SYSTEM_TEST),
    "shuttle": ("30d", histories.SHUTTLE),
}
POLICY = {
    "projects": [SHOP, MOBILE],
    "criteria": [
        {"name": "blockers", "severity": "blocker", "down_to": 0},
        {"name": "calm", "max_failures_per_period": 12},
        {"name": "escapes", "severity": ["blocker", "critical"], "max_after_release": 10},
    ],
}


def demo_config(base: Config, data_dir: Path, now: int) -> Config:
    """Keeps how `base` listens and models, but none of its store, series or sources."""

    def target(name: str, series: str, days: int, **limit: float) -> Target:
        date = to_datetime(now + days * DAY, base.timezone).date()
        return Target.model_validate({"name": name, "series": series, "date": date} | limit)

    periods = {name: period for name, (period, _) in _COUNTS.items()}
    periods |= dict.fromkeys(("ntds", SHOP, MOBILE), "1w")
    return base.model_copy(
        update={
            "redis": RedisConfig(),
            "data_dir": data_dir,
            "stale_after": None,
            "sources": (),
            "notify": (),
            # The histories are shifted in time, so their holidays are not the calendar's.
            "series": tuple(
                SeriesConfig.model_validate(
                    {"name": name, "period": period, "year_end_lull": False}
                )
                for name, period in periods.items()
            ),
            "releases": (PolicyConfig.model_validate(POLICY),),
            "targets": (
                target("5.0", "telecom", 150, max_failures_per_period=6),
                target("2.0", "system-test", 14, max_failures_per_period=0.75),
            ),
        }
    )


def demo_events(config: Config, now: int) -> list[Event]:
    catalog, day = Catalog(config), Duration.parse("1d")
    ntds = IntervalTable(intervals=list(histories.NTDS))
    events = placing.interval_events(ntds, "ntds", day, now - sum(histories.NTDS) * DAY)
    for name, (_, counts) in _COUNTS.items():
        calendar = catalog.named(name).calendar
        events += placing.count_events(CountTable(counts=list(counts)), name, calendar, None, now)
    return [*events, *simulated_events(now)]
