"""From an idea to a table: is half of Yang and Xie's extra charge on log shape enough?"""

import sys
from typing import Any

import jax.numpy as jnp

import jweibull as jw


def halfway(point: Any) -> Any:
    return -0.5 * point.log_det_information - 0.5 * jnp.log(point.shape)


replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
designs = jw.grid(n=20, failures=[10, 15])
print(jw.simulate(designs, ["mle", halfway, "yang-xie"], replicates))
