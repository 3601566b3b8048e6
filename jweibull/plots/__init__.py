"""Pictures of fits and studies. Each function takes matplotlib axes as `ax`, and returns them."""

import importlib.util

if importlib.util.find_spec("matplotlib") is None:
    raise ImportError('plots need matplotlib: install it, or the extra, with pip install ".[plot]"')

from jweibull.plots.choices import ranking, replacement
from jweibull.plots.curves import hazard, survival
from jweibull.plots.forecasts import forecast
from jweibull.plots.grids import nested_loop, power, zip_plot
from jweibull.plots.paper import probability, residuals
from jweibull.plots.posteriors import posterior
from jweibull.plots.profiles import likelihood
from jweibull.plots.repairs import mean_cumulative
from jweibull.plots.stress import life_stress
from jweibull.plots.studies import bias, coverage, discrepancy

__all__ = [
    "bias",
    "coverage",
    "discrepancy",
    "forecast",
    "hazard",
    "life_stress",
    "likelihood",
    "mean_cumulative",
    "nested_loop",
    "posterior",
    "power",
    "probability",
    "ranking",
    "replacement",
    "residuals",
    "survival",
    "zip_plot",
]
