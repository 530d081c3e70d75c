"""`status`."""

from typing import Annotated

import typer

from service.cli.daemon_client import Daemons, Document, NoAnswer
from service.cli.options.common import AsJson, AsMarkdown, ConfigPath, note, print_json
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags
from service.cli.options.source import SourceFlags
from service.domain.errors import UserError, quoted
from service.present.release_text import status_lines, status_markdown


@with_flag_groups
def status(
    source_flags: SourceFlags,
    series_flags: SeriesFlags,
    target_flags: TargetFlags,
    file_flags: FileFlags,
    of_project: Annotated[
        str | None, typer.Argument(metavar="[PROJECT]", help="Only this project's releases.")
    ] = None,
    as_json: AsJson = False,
    markdown: AsMarkdown = False,
    config: ConfigPath = None,
) -> None:
    """Show a row for each release. It exits 0 whatever the verdicts."""
    source_flags.check(as_json, markdown, series_flags, target_flags, file_flags)
    project = of_project or series_flags.project
    document: Document
    if source_flags.file is not None:
        from service.cli.file_answers import FileAnswers

        answers = FileAnswers(source_flags.file, file_flags, series_flags, target_flags, config)
        document = answers.status(project)
    elif target_flags != TargetFlags():
        raise UserError("a daemon judges by its config; flags for a target need --file")
    else:
        try:
            document = Daemons(source_flags, config).status(project)
        except NoAnswer as reason:
            raise UserError(str(reason)) from None
    releases, targets = document["releases"], document["targets"]
    if as_json:
        print_json({"releases": releases, "targets": targets})
    elif not (releases or targets):
        note(
            f"There is no release{f' of {quoted(project)}' if project else ''}. It takes a policy "
            "under `releases`, which `faultcast init` writes, and a milestone or a date."
        )
    elif markdown:
        print(status_markdown(releases, targets))
    else:
        print(*status_lines(releases, targets), sep="\n")
