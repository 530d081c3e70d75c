"""Flags and output that several commands share."""

import json
import sys
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from service.config.loading import describe_problem
from service.domain.clock import LATEST
from service.domain.durations import Duration
from service.domain.errors import UserError, quoted
from service.domain.events import EARLIEST, parse_time

if TYPE_CHECKING:
    from rich.progress import Progress

Section = TypeVar("Section", bound=BaseModel)


def option(name: str, metavar: str | None, explanation: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=explanation, rich_help_panel=panel)


ConfigPath = Annotated[
    Path | None, option("--config", "PATH", "The config file. Default: ./config.yaml, if there.")
]
File = Annotated[str, typer.Argument(metavar="FILE", help="The file, or - for standard input.")]
AsJson = Annotated[bool, option("--json", None, "Print JSON.")]
AsMarkdown = Annotated[
    bool, option("--markdown", None, "Print Markdown, for a job page or a pull request.")
]
Unit = Annotated[
    str, option("--unit", "DURATION", "The unit of a table of times between failures.")
]


def duration_flag(flag: str, text: str) -> Duration:
    try:
        return Duration.parse(text)
    except ValueError as error:
        raise UserError(f"{flag}: {error}") from None


def time_flag(flag: str, text: str | None, zone: tzinfo) -> int | None:
    if text is None:
        return None
    try:
        instant = parse_time(text.strip(), zone)
    except ValueError as error:
        raise UserError(f"{flag}: {error}") from None
    if not EARLIEST <= instant <= LATEST:
        raise UserError(f"{flag}: {quoted(text)} is not between 1971 and 2200")
    return instant


def from_flags(kind: type[Section], values: dict[str, Any], flags: dict[str, str]) -> Section:
    """Validate flags as the config would, naming the flag where its key is called otherwise."""
    try:
        return kind.model_validate({key: v for key, v in values.items() if v is not None})
    except ValidationError as error:
        detail = error.errors()[0]
        keys = [str(key) for key in reversed(detail["loc"]) if isinstance(key, str)] or [""]
        key = next((key for key in keys if key in flags), keys[0])
        raise UserError(f"{flags.get(key, f'--{key}')}: {describe_problem(detail)}") from None


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def write_page(path: Path, page: str) -> None:
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    note(f"Wrote {path}")


def note(message: str) -> None:
    print(message, file=sys.stderr)


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
