"""From a group's label or the values of covariates to weights on the coefficients."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError, warn_accuracy
from jweibull.lifetime.data.coding import Coding
from jweibull.lifetime.data.regression import coefficient_names
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.steps import schedules_of
from jweibull.lifetime.data.stresses import untransformed, with_transforms

_MOST_GROUPS_AT_ONCE = 1024
_FAR = 2.0  # beyond the sample's values of a covariate, in widths of their range


class Terms(NamedTuple):
    """The terms of a model for the log scale."""

    labels: tuple[Hashable, ...] = ()
    covariates: tuple[str, ...] = ()
    coding: Coding | None = None
    span: Floats | None = None  # the least and the greatest value of each covariate in the sample
    stepped: bool = False  # whether the sample's stresses change in steps

    @classmethod
    def of(cls, data: Sample) -> Terms:
        seen = None if data.covariates is None else data._settings_seen
        span = None if seen is None else np.array([seen.min(axis=0), seen.max(axis=0)])
        return cls(
            data.labels, data.covariate_names, data._coding, span, data._step_ends is not None
        )

    def columns_of(self, name: str) -> list[int]:
        """The places among the coefficients of a covariate, or of all those of a factor or term."""
        plain = [untransformed(each)[0] for each in self.covariates]
        several = {} if self.coding is None else self.coding.terms
        if name in self.covariates:
            return [self.groups + self.covariates.index(name)]
        found = several.get(name) or [at for at, each in enumerate(plain) if each == name]
        if not found:
            known = ", ".join(dict.fromkeys([*several, *self.covariates]))
            choices = f"choose {known}" if known else "the sample has none"
            raise DataError(f"unknown covariate {name!r}: {choices}")
        return [self.groups + at for at in found]

    @property
    def groups(self) -> int:
        return max(len(self.labels), 1)

    @property
    def names(self) -> tuple[str, ...]:
        return coefficient_names(self.labels, self.covariates)

    def select(self, name: str | int) -> Floats:
        names = self.names
        if name not in names and name not in range(len(names)):
            raise DataError(f"unknown coefficient {name!r}: choose {', '.join(names)}")
        return 1.0 * (np.arange(len(names)) == (names.index(name) if name in names else name))

    def which(self, group: Any) -> Any:
        """The position of a group, or with none given, of every group."""
        if group is None:
            return np.arange(self.groups) if self.groups > 1 else np.zeros((), int)
        if not isinstance(group, Hashable) or group not in self.labels:
            known = ", ".join(map(repr, self.labels[:20])) or "there are no groups"
            raise DataError(f"unknown group {group!r}: {'choose ' * bool(self.labels)}{known}")
        return np.asarray(self.labels.index(group))

    def combine(self, coefficients: Floats, group: Any, covariates: Any) -> Floats:
        """The linear predictor, with any further axes of the coefficients last.

        It is shaped as the rows of covariates, if several, then the groups, if several.
        """
        which, values = self.which(group), self.values(covariates)
        values = values[..., None, :] if which.ndim else values
        return np.tensordot(values, coefficients[self.groups :], 1) + coefficients[which]

    def weights(self, group: Any, covariates: Any) -> Floats:
        """The same as weights, on one more axis."""
        which, values = self.which(group), self.values(covariates)
        if which.size > _MOST_GROUPS_AT_ONCE:
            raise DataError(f"there are {self.groups} groups: choose one with group=")
        weights = np.zeros((*values.shape[:-1], *which.shape, self.groups + len(self.covariates)))
        weights[..., : self.groups] = which[..., None] == np.arange(self.groups)
        weights[..., self.groups :] = values[..., None, :] if which.ndim else values
        return weights

    def values(self, covariates: Any) -> Floats:
        """The covariates in the model's order, on the last axis."""
        found = self._values(covariates)
        if why := self.extrapolation(found):
            warn_accuracy(why)
        return found

    def extrapolation(self, values: Floats) -> str:
        """A caution, if any of these values is far outside the sample's."""
        if self.span is None or not values.size:
            return ""
        (low, high), rows = self.span, values.reshape(-1, values.shape[-1])
        beyond = np.maximum(low - rows, rows - high) - _FAR * (high - low)
        if not (beyond > 0).any():
            return ""
        # Prefer a column that maps back to a variable over a term such as an interaction.
        positions = np.argwhere(beyond > 0).tolist()
        row, index = min(positions, key=lambda pair: not self._is_variable(pair[1]))
        term, conclusion = self.covariates[index], "so the prediction rests on the model alone"
        if not self._is_variable(index):
            return f"the setting is far outside the data in the term {term}, {conclusion}"
        name, restore = untransformed(term)
        with np.errstate(over="ignore", divide="ignore"):
            value, *extent = restore(np.array([rows[row, index], low[index], high[index]]))
        hint = (
            f". A value without a name is read as {term}. To give {name} itself, name it: "
            f"covariates={{{name!r}: ...}}"
        )
        return (
            f"{name} = {value:.6g} is far outside the data, which run from {min(extent):.6g} to "
            f"{max(extent):.6g}, {conclusion}"
        ) + hint * (name != term)

    def _is_variable(self, index: int) -> bool:
        """Whether the covariate at `index` is a user's column, or a known transform of one."""
        name = untransformed(self.covariates[index])[0]
        return self.coding is None or any(
            name == untransformed(variable)[0] for variable in self.coding.variables
        )

    def _values(self, covariates: Any) -> Floats:
        names = self.covariates
        if (covariates is None) != (not names):
            wanted = f"give covariates= with values of {', '.join(names)}"
            raise DataError(
                f"this is a regression: {wanted}" if names else "there are no covariates"
            )
        if covariates is None:
            return np.zeros(0)
        given = names if self.coding is None else tuple(self.coding.variables)
        index = set(getattr(covariates, "index", ())) if hasattr(covariates, "to_dict") else ()
        if all(name in index or untransformed(name)[0] in index for name in given):
            covariates = covariates.to_dict()  # one row of a data frame
        if isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
            named = with_transforms(columns.named_columns(covariates) or {}, given)
            if self.coding is not None and not set(names) <= set(named):
                return self.coding.matrix(named)
            if missing := [name for name in names if name not in named]:
                raise DataError(f"covariates has no value for {', '.join(missing)}")
            parts = [columns.bounded(name, named[name], -np.inf, np.inf) for name in names]
            if len({part.shape for part in parts if part.ndim}) > 1:
                raise DataError("unequal lengths: the covariates have different numbers of rows")
            return np.stack(np.broadcast_arrays(*parts), axis=-1)
        values = columns.bounded("covariates", covariates, -np.inf, np.inf)
        if len(names) == 1 and values.shape[-1:] != (1,):
            values = values[..., None]
        if values.shape[-1:] != (len(names),):
            raise DataError(f"covariates needs {len(names)} values in each row: {', '.join(names)}")
        return values


def setting_in_words(data: Sample, values: Floats) -> str:
    """A row of the sample's covariates, in the user's own columns and units."""
    if data._coding is not None and values.tobytes() in data._coding.settings:
        return data._coding.settings[values.tobytes()]
    pairs = zip(map(untransformed, data.covariate_names), values, strict=True)
    return ", ".join(f"{name} {restore(value):.6g}" for (name, restore), value in pairs)


def row_in_words(data: Sample, row: int | np.integer) -> str:
    """The group and the covariates of one row of the sample."""
    parts = [] if data.group is None or data.groups == 1 else [str(data.labels[data.group[row]])]
    if data._step_ends is not None:
        parts += [f"schedule {data._strata[row] + 1}"] * bool(data._strata.max() >= data.groups)
    elif data.covariates is not None:
        parts.append(setting_in_words(data, data.covariates[row]))
    return ", ".join(parts)


def covariates_of(data: Sample, row: int | np.integer) -> Any:
    """Those of one row of the sample, as a prediction takes them."""
    if data._step_ends is None or data._step_values is None:
        return None if data.covariates is None else data.covariates[row]
    return schedules_of(data.covariate_names, data._step_ends[row], data._step_values[row])
