"""`status`."""

from typing import Annotated

import typer

from service.cli.daemon_client import Daemons, Document, NoAnswer
from service.cli.options.common import note, print_json
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.series import TargetFlags
from service.cli.options.source import VerdictFlags
from service.domain.errors import UserError, quoted
from service.present.release_text import status_lines, status_markdown


@with_flag_groups
def status(
    flags: VerdictFlags,
    of_project: Annotated[
        str | None, typer.Argument(metavar="[PROJECT]", help="Only this project's releases.")
    ] = None,
) -> None:
    """Show a row for each release. It exits 0 whatever the verdicts."""
    project = of_project or flags.series.project
    document: Document
    if flags.source.file is not None:
        from service.cli.file_answers import FileAnswers

        document = FileAnswers(flags.source.file, flags).status(project)
    elif flags.target != TargetFlags():
        raise UserError("a daemon judges by its config; flags for a target need --file")
    else:
        try:
            document = Daemons(flags.source, flags.config).status(project)
        except NoAnswer as reason:
            raise UserError(f"{reason}. To judge an export instead, give --file") from None
    releases, targets = document["releases"], document["targets"]
    if flags.as_json:
        print_json({"releases": releases, "targets": targets})
    elif not (releases or targets):
        note(
            f"There is no release{f' of {quoted(project)}' if project else ''}. It takes a policy "
            "under `releases`, which `faultcast init` writes, and a milestone or a date."
        )
    elif flags.markdown:
        print(status_markdown(releases, targets))
    else:
        print(*status_lines(releases, targets), sep="\n")
