"""An accelerated test: three ovens for 4000 hours, and the life to expect at 40 °C.

The data are simulated, with shape 2 and an activation energy of 0.7 eV.
"""

import numpy as np

import jweibull as jw

celsius = np.repeat([85, 105, 125], [12, 10, 8])
true_scale = 2500 * np.exp(0.7 * (jw.arrhenius(celsius) - jw.arrhenius(105)))
life = true_scale * np.random.default_rng(1).weibull(2.0, len(celsius))

data = jw.sample(np.minimum(life, 4000), life <= 4000, covariates={"heat": jw.arrhenius(celsius)})
fit = jw.fit(data)
in_use = {"heat": jw.arrhenius(40)}

print(data)
print(f"shape: {fit.shape:.2f} by {fit.method}, {fit.mle.shape:.2f} by maximum likelihood")
print(f"activation energy: {fit.coefficients[1]:.2f} eV, {fit.interval('heat')}")
bound = fit.interval(jw.quantile(0.1), side="lower", covariates=in_use).low
print(f"B10 at 40 °C: {fit.quantile(0.1, covariates=in_use):,.0f} hours")
print(f"With 95% confidence it is at least {bound:,.0f} hours")
