"""`forecast` and `backtest`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from service.cli.options.common import (
    AsJson,
    ConfigPath,
    File,
    option,
    print_json,
    progress_bar,
    write_page,
)
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags, observe_file, settings_for
from service.domain.clock import rfc3339
from service.domain.errors import UserError
from service.domain.events import DEFAULT_PROJECT


@with_flag_groups
def forecast(
    file: File,
    series_flags: SeriesFlags,
    target_flags: TargetFlags,
    file_flags: FileFlags,
    as_json: AsJson = False,
    html: Annotated[
        Path | None, option("--html", "OUT", "Also write a page to pass around.")
    ] = None,
    explain: Annotated[
        bool, option("--explain", None, "Show each model, and what its fit decided.")
    ] = False,
    config: ConfigPath = None,
) -> None:
    """Analyse a file as the daemon would, with no server."""
    from service.analysis.retrospective.track_record import (
        MOST_PERIODS,
        RECORD_PERIODS,
        retrospective,
    )
    from service.present import documents
    from service.present.report_text import print_report

    observation, contents = observe_file(
        file, file_flags, series_flags, target_flags, config, announce=as_json
    )
    assessment = observation.assess()
    assert assessment.forecasts
    past = retrospective(assessment.forecasts, MOST_PERIODS if as_json or html else RECORD_PERIODS)
    title = assessment.series.name
    if title == DEFAULT_PROJECT:
        title = "Standard input" if file == "-" else Path(file).name
    if html:
        from service.config.catalog import Catalog
        from service.web.pages import standalone_page

        catalog = Catalog(settings_for(config, series_flags))
        page = standalone_page(
            assessment, past, title, contents.how_read, catalog.links(assessment.series.project)
        )
        write_page(html, page)
    if as_json:
        print_json(
            documents.detail(assessment, past)
            | contents.account
            | {"as_of": rfc3339(assessment.as_of)}
        )
    else:
        print_report(assessment, past, title, contents.how_read, explain=explain)


@with_flag_groups
def backtest(
    file: File,
    series_flags: SeriesFlags,
    file_flags: FileFlags,
    as_json: AsJson = False,
    origins: Annotated[
        int, typer.Option("--origins", min=1, help="Most points in the past to forecast from.")
    ] = 50,
    config: ConfigPath = None,
) -> None:
    """Rank the models by how well they would have forecast a file."""
    from service.analysis.forecasts.release import Release
    from service.analysis.retrospective import backtesting
    from service.present.backtest_text import print_backtest
    from service.present.terminal import say

    observation, contents = observe_file(
        file, file_flags, series_flags, TargetFlags(), config, announce=as_json
    )
    history = observation.history
    counts = history.representative.astype(float)
    release = Release.of(observation.series, history, observation.ledger)
    intervals = observation.times.intervals
    count_origins = [at for at in backtesting.origins_in(counts, origins) if history.is_whole(at)]
    time_origins = backtesting.origins_in(intervals, origins)
    if not count_origins and not time_origins:
        raise UserError(
            f"a backtest needs more than {backtesting.SHORTEST_PAST} complete periods or times "
            f"between failures; the file has {len(counts)} and {len(intervals)}"
        )
    with progress_bar() as bar:
        task = bar.add_task("Backtesting", total=len(count_origins) + len(time_origins))
        on_counts = backtesting.backtest(
            counts,
            count_origins,
            backtesting.count_predictors(observation.series, history, release),
            lambda: bar.advance(task),
        )
        on_times = backtesting.backtest(
            intervals,
            time_origins,
            backtesting.interval_predictors(observation.series),
            lambda: bar.advance(task),
        )
    calendar = observation.series.calendar
    if not as_json:
        say(contents.how_read)
        print_backtest(on_counts, on_times, calendar)
        return
    document = {
        "period": calendar.period.text,
        "periods": len(counts),
        "origins": len(count_origins),
        "models": {score.model: asdict(score) for score in on_counts},
        "failure_time_origins": len(time_origins),
        "failure_time_models": {score.model: asdict(score) for score in on_times},
    }
    print_json(document | contents.account)
