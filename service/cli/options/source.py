"""The flags of `gate` and `status`, which ask a daemon or a file."""

from dataclasses import dataclass, replace
from typing import Annotated

from service.cli.options.common import AsJson, AsMarkdown, ConfigPath, option
from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags
from service.domain.errors import UserError


@dataclass(frozen=True)
class SourceFlags:
    file: Annotated[
        str | None, option("--file", "FILE", "Judge this file as of now, with no daemon.")
    ] = None
    url: Annotated[
        list[str] | None,
        option("--url", "URL", "A daemon's address; repeatable. Default: from the config."),
    ] = None
    timeout: Annotated[
        str, option("--timeout", "DURATION", "How long to let a daemon catch up.")
    ] = "30s"


@dataclass(frozen=True)
class VerdictFlags:
    source: SourceFlags
    series: SeriesFlags
    target: TargetFlags
    reading: FileFlags
    as_json: AsJson = False
    markdown: AsMarkdown = False
    config: ConfigPath = None

    def __post_init__(self) -> None:
        if self.as_json and self.markdown:
            raise UserError("give --json or --markdown, not both")
        if self.source.file is not None and self.source.url:
            raise UserError("give --file or --url, not both")
        given = (self.series, replace(self.target, target=None, target_date=None), self.reading)
        # Ignoring a tighter limit would pass a release on the daemon's looser one.
        if self.source.file is None and given != (SeriesFlags(), TargetFlags(), FileFlags()):
            raise UserError(
                "a daemon judges by its config; flags for a series or a target need --file"
            )
