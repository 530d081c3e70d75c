"""The commands, in the order that help lists them."""

from typing import Annotated

import typer

from service import __version__
from service.cli import init
from service.cli.commands import (
    check,
    fit,
    forecasting,
    gate,
    importing,
    rejected,
    serving,
    status,
    upkeep,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"faultcast {__version__}")
        raise typer.Exit


@app.callback()
def _faultcast(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Tells you whether a release will be reliable enough by its date."""


app.command()(init.init)
app.command()(status.status)
app.command()(gate.gate)
app.command()(serving.run)
app.command()(serving.demo)
app.command("import")(importing.import_file)
app.command()(forecasting.forecast)
app.command()(forecasting.backtest)
app.command()(fit.fit)
app.command()(check.check)
app.command(rich_help_panel="Upkeep")(upkeep.export)
app.command(rich_help_panel="Upkeep")(upkeep.delete_project)
app.command(rich_help_panel="Upkeep")(upkeep.accept_loss)
app.add_typer(rejected.app, name="rejected", rich_help_panel="Upkeep")

command = typer.main.get_command(app)
