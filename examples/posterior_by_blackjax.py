"""A fit's `log_posterior` in a sampler of your own choice. It needs the package blackjax."""

import blackjax
import jax
import jax.numpy as jnp
import numpy as np

import jweibull as jw

jax.config.update("jax_enable_x64", True)
fit = jw.fit(jw.dataset("aircraft-components"), jw.method("bayes", prior={"shape": (1, 3)}))


def log_density(logs: dict[str, jax.Array]) -> jax.Array:
    """A sampler wants no bounds, so it works in the logs, whose Jacobian is added."""
    return fit.log_posterior(jax.tree.map(jnp.exp, logs)) + sum(logs.values())


warming, sampling = jax.random.split(jax.random.key(0))
adaptation = blackjax.window_adaptation(blackjax.nuts, log_density)
(state, tuned), _ = adaptation.run(warming, jax.tree.map(jnp.log, fit.params), 500)
nuts = blackjax.nuts(log_density, **tuned)
_, (states, _) = blackjax.util.run_inference_algorithm(sampling, nuts, 10_000, initial_state=state)
print("by NUTS:      ", np.quantile(np.exp(states.position["shape"]), [0.025, 0.5, 0.975]).round(3))
print("by quadrature:", fit.posterior("shape").quantile([0.025, 0.5, 0.975]).round(3))
