"""The papers' closed forms in plain NumPy, as independent checks on autodiff."""

import numpy as np
from scipy import integrate, optimize, special, stats


def _groups(data):
    group = np.zeros(len(data.count), int) if data.group is None else data.group
    return [(data.time[group == g], data.failed[group == g]) for g in range(data.groups)]


def scale(time, failed, shape):
    return (np.sum(time**shape) / failed.sum()) ** (1 / shape)


def profile(data, shape):
    return sum(
        failed.sum() * (np.log(shape) - np.log(np.sum(time**shape) / failed.sum()) - 1)
        + (shape - 1) * np.log(time[failed]).sum()
        for time, failed in _groups(data)
    )


def maximise(function):
    found = optimize.minimize_scalar(
        lambda x: -function(np.exp(x)), bounds=(-3, 3), method="bounded", options={"xatol": 1e-11}
    )
    return np.exp(found.x)


def mle(data):
    def score(shape):
        return sum(
            failed.sum() * (1 / shape - np.average(np.log(time), weights=time**shape))
            + np.log(time[failed]).sum()
            for time, failed in _groups(data)
        )

    return optimize.brentq(score, 0.05, 40, xtol=1e-14)


def adjustment(method, data, shape):
    """What the method adds to the profile, up to a constant."""
    k, stopped = data.groups, data.scheme in ("complete", "type2")
    charges = {
        "cox-reid": k,
        "yang-xie": 2 if stopped else 1,
        "yang-lin": k + 1 if stopped else k * data.failures / data.units,
    }
    if method in charges:
        return -charges[method] * np.log(shape)
    best, total = mle(data), 0.0
    for time, failed in _groups(data):
        scale_here, scale_best = scale(time, failed, shape), scale(time, failed, best)
        here, there = (time / scale_here) ** shape, (time / scale_best) ** best
        if method == "severini-empirical":
            matrix = shape * np.sum((here - failed) * (there - failed))
        elif method == "fraser-reid":
            matrix = shape**2 * here[failed].sum()
        else:
            ratio, power = (scale_best / scale_here) ** shape, shape / best
            matrix = _expected(data.scheme, failed, there, shape, ratio, power)
        total += np.log(shape) - np.log(matrix)
    return total


def _expected(scheme, failed, hazards, shape, ratio, power):
    n, r = len(failed), failed.sum()
    if scheme == "type1":
        c = hazards.max()
        partial = special.gammainc(1 + power, c) * special.gamma(1 + power)
        return shape * (c * np.exp(-c) + ratio * power * partial)

    def moment(i):
        """E[X₍ᵢ₎^power] for n standard exponentials."""
        law = stats.beta(n - i + 1, i)
        return integrate.quad(lambda x: x**power * law.pdf(np.exp(-x)) * np.exp(-x), 0, 40)[0]

    if r == n:
        return shape**2 * ratio * special.gamma(1 + power)
    return shape**2 * ratio * (sum(map(moment, range(1, r + 1))) + (n - r) * moment(r))


def maximise_by_scipy(log_likelihood, start):
    options = {"xatol": 1e-10, "fatol": 1e-13, "maxiter": 20_000, "maxfev": 20_000}
    found = optimize.minimize(
        lambda x: -log_likelihood(x), start, method="Nelder-Mead", options=options
    )
    return found.x, -found.fun
