"""Everything that a user can call: what the package exports, and the classes that those return."""

import importlib
import inspect

import jweibull as jw

RESULTS = [
    "lifetime.data.sample.Sample",
    "results.fitted.Fit",
    "results.lifetime_fit.LifetimeFit",
    "results.fitted_distribution.Distribution",
    "results.repairs_fit.RepairsFit",
    "results.posteriors.PosteriorDistribution",
    "results.answers.Interval",
    "results.answers.Test",
    "results.report.Report",
    "results.comparing.Comparison",
    "results.parts.Parts",
    "results.replacement.Replacement",
    "results.forecasts.forecast.Forecast",
    "studies.designs.one_design.Design",
    "studies.study.Study",
    "studies.grid_studies.Studies",
    "studies.rejections.Rejections",
    "studies.performance.Performance",
    "studies.coverage.Coverage",
    "studies.moments.Measure",
    "studies.checking.Check",
    "studies.tuning.Tuned",
    "results.batches.batch.Batch",
    "papers.reproduction.Reproduction",
    "lifetime.data.view.Data",
    "planning.shown.Shown",
    "planning.demonstration.Demonstration",
    "planning.precision.Precision",
    "planning.sample_size.SampleSize",
    "planning.accelerated.AcceleratedPlan",
]


def functions():
    """By name: the exported functions, and the methods of the results."""
    found = {name: getattr(jw, name) for name in jw.__all__}
    for module in (jw.pure, jw.plan, jw.plots, jw.special):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for path in RESULTS:
        module, _, name = path.rpartition(".")
        members = vars(getattr(importlib.import_module(f"jweibull.{module}"), name))
        found |= {f"{name}.{key}": each for key, each in members.items() if key[0] != "_"}
    return {name: each for name, each in found.items() if inspect.isfunction(each)}
