"""Jira Cloud and Jira Data Center."""

import base64
import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, model_validator

from service.domain.clock import SECOND
from service.domain.errors import quoted
from service.domain.events import Status
from service.domain.fields import OneOrMany
from service.trackers.classify.meanings import is_resolution, usual_status
from service.trackers.classify.vocabulary import words
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.http.paging import Page, ends_listing, next_offset
from service.trackers.issue import Issue, removed
from service.trackers.milestones import Milestone, due_day
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import (
    Malformed,
    dig,
    instant,
    is_number,
    items,
    name,
    names,
    optional_instant,
    text,
)
from service.trackers.renaming import Renamings, first_name, last_name, renamings_of
from service.trackers.settings import ConnectedSource, refuse
from service.trackers.tracker import AccessCheck, Connector, ExportRow, LookUp

if TYPE_CHECKING:
    from service.trackers.http.api import Api

_MINUTE = 60 * SECOND
_PAGE_SIZE = 100
# Data Center fails beyond 10,000 results, so the query is narrowed well before that.
DEEPEST_OFFSET = 5000
_ALWAYS_READ = ("created", "updated", "issuetype", "labels", "resolution", "status")
# A workflow can reach Done with no resolution. Only Cloud has the second.
_CLOSING_TIMES = ("resolutiondate", "statuscategorychangedate")
_CATEGORIES: dict[str, Status] = {"new": "open", "indeterminate": "open", "done": "closed"}
_PAGES = r"/(?:(?:browse|projects)/([^/-]+)|secure/|issues$)"
_JQL_VALUE = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[\w.-]+"""
# The last choice passes over quoted text, which may hold the word too.
_PROJECTS_IN_JQL = re.compile(
    rf"""(\bnot[\s(]+)?(?:"project"|'project'|\bproject)\s*"""
    rf"""(?:=\s*({_JQL_VALUE})|\bin\s*\(((?:\s*(?:{_JQL_VALUE})\s*,)*\s*(?:{_JQL_VALUE}))\s*\))"""
    rf"|{_JQL_VALUE}",
    re.IGNORECASE,
)


def _project_key(spelling: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", spelling.strip()):
        raise ValueError(f"{quoted(spelling)} is not a project key, such as SHOP in SHOP-12")
    return spelling.strip().upper()


def _condition(jql: str) -> str:
    """Without the ordering that a query copied from Jira ends with."""
    masked = re.sub(r""""(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", lambda m: "_" * len(m[0]), jql)
    ordering = re.search(r"\border\s+by\b", masked, re.IGNORECASE)
    condition = jql[: ordering.start() if ordering else None].strip()
    depths = [0, *accumulate({"(": 1, ")": -1}.get(character, 0) for character in masked)]
    if not condition or min(depths) < 0 or depths[-1]:
        raise ValueError("must be a condition with balanced brackets, such as component = Cart")
    return condition


class JiraSource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "projects", "jql", "renamed")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("url", "projects")
    poll_only_keys: ClassVar[tuple[str, ...]] = ("jql",)

    projects: Annotated[tuple[Annotated[str, AfterValidator(_project_key)], ...], OneOrMany] = ()
    """The keys of the projects to read."""
    jql: Annotated[str, AfterValidator(_condition)] | None = None
    """A condition that narrows polls. Give the webhook the same filter."""
    renamed: Annotated[Renamings, renamings_of(_project_key)] = ()
    """Old and new project keys, as `{SHOP: STORE}`, so that ids keep the first key."""
    email: str | None = None
    """The account that owns a Cloud API token. Leave it out for OAuth, and for Data Center."""
    deployment: Literal["cloud", "data_center"] | None = None
    """Overrides the choice made from `url` and `email`."""

    @property
    def is_cloud(self) -> bool:
        if self.deployment:
            return self.deployment == "cloud"
        host = urlsplit(self.url or "").hostname or ""
        return bool(self.email) or host.endswith((".atlassian.net", ".atlassian.com", ".jira.com"))

    @model_validator(mode="after")
    def _cloud_tokens_have_an_owner(self) -> Self:
        host = urlsplit(self.url or "").hostname or ""
        # With no email the token is sent as a bearer's, which only Atlassian's gateway takes.
        if host.endswith((".atlassian.net", ".jira.com")) and self.token and not self.email:
            refuse(
                "email",
                "is required with a Jira Cloud API token: that of the token's account. An OAuth "
                "token needs none, but the url https://api.atlassian.com/ex/jira/CLOUD-ID",
            )
        if self.email and not self.token:
            refuse("email", "needs a token")
        return self


