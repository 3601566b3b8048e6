"""Units of measurement: their spellings, and which convert exactly to which."""

from typing import NamedTuple

from jweibull.files.values.words import STATES, key, plain


class Unit(NamedTuple):
    name: str
    family: str  # units of one family convert to each other
    size: float


_CONVERTIBLE = {
    Unit("ms", "time", 0.001): "ms msec milliseconds",
    Unit("seconds", "time", 1): "s sec secs second seconds sek sekunden secondes segundos",
    Unit("minutes", "time", 60): "min mins minute minutes minuten minutos minuti мин",
    Unit("hours", "time", 3600): "h hr hrs hour hours std stunden heure heures hora horas ore uur "
    "uren timmar godz ч час часов часы 小时 時間",
    Unit("days", "time", 86400): "d day days tag tage jour jours dia dias giorni dagen дней дни 天",
    Unit("weeks", "time", 604800): "wk wks week weeks wochen semaines semanas",
    Unit("months", "calendar", 1): "mo mos mth mths month months monate mois meses mesi",
    Unit("years", "calendar", 12): "y yr yrs year years jahre ans anos anni",
    Unit("km", "distance", 1): "km kms kilometers kilometres км",
    Unit("miles", "distance", 1.609344): "mi mile miles",
    Unit("cycles", "cycles", 1): "cyc cycle cycles zyklen ciclos cicli lastwechsel",
    Unit("kilocycles", "cycles", 1e3): "kcycles kilocycles",
    Unit("megacycles", "cycles", 1e6): "megacycles",
    Unit("MPa", "pressure", 1): "mpa n/mm2",
    Unit("GPa", "pressure", 1e3): "gpa",
    Unit("kPa", "pressure", 1e-3): "kpa",
    Unit("N", "force", 1): "n",
    Unit("kN", "force", 1e3): "kn",
    Unit("V", "voltage", 1): "v volts",
    Unit("kV", "voltage", 1e3): "kv",
}
_OTHERS = (
    "m mm cm µm nm ft m/s km/h mph kt knots psi ksi bar Pa kg lb lbs lbf kgf rev revs revolutions "
    "ops operations starts landings flights shots rounds pages kV/mm kWh µs FH °C °F"
)
_SPELLINGS = {plain(name): Unit(name, name, 1) for name in _OTHERS.split()} | {
    plain(spelling): unit
    for unit, spellings in _CONVERTIBLE.items()
    for spelling in spellings.split()
}
MINUTES, HOURS, DAYS = (_SPELLINGS[name] for name in ("minutes", "hours", "days"))


def named(text: str) -> Unit | None:
    return _SPELLINGS.get(plain(text).strip("()[] ").rstrip("."))


def unknown(word: str) -> Unit | None:
    """Any word but a status may be a unit, which then converts to no other."""
    return None if key(word) in STATES else Unit(word, "unknown " + key(word), 1)


def ratio(unit: Unit, other: Unit) -> float | None:
    """How many of `other` make one `unit`."""
    return unit.size / other.size if unit.family == other.family else None
