"""`fit`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from service.cli.options.common import (
    AsJson,
    ConfigPath,
    File,
    note,
    option,
    print_json,
    write_page,
)
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.cli.options.series import OpenedFile, SeriesFlags, TargetFlags, Text, settings_for
from service.domain.durations import Duration
from service.domain.errors import UserError, quoted

if TYPE_CHECKING:
    from service.analysis.fit.document import Questions
    from service.analysis.fit.history import Unit

_SMALLEST, _LARGEST = 1e-15, 1e15

_question = partial(option, panel="Questions, in the file's own unit")


@dataclass(frozen=True)
class QuestionFlags:
    ahead: Annotated[
        Text, _question("--ahead", "T", "Failures in the next T. Default: a tenth of the history.")
    ] = None
    next_failures: Annotated[
        int, _question("--next-failures", "N", "Time to the next N failures.")
    ] = 1
    reliability: Annotated[
        float, _question("--reliability", "R", "Further testing until R(T) is this.")
    ] = 0.9
    mission: Annotated[
        Text, _question("--mission", "T", "The T of R(T). Default: a period, or 1% of the times.")
    ] = None
    intensity: Annotated[
        float | None,
        _question(
            "--intensity", "RATE", "Further testing until this rate. Default: half of today's."
        ),
    ] = None
    confidence: Annotated[float, _question("--confidence", "P", "Of every interval.")] = 0.9

    def asked(self, unit: "Unit") -> "Questions":
        from service.analysis.fit.document import Questions

        for flag, chance in (
            ("--reliability", self.reliability),
            ("--confidence", self.confidence),
        ):
            if not 0 < chance < 1:
                raise UserError(f"{flag} must lie between 0 and 1, such as 0.9, not {chance:g}")
        if not 1 <= self.next_failures <= _LARGEST:
            raise UserError(f"--next-failures must be from 1 to {_LARGEST:g}")
        return Questions(
            _time("--ahead", self.ahead, unit),
            self.next_failures,
            _time("--mission", self.mission, unit),
            self.reliability,
            None if self.intensity is None else _positive("--intensity", self.intensity),
            self.confidence,
        )


@with_flag_groups
def fit(
    file: File,
    question_flags: QuestionFlags,
    series_flags: SeriesFlags,
    file_flags: FileFlags,
    covariates: Annotated[
        Text,
        option(
            "--covariates", "A,B", "Columns whose subsets to rank, or none. Default: C-SFRAT's."
        ),
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, option("--csv", None, "Print CSV, with a row for each fit.")] = False,
    html: Annotated[
        Path | None, option("--html", "OUT", "Also write a page with the plots.")
    ] = None,
    explain: Annotated[
        bool, option("--explain", None, "Show each curve's parameters and own answers.")
    ] = False,
    config: ConfigPath = None,
) -> None:
    """Fit the growth curves to a file, and say how many failures remain."""
    from service.analysis.fit.document import fit_document
    from service.domain import wording
    from service.files.fitting.covariates import covariate_names
    from service.files.fitting.history import history_to_fit
    from service.present.fit_text import print_csv, print_fit
    from service.present.fit_wording import FitWording

    if as_json and as_csv:
        raise UserError("give --json or --csv, not both")
    if html and html.exists() and Path(file).exists() and html.samefile(file):
        raise UserError("--html names the file that is being read; give another name")
    settings = settings_for(config, series_flags)
    opened = OpenedFile(file, file_flags, series_flags, settings, announce=as_json or as_csv)
    observation, contents = opened.observe(TargetFlags()), opened.contents
    names = covariate_names(contents, covariates, note)
    history = history_to_fit(observation, contents, opened.placement, names)
    questions, fits = question_flags.asked(history.unit), history.fit()
    told = FitWording(history, fit_document(history, fits, questions))
    if html:
        from service.web.pages.fit import fit_page

        title = history.name if file == "-" or series_flags.named else Path(file).name
        write_page(html, fit_page(title, told, fits, contents.how_read))
    if as_json:
        print_json(told.document | contents.account)
    elif as_csv:
        for doubt in history.doubts:
            note(f"Doubt: {wording.sentence(doubt.message)}")
        print_csv(told.document)
    else:
        print_fit(told, contents.how_read, explain=explain)


def _time(flag: str, text: str | None, unit: "Unit") -> float | None:
    """A number of the file's units; or a duration, where the length of those is known."""
    if text is None:
        return None
    try:
        return _positive(flag, float(text))
    except ValueError:
        problem = f"{flag}: {quoted(text)} is not a number of {unit.many}"
    if unit.seconds is None:
        raise UserError(problem)
    try:
        return Duration.parse(text).seconds / unit.seconds
    except ValueError as error:
        raise UserError(f"{problem}, and {error}") from None


def _positive(flag: str, value: float) -> float:
    if not _SMALLEST <= value <= _LARGEST:
        raise UserError(f"{flag} must be from {_SMALLEST:g} to {_LARGEST:g}, not {value:g}")
    return value
