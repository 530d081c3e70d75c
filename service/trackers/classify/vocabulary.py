"""The words by which trackers, in their many languages, mark bugs and dismiss them."""

import re
import unicodedata
from functools import lru_cache

from service.trackers.classify import redmine_words

# No more of a name is read, since normalising a pile of accents takes quadratic time.
LONGEST_NAME = 1000


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Without letter case, accents, punctuation or emoji: `Won't  Fix!` is `wont fix`."""
    decomposed = unicodedata.normalize("NFKD", text[:LONGEST_NAME]).casefold()
    bare = "".join(c for c in decomposed if not unicodedata.combining(c) and c not in "'’`")
    return " ".join(re.findall(r"[^\W_]+", bare))


def phrases(*listings: str) -> frozenset[str]:
    return frozenset(words(phrase) for listing in listings for phrase in listing.split(","))


# These mean a bug wherever they end a name. "Error" and "problema" may as well name a topic.
PLAINLY_BUG = phrases(
    """bug, bugs, defect, defects, Defekt, bogue, anomalie, defecto, defeito, difetto, bugg, баг,
    дефект, バグ, 不具合, 缺陷, 버그, 결함"""
)
BUG = PLAINLY_BUG | phrases(
    """sub-bug, sub-defect, story bug, regression, crash, Fehler, défaut, erreur, error, errores,
    fallo, falla, erro, falha, problema, errore, anomalia, fout, błąd, błąd w programie, usterka,
    chyba, hiba, fel, fejl, feil, virhe, hata, eroare, σφάλμα, ошибка, помилка, 障害, 故障, 错误,
    錯誤, 臭蟲, 오류, lỗi""",
    redmine_words.BUG,
)
# As the end of a compound: Produktionsfehler, programmeerfout.
COMPOUND_BUG = phrases("fehler, defekt, fout, fejl, feil, virhe, hiba")
# Kinds of bug. A defect log has these beside others, such as UI, that are bugs no less.
FAILURE_KINDS = phrases(
    """regression, crash, error, exception, incident, failure, fault, cosmetics, usability problem,
    performance problem, security problem, vulnerability, incidente, Störung, инцидент"""
)
# Alone they are other work, but a kind of bug may have them in its name: "Browser support".
VAGUE_WORK = phrases("feature, support, request, change, design, test, requirement, demande")
# Whatever is asked for before these, it is no bug: "Documentation Request".
ASKING = phrases("request, requests")
# Where one of these is a list's only type of bug, it stands for them all.
SOMETIMES_ALL_BUGS = phrases("error, incident, fault, failure")
OTHER_WORK = phrases(
    """story, stories, user story, task, tasks, sub-task, subtask, technical task, epic, initiative,
    feature, features, new feature, feature request, enhancement, enhancements, improvement,
    improvements, request, change request, support request, service request, information request,
    support ticket, support case, feature wish, new functionality, new requirement, wish, wishlist,
    idea, suggestion, proposal, question, questions, inquiry, enquiry, how to, support, chore,
    spike, Aufgabe, Unteraufgabe, Verbesserung, Verbesserungsvorschlag, Erweiterung, Wunsch,
    Änderungswunsch, Änderungsantrag, Anfrage, Frage, neue Funktion, tâche, sous-tâche,
    amélioration, évolution, demande, demande de changement, nouvelle fonctionnalité, récit, tarea,
    subtarea, historia, mejora, solicitud, petición, pregunta, consulta, sugerencia,
    nueva funcionalidad, nueva función, tarefa, subtarefa, melhoria, solicitação, dúvida, sugestão,
    nova funcionalidade, novo recurso, attività, miglioramento, richiesta, domanda,
    nuova funzionalità, taak, verbetering, wens, vraag, zadanie, ulepszenie, pytanie, задача,
    подзадача, история, улучшение, доработка, вопрос, пожелание, предложение, タスク, 要望, 改善,
    質問, ストーリー, 任务, 需求, 改进, 建议, 작업, 개선"""
)
# Mantis and Bugzilla mark a wish by its severity.
WISHES = phrases(
    """feature, enhancement, feature request, wishlist, Feature-Wunsch, fonctionnalité,
    funcionalidad, recurso, funcionalidade, novo recurso, funzionalità, nuova funzionalità,
    functie, nowa funkcja, нововведение, 機能追加, 要望, 新功能"""
)
# A bug may be part of another issue, and is a bug no less.
PARTS = phrases("sub-task, subtask, sub, Unteraufgabe, sous-tâche, subtarea, subtarefa")
WORK_ON_BUGS = phrases("fix, fixing, bash, bounty, hunt, handling, triage task, prevention")
NEGATIONS = phrases("not, no, non, never, nicht, kein, pas, não, sin, sem, niet, geen, nie, не")
# The scopes of labels that say where an issue lies, and not what it is.
PLACES = phrases("area, a, component, comp, module, topic, team, scope, rule, package, feature")
QUALIFIERS = phrases(
    """type, kind, category, issue, is, t, c, k, i, confirmed, report, status, state, resolution,
    closed, reason, r, s, as, marked, and, als, como, comme, typ, tipo, тип, 类型"""
)

DUPLICATE = phrases(
    """duplicate, duplicated, dup, dupe, Duplikat, doppelt, Dublette, doublon, dupliqué, duplicado,
    duplicar, duplicidade, repetido,
    duplicato, duplicaat, dubbel, duplicitní, duplicita, dubblett, дубликат,
    дубль, повтор, дублікат, 重複, 重复, 重复问题, 중복"""
)
# Whoever does this, it dismisses the bug. "Rejected by QA" may mean the fix.
CANCELLED = phrases(
    """cancelled, canceled, withdrawn, abgebrochen, storniert, zurückgezogen, annulé, cancelado,
    anulado, annullato, geannuleerd, anulowany, zrušeno, отменен, скасовано"""
)
# "Cannot reproduce" is absent on purpose: somebody did see that failure.
DISMISSED = (DUPLICATE | CANCELLED) | phrases(
    """invalid, not valid, not planned, won't fix, wontfix, won't do, wontdo, will not fix,
    will not do, not a bug, notabug, no bug, not a problem, not an issue, not a defect,
    as designed, by design, works as designed, working as designed, working as intended,
    works as intended, no change required, rejected, declined, removed, void, voided,
    dropped, discarded, abandoned, dismissed, spam,
    ungültig, wird nicht behoben, wird nicht erledigt, kein Fehler, keine Änderung notwendig,
    abgewiesen, abgelehnt, Abbruch, nicht umgesetzt, verworfen, zurückgewiesen,
    invalide, ne sera pas corrigé, ne sera pas fait, ne sera pas résolu, pas un bug, pas un bogue,
    pas de changement requis, rejeté, refusé, sans suite, abandonné,
    inválido, no válido, no se hará, no se solucionará, no se arreglará, no se corregirá,
    no es un error, no requiere cambios, rechazado, no aplica, descartado, desestimado,
    não será feito, não vai ser feito, não será corrigido, não é um bug, não é um erro,
    não é um caso, rejeitado, recusado, improcedente, não se aplica,
    non valido, non è un bug, rifiutato, respinto, scartato,
    ongeldig, afgewezen, vervallen, odrzucony, nie do naprawy,
    zamítnuto, avbruten, avvisad, iptal, iptal edildi,
    отклонен, не ошибка, не баг, не будет исправлено, не будет выполнено,
    відхилено, 却下, 対応しない, 取り下げ, 取消, キャンセル, 中止, 無効, 仕様, 仕様通り, 已拒绝,
    拒绝, 已取消, 无效, 不予修复, 不予解决, 设计如此, 거절, 취소, 취소됨, 반려""",
    redmine_words.REJECTED,
)

REOPENED = phrases(
    """reopened, reopen, re-opened, re-open, erneut geöffnet, wieder geöffnet, wiedereröffnet,
    rouvert, réouvert, reabierto, reaberto, riaperto, heropend, переоткрыт, 再オープン, 重新打开"""
)
FIXED = phrases(
    """resolved, fixed, solved, gelöst, behoben, résolu, corrigé, resuelto, corregido, solucionado,
    resolvido, corrigido, risolto, opgelost, rozwiązany, vyřešený, решен, исправлен, 解決, 解決済み,
    解決済, 修正済み, 已解决, 已修复, 해결, 해결됨""",
    redmine_words.RESOLVED,
)
# A status that begins with one of these is closed, whatever follows: "Closed - not reproducible".
PLAINLY_CLOSED = phrases(
    """closed, geschlossen, fermé, clos, clôturé, cerrado, fechado, encerrado, chiuso, gesloten,
    zamknięty, uzavřený, закрыт, クローズ, 已关闭"""
)
CLOSED = (DISMISSED | PLAINLY_CLOSED) | phrases(
    """done, verified, complete, completed, finished, released, cannot reproduce, works for me,
    can't reproduce, not reproducible, unable to reproduce, worksforme, obsolete, 処理済み,
    erledigt, fertig, abgeschlossen, terminé, terminé(e), listo, hecho, finalizado, terminado,
    completado, concluído, feito, itens concluídos, completato, fatto, afgerond, gereed, gotowe,
    zakończony, hotovo, готово, выполнен, завершен, 終了, 完了, 完成, 已完成, 완료""",
    redmine_words.CLOSED,
)
# Further outcomes that leave no question whether it was a bug.
MENDED = phrases(
    """fix, implemented, delivered, deployed, shipped, merged, accepted, committed, workaround,
    fixed in, in production, live, archived, ignored, muted, deferred, postponed, later"""
)
# A status with one of these in it is open, whatever else it says: "Fixed, awaiting retest".
WAITING = phrases(
    """ready for, ready to, awaiting, waiting, pending, needs, need, to be, in progress, under,
    partially, failed, fix rejected, wartet, warten, bereit, en attente, prêt, pendiente,
    esperando, en espera, listo para, aguardando, pendente, pronto para, in attesa, wacht,
    oczekuje, ожидает, ожидание, 待ち, 等待, 대기"""
)
OPEN = REOPENED | phrases(
    """open, opened, new, to do, todo, backlog, unresolved, unconfirmed, confirmed, assigned,
    submitted, raised, reported, created, logged, acknowledged, to be discussed, not started,
    accepted, triage, triaged, needs triage, proposed, approved, committed, active, doing, started,
    in progress, wip, ongoing, in development, selected for development, in review, code review,
    review, analysis, analysed, analyzed, investigating, investigation, patch available, testing,
    in testing, in test, retest, in qa, feedback, blocked, on hold,
    offen, neu, zu erledigen, in Arbeit, in Bearbeitung, in Prüfung, aktiv, zugewiesen, bestätigt,
    anerkannt, Rückmeldung, ouvert, nouveau, nouvelle, à faire, en cours, actif, affecté, assigné,
    accepté, confirmé, abierto, nuevo, nueva, por hacer, en curso, en progreso, en proceso,
    en revisión, en pruebas, asignado, aceptado, confirmado, se necesitan más datos, aberto, novo,
    nova, a fazer, itens pendentes, tarefas pendentes, em andamento, em análise, em teste,
    em revisão, atribuído, admitido, retorno, aperto, nuovo, da fare, in corso, assegnato,
    confermato, nieuw, te doen, in behandeling, toegewezen, nowy, otwarty, przypisany,
    do zrobienia, w toku, nový, новая, новый, открыт, назначен, в работе, к выполнению, 未対応,
    処理中, 対応中, 新規, 進行中, オープン, 新建, 待办, 进行中, 处理中, 신규, 진행, 진행 중""",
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
