"""Checking that what a user wrote is a law of lifetimes, and taking its outline."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jweibull.columns import Floats
from jweibull.engine.parameters import Params
from jweibull.errors import DataError
from jweibull.lifetime.laws.written import Outline, WrittenLaw
from jweibull.numerics.trees import Leaf
from jweibull.runtime.inverse import NoInverseError
from jweibull.runtime.kernels import on_host

_POINTS = 2400
_EVERYWHERE = 12 * np.sinh(np.linspace(-4.6, 4.6, _POINTS))  # log times, out to ±600
_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(6) + np.array([[1], [0]])) / 2
_FAINT = 25.0  # a fall in the log of a density or a chance, beyond which rounding may show


class _Curves(NamedTuple):
    log_survival: Leaf
    log_density: Leaf  # of log time
    implied_density: Leaf  # by the slope of the survival function, or the CDF
    other_survival: Leaf  # by the CDF, if that is given too
    inverse: Leaf  # the log time again, from its hazard; NaN if there is no closed form


@on_host("law")
def _curves(law: WrittenLaw, p: Params, y: Leaf) -> _Curves:
    survival, density = law.log_survival(p, y), law.log_density(p, y)
    chances = [each for each in law.functions if each[0] != "log_density"]
    other = dataclasses.replace(law, functions=tuple(chances[-1:])) if chances else law
    implied = law.implied_density(p, y) if chances else density
    try:
        inverse = jnp.log(law.undone(p, -survival))
    except NoInverseError:
        inverse = jnp.nan * y
    other_survival = other.log_survival(p, y) if chances else survival
    return _Curves(survival, density, implied, other_survival, inverse)


def examined(law: WrittenLaw, start: Params) -> Outline:
    """The law's outline at its start.

    It is checked there and at a point nearby, since a start of 1 can hide a missing factor.

    Raises:
        DataError: It is no law, and the message says how.
    """
    start = start | ({"scale": np.float64(1)} if "scale" in start else {})
    outline = _checked(law, start, strict=True)
    assert outline is not None
    law = dataclasses.replace(
        law, outline=Outline(tail=outline.tail, log_median=outline.log_median)
    )
    other = _checked(law, _nearby(law, start), strict=False)
    at = np.full(_POINTS, outline.log_median)

    def log_hazard(p: Params, y: Floats) -> float:
        return float(np.log(-_curves(law, p, y).log_survival[0]))

    with np.errstate(all="ignore"):
        usual = log_hazard(start, at)
        tripled = (
            log_hazard(start | {"scale": np.float64(3)}, at + np.log(3))
            if "scale" in start
            else usual
        )
        if not abs(tripled - usual) < 1e-6:
            raise DataError(
                f"the scale of {law.name!r} is not a scale of time: the law changes when it and t "
                "are both tripled. Use it only as t / scale, or give the parameter another name"
            )
        lengthens = not log_hazard(_nearby(law, start, law.acts_on or law.leading), at) > usual
    elasticity = 0.0
    sharper = law.sharpness and _checked(law, _nearby(law, start, law.sharpness), strict=False)
    if sharper:
        elasticity = np.log(sharper.slope / outline.slope) / np.log(_FACTOR)
    return outline._replace(
        elasticity=round(float(elasticity), 6) * bool(abs(elasticity) > 0.3),
        lengthens=lengthens,
        is_weibull=outline.is_weibull and other is not None and other.is_weibull,
        has_inverse=outline.has_inverse and (other is None or other.has_inverse),
    )


_FACTOR = 1.3


def _nearby(law: WrittenLaw, start: Params, only: str | None = None) -> Params:
    """With every parameter but a scale a little greater, or with `only` that one."""
    found = dict(start)
    for number, (name, kind) in enumerate(law.parameters.items()):
        if name == only or (only is None and name != "scale"):
            value, (low, high) = start[name], kind.limits
            step = (_FACTOR - 1) * (abs(value) or 0.1) * (1 if only else 1 + number / 2)
            moved = min(value + step, (value + high) / 2)
            found[name] = np.float64(
                moved if moved > value else max(value - step, (value + low) / 2)
            )
    return found


def _checked(law: WrittenLaw, p: Params, strict: bool) -> Outline | None:
    """Unless it is `strict`, None where the law is not defined at `p`."""
    where = ", ".join(f"{name} = {value:g}" for name, value in p.items())
    what = f"at {where}, the law {law.name!r}"
    by_density = not (law.has("log_survival") or law.has("log_cdf"))
    wide = _curves(law, p, _EVERYWHERE)
    with np.errstate(all="ignore"):
        if not by_density and (strict or not np.isnan(wide.log_survival).all()):
            _check_chances(law, wide.log_survival, what)
        falls = np.gradient(-np.exp(wide.log_survival), _EVERYWHERE)
        mass = wide.log_density if by_density else np.log(falls)
        mass = np.where(np.isfinite(mass), mass, -np.inf)
        if not mass.max() > -1e300:
            if not strict:
                return None
            raise DataError(
                f"{what} is NaN or constant at every time. Give another start, and list in "
                "positive= what must be above 0"
            )
        inside = np.flatnonzero(mass > mass.max() - _FAINT)
        ends = _EVERYWHERE[np.clip([inside[0] - 1, inside[-1] + 1], 0, _POINTS - 1)]
        y = np.linspace(ends[0], ends[1], _POINTS)
        if by_density:
            law = _integrable(law, p, y, what)
        curves = _curves(law, p, y)
        _check_agreement(curves, y, what)
        return _outline(curves, y, law.outline.tail)


def _check_chances(law: WrittenLaw, log_survival: Floats, what: str) -> None:
    known = np.flatnonzero(~np.isnan(log_survival))
    if not known.size:
        if law.has("log_survival"):
            return
        raise DataError(
            f"{what} has a CDF that is NaN or above 1 at every time. Give its log, and a start at "
            "which it is defined"
        )
    logs, times = log_survival[known], np.exp(_EVERYWHERE[known])
    rises = (logs[1:] > logs[:-1] + 1e-9 * (1 + np.abs(logs[:-1]))) & (logs[1:] > -_FAINT)
    if rises.any():
        middle = times[int(np.median(np.flatnonzero(rises)))]
        raise DataError(
            f"{what} has a survival function that rises, near t = {middle:.3g}. Check its sign, "
            "and that a CDF is given as log_cdf="
        )
    # With a very small shape it nears 1 slowly, but it does so without end.
    if not (
        abs(logs[0]) < 1e-6 or (logs[0] > max(logs[len(logs) // 20] / 2, -0.1) and logs[0] < 0)
    ):
        raise DataError(
            f"{what} has a survival function that does not start at 1: it is {np.exp(logs[0]):.6g} "
            f"at t = {times[0]:.3g}, and NaN or no nearer before that. Return its log; and if no "
            "unit can fail before some time, return 0 until then, by jnp.where"
        )


def _check_agreement(curves: _Curves, y: Floats, what: str) -> None:
    pairs = {
        "a density that disagrees with its survival function": (
            curves.log_density,
            curves.implied_density,
        ),
        "a CDF and a survival function that disagree": (curves.other_survival, curves.log_survival),
    }
    for fault, (one, other) in pairs.items():
        gaps = np.abs(np.nan_to_num(np.exp(one)) - np.nan_to_num(np.exp(other)))
        if gaps.max() > 1e-6 * np.nanmax(np.exp(other)):
            at = np.argmax(gaps)
            raise DataError(
                f"{what} has {fault}: at t = {np.exp(y[at]):.3g} one gives "
                f"{np.exp(one[at] - other[at]):.6g} times the other. Check the normalising "
                "constant, or give one function and let the rest be derived"
            )


def _integrable(law: WrittenLaw, p: Params, y: Floats, what: str) -> WrittenLaw:
    """The law of a density, with a way of integrating it that a Gauss rule on the grid confirms."""
    step = y[1] - y[0]
    logs = np.array([_curves(law, p, y + step * node).log_density for node in _NODES])[:, :-1]
    cells = step * _WEIGHTS @ np.nan_to_num(np.exp(logs))
    # The cells at an end of its range hold a jump or a pole.
    whole = np.convolve(~np.isfinite(logs).all(axis=0), np.ones(9), "same") == 0
    if abs(cells.sum() - 1) > (1e-6 if whole.all() else 0.02):
        raise DataError(
            f"{what} has a density that integrates to {cells.sum():.6g}, and not to 1. Include its "
            "normalising constant, and give the density of t itself"
        )
    middle = float(y[np.argmax(np.cumsum(cells) > 0.5)])
    for tail in dict.fromkeys([law.outline.tail, "lower", "upper"]):
        tried = (
            dataclasses.replace(law, outline=Outline(middle, tail=tail))
            if tail != law.outline.tail
            else law
        )
        falls = -np.diff(np.exp(_curves(tried, p, y).log_survival))
        if (np.abs(falls - cells)[whole] < 1e-7).all():
            return tried
    raise DataError(
        f"{what} has a density that cannot be integrated accurately, as it has a corner or its "
        "range has two ends: give log_survival= or log_cdf= too"
    )


def _outline(curves: _Curves, y: Floats, tail: str) -> Outline:
    hazard = -curves.log_survival
    slopes = np.exp(curves.log_density + hazard) / hazard
    failing = 1 - np.exp(np.nanmin(curves.log_survival))
    seen = (hazard > 1e-6 * failing) & (hazard < 15) & np.isfinite(slopes)
    median = np.log(-np.log1p(-failing / 2))
    log_median, slope = (
        np.interp(median, np.log(hazard[seen]), each[seen]) for each in (y, slopes)
    )
    is_weibull = bool(np.ptp(slopes[seen]) < 1e-6 * slope)
    return Outline(
        round(float(log_median), 3),
        round(float(slope), 9),
        is_weibull=is_weibull,
        tail=tail,
        has_inverse=bool(np.abs(curves.inverse - y)[seen].max() < 1e-8),
    )
