"""Names for arrays and for pytrees of them."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

Leaf = Any  # an array: NumPy's on the host, and a tracer inside a program


def alike[Tree](trees: Sequence[Tree], keys: Sequence[Any] = ()) -> list[list[int]]:
    """The indices of `trees`, grouped by structure and shapes, and by their `keys` if given."""
    groups: dict[Any, list[int]] = {}
    for at, tree in enumerate(trees):
        leaves, structure = jax.tree.flatten(tree)
        groups.setdefault((keys and keys[at], structure, *map(np.shape, leaves)), []).append(at)
    return list(groups.values())


def stacked[Tree](trees: Sequence[Tree]) -> Tree:
    """Trees of one structure as a single tree, whose arrays have a new first axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
