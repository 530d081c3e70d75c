from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.config.schema import Config
from service.domain.errors import UserError

CONFIG = Config.model_validate(
    {"timezone": "Asia/Tokyo", "sources": [{"name": "tickets", "kind": "jira", "project": "shop"}]}
)


def test_a_command_receives_the_flags_beside_its_own_parameters():
    app, received = typer.Typer(), []

    @app.command()
    @with_flag_groups
    def command(file: Annotated[str, typer.Argument()], file_flags: FileFlags, unit: str = "1s"):
        received.extend([file, unit, file_flags.options(CONFIG, None, 0)])

    flags = "--unit 1h --date-order dmy --column ID=a=b --bug-type Bug,Defect --bug-type Crash"
    CliRunner().invoke(app, f"x.csv {flags} --file-timezone europe/berlin", catch_exceptions=False)
    file, unit, options = received
    assert (file, unit, options.date_order, options.columns) == (
        "x.csv",
        "1h",
        "dmy",
        {"id": "a=b"},
    )
    assert options.bug_types == ("Bug", "Defect", "Crash")
    assert (options.zone.key, options.zone_is_known) == ("Europe/Berlin", True)


def test_a_source_applies_by_its_name_or_by_its_project():
    named = FileFlags(source="tickets").options(CONFIG, None, 0)
    assert (named.project, named.tracker, named.sources) == ("shop", "jira", CONFIG.sources)
    assert FileFlags().options(CONFIG, "shop", 0).sources == CONFIG.sources
    other = FileFlags().options(CONFIG, "other", 0)
    assert (other.sources, other.zone.key, other.zone_is_known) == ((), "Asia/Tokyo", False)


@pytest.mark.parametrize(
    ("flags", "project", "message"),
    [
        ({"source": "x"}, None, "no source 'x'; it has tickets"),
        ({"file_timezone": "Mars"}, None, "--file-timezone: 'Mars' is not a time zone"),
        ({"column": ["Opened"]}, None, "FIELD=HEADER"),
        ({}, "a\nb", "--project"),
    ],
)
def test_a_bad_flag_is_named(flags, project, message):
    with pytest.raises(UserError, match=message):
        FileFlags(**flags).options(CONFIG, project, 0)