class Jira(Connector[JiraSource]):
    kind = "jira"
    title = "Jira"
    settings = JiraSource
    hides_refusals = True
    archives = True
    key_separator = "-"
    domains = ("atlassian.net", "jira.com")
    # Redmine, YouTrack and Bitbucket have /projects too.
    telling_path = r"/browse/[A-Z]|/projects/[A-Z][A-Z0-9_]*/(?!repos\b)|\.jspa$"
    example_address = "https://acme.atlassian.net/browse/SHOP"
    token_variable = "JIRA_TOKEN"

    fields = ("priority", "components", "versions", "fixVersions", "customfield_NUMBER")
    severity_from = ("priority",)
    component_from = ("components",)
    version_from = ("versions",)
    milestone_from = ("fixVersions",)

    columns: ClassVar[Mapping[str, str]] = {
        "id": """Issue key, Work item key, Clé de ticket, Clé du ticket, Klucz zgłoszenia,
            Chave da item, Chave do item, Clave de incidencia, Vorgangsschlüssel, Chiave ticket,
            Ключ проблемы, Ключ задачи, Ключ запроса, 課題キー, 问题关键字, 事务密钥,
            이슈 키, Key, Schlüssel, Clé, Clave, Chave""",
        "type": """Issue Type, Work type, Work item type, Type de ticket, Typ zgłoszenia,
            Tipo de item, Tipo de Incidencia, Vorgangstyp, Tipo ticket, Тип задачи, Тип запроса,
            課題タイプ, 问题类型, 事务类型, 이슈 유형""",
        "created_at": """Created, Création, Utworzono, Criado, Creada, Erstellt, Creato, Создано,
            Дата создания, 作成日, 已创建, 创建日期, 만듦""",
        "updated_at": """Updated, Mise à jour, Zaktualizowano, Atualizado(a), Atualizado,
            Actualizada, Aktualisiert, Aggiornato, Обновлено, 更新日, 已更新, 업데이트됨""",
        "resolution": """Resolution, Rozwiązanie, Resolução, Resolución, Lösung, Risoluzione,
            Решение, 解決状況, 解决结果, 해결책""",
        "status": "Status, État, Estado, Stato, Статус, ステータス, 状态, 상태",
        "status_category": """Status Category, Categoria do status, Statuskategorie,
            Catégorie d'état, Categoría de estado""",
        "closed_at": """Resolved, Resolvido, Résolu, Resuelta, Erledigt, Gelöst, Risolto,
            Rozwiązano, Дата решения, 解決日, 已解决, 해결됨""",
        "status_changed_at": "Status Category Changed, Categoria do status alterada",
        "labels": """Labels, Étiquettes, Etykiety, Etiquetas, Categorias, Rótulos, Stichwörter,
            Метки, ラベル, 标签, 레이블""",
        "priority": """Priority, Priorité, Priorytet, Prioridade, Prioridad, Приоритет, Priorität,
            優先度, 优先级, 우선 순위""",
        "components": """Components, Component/s, Composants, Komponenty, Componentes, Komponenten,
            Komponente(n), Компоненты, コンポーネント, 模块, 컴포넌트""",
        "versions": """Affects versions, Affects Version/s, Versions affectées, Versões afetadas,
            Versiones afectadas, Betrifft Version(en), Затронуты версии,
            影響バージョン, 影响版本""",
        "fixVersions": """Fix versions, Fix Version/s, Versions corrigées, Versões corrigidas,
            Versiones corregidas, Lösungsversion(en), 修正バージョン, 修复的版本""",
    }
    export_caps = (50, 100, 1000, 10_000)
    export_advice = "choose Export, then CSV (all fields), or add Created to the list's columns"

    @classmethod
    def has_field(cls, name: str) -> bool:
        return name in cls.fields[:-1] or bool(re.fullmatch("customfield_[0-9]+", name))

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        # A bare "Key" could be anyone's.
        if any(words(key) in headers for key in ("Key", "Schlüssel", "Clé", "Clave", "Chave")):
            return "type" in found
        return "id" in found

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        if isinstance(found := dig(document, "issues"), list):
            # Redmine's replies have the same key.
            return None if "total_count" in document else found
        return [document] if text(document, "key") and dig(document, "fields") else None

    @classmethod
    def is_last_page(cls, document: Any) -> bool:
        is_last = ends_listing(document, "startAt", "issues", "total")
        return is_last and not text(document, "nextPageToken")

    def from_record(self, record: Any) -> Issue:
        fields = dig(record, "fields")
        key = self._key(text(record, "key"))
        if not name(fields, "issuetype") and dig(fields, "created") is None:
            raise Malformed(f"{key} comes without its fields")
        status = name(fields, "status")
        category = text(fields, "status", "statusCategory", "key")
        return Issue(
            key=key,
            created_at=instant(fields, "created"),
            updated_at=instant(fields, "updated"),
            type=name(fields, "issuetype"),
            presumed_bug=not name(fields, "issuetype"),
            labels=names(fields, "labels"),
            status=_CATEGORIES.get(category) or usual_status(status),
            status_name=status,
            closed_at=optional_instant(fields, *_CLOSING_TIMES),
            looks_resolved=is_resolution(name(fields, "resolution")),
            resolutions=(name(fields, "resolution"), status),
            fields={field: names(fields, field) for field in self.wanted_fields()},
        )

    def wanted_fields(self) -> list[str]:
        source = self.source
        chosen = (
            source.severity_from,
            source.component_from,
            source.version_from,
            source.milestone_from,
        )
        custom = [field for fields in chosen for field in fields or () if self.has_field(field)]
        return list(dict.fromkeys([*self.fields[:-1], *custom]))

    def row_key(self, row: ExportRow) -> str:
        return self._key(row.text("id"))

    def _key(self, spelling: str) -> str:
        project, _, number = _issue_key(spelling).rpartition("-")
        return f"{first_name(project, self.source.renamed)}-{number}"

    def _is_ours(self, key: str) -> bool:
        ours = [first_name(project, self.source.renamed) for project in self.source.projects]
        return not ours or self.configured_key(key).rpartition("-")[0] in ours

    def row_status(self, row: ExportRow) -> Status:
        return usual_status(row.text("status_category")) or super().row_status(row)

    def row_has_resolution(self, row: ExportRow) -> bool:
        return is_resolution(row.text("resolution"))

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        url, (key,) = address.split_at(_PAGES) or (address.root, ("",))
        in_search = _searched_projects(address)
        keys = [key] if key else address.query.get("projectKey", [])
        if not (keys or in_search or _board(address)):
            return None
        # A search may give a project's name or number, for which the tracker has to be asked.
        if not keys and all(re.fullmatch("[A-Z][A-Z0-9_]*", name) for name in in_search):
            keys = in_search
        # On Cloud, pages lie below /jira and the API does not.
        return {"url": address.root if address.is_on(*cls.domains) else url, "projects": keys}

    def projects_shown_at(self, api: "Api", address: Address) -> list[str]:
        if in_search := _searched_projects(address):
            return list(dict.fromkeys(self._key_of_project(api, name) for name in in_search))
        projects = api.get(f"rest/agile/1.0/board/{_board(address)}/project").listing("values")
        if not projects:
            raise TrackerError("the board shows no project; give the address of a project")
        return [text(project, "key") for project in projects]

    def _key_of_project(self, api: "Api", project: str) -> str:
        spelled = project if is_number(project) else json.dumps(project, ensure_ascii=False)
        for record in self._first_found(api, [f"project in ({spelled})"]):
            return text(record, "key").rpartition("-")[0]
        raise unknown_name("project", project)

    @property
    def web_url(self) -> str:
        """The gateway for scoped tokens serves no pages, and does not name the site."""
        is_gateway = urlsplit(self.api_url).hostname == "api.atlassian.com"
        return "" if is_gateway else self.api_url

    def issue_path(self, key: str) -> str | None:
        found = re.fullmatch(r"(\w+)-([0-9]+)", key)
        if not found or not self._is_ours(key):
            return None
        return f"browse/{quote(last_name(found[1], self.source.renamed))}-{found[2]}"

    def credentials(self) -> Credentials:
        if not self.source.email:
            return super().credentials()
        pair = base64.b64encode(f"{self.source.email.strip()}:{self.token}".encode()).decode()
        return Credentials({"Authorization": f"Basic {pair}"})

    def access_checks(self) -> Sequence[AccessCheck]:
        checks: list[AccessCheck] = [self._check_token] if self.token else []
        if len(self.source.projects) > 1:
            # Among the issues of several, neither a renamed nor a mistyped project would show.
            for project in self.source.projects:
                checks += [partial(self._sample, project), partial(self._check_exists, project)]
        return checks

    @property
    def root(self) -> str:
        return f"rest/api/{3 if self.source.is_cloud else 2}"

    def _first_found(self, api: "Api", conditions: list[str]) -> list[Any]:
        path = f"{self.root}/search{'/jql' if self.source.is_cloud else ''}"
        return api.get(path, self._search(conditions) | {"maxResults": "2"}).listing("issues")[:1]

    def _sample(self, project: str, api: "Api") -> None:
        records = self._first_found(api, [_among([project])])
        self._note_key(project, records)
        self.learned[f"issues of {project}"] = "some" if records else ""

    def _check_exists(self, project: str, api: "Api") -> None:
        if self.learned.get(f"issues of {project}"):
            return
        try:
            api.get(f"{self.root}/project/{project}")
        except TrackerError as error:
            raise unknown_name("project", project) if error.status == 404 else error from None

    def _note_key(self, project: str, records: list[Any]) -> None:
        for record in records[:1]:
            listed, renamed = text(record, "key").rpartition("-")[0].upper(), self.source.renamed
            self.note_name(first_name(project, renamed), first_name(listed, renamed))

    def _check_token(self, api: "Api") -> None:
        """A search made with a dead token succeeds anonymously. Asking who we are does not."""
        try:
            api.get(f"{self.root}/myself")
        except TrackerError as error:
            # A gateway may pass searches only; a wrong address fails the search as well.
            if error.status != 404:
                raise

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        page = self._listed(api, since, position)
        if len(self.source.projects) == 1:
            self._note_key(self.source.projects[0], page.records)
        return page

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        for project in self.source.projects:
            for record in api.get(f"{self.root}/project/{project}/versions").listing():
                yield Milestone(
                    text(record, "id"),
                    text(record, "name"),
                    due_day(text(record, "releaseDate")),
                    is_closed=bool(dig(record, "released")),
                    is_cancelled=bool(dig(record, "archived")),
                )

    def look_ups(self) -> Sequence[LookUp]:
        """An issue outside `jql` has left the source; one outside every search is archived."""
        if not self.source.jql:
            return [self._by_key]
        return [partial(self._searched, [f"({self.source.jql})"]), self._filtered_out, self._by_key]

    def _searched(self, conditions: list[str], api: "Api", key: str) -> Issue | None:
        if not self._is_ours(key):
            return None
        try:
            records = self._first_found(
                api, [_among(self.source.projects), f'key = "{key}"', *conditions]
            )
        except TrackerError as error:
            # A key that the index lacks makes the query invalid.
            if error.status == 400:
                return None
            raise
        return self.from_record(records[0]) if records else None

    def _filtered_out(self, api: "Api", key: str) -> Issue | None:
        issue = self._searched([], api, key)
        return issue and replace(issue, gone="outside the query")

    def _by_key(self, api: "Api", key: str) -> Issue | None:
        if not self._is_ours(key):
            return None
        fields = {"fields": self._search([])["fields"]}
        return self.from_record(api.get(f"{self.root}/issue/{key}", fields).document)

    def _listed(self, api: "Api", since: int | None, position: str | None) -> Page:
        conditions = [_among(self.source.projects)]
        if self.source.jql:
            conditions.append(f"({self.source.jql})")
        if since is not None:
            # A bare number is epoch milliseconds; a quoted date would be in the account's zone.
            conditions.append(f"updated >= {since // _MINUTE * _MINUTE}")
        if self.source.is_cloud:
            token = {"nextPageToken": position} if position else {}
            reply = api.get("rest/api/3/search/jql", self._search(conditions) | token)
            return Page(reply.listing("issues"), text(reply.document, "nextPageToken") or None)
        return self._offset_page(api, conditions, position)

    def _search(self, conditions: list[str]) -> dict[str, str]:
        closing_times = _CLOSING_TIMES if self.source.is_cloud else _CLOSING_TIMES[:1]
        return {
            "jql": " AND ".join(conditions) + " ORDER BY created ASC, key ASC",
            "fields": ",".join([*_ALWAYS_READ, *closing_times, *self.wanted_fields()]),
            "maxResults": str(_PAGE_SIZE),
        }

    def _offset_page(self, api: "Api", conditions: list[str], position: str | None) -> Page:
        created_from, offset = map(int, (position or "0 0").split())
        if created_from:
            conditions = [*conditions, f"created >= {created_from}"]
        reply = api.get("rest/api/2/search", self._search(conditions) | {"startAt": str(offset)})
        records, total = reply.listing("issues"), dig(reply.document, "total")
        if not isinstance(total, int):
            raise TrackerError("the reply gives no total; is this Jira Cloud? Set deployment")
        if offset + len(records) >= total:
            return Page(records, None)
        if not records:
            raise TrackerError(f"the search ended after {offset} of {total} issues", 400)
        if offset >= DEEPEST_OFFSET and (reached := _created_minute(records[-1])) > created_from:
            return Page(records, f"{reached} 0")
        return Page(records, f"{created_from} {next_offset(offset, len(records))}")

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "webhookEvent"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        """Data Center can send a name and a password instead of a signature."""
        is_signed = delivery.is_signed("x-hub-signature", secret, "sha256=")
        return is_signed or delivery.has_password(secret)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        payload = delivery.json()
        event, record = text(payload, "webhookEvent"), dig(payload, "issue")
        if event not in ("jira:issue_created", "jira:issue_updated", "jira:issue_deleted"):
            return []
        times = (instant(record, "fields", "updated"), instant(payload, "timestamp"))
        if event == "jira:issue_deleted":
            key = self._key(text(record, "key"))
            issues = [removed(key, "deleted", *times, delivery.received_at)]
        else:
            issues = [self.from_record(record)]
            former = [key for key in map(self._key, _former_keys(payload)) if key != issues[0].key]
            issues += [removed(key, "moved", *times) for key in former]
        return [issue for issue in issues if self._is_ours(issue.key)]


