"""A sample as a user's traceable code sees it: a pytree, with no padding in sight."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jweibull.errors import DataError
from jweibull.lifetime.data.rows import Rows
from jweibull.numerics.trees import Leaf


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Data:
    """What `jw.pure` works on, and what a `jw.estimator` is given. Arrays have an entry per row."""

    _rows: Rows
    _places: Leaf  # of the visible rows, among the padded ones
    _coefficients: int = dataclasses.field(metadata={"static": True})
    _law: Any = dataclasses.field(metadata={"static": True})
    _stopping: Any = None  # the quadrature for expectations, if the scheme has one
    _modes: tuple[Any, ...] = dataclasses.field(default=(), metadata={"static": True})
    _masked: bool = dataclasses.field(default=False, metadata={"static": True})  # as in `Setting`

    @classmethod
    def by_unit(cls, rows: Rows, count: Leaf, coefficients: int, law: Any, stopping: Any) -> Data:
        """With an entry for each unit. `count` is that of `rows`, and not a tracer."""
        flat = np.asarray(count).ravel().astype(int)
        return _ByUnit(rows, np.repeat(np.arange(flat.size), flat), coefficients, law, stopping)

    def _visible(self, values: ArrayLike) -> Array:
        return jnp.broadcast_to(values, self._rows.count.shape).ravel()[self._places]

    def _hidden(self, padded: Leaf, values: ArrayLike) -> Array:
        return jnp.ravel(padded).at[self._places].set(values).reshape(self._rows.count.shape)

    @property
    def time(self) -> Array:
        """The time of each failure or survival; for an interval, its end."""
        rows = self._rows
        return jnp.exp(self._visible(rows.log_time + rows.layout.locate(rows.origin)))

    @property
    def failed(self) -> Array:
        return self._visible(self._rows.failed)

    @property
    def weight(self) -> Array:
        return self._visible(self._rows.count)

    @property
    def count(self) -> Array:
        """`weight`, by the name that a `jw.sample` has for it."""
        return self.weight

    @property
    def units(self) -> Array:
        return self._rows.units

    @property
    def failures(self) -> Array:
        return self._rows.failures

    @property
    def group(self) -> Array:
        """Groups are numbered from 0. In a regression every row's is 0."""
        layout = self._rows.layout
        return self._visible(layout.strata if layout.diagonal else 0)

    @property
    def scheme(self) -> str:
        return self._rows.scheme

    def replace(self, *, time: ArrayLike | None = None, weight: ArrayLike | None = None) -> Data:
        """The sample with other times or weights. An interval keeps the ratio of its ends.

        Args:
            time: A time for each row.
            weight: A weight for each row.

        Returns:
            New data.

        >>> import jax, jweibull as jw
        >>> with jax.enable_x64(True):
        ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
        ...     print(data.replace(time=2 * data.time).time.round(1))
        [ 6. 10. 18. 40.]
        """
        rows = self._rows
        if time is not None:
            log_time = jnp.log(jnp.asarray(time)) - self._visible(rows.layout.locate(rows.origin))
            rows = rows.replace(log_time=self._hidden(rows.log_time, log_time))
        if weight is not None:
            count = self._hidden(rows.count, weight)
            rows = rows.replace(count=count, units=count.sum(), ordered=False)
        return dataclasses.replace(self, _rows=rows)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _ByUnit(Data):
    """Survivors that the kernels hold as one row are shown one by one."""

    @property
    def weight(self) -> Array:
        return jnp.ones(self._places.shape)

    def replace(self, *, time: ArrayLike | None = None, weight: ArrayLike | None = None) -> Data:
        raise DataError("an estimator's data cannot be changed: make new data with jw.pure.sample")
