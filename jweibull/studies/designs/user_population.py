"""The population of a model that the user wrote."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.custom import user_diagnosis as diagnosis
from jweibull.custom.binding import NO_DRAW, Model
from jweibull.custom.user_likelihood import values_in
from jweibull.custom.user_problem import UserProblem, UserSampler, bind
from jweibull.engine.problem import Details
from jweibull.engine.profile import theta_of
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.recurrent.history import Repairs
from jweibull.recurrent.power_law import bind_repairs
from jweibull.runtime.blocks import Blocking
from jweibull.runtime.waiting import waiting
from jweibull.studies.designs.draws import drawn
from jweibull.studies.designs.one_design import Design
from jweibull.studies.designs.population import Others, Population

_DRAWS = 400  # for each replicate; their errors are independent, and average out over a study


@dataclasses.dataclass(frozen=True, eq=False)
class UserPopulation(Population):
    """A model here is a problem, bound to the sample that the user gave."""

    model: UserProblem
    numbers: Floats
    _sampler: UserSampler

    def __post_init__(self) -> None:
        free = self.model.parameters.free
        others = Others(
            self.numbers[free], "coefficient", Details("estimates", tuple(free.tolist()))
        )
        attributes = {"model": self.model.named_model}
        vars(self).update(title=self.model.title, attributes=attributes, others=others)

    def sampler(self, long: bool = False) -> UserSampler:
        return self._sampler

    def problem(self, model: UserProblem, long: bool = False) -> UserProblem:
        starting = dataclasses.replace(model.likelihood, starter=model.binding.traced_start())
        return dataclasses.replace(model, likelihood=starting)

    def problem_of(self, model: UserProblem, sample: Any) -> UserProblem:
        likelihood = model.likelihood.of(model.binding.arrays_of(sample))
        return dataclasses.replace(model, data=sample, likelihood=likelihood)

    def samples(self, design: Design, replicates: int, seed: int) -> UserDraws:
        blocking = Blocking.for_values(values_in(self.model.likelihood.data))
        return UserDraws(design, drawn(replicates, seed, blocking, self._sampler))

    def other_model(self, model: Any, family: Any, fixed: Any) -> tuple[UserProblem, str]:
        if not isinstance(model, Model):
            raise DataError("samples of your own model are fitted by your own: give model=")
        binding, likelihood = self.model.binding, self.model.likelihood
        return bind(
            model, binding.rebuild(likelihood.data), fixed, len(likelihood.kept), 0
        ), model.name

    def labels(self, arguments: dict[str, Any]) -> dict[str, Any]:
        return {"model": self.title, **arguments}


@dataclasses.dataclass(frozen=True, eq=False)
class UserDraws(Sequence[Any]):
    """A design's samples, each with the structure of its data."""

    design: Design
    _arrays: list[Leaf]

    def __len__(self) -> int:
        return len(self._arrays[0])

    def __getitem__(self, replicate: Any) -> Any:
        """One sample; or for a slice, their arrays stacked on a first axis."""
        binding = self.design._population.model.binding
        return binding.rebuild(array[replicate] for array in self._arrays)


@hosted()
def user_design(model: Model, params: Any, data: Any, draws: Any, fixed: Any) -> Design:
    if params is None or data is None:
        raise DataError(
            "a design with a model needs params=, the true values, and data=, a sample whose "
            "sizes and covariates every replicate shares"
        )
    problem = bind(model, data, fixed, draws, 0, most_draws=_DRAWS)
    if model.draw is None:
        raise DataError(f"a study needs samples: {NO_DRAW}")
    return _design_of(problem, params, fixed)


@hosted()
def repairs_design(params: Any, data: Repairs, fixed: Any) -> Design:
    return _design_of(bind_repairs(data, fixed, repeated=True), params, fixed)


def _design_of(problem: UserProblem, params: Any, fixed: Any) -> Design:
    parameters = problem.parameters
    if fixed and isinstance(params, Mapping):
        params = {name: fixed[name] for name, _, _ in parameters.declared if name in fixed} | dict(
            params
        )
    numbers = np.asarray(parameters.as_numbers(params, "params"), float)
    if any(numbers[place] != value for place, value in problem.fixed.items()):
        raise DataError("your own model is drawn at its fixed values: params must agree with them")
    parameters.check(numbers, "params")
    source = problem.likelihood.starting_at(numbers)
    theta = theta_of(source.chart, numbers)
    with waiting("checking the model"):
        diagnosis.check_strata(source, theta)
        many = np.ones(max(len(source.kept), min(2_000_000 // values_in(source.data), 4000)))
        diagnosis.checked(dataclasses.replace(source, kept=many), theta)
    arguments = {name: value.tolist() for name, value in parameters.as_dict(numbers).items()}
    arguments.setdefault("n", problem.binding.units)
    return Design(
        arguments, UserPopulation(problem, numbers, UserSampler(source.bare(), theta)), problem
    )
