"""A differentiable likelihood engine for Weibull inference, and for any other likelihood.

Names are imported when first used, so that importing the package does not import JAX.
"""

from jweibull.errors import AccuracyWarning, DataError, NoEstimateError, Status
lazy from jweibull import plan, plots, pure, special
lazy from jweibull.custom.model import model
lazy from jweibull.files.reading import read
lazy from jweibull.lifetime.contrasts import outlives, ratio
lazy from jweibull.lifetime.data.sample import interval_sample, sample
lazy from jweibull.lifetime.data.steps import steps
lazy from jweibull.lifetime.data.stresses import arrhenius, inverse_power
lazy from jweibull.lifetime.data.warranty import warranty
lazy from jweibull.lifetime.laws.distribution import distribution
lazy from jweibull.lifetime.laws.families import family
lazy from jweibull.lifetime.life_targets import coefficient, incidence, quantile, reliability
lazy from jweibull.papers.datasets import dataset
lazy from jweibull.papers.reproduction import reproduce
lazy from jweibull.recurrent.history import repairs
lazy from jweibull.recurrent.power_law import mtbf
lazy from jweibull.results.batches.batch import fit_batch
lazy from jweibull.results.batches.iterate import iterate
lazy from jweibull.results.comparing import compare
lazy from jweibull.results.fitting import fit
lazy from jweibull.results.method_names import estimator, method
lazy from jweibull.results.parts import fit_each
lazy from jweibull.studies.checking import check
lazy from jweibull.studies.design import design, grid
lazy from jweibull.studies.simulate import simulate
lazy from jweibull.studies.tuning import tune

__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "DataError",
    "NoEstimateError",
    "Status",
    "arrhenius",
    "check",
    "coefficient",
    "compare",
    "dataset",
    "design",
    "distribution",
    "estimator",
    "family",
    "fit",
    "fit_batch",
    "fit_each",
    "grid",
    "incidence",
    "interval_sample",
    "inverse_power",
    "iterate",
    "method",
    "model",
    "mtbf",
    "outlives",
    "plan",
    "plots",
    "pure",
    "quantile",
    "ratio",
    "read",
    "reliability",
    "repairs",
    "reproduce",
    "sample",
    "simulate",
    "special",
    "steps",
    "tune",
    "warranty",
]


def __dir__() -> list[str]:
    return __all__