def _board(address: Address) -> str:
    boards = [*address.query.get("rapidView", ()), *re.findall("/boards/([0-9]+)", address.path)]
    return next(filter(is_number, boards), "")


def _searched_projects(address: Address) -> list[str]:
    clauses = _PROJECTS_IN_JQL.findall(" ".join(address.query.get("jql", ())))
    listed = " ".join(one + several for is_negated, one, several in clauses if not is_negated)
    values = (re.sub(r"\\(.)", r"\1", v.strip("\"'")) for v in re.findall(_JQL_VALUE, listed))
    return list(dict.fromkeys(values))


def _among(projects: Sequence[str]) -> str:
    keys = ", ".join(f'"{key}"' for key in projects)
    return f"project in ({keys})"


def _issue_key(spelling: str) -> str:
    key = unicodedata.normalize("NFKC", spelling[:2000]).upper()
    if not re.fullmatch(r"\w{1,255}-[0-9]{1,18}", key):
        raise Malformed(
            f"{quoted(key)} is not an issue key like SHOP-12" if key else "no issue key"
        )
    return key


def _former_keys(payload: Any) -> list[str]:
    """Moving an issue to another project gives it a new key."""
    changes = items(payload, "changelog", "items")
    return [_issue_key(text(c, "fromString")) for c in changes if text(c, "field") == "Key"]


def _created_minute(record: Any) -> int:
    try:
        return (instant(record, "fields", "created") or 0) // _MINUTE * _MINUTE
    except Malformed:
        return 0
