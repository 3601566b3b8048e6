"""The life models that apply to a sample, ranked."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

from jweibull import columns, tables
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.laws.catalogue import MODELS
from jweibull.lifetime.laws.families import FAMILIES
from jweibull.results.fitting import fit
from jweibull.runtime.compiling import for_few_fits
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting


@dataclasses.dataclass(frozen=True, repr=False)
class Candidate:
    """One row of a comparison. If it has no estimate, `reason` says why, and `fit` is None."""

    model: str
    family: str
    fit: Any = None
    parameters: int | None = None
    log_likelihood: float = math.nan
    aic: float = math.nan
    aicc: float = math.nan  # inf with too few units for the parameters
    difference: float = math.nan  # from the best, in the criterion of the ranking
    weight: float = math.nan  # Akaike's
    reason: str = ""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __repr__(self) -> str:
        return f"<{self.model} {self.family}: {self.reason or f'AIC {self.aic:.7g}'}>"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison(Portable, tables.Tabulated, Sequence[Candidate]):
    """Made by `compare`: its rows, best first."""

    rows: tuple[Candidate, ...]
    data: Sample
    by: str

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Candidate]: ...
    def __getitem__(self, index: int | slice) -> Candidate | Sequence[Candidate]:
        return self.rows[index]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def best(self) -> Any:
        """The fit in the first row."""
        if self[0].fit is None:
            raise NoEstimateError(f"no model has an estimate: {self[0].reason}")
        return self[0].fit

    def table(self) -> list[dict[str, Any]]:
        """A record for each row, without its fit, as `pandas.DataFrame` takes it.

        Returns:
            A list of dicts.

        >>> import jweibull as jw
        >>> ranked = jw.compare(jw.dataset("aircraft-components"), "plain", "weibull")
        >>> ranked.table()[0]["parameters"]
        2
        """
        return [{name: cell for name, cell in vars(row).items() if name != "fit"} for row in self]

    def _table(self) -> tables.Table:
        header = ["model", "family", "parameters", "log-likelihood", "AIC", "AICc", "difference"]
        rows, notes = [], []
        for row in self:
            shown = [f"{each:.3f}" for each in (row.log_likelihood, row.aic, row.aicc)]
            shown = [str(row.parameters), *shown, f"{row.difference:.3f}", f"{row.weight:.3f}"]
            none = ["", "no estimate", "", "", "", ""]
            rows.append([row.model, row.family, *(none if row.reason else shown)])
            notes += [f"{row.model} {row.family}: {row.reason.partition('. ')[0]}"] * bool(
                row.reason
            )
        notes.append("smaller is better; a difference under 2 is little evidence, and 10 is strong")
        if self.data.modes:
            notes.append(
                "the modes are not used: a likelihood with them cannot be ranked with these"
            )
        title = f"Maximum likelihood fits, by {'AICc' if self.by == 'aicc' else 'AIC'}"
        heading = [*self.data.reading, *[""] * bool(self.data.reading), f"{title}: {self.data!r}"]
        return tables.Table(heading, [*header, "weight"], rows, notes, labels=2)


def compare(
    data: Sample,
    models: Iterable[str] | None = None,
    families: Iterable[Any] | None = None,
    *,
    by: str = "aic",
) -> Comparison:
    """Fit each life model by maximum likelihood, and rank them.

    Args:
        data: A sample. Any failure modes are set aside, since a likelihood that has them is of
            other data.
        models: Their names; by default, all.
        families: Names or laws, in each of which each model is fitted. By default the plain model
            is fitted in the Weibull, lognormal, log-logistic and generalised gamma, and the others
            in the Weibull.
        by: "aic", or "aicc" for its small-sample form, which counts the units.

    Returns:
        A sequence of rows, which prints as a table. Each has `model`, `family`, `aic`, `aicc`,
        `weight` and `fit`. A model with no estimate comes last, with its `reason`.

    Raises:
        DataError: The data are not a sample, or a name is unknown.

    >>> import jweibull as jw
    >>> ranked = jw.compare(jw.dataset("aircraft-components"), ["plain", "limited"], ["weibull"])
    >>> [(row.model, round(row.aic, 1)) for row in ranked]
    [('plain', 39.3), ('limited', 41.3)]
    """
    if not isinstance(data, Sample):
        raise DataError(f"compare takes a sample, not {type(data).__name__}: see jw.sample")
    columns.choice("criterion", by, ("aic", "aicc"))
    unlabelled = dataclasses.replace(data, mode=None, modes=())
    with waiting("comparing the models"), for_few_fits():
        rows = [_candidate(unlabelled, *pair) for pair in _pairs(data, models, families)]
    if not rows:
        raise DataError("there is no model to compare: 'gengamma' goes only with 'plain'")
    rows.sort(key=lambda row: (bool(row.reason), 0 if row.reason else row[by]))
    gaps = [row[by] - rows[0][by] for row in rows]
    total = sum(math.exp(-gap / 2) for gap in gaps if not math.isnan(gap)) or math.nan
    ranked = (
        dataclasses.replace(row, difference=gap, weight=math.exp(-gap / 2) / total)
        for row, gap in zip(rows, gaps, strict=True)
    )
    return Comparison(tuple(ranked), data, by)


def _pairs(data: Sample, models: Any, families: Any) -> Iterator[tuple[str, Any]]:
    models, families = (
        each
        if each is None or (isinstance(each, Iterable) and not isinstance(each, str))
        else [each]
        for each in (models, families)
    )
    families, every = families and list(families), ["plain", *MODELS]
    suited = ["plain", "limited"] if data._step_ends is not None else every
    is_clustered = data.cluster is not None and data.scheme != "interval"
    suited = [each for each in suited if each != "frailty" or is_clustered]
    for model in suited if models is None else models:
        plain = columns.choice("model", model, every) == "plain"
        usual = [*FAMILIES, "gengamma"] if plain else ["weibull"]
        for family in usual if families is None else families:
            if plain or family != "gengamma":
                yield model, family


def _candidate(data: Sample, model: str, family: Any) -> Candidate:
    name = getattr(family, "name", family)
    try:
        found = fit(data, "mle", family, model=model)
    except NoEstimateError as error:
        return Candidate(model, name, reason=str(error))
    size = found._solution.problem.free_parameters
    spare = data.started - size - 1
    aicc = found.aic + 2 * size * (size + 1) / spare if spare > 0 else math.inf
    return Candidate(model, name, found, size, found.log_likelihood, found.aic, aicc)
