"""Other ways to the same answers. `times` has a sample in each row."""

import ctypes
import functools
import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
lazy from lifelines import WeibullFitter
lazy from scipy import stats

from jweibull.numerics.devices import count_cores

FIVE = ["mle", "severini", "severini-empirical", "fraser-reid", "yang-xie"]  # as in study.c
R_FITS = {
    "survreg": ("survival", "1 / survreg(Surv(t) ~ 1)$scale"),
    "flexsurv": ("flexsurv", 'flexsurvreg(Surv(t) ~ 1, dist = "weibull")$res["shape", "est"]'),
}
_R_SCRIPT = """
library({})
times <- as.matrix(read.table(file("stdin")))
start <- proc.time()[["elapsed"]]
shapes <- apply(times, 1, function(t) {})
cat(format(c(proc.time()[["elapsed"]] - start, shapes), digits = 15))
"""


def scipy_shapes(times: Any) -> Any:
    return np.array([stats.weibull_min.fit(row, floc=0)[0] for row in times])


def has_lifelines() -> bool:
    return importlib.util.find_spec("lifelines") is not None


def lifelines_shapes(times: Any) -> Any:
    return np.array([WeibullFitter().fit(row).rho_ for row in times])


def has_r(name: str) -> bool:
    command = ["Rscript", "-e", f"library({R_FITS[name][0]})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def r_shapes(name: str, times: Any) -> tuple[Any, float]:
    """With R's own timing of the fits."""
    text = "\n".join(" ".join(map(repr, row)) for row in times.tolist())
    done = subprocess.run(
        ["Rscript", "-e", ";".join(_R_SCRIPT.format(*R_FITS[name]).strip().splitlines())],
        input=text,
        capture_output=True,
        text=True,
        check=True,
    )
    seconds, *shapes = map(float, done.stdout.split())
    return np.array(shapes), seconds


@functools.cache
def c_kernel() -> ctypes.CDLL | None:
    """kernel.c and study.c, built for this processor, if there is a compiler that can."""
    with tempfile.TemporaryDirectory() as folder:
        code, library = str(Path(folder) / "kernel.o"), str(Path(folder) / "kernel.so")
        source = str(Path(__file__).with_name("study.c"))
        options = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fPIC"]
        try:
            subprocess.run(
                ["cc", *options, "-c", source, "-o", code], check=True, capture_output=True
            )
            # Linking with -ffast-math would change the rounding of the whole process.
            subprocess.run(
                ["cc", "-shared", code, "-o", library, "-lm"], check=True, capture_output=True
            )
        except OSError, subprocess.CalledProcessError:
            return None
        return ctypes.CDLL(library)


def _call_c(name: str, *arguments: Any) -> None:
    def converted(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.c_long(value) if isinstance(value, int) else ctypes.c_double(value)

    getattr(c_kernel(), name)(*map(converted, arguments))


def c_shapes(times: Any) -> Any:
    shapes, scales = np.empty((2, len(times)))
    _call_c("fit_batch", times, *times.shape, shapes, scales)
    return shapes


def c_analyse(times: Any, truth: float) -> dict[str, Any]:
    """Each method's shapes and statistics."""
    results = np.empty((len(times), 2, len(FIVE)))
    _call_c("analyse_samples", np.ascontiguousarray(times), *times.shape, truth, results)
    return dict(zip(FIVE, results.T, strict=True))


def c_study(n: int, truth: float, replicates: int) -> dict[str, Any]:
    """Each method's mean shape and its rejection rate at 5%."""
    means = np.empty((len(FIVE), 2))
    _call_c("study", replicates, n, truth, means)
    return dict(zip(FIVE, means, strict=True))


def on_threads(function: Callable[[Any], Any], parts: Any) -> list[Any]:
    with ThreadPoolExecutor(len(parts)) as pool:
        return list(pool.map(function, parts))


def shared_out(study: Callable[[int], Any], replicates: int) -> Any:
    """A study on all cores; the result is that of one share."""
    cores = count_cores()
    return on_threads(study, [replicates // cores] * cores)[0]
