"""PromQL that stays right when a series moves between daemons, and whatever it is called."""

# Grafana's `regex` format adds single backslashes and leaves quotes alone, which suits only
# PromQL's raw strings.
JOB = "job=~`${job:regex}`"
SERIES = JOB + ", series=~`${series:regex}`"
PROJECT = JOB + ", project=~`${project:regex}`"

_RELEASE = "project, release"
_IDLE = 'stage=~"abandoned|undated"'
# Longer than a handover plus a scrape.
_HANDOVER = "1m"

# From best to worst, so that `max` picks the worst.
MET, ON_TRACK, UNKNOWN, NOT_REPORTED, AT_RISK, MISSED = range(1, 7)
_JUDGED = {"met": MET, "on_track": ON_TRACK, "at_risk": AT_RISK, "missed": MISSED}


def metric(name: str, *matchers: str) -> str:
    return f"faultcast_{name}{{{', '.join(filter(None, matchers))}}}"


def of_series(name: str, by: str = "series", where: str = "") -> str:
    return _bridged(metric(name, SERIES, where), by, "series", metric("failures", SERIES))


def of_leading(name: str, by: str = "series") -> str:
    """Of the model that the verdicts rest on."""
    release, ensemble = (of_series(name, by, f'model="{m}"') for m in ("release", "ensemble"))
    return f"({release}\nor {ensemble})"


def of_target(name: str, *more_labels: str) -> str:
    target, presence = "series, target", metric("target_verdict", SERIES)
    by = ", ".join((target, *more_labels))
    return _bridged(metric(f"target_{name}", SERIES), by, target, presence)


def of_stream(name: str) -> str:
    backlog = metric("stream_backlog_entries", JOB)
    return _bridged(metric(f"stream_{name}", JOB), "stream", "stream", backlog)


def of_source(name: str) -> str:
    return _bridged(metric(f"source_{name}", JOB), "source", "source", metric("source_stale", JOB))


def rate_by(name: str, by: str) -> str:
    return f"sum by ({by}) (rate({metric(name, JOB)}[$__rate_interval]))"


def of_release(name: str) -> str:
    presence = metric("release_verdict", PROJECT)
    return _bridged(metric(f"release_{name}", PROJECT), _RELEASE, _RELEASE, presence)


def of_criterion(name: str) -> str:
    """A gauge of the criteria's series."""
    return _by_criterion(_bridged(metric(name, JOB), "series", "series", metric("failures", JOB)))


def verdict() -> str:
    return _verdict("target_verdict", SERIES, "series, target")


def release_verdict() -> str:
    return _verdict("release_verdict", PROJECT, _RELEASE)


def criterion_verdict() -> str:
    return _by_criterion(_verdict("target_verdict", JOB, "series"))


def described(of_releases: str) -> str:
    """With each release's stage, date and weakest criterion. One that has gone keeps its row."""
    words = "stage, date, weakest"
    joined = f"{of_releases} * on ({_RELEASE}) group_left ({words}) {_release_info(words)}"
    return f"({joined}\nor on ({_RELEASE}) {of_releases})"


def while_live(of_releases: str) -> str:
    idle = f"last_over_time({metric('release_info', PROJECT, _IDLE)}[{_HANDOVER}])"
    return f"({of_releases} unless on ({_RELEASE}) {idle})"


def _release_info(labels: str) -> str:
    """One sample for each release, even while its labels change."""
    info = metric("release_info", PROJECT)
    return f"topk by ({_RELEASE}) (1, {_bridged(info, f'{_RELEASE}, {labels}', _RELEASE, info)})"


def _by_criterion(by_series: str) -> str:
    labels, info = f"{_RELEASE}, criterion", metric("criterion_info", PROJECT)
    criteria = _bridged(info, f"series, {labels}", "series", info)
    return f"max by ({labels}) ({criteria} * on (series) group_left () {by_series})"


def _verdict(name: str, chosen: str, by: str) -> str:
    """Each verdict as a number. What nobody exports any more is still listed."""

    def worst(codes: dict[str, int], reading: str = "{}") -> str:
        terms = []
        for word, code in codes.items():
            selector = metric(name, chosen, f'verdict="{word}"')
            terms.append(f"{code} * ({reading.format(selector)} == 1)")
        return f"max by ({by}) ({' or '.join(terms)})"

    in_order_of_trust = (
        worst(_JUDGED),
        # Second, because a daemon cut off from the store says so even of another's targets.
        worst({"unknown": UNKNOWN}),
        worst(_JUDGED | {"unknown": UNKNOWN}, f"last_over_time({{}}[{_HANDOVER}])"),
        f"{NOT_REPORTED} * group by ({by}) (last_over_time({metric(name, chosen)}[1h]))",
    )
    return "(" + "\nor ".join(in_order_of_trust) + ")"


def _bridged(selector: str, by: str, subject: str, presence: str) -> str:
    """The last value fills a handover, but never stands in for one that the owner withdrew."""
    last = f"max by ({by}) (last_over_time({selector}[{_HANDOVER}]))"
    return f"(max by ({by}) ({selector})\nor ({last} unless on ({subject}) {presence}))"
