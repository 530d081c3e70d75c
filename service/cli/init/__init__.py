"""`init`."""

import os
import re
import shlex
from dataclasses import asdict, replace
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.options.common import Unit, duration_flag, option, time_flag
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.config.loading import DEFAULT_PATH
from service.config.schema import Config
from service.domain.clock import system_clock, to_datetime
from service.domain.errors import UserError
from service.domain.text import printable

if TYPE_CHECKING:
    from service.cli.init.findings import Findings

Text = str | None

# With a scheme, a user, or a host and a path that does not end as a file's would.
_ADDRESS = re.compile(
    r"\s*([\w+]+://|[^/\s]*@[\w.-]+[:/]|"
    r"[\w-]+(\.[\w-]+)+(:[0-9]+)?/(?!.*\.(csv|tsv|txt|jsonl?|xlsx|xml)$))"
)
# The flags for reading a file that are keys of a source too.
_RULES = {
    "bug_type": "bug_types",
    "bug_label": "bug_labels",
    "exclude_resolution": "exclude_resolutions",
    "closed_status": "closed_statuses",
    "open_status": "open_statuses",
    "site": "site",
}
_TRACKER = "Reading a tracker"
_DEFAULT_UNIT = "1s"


@with_flag_groups
def init(
    origin: Annotated[
        str,
        typer.Argument(
            metavar="ADDRESS_OR_FILE", help="A project's address from the browser, or an export."
        ),
    ],
    file_flags: FileFlags,
    output: Annotated[str, option("--output", "PATH", "The new file, or - to print it.")] = str(
        DEFAULT_PATH
    ),
    project: Annotated[
        Text, option("--project", "NAME", "What to call the project; or the only one to take.")
    ] = None,
    blocker: Annotated[
        Text, option("--blocker", "A,B", "The severities or labels that stop a release.")
    ] = None,
    target_date: Annotated[
        Text,
        option("--target-date", "DATE", "When the next release is due. Default: its milestone's."),
    ] = None,
    kind: Annotated[
        Text, option("--kind", "KIND", "The tracker, where its address does not tell.", _TRACKER)
    ] = None,
    token_env: Annotated[
        Text, option("--token-env", "NAME", "The environment variable with the token.", _TRACKER)
    ] = None,
    email: Annotated[
        Text, option("--email", "ADDRESS", "The account of a Jira Cloud token.", _TRACKER)
    ] = None,
    url: Annotated[
        Text, option("--url", "URL", "The installation's root, if it is below a path.", _TRACKER)
    ] = None,
    ca_file: Annotated[
        Path | None, option("--ca-file", "PATH", "A PEM file of authorities to trust.", _TRACKER)
    ] = None,
    max_issues: Annotated[
        int,
        typer.Option(min=1, metavar="N", help="Where a listing stops.", rich_help_panel=_TRACKER),
    ] = 3000,
    as_of: Annotated[
        Text, option("--as-of", "TIME", "Look back from this time.", "Reading the file")
    ] = None,
    unit: Unit = _DEFAULT_UNIT,
) -> None:
    """Write a config for a tracker or a file, with a policy for its releases."""
    from service.cli.init import draft
    from service.cli.init.suggestions import suggest

    if output != "-" and os.path.lexists(output):
        raise _in_the_way(output)
    due = time_flag("--target-date", target_date, UTC)
    blockers = [name.strip() for name in (blocker or "").split(",") if name.strip()]
    file_flags = replace(file_flags, tracker=kind or file_flags.tracker)
    timing = {"as_of": as_of, "unit": None if unit == _DEFAULT_UNIT else unit}
    access = {"token_env": token_env, "email": email, "url": url, "ca_file": ca_file}
    config = [] if output in ("-", str(DEFAULT_PATH)) else ["--config", output]
    if _ADDRESS.match(origin) and not os.path.exists(origin):  # noqa: PTH110
        of_files = {k: v for k, v in asdict(file_flags).items() if k not in (*_RULES, "tracker")}
        _refuse(of_files | timing, "a file")
        projects = [_of_address(origin, file_flags, project, access, blockers, max_issues)]
        first, of_file = [["check"], ["run"]], list[str]()
    else:
        _refuse(access, "a tracker's address")
        projects, first, of_file = _of_file(origin, file_flags, project, timing)
    found, made = projects[0], suggest(projects, blockers, to_datetime(due).date() if due else None)
    gates = [["gate", made.gated, *of_file]] if made.gated else []
    if gates and "releases" in made.sections:
        gates.insert(0, ["status", *of_file])
    elif of_file and not gates:
        gates = [["forecast", *of_file[1:]]]
    commands = [shlex.join(["faultcast", *words, *config]) for words in (*first, *gates)]
    if found.is_old:
        commands.insert(0, "# once the file is up to date:")

    text = draft.config_file(found, made, commands)
    if output == "-":
        print(text, end="")
        return
    _create(output, text)
    print(*draft.findings_lines(found), "", *draft.suggestion_lines(made), "", sep="\n")
    print(*map(printable, [f"Wrote {output}. Next:", *(f"  {c}" for c in commands)]), sep="\n")


