"""News and digests in words, made of the documents that `gate`, `status` and the page show."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from service.analysis.releases import ReleaseAssessment
from service.domain.clock import rfc3339
from service.domain.verdicts import BAD, GOOD
from service.domain.wording import sentence
from service.messages.inert import inert
from service.messages.news import News
from service.messages.standings import Standing
from service.present import documents
from service.present import release_words as words
from service.present.change_words import changes_text
from service.present.documents import release_document
from service.present.markdown import as_text, changes_markdown
from service.present.paths import release_path, series_path
from service.present.release_text import status_markdown
from service.present.release_words import Document

Tone = Literal["failure", "warning", "info", "success"]

_LONGEST_LINE = 400


class Notice(NamedTuple):
    """One piece of a message. Its text is inert already. Stored by these names."""

    at: int
    headline: str
    lines: tuple[str, ...] = ()
    # Of its page, relative to the overview.
    path: str = ""
    tone: Tone = "info"
    # A digest's lines as Markdown, for receivers that show tables. Only a digest has one.
    table: str = ""


def notice_of(news: News, now: int) -> Notice:
    document, was = _document(news.standing), news.was and news.was.replace("_", " ")
    verdict = words.verdict(document) + f" (was {was})" * bool(was)
    if isinstance(subject := news.standing.subject, ReleaseAssessment):
        headline, lines = _of_release(news, document, verdict), list(_reasons(document))
        path = release_path(subject.project, subject.version)
    else:
        headline = f"{verdict.capitalize()}: {_name(document)}"
        lines = [f"Due {words.day(document['date'], document)}. {document['explanation']}"]
        if subject and document["verdict"] not in GOOD and (why := documents.why(subject[0])):
            lines.append(f"Why: {why}")
        path = series_path(document["series"])
    lines += filter(None, [changes_text(document)])
    return Notice(now, _line(headline), tuple(map(_line, lines)), path, _tone(news))


def digest_of(standings: Sequence[Standing], now: int) -> Notice:
    """What `status` shows, and the week's changes. Those not worked out are only counted."""
    judged = [_document(each) for each in standings if each.as_of]
    releases = [each for each in judged if "criteria" in each]
    targets = [each for each in judged if "criteria" not in each]
    lines = [*map(_release_row, releases), *map(_target_row, targets)]
    table = status_markdown(releases, targets)
    for each in judged:
        name = words.title(each) if "criteria" in each else _name(each)
        if each.get("stage") != "record" and (changed := changes_text(each)):
            lines.append(f"In {name}: {changed}")
            table += f"\n\n**In {as_text(name)}:** {changes_markdown(each)}"
    if waiting := len(standings) - len(judged):
        lines.append(f"Not judged yet: {waiting:,} more.")
        table += f"\n\n{lines[-1]}"
    return Notice(now, "Release status", tuple(map(_line, lines)), table=table)


def _document(standing: Standing) -> Document:
    if isinstance(subject := standing.subject, ReleaseAssessment):
        return release_document(subject)
    assert subject
    assessment, judgement = subject
    calendar = assessment.series.calendar
    target = documents.target(judgement, calendar) | {"timezone": calendar.zone.key}
    return target | documents.changes(assessment)


def _name(target: Document) -> str:
    return f"{target['series']}, target {target['name']}"


def _of_release(news: News, release: Document, verdict: str) -> str:
    title = words.title(release)
    if news.has_shipped:
        return f"Shipped: {title}, {verdict}"
    if news.slipped_from:
        earlier, due = (
            words.day(t, release) for t in (rfc3339(news.slipped_from), release["due_at"])
        )
        return f"Slipped from {earlier} to {due}: {title}, {verdict}"
    return f"{verdict.capitalize()}: {title}"


def _reasons(release: Document) -> Iterator[str]:
    """The weakest criterion in full, and the others that fail in a few words."""
    yield sentence(words.schedule(release))
    yield f"{release['weakest']}: {release['explanation']}"
    for each in words.worst_first(release):
        if each["verdict"] not in GOOD and each["criterion"] != release["weakest"]:
            yield f"Also {words.verdict(each)}: {each['criterion']} ({words.standing(each)})."
    remarks = (f"{heading}: {text}" for heading, text in words.remarks(release) if heading == "Why")
    yield from list(remarks)[:1]


def _release_row(release: Document) -> str:
    verdict = words.verdict(release).capitalize()
    return f"{verdict}: {words.title(release)}, {words.date(release)}; {words.weakest(release)}."


def _target_row(target: Document) -> str:
    verdict, due = words.verdict(target).capitalize(), words.day(target["date"], target)
    return f"{verdict}: {_name(target)}, due {due}; {words.standing(target)}."


def _line(text: str) -> str:
    is_long = len(text) > _LONGEST_LINE
    return inert(textwrap.wrap(text, _LONGEST_LINE)[0] + " …" if is_long else text)


def _tone(news: News) -> Tone:
    if news.standing.verdict in BAD:
        return "failure"
    return "warning" if news.standing.verdict == "unknown" or news.slipped_from else "success"
