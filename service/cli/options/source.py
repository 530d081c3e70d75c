"""The flags that say whom `gate` and `status` ask: a daemon, or a file."""

from dataclasses import dataclass, replace
from typing import Annotated

from service.cli.options.common import option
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

    def check(
        self,
        as_json: bool,
        markdown: bool,
        series: SeriesFlags,
        target: TargetFlags,
        reading: FileFlags,
    ) -> None:
        if as_json and markdown:
            raise UserError("give --json or --markdown, not both")
        if self.file is not None and self.url:
            raise UserError("give --file or --url, not both")
        given = (series, replace(target, target=None, target_date=None), reading)
        # Ignoring a tighter limit would pass a release on the daemon's looser one.
        if self.file is None and given != (SeriesFlags(), TargetFlags(), FileFlags()):
            raise UserError(
                "a daemon judges by its config; flags for a series or a target need --file"
            )
