"""`export`, `delete-project` and `accept-loss`."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from service.cli.options.common import ConfigPath, note, option
from service.config.loading import load_config
from service.config.schema import Config
from service.domain.clock import system_clock
from service.domain.errors import UserError, quoted

if TYPE_CHECKING:
    from service.store.connection import Store

Yes = Annotated[bool, option("--yes", None, "Do not ask first.")]


@contextmanager
def existing_store(path: Path | None) -> Iterator[tuple[Config, "Store"]]:
    from service.store.connection import Store

    config = load_config(path, unused=("http", "sources", "notify"))
    # Otherwise a backup run from the wrong folder would succeed, and be empty.
    if config.redis.embedded and not config.data_dir.is_dir():
        raise UserError(f"there is no store in {config.data_dir}; is --config missing?")
    with Store(config) as store:
        store.require_known_format()
        yield config, store


def confirm(question: str, yes: bool) -> None:
    if not yes and not (sys.stdin.isatty() and typer.confirm(question, err=True)):
        raise UserError("nothing was deleted; confirm with --yes")


def export(
    output: Annotated[
        Path | None, option("--output", "PATH", "Write here, replacing it only when complete.")
    ] = None,
    project: Annotated[str | None, option("--project", "NAME", "Only this project.")] = None,
    config: ConfigPath = None,
) -> None:
    """Write every failure, its history and the calendar as JSON Lines, for `import` to restore."""
    from service.engine import backup

    written = 0
    with existing_store(config) as (settings, store), _destination(output) as file:
        for line in backup.backup_lines(settings, store, system_clock(), project):
            file.write(json.dumps(line) + "\n")
            written += 1
        if project and not written:
            raise UserError(f"the store holds no project {quoted(project)}")
    note(f"Exported {written} records.")


def delete_project(
    project: Annotated[str, typer.Argument(help="The project's name.")],
    yes: Yes = False,
    config: ConfigPath = None,
) -> None:
    """Delete a project's failures and series for good."""
    from service.store import deletion

    with existing_store(config) as (settings, store):
        if not deletion.holds_project(store, project):
            raise UserError(f"the store holds no project {quoted(project)}")
        confirm(f"Delete every failure of {quoted(project)}?", yes)
        deleted = deletion.delete_project(settings, store, project)
    print(f"Deleted {deleted} records of {quoted(project)}.")


def accept_loss(config: ConfigPath = None) -> None:
    """Let targets be judged again after lost entries. First send what was lost, if you can."""
    from service.store.keys import Keys
    from service.store.losses import read_losses

    with existing_store(config) as (_, store):
        for keys in map(Keys, store.streams):
            lost, resets = read_losses(store, keys, accept=True)
            print(f"{keys.stream}: accepted {lost} lost entries and {resets} deletions.")


@contextmanager
def _destination(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if partial.is_file():
            partial.unlink()
