"""What a column's name says that it holds."""

import enum
import functools
import re

from jweibull.files.values import units, words
from jweibull.files.values.words import CENSORED, FAILED, STATUS, TIME, vocabulary


class Role(enum.Enum):
    TIME = enum.auto()
    FAILED_TIME = enum.auto()
    CENSORED_TIME = enum.auto()
    MEASURE = enum.auto()  # a strength or a speed, which may be fitted in place of a time
    LOWER = enum.auto()
    UPPER = enum.auto()
    LAST_INSPECTED = enum.auto()
    START = enum.auto()
    END = enum.auto()
    ENTRY = enum.auto()
    STATUS = enum.auto()
    FAILED = enum.auto()
    CENSORED = enum.auto()
    MODE = enum.auto()
    COUNT = enum.auto()
    MAYBE_COUNT = enum.auto()
    AT_RISK = enum.auto()
    INSPECTED = enum.auto()
    CUMULATIVE = enum.auto()
    GROUP = enum.auto()
    ID = enum.auto()
    LABEL = enum.auto()  # of a lot, a site or a cost: never the times
    CONDITION = enum.auto()  # a stress or an age: the times only if nothing else is


TIMES = (Role.TIME, Role.FAILED_TIME, Role.CENSORED_TIME)
ENDS = (Role.START, Role.END, Role.LOWER, Role.UPPER)
STATUSES = (Role.STATUS, Role.FAILED, Role.CENSORED)

_WHOLE_NAMES = {
    Role.TIME: "t",
    Role.STATUS: "d c code fs fors sorf",
    Role.COUNT: "count counts qty quantity freq frequency frequencies numberofunits numunits "
    "nunits noofunits unitcount numberinstate anzahl stückzahl häufigkeit quantité effectif "
    "cantidad frecuencia quantidade quantità aantal количество 数量",
    Role.MAYBE_COUNT: "n number num weight weights wt units cases stk szt sztuk kpl",
    Role.GROUP: "group groups grp",
    Role.START: "from time1 t0 von desde",
    Role.END: "to time2 bis hasta",
    Role.LAST_INSPECTED: "lastinspected lastinspection lastinspectedtime",
    Role.AT_RISK: "atrisk nrisk numberatrisk noatrisk unitsatrisk risk ontest samplesize",
    Role.INSPECTED: "inspected numberinspected noinspected ninspected unitsinspected examined "
    "numberexamined tested numbertested unitstested",
    Role.ID: "no nr index row rownames obs sn unit item sample specimen rank order run test "
    "unnamed0 i",
}
_WHOLE = {name: role for role, names in _WHOLE_NAMES.items() for name in vocabulary(names)}
_ID = vocabulary("id name serial asset tag vin ref seriennummer")
_NUMBERED = vocabulary("no nr number num n code nummer numero")
_THINGS = vocabulary(
    "unit item sample specimen part pump motor machine equipment device component vehicle truck "
    "engine bearing valve patient subject order ticket test run row probe"
)
_SYSTEMS = vocabulary(
    "system systems sys unit machine equipment asset serial vin vehicle truck van bus car tractor "
    "locomotive aircraft plane tail ship vessel engine pump compressor turbine generator motor "
    "crane loader robot server printer device prototype anlage maschine fahrzeug système sistema "
    "equipo máquina"
)
_ENTRY = vocabulary(
    "entry entered enter truncation truncated trunc lefttruncation entrytime entryage"
)
_BOUNDS = {
    Role.LOWER: vocabulary("lower left lo low lb tl untere inferior"),
    Role.UPPER: vocabulary("upper right hi high ub tr obere superior"),
}
_START = vocabulary(
    "start started begin beginning initial install installed installation commissioned fitted "
    "manufactured built shipped sold purchase purchased tstart einbau inbetriebnahme beginn début "
    "inicio instalación"
)
_END = vocabulary("end ended stop stopped finish final removed removal exit tstop ausbau ende fin")
_MODE = vocabulary("mode modes cause mechanism reason failuremode ursache ausfallart causa modo")
_FILLER = vocabulary("is has was flag indicator unit units right the")
_COUNTING = vocabulary("number num no n nr nb of count counts qty quantity pcs pieces anzahl")
_LABELS = vocabulary(
    "lot batch site plant line rig station position location supplier vendor manufacturer maker "
    "brand model type material design grade class category operator shift customer region sex "
    "gender stage hist treatment trt arm inst subset cost costs price usd eur charge kosten preis "
    "coût coste costo custo zip version revision rev"
)
_CONDITIONS = vocabulary(
    "temp temperature temperatur temperatura degrees degreesc deg degc celsius kelvin humidity rh "
    "volt volts voltage kv stress load pressure rpm current amps dose force torque amplitude "
    "strain length width thickness diameter size mass height depth age year month week day repair "
    "downtime score spannung last"
)
_TALLIES = vocabulary("claims returns returned amount repairs defects occurrences tally")
_CUMULATIVE = vocabulary("cumulative cum cumul cumulated accumulated kumuliert cumulé acumulado")
_MEASURES = vocabulary("strength speed wind toughness breakdown festigkeit value")


