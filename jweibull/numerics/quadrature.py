"""Quadrature rules, built on the host."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Rule(NamedTuple):
    nodes: NDArray[np.float64]
    weights: NDArray[np.float64]


def sinh_rule(size: int, *, width: float, reach: float, centre: float = 0.0) -> Rule:
    """A rule of `size` nodes on the line, dense within `width` of `centre`, out to ±`reach`.

    It is the trapezoid rule after x = centre + width × sinh t, and converges geometrically for
    analytic integrands with exponential tails.
    """
    end = np.arcsinh(reach / width)
    t, step = np.linspace(-end, end, size, retstep=True)
    return Rule(centre + width * np.sinh(t), step * width * np.cosh(t))


def unit_rule(size: int) -> Rule:
    """The tanh-sinh rule of `size` nodes on (0, 1), for integrands singular at either end."""
    t, step = np.linspace(-3, 3, size, retstep=True)
    x = np.pi * np.sinh(t)
    return Rule(1 / (1 + np.exp(-x)), step * np.pi * np.cosh(t) / (2 + 2 * np.cosh(x)))


def gauss_rule(measure: Rule, size: int) -> Rule:
    """The Gauss rule of `size` nodes for a finely discretised measure (Golub and Welsch, 1969)."""
    mass = measure.weights.sum()
    basis = np.zeros((size, measure.nodes.size))
    basis[0] = np.sqrt(measure.weights / mass)
    for degree in range(1, size):
        vector = measure.nodes * basis[degree - 1]
        for _ in range(2):  # one pass leaves the Lanczos vectors far from orthogonal
            vector -= (basis @ vector) @ basis
        basis[degree] = vector / np.linalg.norm(vector)
    nodes, vectors = np.linalg.eigh((basis * measure.nodes) @ basis.T)
    return Rule(nodes, mass * vectors[0] ** 2)