def _of_address(
    text: str,
    flags: FileFlags,
    project: Text,
    access: dict[str, Any],
    blockers: list[str],
    limit: int,
) -> "Findings":
    from service.cli.init.from_tracker import read_tracker, settings_for
    from service.trackers.http.address import Address

    address = Address.parse(text, access["url"])
    rules = flags.options(Config(), project, system_clock())
    given = {
        "name": rules.project,
        "url": access["url"],
        "email": access["email"],
        "ca_file": access["ca_file"] and str(access["ca_file"].resolve()),
        **{key: getattr(rules, key) for key in _RULES.values()},
    }
    given = {key: value for key, value in given.items() if value is not None}
    settings = settings_for(address, flags.tracker, access["token_env"], given)
    return read_tracker(address, settings, blockers, limit)


def _of_file(
    file: str, flags: FileFlags, project: Text, timing: dict[str, Text]
) -> tuple[list["Findings"], list[list[str]], list[str]]:
    """Also the command that imports it, and the arguments with which `gate` reads it."""
    from service.cli.init.from_file import read_export
    from service.files.observation import Placement

    now, as_of = system_clock(), timing["as_of"]
    placement = Placement(
        now,
        now if as_of == "now" else time_flag("--as-of", as_of, UTC),
        None,
        duration_flag("--unit", timing["unit"] or _DEFAULT_UNIT),
        period_is_given=False,
    )
    projects, is_renamed = read_export(file, flags, project, placement)
    path = f"./{file}" if file.startswith("-") and file != "-" else file
    reading = [path, *_arguments(asdict(flags) | {"unit": timing["unit"]})]
    naming = ["--project", projects[0].project] * is_renamed
    gate = ["--file", *reading, *_arguments({"as_of": as_of})]
    return projects, [["import", *reading, *naming]], gate


def _arguments(flags: dict[str, Any]) -> list[str]:
    return [
        word
        for name, given in flags.items()
        if given is not None
        for value in (given if isinstance(given, list) else [given])
        for word in (f"--{name.replace('_', '-')}", str(value))
    ]


def _refuse(flags: dict[str, Any], meant_for: str) -> None:
    if given := _arguments(flags):
        raise UserError(f"{given[0]} applies only to {meant_for}")


def _create(output: str, text: str) -> None:
    path = Path(output)
    try:
        file = path.open("x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            # Half a config might load, and lack its targets.
            path.unlink()
            raise
    except FileExistsError:
        raise _in_the_way(output) from None
    except OSError as error:
        raise UserError(f"cannot write {printable(output)}: {error.strerror}") from None


def _in_the_way(output: str) -> UserError:
    return UserError(
        f"{printable(output)} exists, and init never overwrites; "
        "name a new file with --output PATH, or print the config with --output -"
    )
