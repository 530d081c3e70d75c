"""What is wrong with the daemon or its store, which bears on every series."""

from collections.abc import Iterable, Iterator

from service.config.schema import Config
from service.domain.clock import SECOND
from service.domain.text import counted
from service.domain.wording import sentence
from service.engine.feeds import loss
from service.engine.messenger import Trouble
from service.engine.snapshot import LiveAssessment, Snapshot
from service.web.pages.concerns import Concern
from service.web.pages.phrases import moment

# Snapshots are taken several times a second.
_OLDEST_SNAPSHOT = 30 * SECOND


def is_frozen(snapshot: Snapshot, now: int) -> bool:
    return now - snapshot.taken_at > _OLDEST_SNAPSHOT


def refit_concerns(assessment: LiveAssessment, config: Config, now: int) -> list[Concern]:
    # A refit that was due before this instant has missed several turns.
    overdue = now - 3 * (config.refit_interval.millis + config.refit_timeout.millis)
    if assessment.refit_due_since is not None and assessment.refit_due_since < overdue:
        text = "Some models have not seen the latest failures. The daemon's log may say why."
        return [Concern("Refit overdue", text)]
    if assessment.lagging:
        text = "The forecast and the verdicts do not yet reflect every event, and may change."
        return [Concern("Refit pending", text, serious=False)]
    return []


def daemon_concerns(snapshot: Snapshot, config: Config, now: int) -> list[Concern]:
    found = []
    if is_frozen(snapshot, now):
        since = moment(snapshot.taken_at, config.timezone)
        found.append(Concern("The daemon is stuck", f"Nothing has been updated since {since}."))
    if snapshot.store_problem:
        found.append(Concern("Failures are not being counted", sentence(snapshot.store_problem)))
    elif snapshot.not_ready:
        found.append(Concern("Still starting", sentence(f"the daemon is {snapshot.not_ready}")))
    elif not snapshot.owned:
        text = "It follows no stream and has no forecasts until the active daemon stops."
        found.append(Concern("This daemon is a standby", text))
    elif len(snapshot.owned) < len(snapshot.streams):
        text = (
            f"It follows {len(snapshot.owned)} of {len(snapshot.streams)} streams. "
            "The series of the others are not shown here."
        )
        found.append(Concern("This daemon sees only some series", text, serious=False))
    if snapshot.config_problem:
        text = f"The previous one stays in force. {snapshot.config_problem}"
        found.append(Concern("The config file is invalid", text))
    if snapshot.needs_restart:
        keys = ", ".join(f"`{key}`" for key in snapshot.needs_restart)
        found.append(Concern("A restart is needed", f"Only that applies the change to {keys}."))
    found += _stream_concerns(snapshot)
    found += (
        Concern("The store may lose data", sentence(risk)) for risk in snapshot.store_risks or ()
    )
    return found


def message_concerns(troubles: Iterable[Trouble]) -> list[Concern]:
    advice = "`faultcast check --notify` sends a test."
    return [
        Concern("Messages are not arriving", f"To {receiver}: {reason}. {advice}")
        for receiver, reason in troubles
    ]


def _stream_concerns(snapshot: Snapshot) -> Iterator[Concern]:
    for stream, progress in snapshot.owned.items():
        if progress.lost or progress.resets:
            title = f"{counted(progress.lost, 'entry', 'entries')} lost"
            title = "The stream was deleted" if progress.resets else title
            yield Concern(title, sentence(loss(stream)))
        if progress.rejected:
            yield Concern(
                f"{counted(progress.rejected, 'entry', 'entries')} rejected",
                f"Invalid entries of {stream} are in no count. "
                "`faultcast rejected list` gives the reasons.",
            )
