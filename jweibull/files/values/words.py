"""The words that files use, in English and some other languages.

A known word saves the user a question. A word that is missing here does no harm, since
`accounting` judges the rows and columns that are not recognised by their numbers.
"""

import enum
import functools
import re
import unicodedata
from collections.abc import Sequence


class State(enum.IntEnum):
    UNSTATED = 0
    FAILED = 1
    CENSORED = 2
    LEFT = 3
    INTERVAL = 4


OPPOSITE = {State.FAILED: State.CENSORED, State.CENSORED: State.FAILED}


def plain(text: str) -> str:
    """Without case or accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@functools.lru_cache(4096)
def key(text: str) -> str:
    """A name or a word without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", plain(text))


@functools.lru_cache(4096)
def tokens(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain(spaced)))


def first_few(items: Sequence[object], most: int = 20) -> str:
    return ", ".join(map(str, items[:most])) + ", ..." * (len(items) > most)


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


TIME = vocabulary(
    "time times hour hours hr hrs minute minutes mins second seconds days weeks months years cycle "
    "cycles kilocycles megacycles revolutions revs miles mileage km kilometers kilometres distance "
    "life lives lifetime lifetimes duration ttf tbf futime survivaltime survtime runtime uptime "
    "odometer zeit stunden laufzeit lebensdauer betriebsstunden dauer tage monate zyklen "
    "lastwechsel temps heures durée jours tiempo horas duración días meses ciclos tempo duração "
    "ore durata giorni cicli tijd uren levensduur tid timmar czas время часы "
    "наработка 时间 時間 寿命"
)
FAILED = vocabulary(
    "failed failure failures fail fails event events dead death deaths died observed uncensored "
    "broken broke fractured ruptured ausfall ausfälle ausgefallen defekt panne défaillance "
    "défaillances défaillant falla fallas fallo fallos falló fallado falha falhas falhou evento "
    "guasto guasti gefaald awaria отказ отказы 故障 失效"
)
CENSORED = vocabulary(
    "censored suspended suspension suspensions runout runouts survived survivor survivors alive "
    "running unfailed withdrawn rightcensored surviving zensiert durchläufer überlebt censuré "
    "censurés suspendu censurado censurados censurada suspendido suspendidos suspenso censurato "
    "sospeso gecensureerd цензурировано 删失 截尾 打ち切り"
)
STATUS = vocabulary(
    "status censor censoring cens state delta indicator outcome result fustat zustand ergebnis "
    "état statut résultat estado resultado censura situação stato esito статус состояние 状态 状態"
)
STATES = {
    **dict.fromkeys(FAILED | vocabulary("f exact fracture rupture bruch"), State.FAILED),
    **dict.fromkeys(
        CENSORED
        | vocabulary(
            "s c r right susp suspend cens censor stillrunning pass passed ok working stillworking "
            "operating operational inservice stillinservice inoperation active intact unbroken "
            "nofailure notfailed didnotfail dnf survive läuft inbetrieb intakt enservice enmarche "
            "funcionando operando enservicio"
        ),
        State.CENSORED,
    ),
    **dict.fromkeys(vocabulary("l left leftcensored"), State.LEFT),
    **dict.fromkeys(vocabulary("i interval intervalcensored"), State.INTERVAL),
}
TRUTHS = {
    **dict.fromkeys(vocabulary("1 true t yes y ja wahr oui vrai sí sim verdadero да 是"), True),
    **dict.fromkeys(vocabulary("0 false f no n nein falsch non faux não falso nee нет 否"), False),
}
NEGATIONS = vocabulary("no not non without never free kein keine nicht ohne sans pas sin sem não")
# Among failure modes, these may stand for a unit that did not fail.
MAYBE_SURVIVED = (
    CENSORED
    | NEGATIONS
    | vocabulary(
        "removed removal preventive preventative pm planned scheduled stopped terminated end ended "
        "replaced retired sold good fine ok still service nff overhaul upgrade lost none working"
    )
)
PLACEHOLDERS = vocabulary("tbd tba unknown missing lost pending error nodata void invalid blank")

# The labels of rows that sum up others; and labels that may, but could also name a unit.
TOTALS = vocabulary(
    "total totals subtotal sum summe gesamt somme suma soma totale totaal итого всего сумма 合计 "
    "总计 合計"
)
SUMMARIES = TOTALS | vocabulary(
    "mean average avg median std stdev stddev sd deviation variance mtbf mttf mittelwert "
    "durchschnitt standardabweichung moyenne médiane promedio gemiddelde среднее 平均"
)
MAYBE_SUMMARIES = vocabulary(
    "min max minimum maximum range count n cv cov beta eta β η alpha shape scale slope modulus "
    "weibull characteristic media mediana anzahl overall all"
)
BESIDE_SUMMARIES = (
    TIME
    | FAILED
    | vocabulary("grand sub standard st dev value of the all units sample parameter size général")
)
