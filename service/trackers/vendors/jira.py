"""Jira's issues and exports, of Cloud and of Data Center."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from service.domain.errors import quoted
from service.domain.events import Status
from service.domain.fields import OneOrMany
from service.trackers.classify.meanings import is_resolution, usual_status
from service.trackers.classify.vocabulary import words
from service.trackers.http.paging import ends_listing
from service.trackers.issue import Issue
from service.trackers.payloads.payload import (
    Malformed,
    dig,
    instant,
    name,
    names,
    optional_instant,
    text,
)
from service.trackers.renaming import Renamings, first_name, renamings_of
from service.trackers.settings import ConnectedSource, refuse
from service.trackers.tracker import ExportRow, Tracker
from service.trackers.vendors.jira_queries import bare_condition

# A workflow can reach Done with no resolution. Only Cloud has the second.
CLOSING_TIMES = ("resolutiondate", "statuscategorychangedate")
_CATEGORIES: dict[str, Status] = {"new": "open", "indeterminate": "open", "done": "closed"}


def _project_key(spelling: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", spelling.strip()):
        raise ValueError(f"{quoted(spelling)} is not a project key, such as SHOP in SHOP-12")
    return spelling.strip().upper()


class JiraSource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "projects", "jql", "renamed")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("url", "projects")
    poll_only_keys: ClassVar[tuple[str, ...]] = ("jql",)

    projects: Annotated[tuple[Annotated[str, AfterValidator(_project_key)], ...], OneOrMany] = ()
    """The keys of the projects to read."""
    jql: Annotated[str, AfterValidator(bare_condition)] | None = None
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


class Jira(Tracker[JiraSource]):
    kind = "jira"
    title = "Jira"
    settings = JiraSource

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
            closed_at=optional_instant(fields, *CLOSING_TIMES),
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
        project, _, number = issue_key(spelling).rpartition("-")
        return f"{first_name(project, self.source.renamed)}-{number}"

    def row_status(self, row: ExportRow) -> Status:
        return usual_status(row.text("status_category")) or super().row_status(row)

    def row_has_resolution(self, row: ExportRow) -> bool:
        return is_resolution(row.text("resolution"))


def issue_key(spelling: str) -> str:
    key = unicodedata.normalize("NFKC", spelling[:2000]).upper()
    if not re.fullmatch(r"\w{1,255}-[0-9]{1,18}", key):
        raise Malformed(
            f"{quoted(key)} is not an issue key like SHOP-12" if key else "no issue key"
        )
    return key
