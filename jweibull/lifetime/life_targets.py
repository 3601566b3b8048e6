"""The targets that are predictions or coefficients of a life model."""

from typing import Any

import numpy as np

from jweibull import columns
from jweibull.engine.targets import Target


def quantile(
    probability: Any, *, age: float | None = None, mode: Any = None, without: Any = None
) -> Target:
    """The time by which a share has failed: `quantile(0.1)` is B10.

    Args:
        probability: The share. An array gives a pointwise band.
        age: The age that a unit has survived to. Times then run from that age.
        mode: The label or number of one mode or component, to take it alone.
        without: A competing mode's label or number, for the system with that mode designed out.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: A share is not between 0 and 1.

    >>> import jweibull as jw
    >>> jw.quantile(0.1)
    quantile(0.1)
    """
    share = columns.bounded("probability", probability, 0, 1)
    return Target("quantile", share, mode, _age(age), without)


def reliability(
    time: Any, *, age: float | None = None, mode: Any = None, without: Any = None
) -> Target:
    """The share that survives to a time.

    Args:
        time: The time. An array gives a pointwise band.
        age: The age that a unit has survived to. Times then run from that age.
        mode: The label or number of one mode or component, to take it alone.
        without: A competing mode's label or number, for the system with that mode designed out.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: A time is negative.

    >>> import jweibull as jw
    >>> jw.reliability(250, age=500)
    reliability(250.0, age=500.0)
    """
    return Target("reliability", columns.not_negative("time", time), mode, _age(age), without)


def _age(given: Any) -> float | None:
    if given is None or (np.ndim(given) == 0 and columns.not_negative("age", given) == 0):
        return None
    return columns.bounded_number("age", given, 0, np.inf)


def incidence(time: Any, mode: Any) -> Target:
    """The share that has failed of this mode by this time, while the other modes act too.

    Args:
        time: One time, or an array of them.
        mode: The mode's label or number.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: A time is not positive.

    >>> import jweibull as jw
    >>> jw.incidence(500, "wear")
    incidence(500.0, mode='wear')
    """
    return Target("incidence", columns.bounded("time", time, 0, np.inf), mode)


def coefficient(name: str | int) -> Target:
    """A regression coefficient.

    Args:
        name: Its name, or its position, the intercept's being 0.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    >>> import jweibull as jw
    >>> jw.coefficient("load")
    coefficient('load')
    """
    return Target("coefficient", name)
