"""The population of a life model, on a test that is given by its arguments or by a sample."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.custom.binding import Model
from jweibull.engine.problem import Details
from jweibull.engine.profile import theta_of
from jweibull.errors import DataError
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.steps import Steps, by_step
from jweibull.lifetime.laws.catalogue import GENGAMMA, components_in, resolve_law
from jweibull.lifetime.laws.law import Law, LocationScale
from jweibull.lifetime.life_binding import bind_rows, bind_sample
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.life_problem import LifetimeProblem
from jweibull.lifetime.schemes.inversion import InverseTable
from jweibull.lifetime.schemes.rules import quadrature
from jweibull.lifetime.schemes.sampling import LifeSampler
from jweibull.lifetime.schemes.stops import SCHEMES, StoppingRule
from jweibull.numerics.loops import hosted
from jweibull.runtime.kernels import piece
from jweibull.runtime.traced import name_of
from jweibull.studies.designs.draws import Draws, life_draws
from jweibull.studies.designs.one_design import Design
from jweibull.studies.designs.population import Others, Population
from jweibull.studies.designs.specification import one_each, specified
from jweibull.studies.designs.templates import LifeTest, RepeatedTest, SpecifiedTest, never_failing

_OF_THE_MODEL = ("model", "params", "fixed", "shape_covariates", "labelled", "family", "data")
_OF_THE_TRUTH = ("shape", "scale", "coefficients")


@dataclasses.dataclass(frozen=True, eq=False)
class LifePopulation(Population):
    model: LifeModel
    numbers: Floats
    test: LifeTest
    min_failures: int
    by_params: bool  # or else it is a plain family that was given by `shape` and `scale`
    _samplers: dict[bool, LifeSampler] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        law, params = self.model.law, self.model.parameters.as_plain(self.numbers)
        name = _name_of(law) if self.by_params else law.name
        family = law.family if isinstance(law, LocationScale) else law.part
        about = {
            "family": family,
            "min_failures": self.min_failures,
            "groups": self.model.terms.groups,
        }
        attributes, size = params | about | self.test.attributes, len(self.numbers)
        others = Others(self.numbers, "coefficient", Details("estimates", tuple(range(size))))
        if not self.by_params:
            kind = "scale" if "scale" in params else "coefficient"
            logs = np.log(self.numbers[1:]) if "scale" in params else self.numbers[1:]
            attributes = {"coefficients": logs, "scale": float(np.exp(logs[0]))} | attributes
            others = Others(logs, kind, Details("log_scales", tuple(range(size - 1))))
        title = f"{name}, {SCHEMES[self.test.setting.scheme]}"
        vars(self).update(title=title, attributes=attributes, others=others)
        vars(self).update(needs_float64=attributes.get("sampler") is not None)

    def is_long(self, replicates: int) -> bool:
        law = self.model.law
        starts = len(law.seeds)
        return super().is_long(
            replicates * (1 if starts == 1 else 4 * starts * max(law.components, 1))
        )

    @hosted()
    def sampler(self, long: bool = False) -> LifeSampler:
        if long not in self._samplers:
            rows = self.test.template(long)
            setting, unknown = self.test.setting, StoppingRule("unknown", np.ones(1))
            chart = _framed(bind_rows(self.model, setting, rows, unknown).model.chart, self.numbers)
            theta = theta_of(chart, self.numbers)
            if not all(np.isfinite(part).all() for part in jax.tree.leaves(theta)):
                raise DataError(
                    "params are beyond the range in which estimates are sought: fix them"
                )
            drawing = LifeSampler(rows, chart, theta, min_failures=np.float64(self.min_failures))
            found = self.test.sampler(drawing, long, self.model, self.numbers)
            searches = self.model.law.is_inverted_by_search and found.own is None
            if searches and long and rows.log_entry is None and rows.layout.step_ends is None:
                found = dataclasses.replace(found, inverse=InverseTable.of(found))
            self._samplers[long] = found
        return self._samplers[long]

    @functools.cached_property
    def rule(self) -> StoppingRule:
        return self.test.rule(self.sampler())

    def problem(self, model: LifeModel, long: bool = False) -> LifetimeProblem:
        setting, rows = self.test.setting, self.test.template(long)
        setting = setting._replace(fewest_failures=setting.fewest_failures or self.min_failures)
        rows = rows.replace(mode=np.zeros(rows.count.shape, int))
        return bind_rows(model, setting, rows, self.rule, lambda: self.samples(None, 1, 0)[0])

    def problem_of(self, model: LifeModel, sample: Sample) -> LifetimeProblem:
        return bind_sample(model, sample)

    def expecting(self) -> Any:
        problem = self.problem(self.model).expecting
        fine = problem.stopping and quadrature(self.rule, problem.rows)
        return dataclasses.replace(problem.model, stopping=fine)

    def samples(self, design: Any, replicates: int, seed: int) -> Draws:
        modes = self.model.modes if self.model.law.labelled else ()
        about = self.test.by_unit, self.rule, modes
        return life_draws(design, self.sampler(self.is_long(replicates)), replicates, seed, *about)

    def admits(self, sample: Sample) -> bool:
        return sample.failures >= self.min_failures

    def other_model(self, model: Any, family: Any, fixed: Any) -> tuple[LifeModel, str]:
        if isinstance(model, Model):
            raise DataError(
                "a life model fits a life model's samples, and your own those of your own: for "
                "lives of your own, give the design a sampler"
            )
        modes = self.model.modes if self.model.law.labelled else ()
        law = resolve_law(model, family, None, len(modes))
        return LifeModel.of(law, self.model.terms, None, fixed, modes), _name_of(law)

    def labels(self, arguments: dict[str, Any]) -> dict[str, Any]:
        model, family = _name_of(self.model.law).split(" ", 1)
        found = {"family": family, "scheme": self.test.setting.scheme, **arguments}
        return (
            {"model": model} | found
            if self.by_params
            else found | {"shape": self.attributes["shape"]}
        )

    def identity(self, arguments: dict[str, Any]) -> dict[str, Any]:
        return (
            self.labels(arguments)
            if self.by_params
            else {"family": self.model.law.name, **arguments}
        )


def _name_of(law: Law) -> str:
    return f"{law.name if law == GENGAMMA else law.model} {law.name}"


@piece()
def _framed(chart: Any, numbers: Floats) -> Any:
    return chart.framing(numbers)


@hosted()
def life_design(given: dict[str, Any], changed: list[str]) -> Design:
    """From all of `design`'s arguments, and the names of those that are not at their defaults."""
    params = {name: given[name] for name in _OF_THE_TRUTH if name in changed}
    if not isinstance(given["params"] or {}, Mapping):
        raise DataError(f"params must be a dict of the true values, not {given['params']!r}")
    params |= given["params"] or {}
    law, of_the_test = _law(given, params), [name for name in changed if name not in _OF_THE_MODEL]
    structured = any(given[name] for name in ("fixed", "shape_covariates", "params"))
    by_params = structured or given["data"] is not None or not isinstance(law, LocationScale)
    test = _test(given, [name for name in of_the_test if name not in _OF_THE_TRUTH], law)
    fitted = LifeModel.of(
        law, test.terms, given["shape_covariates"], given["fixed"], tuple(range(law.components))
    )
    true = _true_numbers(fitted, params) if by_params else _plain_numbers(fitted, given)
    model = fitted.fixing({at: float(true[at]) for at in fitted.fixed})
    least = columns.whole_number("min_failures", given["min_failures"], 1)
    population = LifePopulation(model, true, test, least, by_params)
    _check(population, fitted)
    shown = [name for name in of_the_test if not (by_params and name in _OF_THE_TRUTH)]
    arguments = {name: _shown(given[name]) for name in shown}
    if by_params:
        arguments = arguments if given["data"] is None else {"n": test.attributes["units"]}
        arguments |= {
            name: value.tolist() for name, value in fitted.parameters.as_dict(true).items()
        }
        arguments |= {name: given[name] for name in ("fixed", "labelled") if name in changed}
    return Design(arguments, population, fitted)


