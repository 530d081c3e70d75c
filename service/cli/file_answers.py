"""What `gate` and `status` say of a file: the documents that a daemon would give for its bugs."""

from collections.abc import Iterator
from dataclasses import replace

from service.analysis.assessment import Assessment, assess_series
from service.analysis.inputs.history import NoHistory
from service.analysis.inputs.series_data import SeriesData
from service.analysis.releases import ReleaseAssessment, find, gather
from service.cli.daemon_client import NoAnswer
from service.cli.options.common import from_flags
from service.cli.options.series import OpenedFile, SeriesFlags, settings_for
from service.cli.options.source import VerdictFlags
from service.config.catalog import Catalog
from service.config.schema import Config, CriterionConfig, PolicyConfig
from service.domain import wording
from service.domain.errors import UserError
from service.domain.events import Event
from service.domain.plans import NEXT
from service.domain.releases import Release, release_key
from service.domain.series import Series
from service.domain.text import matches
from service.domain.usage import usage_of
from service.files import FailureList
from service.files.observation import Observer
from service.present import documents
from service.present.documents import Document, release_document, why_not_found


class FileAnswers:
    def __init__(self, file: str, given: VerdictFlags, name: str | None = None) -> None:
        self._file, self._reading, self._targets = file, given.reading, given.target
        self._flags = replace(given.series, named=given.series.named or name)
        self._config = settings_for(given.config, self._flags)

    def gate(self) -> Document:
        """For the release or the series that the flags name. A series of that very name wins."""
        name, config = self._flags.named or "", self._config
        is_series = name in {*(s.name for s in config.series), *(t.series for t in config.targets)}
        if "@" in name and not is_series:
            project, _, version = name.rpartition("@")
            return self._release(project, version)
        opened = self._open(self._flags)
        try:
            assessment = opened.observe(self._targets).assess()
        except NoHistory as reason:
            raise NoAnswer(wording.sentence(str(reason))[:-1]) from None
        if not assessment.targets:
            other = f"ask for {opened.project}@next" if config.releases else "a config"
            raise NoAnswer(f"There is no target: give --target-date and --max-failures, or {other}")
        project, catalog = assessment.series.project, Catalog(config)
        others = (
            _assess(opened.observer(project), series)
            for series in catalog.of_project(project)
            if documents.namesakes(assessment, series)
        )
        elsewhere, link = documents.failing_elsewhere(assessment, others), catalog.links(project)
        return documents.summary(assessment, link) | {"failing_elsewhere": elsewhere}

    def status(self, wanted: str | None) -> Document:
        if self._flags.ships:
            raise UserError("--ships is for one release; for several, give --release-dates")
        opened = self._open(replace(self._flags, project=wanted))
        found = [
            assessment
            for project in self._projects(opened, wanted)
            for assessment in self._assessments(opened, project)
        ]
        releases = [self._document(each) for each in gather(found)]
        return {"releases": releases, "targets": documents.written_targets(found)}

    def _release(self, project: str, version: str) -> Document:
        opened = self._open(replace(self._flags, named=None, project=project))
        if self._targets.target_date is None:
            self._targets = replace(self._targets, target_date=self._flags.ships)
        releases = gather(self._assessments(opened, project, version))
        if (release := find(releases, project, version)) is None:
            shown = gather(self._assessments(opened, project, forecasts=False))
            raise NoAnswer(wording.sentence(why_not_found(shown, project, version))[:-1])
        return self._document(release)

    def _open(self, flags: SeriesFlags) -> OpenedFile:
        return OpenedFile(self._file, self._reading, flags, self._config, as_of_now=True)

    def _document(self, release: ReleaseAssessment) -> Document:
        link = Catalog(self._config).links(release.project)
        return release_document(release, link, judged_for=self._targets.date)

    def _projects(self, opened: OpenedFile, wanted: str | None) -> list[str]:
        """A file of one project is taken for the config's only one, whatever it calls it."""
        if wanted or not isinstance(opened.contents, FailureList):
            return [wanted or opened.project]
        found = sorted({event.project for event in opened.contents.events})
        expected = Catalog(self._config).expected_projects()
        return sorted(expected) if len(found) == len(expected) == 1 else found

    def _assessments(
        self, opened: OpenedFile, project: str, version: str = "", *, forecasts: bool = True
    ) -> Iterator[Assessment]:
        """Of the series with targets; or with a version, only of that release's criteria."""
        if not isinstance(opened.contents, FailureList):
            raise UserError("a table has no releases; give `gate` a target's date and limit")
        observer, as_of = opened.observer(project), opened.placement.present
        bugs = observer.bugs.values()
        catalog = Catalog(self._with_flags(project))
        calendar = opened.calendar(project)
        if version and not catalog.has_release(project, calendar, version):
            calendar += tuple(map(Release, _spellings_in(observer.events, version)[:1]))
        if version and release_key(version) != NEXT:
            calendar = opened.with_ship_date(calendar, version)
        usage = usage_of(bug for bug in bugs if bug.occurred_at <= as_of)
        for series in catalog.of_project(project, calendar, as_of, usage, version):
            if not series.targets or (version and not _is_of(series, version)):
                continue
            if not forecasts:
                yield assess_series(SeriesData(series.at(as_of), {}, as_of), "")
            elif date := self._targets.date:
                moved = tuple(t.model_copy(update={"date": date}) for t in series.targets)
                yield _assess(observer, replace(series, targets=moved))
            else:
                yield _assess(observer, series)

    def _with_flags(self, project: str) -> Config:
        """A limit that the flags give is the only criterion. Other flags change each criterion."""
        config, options = self._config, self._flags.options
        if limit := self._targets.requirement():
            criterion = from_flags(CriterionConfig, limit | options, self._targets.flag_names)
            own = (p for p in config.releases if any(matches(project, n) for n in p.projects))
            dates = {version: each for p in reversed([*own]) for version, each in p.dates.items()}
            policy = PolicyConfig(criteria=(criterion,), dates=dates)
            return config.model_copy(update={"releases": (policy,), "targets": ()})
        given = self._flags.entry("flags")
        changes = {key: getattr(given, key) for key in options}
        policies = tuple(
            p.model_copy(update={"criteria": [c.model_copy(update=changes) for c in p.criteria]})
            for p in config.releases
        )
        return config.model_copy(update={"releases": policies})


def _assess(observer: Observer, series: Series) -> Assessment:
    try:
        return observer.observe(series).assess()
    except UserError as reason:
        as_of = observer.placement.present
        return assess_series(SeriesData(series.at(as_of), {}, as_of), str(reason))


def _spellings_in(events: list[Event], version: str) -> list[str]:
    """A version that no calendar has is an undated release, provided that some bug names it."""
    labels = {each.strip() for e in events for each in f"{e.milestone},{e.version}".split(",")}
    return sorted(each for each in labels if release_key(each) == release_key(version) != NEXT)


def _is_of(series: Series, version: str) -> bool:
    if series.criterion is None:
        return False
    plan, key = series.criterion.plan, release_key(version)
    return release_key(plan.release.version) == key or (key == NEXT and plan.is_next)
