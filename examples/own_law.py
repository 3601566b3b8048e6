"""A law in three lines: fit it to a file, or to an example; bound its B10 life; and study it."""

import sys

import jax.numpy as jnp

import jweibull as jw

law = jw.distribution(
    log_cdf=lambda p, t: p["power"] * jnp.log(-jnp.expm1(-t / p["scale"])),
    start={"power": 1.0, "scale": 1.0},
    positive=["power", "scale"],
    name="generalised exponential",
)
fit = jw.fit(
    jw.read(sys.argv[1]) if sys.argv[1:] else jw.dataset("aircraft-components"), family=law
)
print(fit.interval(jw.quantile(0.1), kind="rstar"))
design = jw.design(30, removals=[1, 0] * 10, family=law, params=fit.params)
print(jw.simulate(design, ["mle", "mps", "cox-snell"], 2000))