def _shown(value: Any) -> Any:
    if callable(value):
        return name_of(value)
    if isinstance(value, Steps):
        return repr(value)
    if isinstance(value, Mapping) and by_step(value, None):
        return {name: str(each) for name, each in value.items()}
    return np.asarray(value).tolist() if hasattr(value, "shape") else value


def _law(given: dict[str, Any], params: dict[str, Any]) -> Law:
    components = components_in(given["model"], params)
    return resolve_law(
        given["model"], given["family"], components, (components or 0) * given["labelled"]
    )


def _test(given: dict[str, Any], changed: list[str], law: Law) -> LifeTest:
    data = given["data"]
    if "sampler" in changed and law.part is not law:
        raise DataError("a sampler takes the place of a model: give one or the other")
    if data is None:
        return SpecifiedTest(specified(given))
    if not isinstance(data, Sample) or set(changed) - {"min_failures"}:
        raise DataError(
            "data= is a sample whose test every replicate repeats: give it, or n= and the censoring"
        )
    return RepeatedTest(data)


def _plain_numbers(life: LifeModel, given: dict[str, Any]) -> Floats:
    scale, coefficients, terms = given["scale"], given["coefficients"], life.form.terms
    shape = columns.bounded_number("shape", given["shape"], 0, np.inf)
    if not life.form.regression:
        if coefficients is not None:
            raise DataError("coefficients need covariates; for groups, give a scale for each")
        return np.append(
            shape, one_each("scale", columns.bounded("scale", scale, 0, np.inf), terms)
        )
    if coefficients is None:
        intercept = np.log(columns.bounded_number("scale", scale, 0, np.inf))
        return np.append([shape, intercept], np.zeros(terms - 1))
    true = columns.bounded("coefficients", coefficients, -np.inf, np.inf)
    if true.shape != (terms,) or np.any(np.not_equal(scale, 1.0)):
        raise DataError(f"give {terms} coefficients, the intercept first, and no scale")
    return np.append(shape, true)


def _true_numbers(fitted: LifeModel, params: dict[str, Any]) -> Floats:
    usual = {name: 1.0 for name in ("shape", "scale") if fitted.places(name) is not None}
    usual = {} if fitted.law.components > 1 else usual
    true = fitted.by_place(usual, "params") | fitted.fixed | fitted.by_place(params, "params")
    if missing := [name for at, name in enumerate(fitted.names) if at not in true]:
        raise DataError(f"params has no true value for {', '.join(missing)}")
    return np.array([value for _, value in sorted(true.items())])


def _check(population: LifePopulation, fitted: LifeModel) -> None:
    law = fitted.law
    if law.signed and fitted.fixed.get(0, -np.inf) > population.numbers[0]:
        raise DataError("the threshold is fixed above the true one, where units can have failed")
    if population.by_params:
        never = never_failing(population.sampler())
        if population.test.setting.scheme == "complete" and never > 1e-12:
            raise DataError("some units never fail, so the test must stop: give a cutoff")
