"""What the words inside a header suggest. Only the values below it can confirm that."""

import re
import unicodedata
from functools import cache, lru_cache

from service.trackers.classify.vocabulary import words

# For each topic the beginnings of words. `.` ends a whole word, and `*` may start inside one, as
# in a German compound. Chinese, Japanese and Korean match anywhere.
_TOPICS = {
    "opening": """creat crée cread criad criaç open report submi soumis rais found. logged detect
        detecç discover identified identification filed filing enter entry observ regist receiv
        occur added erstell angelegt anlage *meld erfass eröffn gefunden entdeck eingang ouvert
        signal déclar apert abiert abert envío enviad alta. relat ocorr segnal invio inseri
        aangemaakt aanmaak ingediend utworz zgłosz vytvoř skapad opprett oprett luotu созда откры
        регистр обнаруж 作成 登録 起票 発生 発見 報告 创建 提交 报告 发现 등록 생성""",
    "date": "date. *datum fecha. data. timestamp дата 日付 日期",
    "sighting": "test seen noticed executed prueba 実施 测试",
    "closing": """clos resol solv fixed fix. fixing complet done finish end. ended geschlossen
        abgeschlossen abschlus schließ erledig gelöst lösung behob beheb ferm clôtur corrig correc
        cerr cierre resuel soluc fechad fechament encerr conclu finaliz chius risol geslot sluit
        opgelost zamkn rozwiąz uzavř stängd закры реш исправ 完了 解決 終了
        修正 关闭 解决 완료 해결""",
    "change": """updat modif chang edit last. aktualis geänder änderung jour. actualiz atualiz
        alterad aggiorn gewijzigd bijgewerkt zmodyfik обнов измен 更新 변경 수정""",
    # A date that is a plan, or is of something other than the bug.
    "aside": """due target expect plan estimat deadline sla. eta. fällig frist termin. previst prévu
        échéance prazo vencim scadenz release build sprint milestone version respon comment view
        user account author repo. assign retest reopen export snapshot срок 予定 期日 期限""",
    "status": """*status state. stage step phase workflow action event activity transition statut
        état étape estado estatus situaç etapa paso. stato zustand schritt stan. stav. статус
        состояни этап 状態 状況 ステータス 状态 상태""",
    "former": "previous prior. old. from. before original",
    "resolution": """resolution outcome disposition reason lösung resolución resolução risoluzione
        oplossing rozwiązanie решение резолюц 解決状況 完了理由 解决方案""",
    "type": "type *typ. kind. class nature tipo *art. soort rodzaj тип. 種別 種類 タイプ 类型 유형",
    "severity": """sever sev. gravid graved gravit *schwere auswirkung criticid criticalit ernst.
        ważność критичн серьезн важност влияние 重要度 重大度 严重 심각도""",
    "priority": "prio приоритет 優先度 优先级 우선",
    "component": """compon composant kompon modul subsystem categor kategor компонент модуль
        категор カテゴリ モジュール 模块""",
    "version": "*version versão versões versie wersja верси バージョン 版本",
    "affected": "affect afet afect betrifft betroffen produ software app. затрон продукт 影響 影响",
    "milestone": "milestone meilenstein jalon hito. веха マイルストーン 里程碑",
    "aimed": "target ziel cible previst objetivo alvo целев",
    "labels": "label tags. etiquet étiquet stichw метк ラベル 标签",
    "title": "title summary subject headline titel titre título resum résumé zusammenfassung 件名",
    "bug": """bug defect issue ticket fault fail error crash incident problem *fehler défaut
        anomali bogue erreur défaillance fallo falla defeit erro falha incidenc difett guast fout
        błęd błąd ошиб дефект баг отказ сбо バグ 不具合 障害 故障 缺陷 错误 결함 버그""",
    "id": "id. no. nr. num. number key. ref. numero *nummer номер 番号 编号 번호",
    "period": """period week wk. day. month sprint iteration interval *woche kw. tag. monat semaine
        jour. mois semana día. mes. settimana giorno mese недел день месяц 週 周 주차""",
    "running": "cum kumul acumul accumul total gesamt overall sum. far. накоп всего 累計 累積 累计",
    # Beside a word for bugs, these make it something other than how many were found.
    "measure": """rate ratio density percent pct. per. avg. mean code. time level open. remaining
        outstanding backlog offen abiertos abertos ouverts""",
}
_UNSPACED = re.compile("[\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff]")


@lru_cache(maxsize=4096)
def topics_of(header: str) -> frozenset[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    spelled = words(re.sub("[#№]|n°", " no ", spaced))
    return frozenset(topic for topic in _TOPICS if _pattern(topic).search(spelled))


@cache
def _pattern(topic: str) -> re.Pattern[str]:
    def form(stem: str) -> str:
        is_loose = stem.startswith("*") or _UNSPACED.match(words(stem))
        return ("" if is_loose else r"\b") + words(stem) + r"\b" * stem.endswith(".")

    return re.compile("|".join(map(form, _TOPICS[topic].split())))
