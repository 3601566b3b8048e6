"""A study's progress on disk: JSON, replaced atomically. docs/simulation.md has the format."""

import dataclasses
import functools
import json
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jweibull import tables
from jweibull.columns import Flags, Floats
from jweibull.engine.methods import GENERAL, MLE, MethodLike
from jweibull.errors import DataError, Status
from jweibull.runtime.atomic import lock_directory, resolve_links, write_atomically
from jweibull.studies.scope import Scope
from jweibull.studies.tally import Tally

FORMAT, VERSION = "jweibull-checkpoint", 2
ESTIMATES = "estimates"
_SAME = 1e-4  # estimates differ by less than this between machines, releases and float32 runs
FALLBACKS = "fallbacks"  # of `auto`, in a study's identity


def own_path(path: Path) -> Path:
    """Each process of a cluster has a file of its own."""
    shared = jax.process_count() > 1
    return path.with_name(f"{path.name}.{jax.process_index()}") if shared else path


def _parts(path: Path) -> dict[str, Any]:
    """What the file holds, by name; nothing, if there is no file."""
    if not path.exists():
        return {}
    try:
        document = json.loads(path.read_bytes())
        if document.pop("format") != FORMAT:
            raise ValueError
        version = int(document.pop("version"))
        if version <= VERSION:
            return _migrate_document(version, document)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise _damaged(path) from error
    raise DataError(f"{path} was written by a later jweibull: upgrade to resume it")


def _migrate_document(version: int, document: dict[str, Any]) -> dict[str, Any]:
    """Return the parts of a file of any `version`, in the form that is written now."""
    parts = {ESTIMATES: document} if version == 1 else dict(document["parts"])
    # Version 1 omits the last statuses if they did not occur, even once copied into version 2.
    for counts in parts[ESTIMATES]["tally"]["statuses"] if ESTIMATES in parts else ():
        counts += [0] * (len(Status) - len(counts))
    return parts


def _damaged(path: Path) -> DataError:
    return DataError(f"{path} is not a jweibull checkpoint, or is damaged: give another path")


def read_identity(path: Path, part: str) -> dict[str, Any] | None:
    """Return what the file says was run in this `part`, or None if it has no such part."""
    try:
        return dict(_parts(path)[part]["study"])
    except ValueError, KeyError, TypeError:
        return None


def stored_auto(path: Path, scope: Scope, has_several_targets: bool) -> MethodLike:
    """What `auto` was when a stored study began, since it goes on with that method."""
    study = read_identity(path, ESTIMATES)
    if study is None or not isinstance(methods := study.get("methods"), list):
        return "auto"
    problem: Any = scope.problem
    has_fallbacks = FALLBACKS in study
    is_current = has_fallbacks and problem.automatic(scope.interest)[0] in methods
    if (
        (earlier := get_auto_of_release_0_2(scope)) != "auto"
        and earlier in methods
        and not is_current
    ):
        return earlier
    if has_several_targets or scope.design._fitted_as or not problem.details.are_scales:
        return "auto"
    if scope.design._details.are_scales:
        return _first_auto(problem) if scope.is_of_the_shape and not has_fallbacks else "auto"
    if problem.automatic(scope.interest)[0] in methods:
        return "auto"
    # In release 0.2, a family that was given by its params had the default of a larger model.
    return dataclasses.replace(GENERAL["severini"], fallbacks=(MLE,)) if has_fallbacks else MLE


def get_auto_of_release_0_2(scope: Scope) -> str:
    """Return the method that "auto" was in release 0.2, or "auto" if it has not changed since."""
    problem: Any = scope.problem
    if not problem.details.are_scales or repr(scope.interest.target) != "shape":
        return "auto"
    setting = problem.setting
    is_plain_type1 = setting.scheme == "type1" and not (setting.truncated or setting.regression)
    return (
        "yang-lin" if is_plain_type1 and problem.law.is_weibull and setting.groups > 1 else "auto"
    )


def _first_auto(problem: Any) -> str:
    """The choice of release 0.1, which had no fallbacks."""
    setting = problem.setting
    if setting.truncated or setting.scheme == "interval":
        return "cox-reid"
    if setting.regression and setting.scheme in ("type1", "multiple"):
        return "fraser-reid"
    if problem.law.is_weibull and setting.scheme != "multiple":
        return "yang-xie" if setting.groups == 1 and not setting.regression else "yang-lin"
    return "cox-reid"


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    """One `part` of a file, such as the estimates or one kind of interval.

    `study` says what is being run. `probe`, its first results, stands for any user's code.
    """

    path: Path
    part: str
    study: dict[str, Any]
    probe: Floats
    checked: Flags | slice = dataclasses.field(default_factory=lambda: slice(None))  # its rows

    @property
    def _slack(self) -> float:
        """Estimates are ratios near 1, but a statistic may be near 0."""
        return 0.0 if self.part == ESTIMATES else _SAME

    @functools.cached_property
    def _study(self) -> dict[str, Any]:
        return json.loads(json.dumps(tables.jsonable(self.study), default=str))

    def save(self, centres: Floats, done: int, tally: Tally) -> None:
        """Replace this part of the file, following symbolic links.

        Raises:
            DataError: The file cannot be written, or another study has written this part.
        """
        document = {
            "study": self._study,
            "probe": self.probe.tolist(),
            "centres": centres.tolist(),
            "done": done,
            "tally": {name: values.tolist() for name, values in tally.items()},
        }
        try:
            target = resolve_links(self.path)
            with lock_directory(target.parent):
                parts = _parts(self.path)
                # A concurrent run of the same study may be further ahead.
                if self.part in parts and self._get_done_count(parts[self.part]) > done:
                    return
                parts[self.part] = document
                content = {"format": FORMAT, "version": VERSION, "parts": parts}
                write_atomically(target, json.dumps(content).encode())
        except OSError as error:
            raise DataError(f"cannot write the checkpoint {self.path}: {error.strerror}") from error

    def _get_done_count(self, document: dict[str, Any]) -> int:
        """Return the replicate count of a stored part, after checking that it is this study's."""
        try:
            self._check(document)
            return int(document["done"])
        except DataError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(self.path) from error

    def load(self, like: Tally) -> tuple[Floats, int, Tally] | None:
        """The centres, the replicates done and their tally, if the file has this part."""
        if (document := _parts(self.path).get(self.part)) is None:
            return None
        done = self._get_done_count(document)
        try:
            names = like.keys() - ({"distances"} - document["tally"].keys())
            tally = {
                name: np.array(document["tally"][name], float) for name in like if name in names
            }
            if any(tally[name].shape != like[name].shape for name in names):
                raise ValueError
            if (tally["statuses"].sum(axis=-1) != done).any():
                raise ValueError
            return np.array(document["centres"], float), done, tally
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(self.path) from error

    def _check(self, document: dict[str, Any]) -> None:
        stored = dict(document["study"])
        differences = [
            name for name in self._study | stored if stored.get(name) != self._study.get(name)
        ]
        if not differences:
            same = np.isclose(document["probe"], self.probe, _SAME, self._slack, True)[
                self.checked
            ].all()
            differences = [] if same else ["estimates, so one of your functions has changed"]
        if differences:
            raise DataError(
                f"{self.path} is the checkpoint of another study, with other "
                f"{' and '.join(differences)}: give another path, or delete it to start again"
            )
