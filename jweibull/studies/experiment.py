"""A design, its methods and a seed: everything that fixes a study's replicates."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull.columns import Floats
from jweibull.engine.methods import Method
from jweibull.engine.posterior.integral import EFFORT
from jweibull.engine.replicates import Plan
from jweibull.numerics.devices import CPU
from jweibull.numerics.trees import alike, stacked
from jweibull.runtime.blocks import Blocking, run_chunks
from jweibull.studies import runner, tally
from jweibull.studies.checkpoint import ESTIMATES, FALLBACKS, Checkpoint, own_path
from jweibull.studies.kernel import KERNELS, Replicates, Targets
from jweibull.studies.scope import Scope
from jweibull.studies.tally import Tally

ByMethod = tuple[Replicates, ...]
PILOT = 32  # replicates that fix the centres of the moments, and identify a checkpoint's study


class Outcome(NamedTuple):
    centres: Floats  # of each method's ratios
    tally: Tally
    kept: ByMethod | None
    device: str


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    scopes: tuple[Scope, ...]  # one for each target
    line_ups: tuple[tuple[Method, ...], ...]  # the methods of each
    seed: int
    x64: bool
    resources: runner.Resources

    def of(self, target: int) -> Experiment:
        """The same samples, for one of the targets alone."""
        if len(self.scopes) == 1:
            return self
        chosen = slice(target, target + 1)
        return dataclasses.replace(self, scopes=self.scopes[chosen], line_ups=self.line_ups[chosen])

    @property
    def scope(self) -> Scope:
        return self.scopes[0]

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.line_ups[0]

    @property
    def replicates(self) -> int:
        return self.scope.replicates

    @functools.cached_property
    def plan(self) -> Plan:
        return self.scope.design._plan(self.replicates, sum(self.line_ups, ()))

    @functools.cached_property
    def _groups(self) -> list[list[int]]:
        """Of the targets that one trace serves."""
        foci = [scope.interest.focus for scope in self.scopes]
        return alike(foci, self.line_ups)

    @functools.cached_property
    def blocking(self) -> Blocking:
        has_prior = any(method.prior for method in sum(self.line_ups, ()))
        effort = max(map(len, self._groups)) * (EFFORT if has_prior else 1)
        return self.plan.blocking(
            self.replicates, self.resources.block_size, effort, method_count=len(self.methods)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Omit `blocking`, whose platform the process that loads the pickle may not have."""
        return {name: value for name, value in vars(self).items() if name != "blocking"}

    def chunk(self, first: int, used: int, scales: bool, fetch: bool = True) -> list[ByMethod]:
        """For each target. Without `fetch`, a whole chunk is left on its device."""
        each = [Targets(scope.interest.focus, scope.tested) for scope in self.scopes]
        targets = [[each[at] for at in group] for group in self._groups]
        found = (KERNELS[self.x64].chunk if fetch else KERNELS[self.x64].on_device)(
            self.seed,
            range(first, first + used),
            self.blocking,
            self.plan,
            tuple(stacked(group) if len(group) > 1 else group[0] for group in targets),
            tuple(self.line_ups[group[0]] for group in self._groups),
            self.scope.design._details if scales else None,
        )
        return [found[at] for at in np.argsort(np.concatenate(self._groups))]

    def every_replicate(self, scales: bool) -> list[ByMethod]:
        threads, _, progress = self.resources
        work = functools.partial(self.chunk, scales=scales)
        chunk, platform = self.blocking.chunk, self.blocking.platform
        return run_chunks(
            work, self.replicates, chunk, threads=threads, progress=progress, platform=platform
        )

    def run(
        self, scales: bool, keep: bool = False, path: Path | None = None, alone: bool = False
    ) -> list[Outcome]:
        """For each target. With `keep`, the replicates come too, if this process ran all just now.

        A cluster's processes share the work, unless this one may be `alone` in asking.
        """
        share = range(self.replicates) if alone else runner.own_share(self.replicates)
        step, firsts = self.blocking.chunk, range(0, PILOT, self.blocking.chunk)
        parts = [self.chunk(first, min(step, PILOT - first), scales) for first in firsts]
        pilot = jax.tree.map(lambda *each: np.concatenate(each), *parts)
        probes = [
            [scope.ratios(result.estimate) for result in results]
            for scope, results in zip(self.scopes, pilot, strict=True)
        ]
        centres = np.array([_middle(ratios) for probe in probes for ratios in probe])
        others, kind = self.scope.design._others[:2] if scales else (None, "")
        ends = np.cumsum([len(methods) for methods in self.line_ups])

        def tallied(results: list[ByMethod], add: Callable[..., Tally] = tally.tallied) -> Tally:
            found = []
            for scope, own, middles in zip(
                self.scopes, results, np.split(centres, ends), strict=False
            ):
                about = tally.Yardsticks(
                    np.float64(scope.unit), scope.ratios(0.0) - middles, others
                )
                found.append(add(own, about=about, relative=kind == "scale"))
            return tally.joined(found)

        done, sums, save = 0, jax.tree.map(np.zeros_like, tallied(pilot)), None
        if path is not None:
            checkpoint = self._checkpoint(path, np.concatenate(probes), scales, share)
            centres, done, sums = checkpoint.load(sums) or (centres, done, sums)
            save = functools.partial(checkpoint.save, centres)
        kept = None
        if keep and not done and len(share) == self.replicates:
            kept = jax.tree.map(
                lambda leaf: np.empty((len(share), *leaf.shape[1:]), leaf.dtype), pilot
            )

        def work(first: int, used: int) -> Tally:
            if kept is None and self.blocking.platform != CPU:
                add = functools.partial(tally.tallied_on_device, used=used)
                with self.blocking.use_device():
                    found = tallied(self.chunk(first, used, scales, fetch=False), add)
            else:
                results = self.chunk(first, used, scales)
                for whole, part in zip(
                    jax.tree.leaves(kept), jax.tree.leaves(results), strict=False
                ):
                    whole[first : first + used] = part
                found = tallied(results)
            return {name: part for name, part in found.items() if name in sums}

        total = runner.stream(
            work, share, step, self.blocking.platform, self.resources, (done, sums), save
        )
        tallies = tally.parted(total if alone else runner.over_processes(total), len(ends))
        outcomes = zip(np.split(centres, ends), tallies, kept or [None] * len(ends), strict=False)
        return [Outcome(*each, self.blocking.device_name) for each in outcomes]

    def _checkpoint(self, path: Path, probe: Floats, scales: bool, share: range) -> Checkpoint:
        # A later release may refine our own quadratures, which is no change of the user's.
        methods, foreign = sum(self.line_ups, ()), self.plan.model.foreign
        ours = np.array([each.needs == "expectations" and not foreign for each in methods])
        identity = self.identity(share) | {
            "methods": [method.name for method in methods],
            "precision": "float64" if self.x64 else "float32",
            "scales": scales,
        }
        nulls = [scope.null for scope in self.scopes]
        if any(null is not None for null in nulls):
            identity["null"] = nulls if len(nulls) > 1 else nulls[0]
        for method in methods:
            if method.fallbacks:
                identity[FALLBACKS] = [each.name for each in method.fallbacks]
        if len(self.scopes) > 1 or not self.scope.is_of_the_shape:
            identity["interest"] = [part for scope in self.scopes for part in scope.identity]
        return Checkpoint(own_path(path), ESTIMATES, identity, probe, ~ours)

    def identity(self, share: range) -> dict[str, Any]:
        """What a checkpoint knows these samples by."""
        replicates = [self.replicates, share.start, share.stop]
        return {"design": self.scope.design._identity, "replicates": replicates, "seed": self.seed}


def _middle(ratios: Floats) -> float:
    """Rounded, so that every process of a cluster arrives at the same number."""
    finite = ratios[np.isfinite(ratios)]
    return float(np.float32(np.median(finite))) if finite.size else 1.0
