"""`gate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from service.cli.daemon_client import Document, NoAnswer, current_document
from service.cli.options.common import AsJson, ConfigPath, duration_flag, option, print_json
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags, observe_file
from service.config.loading import load_config
from service.config.schema import ANY_ADDRESS, url_of
from service.domain.errors import UserError, quoted
from service.present.markdown import markdown_summary
from service.present.verdict_lines import verdict_lines

_EXIT_CODES = {"on_track": 0, "met": 0, "at_risk": 1, "missed": 1, "unknown": 3}


@with_flag_groups
def gate(
    series_flags: SeriesFlags,
    target_flags: TargetFlags,
    file_flags: FileFlags,
    series: Annotated[
        str | None, typer.Argument(metavar="[SERIES]", help="The series whose targets decide.")
    ] = None,
    file: Annotated[
        str | None, option("--file", "FILE", "Judge this file as of now, with no daemon.")
    ] = None,
    url: Annotated[
        list[str] | None,
        option("--url", "URL", "A daemon's address; repeatable. Default: from the config."),
    ] = None,
    timeout: Annotated[
        str, option("--timeout", "DURATION", "How long to let a daemon catch up.")
    ] = "30s",
    as_json: AsJson = False,
    markdown: Annotated[
        bool, option("--markdown", None, "Print a summary for a job page or a pull request.")
    ] = False,
    config: ConfigPath = None,
) -> None:
    """For CI: exit 0 if on track or met, 1 if at risk or missed, 3 if unknown."""
    if as_json and markdown:
        raise UserError("give --json or --markdown, not both")
    target = target_flags.target
    try:
        if file is not None:
            if url:
                raise UserError("give --file or --url, not both")
            flags = replace(series_flags, named=series_flags.named or series)
            document = _of_file(file, file_flags, flags, target_flags, config)
        elif series is None:
            raise UserError("name a series, or give --file")
        elif (series_flags, target_flags, file_flags) != (
            SeriesFlags(),
            TargetFlags(target),
            FileFlags(),
        ):
            # Ignoring a tighter limit would pass a release on the daemon's looser one.
            raise UserError(
                "a daemon judges by its config; flags for a series or a target need --file"
            )
        else:
            document = _of_daemon(series, target, url or [], timeout, config)
    except NoAnswer as reason:
        unknown: Document = {
            "name": target,
            "series": series or file,
            "verdict": "unknown",
            "doubts": [],
        }
        document = {"name": series or file, "targets": [unknown | {"explanation": f"{reason}."}]}
    # An older daemon knows no doubts.
    warnings = [] if "doubts" in document else _warnings(document)
    worst_first = sorted(document["targets"], key=lambda found: (1, 3, 0).index(_exit_code(found)))
    if as_json:
        print_json({"targets": document["targets"], "warnings": _warnings(document)})
    elif markdown:
        print(markdown_summary(document | {"targets": worst_first}, warnings))
    else:
        print(*verdict_lines(document, f"{document['name']}, target "), *warnings, sep="\n")
    raise typer.Exit(_exit_code(worst_first[0]))


def _exit_code(target: Document) -> int:
    return _EXIT_CODES.get(target["verdict"], 3)


def _of_file(
    file: str, reading: FileFlags, flags: SeriesFlags, targets: TargetFlags, config: Path | None
) -> Document:
    from service.analysis.inputs.history import NoHistory
    from service.domain import wording
    from service.present import documents

    try:
        document = documents.summary(
            observe_file(file, reading, flags, targets, config, as_of_now=True)[0].assess()
        )
    except NoHistory as reason:
        raise NoAnswer(wording.sentence(str(reason))[:-1]) from None
    if not document["targets"]:
        raise NoAnswer("There is no target: give --target-date and --max-failures, or a config")
    return document


def _of_daemon(
    series: str, target: str | None, urls: list[str], timeout: str, path: Path | None
) -> Document:
    config = load_config(path, unused=("redis", "sources"))
    http, seconds = config.http, duration_flag("--timeout", timeout).seconds
    for address in urls:
        if not address.startswith(("http://", "https://")):
            raise UserError(f"--url: {quoted(address)} must start with http:// or https://")
    own = url_of("127.0.0.1" if http.host in ANY_ADDRESS else http.host, http.port)
    document = current_document(series, urls or [own], config, seconds)
    if not document["targets"]:
        raise NoAnswer("The daemon's config sets no target for this series")
    chosen = [found for found in document["targets"] if target in (None, found["name"])]
    if not chosen:
        names = ", ".join(found["name"] for found in document["targets"])
        raise UserError(f"series {series} has no target {quoted(target or '')}; it has {names}")
    return document | {"targets": chosen}


def _warnings(document: Document) -> list[str]:
    warnings = [document["surge"]] if document.get("surge") else []
    if rejected := document.get("rejected_entries"):
        warnings.append(
            f"Rejected entries, not counted: {rejected}. See `faultcast rejected list`."
        )
    return warnings
