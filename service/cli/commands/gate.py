"""`gate`."""

from contextlib import suppress
from typing import Annotated

import typer

from service.cli.daemon_client import Daemons, Document, NoAnswer
from service.cli.options.common import print_json
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.source import VerdictFlags
from service.domain.errors import UserError, quoted
from service.domain.text import printable
from service.present import release_words
from service.present.markdown import markdown_summary
from service.present.release_text import release_lines, release_markdown
from service.present.verdict_lines import verdict_lines

_EXIT_CODES = {"on_track": 0, "met": 0, "at_risk": 1, "missed": 1, "unknown": 3}


@with_flag_groups
def gate(
    flags: VerdictFlags,
    series: Annotated[
        str | None,
        typer.Argument(
            metavar="[RELEASE]", help="PROJECT@VERSION or PROJECT@next; or a series with targets."
        ),
    ] = None,
) -> None:
    """Go or no-go, for CI: exit 0 if on track or met, 1 if at risk or missed, 3 if unknown."""
    try:
        if flags.source.file is not None:
            from service.cli.file_answers import FileAnswers

            document = FileAnswers(flags.source.file, flags, series).gate()
        elif series is None:
            raise UserError("name a release, such as shop@next, or a series; or give --file")
        else:
            document = _of_daemon(series, flags)
    except NoAnswer as reason:
        name = series or flags.source.file
        unknown: Document = {"name": flags.target.target, "series": name, "verdict": "unknown"}
        document = {
            "name": name,
            "targets": [unknown | {"doubts": [], "explanation": f"{reason}."}],
        }
    is_release = "criteria" in document
    if is_release and flags.target.target:
        document = _one_criterion(document, flags.target.target)
    # Whoever stops reading early must still get the verdict's exit code.
    with suppress(BrokenPipeError):
        (_print_release if is_release else _print_series)(document, flags.as_json, flags.markdown)
    raise typer.Exit(_exit_code(document if is_release else _worst_first(document)[0]))


def _exit_code(judged: Document) -> int:
    return _EXIT_CODES.get(judged["verdict"], 3)


def _worst_first(series: Document) -> list[Document]:
    return sorted(series["targets"], key=lambda found: (1, 3, 0).index(_exit_code(found)))


def _print_release(release: Document, as_json: bool, markdown: bool) -> None:
    if as_json:
        # `targets` is what a script that was written for a series reads.
        print_json(release | {"targets": release["criteria"], "warnings": _warnings(release)})
    elif markdown:
        print(release_markdown(release))
    else:
        print(*map(printable, release_lines(release)), sep="\n")


def _print_series(series: Document, as_json: bool, markdown: bool) -> None:
    # An older daemon knows no doubts.
    warnings = [*([] if "doubts" in series else _warnings(series)), *_elsewhere(series)]
    if as_json:
        warnings = [*_warnings(series), *_elsewhere(series)]
        changes = series.get("changes")
        print_json({"targets": series["targets"], "warnings": warnings, "changes": changes})
    elif markdown:
        print(markdown_summary(series | {"targets": _worst_first(series)}, warnings))
    else:
        print(*verdict_lines(series, f"{series['name']}, target "), *warnings, sep="\n")


def _of_daemon(name: str, given: VerdictFlags) -> Document:
    flags, daemons = given.target, Daemons(given.source, given.config)
    document = daemons.judged(name, flags.target_date if flags.date else None)
    if "criteria" in document:
        return document
    if not document["targets"]:
        hint = f"; for its next release, ask for {name}@next" * bool(document.get("has_releases"))
        raise NoAnswer(f"The daemon's config sets no target for this series{hint}")
    chosen = [found for found in document["targets"] if flags.target in (None, found["name"])]
    if not chosen:
        names = ", ".join(found["name"] for found in document["targets"])
        raise UserError(f"series {name} has no target {quoted(flags.target or '')}; it has {names}")
    return document | {"targets": chosen}


def _one_criterion(release: Document, name: str) -> Document:
    for criterion in release["criteria"]:
        if criterion["criterion"] == name:
            own = {key: criterion[key] for key in ("verdict", "probability", "explanation")}
            return release | own | {"weakest": name, "criteria": [criterion]}
    names = ", ".join(each["criterion"] for each in release["criteria"])
    raise UserError(
        f"{release_words.title(release)} has no criterion {quoted(name)}; it has {names}"
    )


def _warnings(document: Document) -> list[str]:
    warnings = [document["surge"]] if document.get("surge") else []
    if rejected := document.get("rejected_entries"):
        warnings.append(
            f"Rejected entries, not counted: {rejected}. See `faultcast rejected list`."
        )
    return warnings


def _elsewhere(series: Document) -> list[str]:
    judged = {target["name"] for target in series["targets"]}
    return [
        f"This gate leaves out the series {quoted(other['series'])}, where the target "
        f"{quoted(other['name'])} is {release_words.verdict(other)}."
        for other in series.get("failing_elsewhere", ())
        if other["like"] in judged
    ]
