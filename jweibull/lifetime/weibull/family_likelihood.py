"""A location-scale family's likelihood, with the shortcuts that make it quick."""

import dataclasses
import functools
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Covariances, Hints, Paths
from jweibull.engine.point import Point
from jweibull.engine.profile import Profile, Search
from jweibull.errors import Status
from jweibull.lifetime import terms
from jweibull.lifetime.censored import STATIC, CensoredLikelihood
from jweibull.lifetime.data.rows import Rows, screen, standardise
from jweibull.lifetime.laws.families import Family
from jweibull.lifetime.schemes import pooling
from jweibull.lifetime.weibull import starts
from jweibull.lifetime.weibull.conditional import Conditional, tabulate
from jweibull.lifetime.weibull.family_chart import FamilyChart, FamilyTheta
from jweibull.lifetime.weibull.family_point import FamilyPoint
from jweibull.numerics.derivatives import in_argument, partial_derivatives, with_jacobian
from jweibull.numerics.elementary import stored
from jweibull.numerics.linear import Blocks, join
from jweibull.numerics.newton import Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, kw_only=True)
class FamilyLikelihood(CensoredLikelihood):
    family: Family = dataclasses.field(metadata=STATIC)
    charge: Leaf | None = None  # on log shape, by the method "unbiased"

    is_tame = True
    plausible_moves = (np.log(8), np.log(1.25))

    @property
    def chart(self) -> FamilyChart:
        return FamilyChart.of(self.family, self.rows)

    @property
    def has_inverse(self) -> bool:  # type: ignore[override]
        return self.family.has_inverse

    def standardised(self) -> Self:
        return dataclasses.replace(self, rows=standardise(self.rows, self.keeps_all), raw=self.rows)

    def of_pooled(self, sample: Rows, cells: Rows | None) -> Self:
        found = super().of_pooled(sample, cells)
        if cells is not None and self.family.built_in:
            return dataclasses.replace(found, pooled=pooling.split_cells(found.rows))
        # A closed form has its sums taken out of the solver's loop in any case.
        if cells is not None or found.closed_form:
            return found
        return dataclasses.replace(found, pooled=pooling.pool_survivors(found.rows, self.family))

    def bare(self) -> Self:
        return dataclasses.replace(super().bare(), charge=None)

    def start(self) -> tuple[FamilyTheta, Array]:
        rows = self.rows if self.rows.width is not None else pooling.side_by_side(self.parts)
        log_shape = starts.first_log_shape(rows, self.family)
        offset = starts.first_offset(rows, self.family, jnp.exp(log_shape))
        return FamilyTheta(log_shape, offset), screen(rows)

    def exact_pivots(self, mle: Estimate, search: Search) -> Conditional:
        return tabulate(self.bare(), mle, search, coarse=search.rewrite)

    @property
    def diagonal(self) -> bool:  # type: ignore[override]
        return self.rows.layout.diagonal

    @property
    def closed_form(self) -> bool:  # type: ignore[override]
        return starts.has_closed_form(self.rows, self.family)

    def restricted(self, position: Array) -> FamilyTheta:
        return FamilyTheta(position, starts.weibull_location(self.rows, jnp.exp(position)))

    def expand(self, theta: FamilyTheta) -> Expansion:
        """A line sees only the shape and its own location, so it has three second derivatives."""
        layout, zero = self.rows.layout, jnp.zeros(())
        centre = stored(layout.locate(theta.shape * theta.offset))

        def by_line(log_factor: Array, shift: Array) -> Array:
            moved = self.family, theta.shape * jnp.exp(log_factor), centre + shift
            parts = [part.count * terms.centred_terms(part, *moved) for part in self.parts]
            first, *others = (part.sum(axis=1, keepdims=True) for part in parts)
            return sum(others, first)

        value, (by_shape, by_centre), curvatures = partial_derivatives(by_line, zero, zero)
        (first, cross), (_, second) = curvatures
        return Expansion(
            value.sum(),
            join(by_shape.sum(), layout.vector_sum(by_centre)),
            Blocks(-first.sum(), layout.vector_sum(-cross), layout.outer_sum(-second)),
        )

    def expected_covariances(self, paths: Paths) -> Covariances:
        """Likewise a line has four mixed derivatives, however many groups or terms there are."""
        zero, origin = jnp.zeros(()), jnp.zeros(paths.size)
        (here, by_step), (truth, by_true_step) = (
            with_jacobian(lambda step, path=path: join(*path(step)), origin)  # type: ignore[misc]
            for path in (paths.here, paths.at_mle)
        )

        def moved(theta: Array, log_factor: Array, shift: Array) -> FamilyTheta:
            return FamilyTheta(theta[0] + log_factor, theta[1:] + self.rows.layout.shift(shift))

        layout = self.rows.layout
        if layout.diagonal and self.repetition is None:
            layout = self.expected_rows(moved(truth, zero, zero)).layout

        @functools.partial(jax.jit, inline=True)
        def by_line(*steps: Array) -> Array:
            found = self.expected_terms(moved(here, *steps[:2]), moved(truth, *steps[2:]))[1]
            return found.sum(axis=1, keepdims=True)

        def slopes_in_truth(place: int) -> tuple[Array, Array, Array]:
            """A line's slope in one true parameter; and the slopes of that in the other two."""

            def slope(*steps: Array) -> Array:
                return in_argument(place, by_line)(*steps)[1]

            (value, by_shape), (_, by_centre) = (
                in_argument(at, slope)(*[zero] * 4) for at in (0, 1)
            )
            return value, by_shape, by_centre

        (shape_0, shapes, across), (centre_0, down, centres) = map(slopes_in_truth, (2, 3))
        rest = layout.outer_sum(centres)
        rest = jnp.diag(rest * layout.active) if layout.diagonal else rest
        top = join(shapes.sum(), layout.vector_sum(across))
        mixed = jnp.vstack([top, jnp.column_stack([layout.vector_sum(down), rest])])
        slopes = join(shape_0.sum(), layout.vector_sum(centre_0))
        return Covariances(slopes @ by_true_step, by_true_step.T @ mixed @ by_step)

    def filled(self, matrix: Array) -> Array:
        if not self.diagonal or self.rows.origin.size == 1:
            return matrix
        on_diagonal = matrix.ndim == 1 or np.eye(len(matrix), dtype=bool)
        return jnp.where((matrix == 0) & on_diagonal, 1, matrix)

    @property
    def levels_out(self) -> bool:  # type: ignore[override]
        """After its entry, a unit's life tends to a power law as the shape falls to 0."""
        return self.rows.log_entry is not None

    def hints(self) -> Hints:
        rows = self.rows
        return Hints(
            # Plain Weibull rows that pass the screen have a maximum, however far off it is.
            reach=(60.0, 60.0) if self.closed_form else (12.0, 30.0),
            adjusted_reach=12.0,
            flat=(1e-4 if rows.log_time.dtype == np.float32 else 1e-9) * rows.failures,
            # A guess, from Weibull samples: 1.45 if complete, and 1 under heavy censoring.
            bend=1 + 0.45 * (rows.failures / rows.units) ** 3,
            tilt=-(rows.groups + 1),  # adjustments charge log shape up to about so many times
        )

    def point(self, focus: Any, theta: FamilyTheta, mle: FamilyTheta) -> Point:
        profile = Profile(dataclasses.replace(self, raw=None), focus)
        if profile.is_own:
            return FamilyPoint(Profile(profile.likelihood), theta, mle)
        return Point(profile, theta, mle)

    def statuses(self, adjusted: bool) -> dict[Outcome, Status]:
        return {
            # An adjustment drives the shape to 0 if it charges for more failures than there are.
            Outcome.BELOW: Status.TOO_FEW_FAILURES if adjusted else Status.ZERO_SHAPE,
            Outcome.ABOVE: Status.INFINITE_SHAPE,
            Outcome.LEVEL: Status.INFINITE_SCALE,
            Outcome.SINGULAR: Status.INFINITE_SCALE,
            Outcome.STUCK: Status.NOT_CONVERGED,
        }
