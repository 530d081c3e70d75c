"""When a series' release ships, as the release model is to be told."""

from service.domain.plans import LONG_OVERDUE
from service.domain.series import Series
from service.domain.targets import Target


def ship_period(series: Series, now: int, target: Target | None = None) -> int | None:
    """As that target takes it, or else the series. `now` is the current period.

    A criterion's date and that of `max_after_release` are ship dates, so they overrule the plan.
    """
    release, calendar = series.own_release, series.calendar
    after = (each for each in series.targets if each.limit.is_ship_date)
    if target and target.limit.is_ship_date:
        return calendar.index(series.window(target).date)
    if release and release.shipped_at:
        return calendar.index(release.shipped_at)
    if series.criterion and (dated := target or next(iter(series.targets), None)):
        return max(calendar.index(series.window(dated).date), now)
    if (planned := planned_period(series, now)) is not None:
        return planned
    return next((calendar.index(series.window(each).date) for each in after), None)


def planned_period(series: Series, now: int) -> int | None:
    """By the calendar. An overdue release may ship any day, until it is as good as abandoned."""
    release, calendar = series.own_release, series.calendar
    if not (release and release.due_at) or release.shipped_at:
        return None
    is_stale = calendar.start(now) - release.due_at > LONG_OVERDUE
    return None if is_stale else max(calendar.index(release.due_at), now)
