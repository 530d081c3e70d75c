"""The words by which trackers, in their many languages, mark bugs and dismiss them."""

import re
import unicodedata
from functools import lru_cache

from service.trackers.classify import redmine_words


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Without letter case, accents, punctuation or emoji: `Won't  Fix!` is `wont fix`."""
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    bare = "".join(c for c in decomposed if not unicodedata.combining(c) and c not in "'’`")
    return " ".join(re.findall(r"[^\W_]+", bare))


def phrases(*listings: str) -> frozenset[str]:
    return frozenset(words(phrase) for listing in listings for phrase in listing.split(","))


BUG = phrases(
    """bug, bugs, defect, defects, sub-bug, sub-defect, story bug, regression, crash, Fehler,
    Defekt, bogue, anomalie, défaut, error, errores, defecto, fallo, erro, defeito, problema,
    errore, difetto, fout, błąd, błąd w programie, chyba, hiba, fel, bugg, fejl, feil, virhe,
    hata, eroare, σφάλμα, ошибка, баг, дефект, помилка, バグ, 不具合, 障害, 缺陷, 故障, 错误,
    錯誤, 臭蟲, 버그, 결함, lỗi"""
)

# Kinds of bug. A defect log has these beside others, such as UI, that are bugs no less.
FAILURE_KINDS = phrases(
    """regression, crash, error, exception, incident, failure, fault, cosmetics, usability problem,
    performance problem, security problem, vulnerability"""
)
OTHER_WORK = phrases(
    """story, user story, task, sub-task, subtask, technical task, epic, initiative, feature,
    new feature, feature request, enhancement, improvement, request, change request, wish, idea,
    suggestion, proposal, question, support, chore, spike, Aufgabe, Unteraufgabe, Verbesserung,
    tâche, sous-tâche, amélioration, évolution, tarea, subtarea, historia, mejora, tarefa,
    melhoria, задача, подзадача, история, улучшение, タスク, 要望, ストーリー, 任务, 需求, 작업"""
)

# "Cannot reproduce" is absent on purpose: somebody did see that failure.
DISMISSED = phrases(
    """duplicate, duplicated, invalid, not planned, won't fix, wontfix, won't do, will not fix,
    not a bug, notabug, not a problem, not an issue, as designed, by design, works as designed,
    no change required, not a defect,
    working as intended, works as intended, rejected, declined, removed, cancelled, canceled, spam,
    Duplikat, ungültig, wird nicht behoben, wird nicht erledigt, kein Fehler, abgewiesen,
    abgelehnt, doublon, dupliqué, invalide, ne sera pas corrigé, ne sera pas fait, rejeté,
    duplicado, duplicada, duplicar, inválido, no válido, no se hará, no se solucionará, rechazada,
    rechazado, não será feito, não vai ser feito, não será corrigido, rejeitada, rejeitado,
    duplicato, rifiutato, duplicaat, afgewezen, odrzucony, nie do naprawy, дубликат, отклонена,
    не будет исправлено, не будет выполнено, 重複, 却下,
    対応しない, 重复, 已拒绝, 不予修复, 중복, 거절""",
    redmine_words.REJECTED,
)

REOPENED = phrases("reopened, erneut geöffnet, rouvert, reabierta, reaberto, переоткрыт")

FIXED = phrases(
    """resolved, fixed, gelöst, behoben, résolu, résolue, corrigé, resuelto, resuelta, resolvido,
    resolvida, risolto, opgelost, rozwiązany, vyřešený, решена, решено, 解決, 解決済み, 已解决,
    해결, 해결됨""",
    redmine_words.RESOLVED,
)
CLOSED = DISMISSED | phrases(
    """closed, done, verified, complete, completed, released, cannot reproduce, works for me,
    can't reproduce, worksforme, obsolete, 処理済み,
    geschlossen, erledigt, fertig, fermé, fermée, terminé, terminé(e), cerrado, cerrada, listo,
    finalizada, fechado, fechada, concluído, concluída, itens concluídos, chiuso, gesloten,
    zamknięty, gotowe, uzavřený, закрыт, закрыта, готово, 終了, 完了, クローズ,
    已关闭, 完成, 완료""",
    redmine_words.CLOSED,
)
OPEN = REOPENED | phrases(
    """open, opened, new, to do, todo, backlog, unresolved, unconfirmed, confirmed, assigned,
    submitted, acknowledged, to be discussed, 未対応, 処理中,
    accepted, triage, triaged, needs triage, proposed, approved, committed, active, doing,
    in progress, in development, selected for development, in review, code review, review,
    patch available, testing, in testing, in qa, feedback, blocked, on hold, offen, neu,
    zu erledigen, in Arbeit, in Bearbeitung, aktiv, ouvert, ouverte, nouveau, à faire, en cours,
    actif, abierto, abierta, nuevo, nueva, por hacer, en curso, aberto, aberta, novo, nova, a fazer,
    itens pendentes, tarefas pendentes, em andamento, aperto, nuovo, in corso, nieuw, nowy, otwarty,
    do zrobienia, w toku, nový, новая, открыт, открыта, в работе, к выполнению, 新規, 進行中,
    オープン, 新建, 待办, 进行中, 신규, 진행, 진행 중""",
    redmine_words.NEW,
    redmine_words.IN_PROGRESS,
    redmine_words.FEEDBACK,
)
# What a resolution column holds for a bug that has none.
UNRESOLVED = (
    OPEN
    | {""}
    | phrases("none, null, nan, n/a, nicht erledigt, non résolu, sin resolver, não resolvido")
)

_QUALIFIERS = phrases(
    """type, kind, category, issue, is, t, c, k, i, confirmed, report, status, resolution, closed,
    reason, r, s, typ, tipo, тип, 类型"""
)


def is_bug_label(label: str) -> bool:
    """`bug`, `🐛 Bug`, `kind/bug`, `C-bug` and `bug::ui`, but not `not a bug` or `bugfix`."""
    return any(label_core(part) in BUG for part in (label, *re.split("::|[:/]", label)[:1]))


def is_dismissing_label(label: str) -> bool:
    return words(label) in DISMISSED or label_core(label) in DISMISSED


def label_core(label: str) -> str:
    # `:bug: bug` spells its emoji out.
    kept = dict.fromkeys(word for word in words(label).split() if word not in _QUALIFIERS)
    return " ".join(kept)
