"""A design: a population, and the model that is fitted to its samples."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.adjustments.bias import firth, median
from jweibull.engine.adjustments.cumulants import Cumulants
from jweibull.engine.methods import Method
from jweibull.engine.problem import Details, Problem
from jweibull.engine.replicates import Plan
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.runtime.kernels import piece
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting
from jweibull.studies.designs import expectations
from jweibull.studies.designs.population import Others, Population

_TABULATED_STUDY = 10_000  # replicates, from which a table of cumulants repays its compiling


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Design(Portable):
    """Made by `design`."""

    arguments: dict[str, Any]  # as the user gave them, to label results
    _population: Population
    _model: Any  # that is fitted
    _fitted_as: str = ""  # its name, if it is not the population's own
    _maker: Callable[[int], Design] | None = None  # the same test of so many units
    _problems: dict[bool, Problem] = dataclasses.field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return str(value) if len(str(value)) <= 60 else f"<{len(value)} values>"

        arguments = ", ".join(f"{name}={shown(value)}" for name, value in self.arguments.items())
        fitted = f"; fitted as {self._fitted_as}" * bool(self._fitted_as)
        return f"{self._population.title}: {arguments}{fitted}"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._population.attributes:
            raise AttributeError(f"this design has no {name!r}")
        return self._population.attributes[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._population.attributes]

    @property
    def params(self) -> dict[str, Any]:
        """The true parameters, as a fit gives them."""
        return self._truth.parameters.as_plain(self._population.numbers)

    @functools.cached_property
    @waiting("finding the information")
    def information(self) -> Floats:
        """One sample's expected information, for the free parameters in the order of `params`."""
        return expectations.information(self._population, self._truth)

    @functools.cached_property
    @waiting("finding the bias")
    def bias(self) -> dict[str, Any]:
        """The MLE's first-order bias (Cox and Snell, 1968), as a dict like `params`."""
        return self._truth.parameters.as_plain(expectations.bias(self._population, self._truth))

    @hosted()
    def draw(self, replicates: int, seed: int = 0) -> Any:
        """The samples that `simulate` fits with this seed; `[i]` gives one, ready for `fit`.

        Args:
            replicates: How many.
            seed: The seed of the random numbers.

        Returns:
            The samples. Those of lifetimes also have `time` and `failed`, with a row for each.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> jw.design(n=10, failures=4).draw(100)[0]
        10 units, 4 failures, Type II censored
        """
        return self._population.samples(
            self, columns.whole_number("replicates", replicates, 1), seed
        )

    @functools.cached_property
    def _truth(self) -> Problem:
        """The true model, bound to a sample of the design's form."""
        return self._population.problem(self._population.model)

    def _problem(self, replicates: int = 1) -> Problem:
        """Likewise the model that is fitted."""
        if (long := self._population.is_long(replicates)) not in self._problems:
            self._problems[long] = self._population.problem(self._model, long)
        return self._problems[long]

    @hosted()
    def _plan(self, replicates: int, methods: Sequence[Method] = (), roots: bool = False) -> Plan:
        """Ready for these methods; and if it is for `roots`, for r*."""
        problem, population = self._problem(replicates), self._population
        for method in methods:
            problem = problem.ready_for(method)
        model = (problem.expecting if roots else problem).model
        sampler = population.sampler(population.is_long(replicates))
        scores = any(each.estimator in (firth, median) for each in methods)
        if (
            scores
            and replicates >= _TABULATED_STUDY
            and model.can_be_tabulated
            and not self._fitted_as
        ):
            table = Cumulants.of(_typical(sampler, model), population.numbers)
            model = dataclasses.replace(model, cumulants=table)
        return Plan(sampler, model)

    def _fitted_by(self, model: Any, family: Any, fixed: Any) -> Design:
        """The design, with its samples fitted as `fit` would with these arguments."""
        fitted, name = self._population.other_model(model, family, fixed)
        name += f", with {fixed} fixed" * bool(fixed)
        return dataclasses.replace(self, _model=fitted, _fitted_as=name)

    @property
    def _labels(self) -> dict[str, Any]:
        """Its columns in a study's table."""
        fitted = {"fitted": self._fitted_as} if self._fitted_as else {}
        return self._population.labels(self.arguments) | fitted

    @property
    def _identity(self) -> dict[str, Any]:
        """What a checkpoint knows it by."""
        return self._labels if self._fitted_as else self._population.identity(self.arguments)

    @property
    def _details(self) -> Details:
        return self._problem().details if self._fitted_as else self._others.details

    @property
    def _others(self) -> Others:
        if self._fitted_as:
            raise DataError(
                "the model that is fitted has no true parameters: measure a target instead"
            )
        return self._population.others


@piece()
def _typical(sampler: Any, model: Any) -> Any:
    return dataclasses.replace(sampler.expecting(model), stopping=model.stopping)


def as_designs(given: Any) -> list[Design]:
    designs = list(given) if isinstance(given, list | tuple) else [given]
    if not designs or not all(isinstance(each, Design) for each in designs):
        raise DataError("give a design from jw.design, or a list of them such as jw.grid makes")
    return designs