@functools.lru_cache(4096)
def role(header: str) -> Role | None:
    """What a column of this name holds, going by the name alone."""
    bare = _bare(header)
    whole = words.key(bare)
    if whole in _WHOLE:
        weighed = _WHOLE[whole] in (Role.MAYBE_COUNT, Role.COUNT) and re.search(
            r"(?i)[(\[](k?g|lbs?|k?hz)[)\]]", header
        )
        return Role.CONDITION if weighed else _WHOLE[whole]
    found = {whole} if whole in TIME | FAILED | CENSORED | STATUS else set(words.tokens(bare))
    timed = bool(found & TIME)
    if is_cumulative(header) and not timed:
        return Role.CUMULATIVE
    if found & _ENTRY and not found & _NUMBERED:
        return Role.LABEL if found & (STATUS | {"type", "flag"}) else Role.ENTRY
    if not timed and (
        found & _MODE or (found & FAILED and found & {"type", "part", "component", "code"})
    ):
        return Role.MODE
    return _of_outcomes(found, timed) or _of_others(header, found, timed)


def _of_outcomes(found: set[str], timed: bool) -> Role | None:
    rest = found - TIME - {"to", "at"}
    for known, flag, time in (
        (FAILED, Role.FAILED, Role.FAILED_TIME),
        (CENSORED, Role.CENSORED, Role.CENSORED_TIME),
    ):
        if rest & known and rest <= known | _FILLER | _COUNTING:
            return time if timed else flag
    if found & (STATUS | FAILED | CENSORED):
        return Role.TIME if timed else Role.STATUS
    return None


def _of_others(header: str, found: set[str], timed: bool) -> Role | None:
    known_words = (
        _MEASURES | _CONDITIONS | vocabulary("left right bound limit end point endpoint interval")
    )
    if not timed and not found <= known_words:  # "Left bearing" is a side
        found = found - {"left", "right"}
    for bound, known in _BOUNDS.items():
        if found & known and not found & {"temp", "temperature", "cycle"}:
            return bound
    if found & _START or found & _END or (timed and "from" in found):
        return Role.END if found & _END else Role.START
    if timed:
        return Role.CONDITION if found & {"repair", "down", "per"} else Role.TIME
    if found & _ID or (found & _THINGS and set(words.tokens(_bare(header))) <= _THINGS | _NUMBERED):
        return Role.ID
    sized = "size" in found and found & {"batch", "lot", "group", "sample"}
    if sized or found & {"count", "counts", "qty", "quantity", "pcs", "frequency", "freq"}:
        return Role.MAYBE_COUNT
    for kind, known in (
        (Role.MEASURE, _MEASURES),
        (Role.LABEL, _LABELS),
        (Role.CONDITION, _CONDITIONS),
        (Role.MAYBE_COUNT, _COUNTING - {"of"} | _TALLIES),
    ):
        if found & known:
            return kind
    # A capital in brackets is as likely a symbol, as in "SE(S)".
    unit = unit_in(header) if re.search(r"[(\[](?![A-Z][)\]])", header) else None
    if unit is None:
        return None
    return Role.TIME if unit.family in ("time", "calendar", "distance", "cycles") else Role.MEASURE


def _bare(header: str) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]", " ", header)


def unit_in(header: str) -> units.Unit | None:
    """The unit that a name gives: in brackets, or as one of its words."""
    bracketed = re.findall(r"[(\[](.*?)[)\]]", header)
    found = words.tokens(_bare(header))
    if {"hundreds", "thousands", "millions", "k"} & set(found) or any(map(str.isdigit, found)):
        return None
    spelled = [word for word in found if word in TIME or word in ("h", "min", "sec")]
    return next(filter(None, map(units.named, bracketed or spelled)), None)


def is_timed(header: str) -> bool:
    return not TIME.isdisjoint(words.tokens(header))


def may_name_a_time(header: str) -> bool:
    """Of a start, an end or a bound: "Upper" and "Start age" may, and "Upper load" does not."""
    found = set(words.tokens(_bare(header))) - {"bound", "limit"}
    return len(found) < 2 or is_timed(header) or "age" in found or not found & _CONDITIONS


def is_system(header: str) -> bool:
    """Whether it names pieces of equipment, as "Truck" and "Machine ID" do."""
    tokens = set(words.tokens(_bare(header)))
    return bool(tokens & _SYSTEMS) and tokens <= _SYSTEMS | _NUMBERED | _ID


def is_cumulative(header: str) -> bool:
    return not _CUMULATIVE.isdisjoint(words.tokens(header))


def is_negated(header: str) -> bool:
    """As in "No failure". "No. failed" and "No of failures" are not."""
    found = words.tokens(re.sub(r"(?i)\bno(\.|\s+of\b)", "", _bare(header)))
    return not words.NEGATIONS.isdisjoint(found)


def is_counting(header: str) -> bool:
    return not _COUNTING.isdisjoint(words.tokens(_bare(header)))


def without_bound(header: str) -> str:
    """ "Hours", from "Hours Lower" or "Upper bound (hours)"."""
    ends = "|".join(sorted(_BOUNDS[Role.LOWER] | _BOUNDS[Role.UPPER] | {"bound", "limit"}))
    if role(header) not in _BOUNDS:
        return header
    rest = " ".join(re.sub(rf"(?i)\b({ends})\b", "", header.replace("_", " ")).split())
    return rest if _bare(rest).strip() else rest.strip("()[]")
