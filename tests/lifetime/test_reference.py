"""Estimates, tests and intervals against values from hand-derived formulas."""

import json

import numpy as np
import pytest
from support import DATA, real_file

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits")
REFERENCE = json.loads((DATA / "reference.json").read_text())


def first_group(name):
    data = jw.dataset(name)
    return jw.sample(data.time[data.group == 0])


def cut_at_100():
    time = jw.dataset("air-conditioning").time
    return jw.sample(np.minimum(time, 100), time <= 100)


def fluid_at_34():
    data = jw.read(real_file("nelson_insulating_fluid.csv"), covariate="kv")
    return jw.sample(data.time[data.covariates[:, 0] == 34])


SAMPLES = {
    "air_conditioning": lambda: jw.dataset("air-conditioning"),
    "air_conditioning_type1": cut_at_100,
    "mann_fertig": lambda: jw.dataset("aircraft-components"),
    "cable_type_I": lambda: first_group("cable-insulation"),
    "cable_common_shape": lambda: jw.dataset("cable-insulation"),
    "bearings_compound_I": lambda: first_group("bearing-compounds"),
    "bearings_common_shape": lambda: jw.dataset("bearing-compounds"),
    "fluid_34kv": fluid_at_34,
    "generator_fans": lambda: jw.read(real_file("nelson_generator_fans.csv")),
    "bearing_cage": lambda: jw.read(real_file("abernethy_bearing_cage.csv")),
}


def cases(part):
    return [(name, key) for name, entry in REFERENCE.items() for key in entry[part]]


@pytest.mark.parametrize(("name", "method"), cases("methods"))
def test_likelihood_methods(name, method):
    data, expected = SAMPLES[name](), REFERENCE[name]["methods"][method]
    fit = jw.fit(data, method)
    assert data.scheme == REFERENCE[name]["scheme"]
    assert fit.shape == pytest.approx(expected["shape"], rel=1e-5)
    assert np.atleast_1d(fit.scale) == pytest.approx(expected["scale"], rel=1e-5)
    statistic = fit.test(shape=1.0, kind="lr").statistic
    assert statistic == pytest.approx(expected["lr_statistic_shape_1"], rel=1e-5)
    if "lr_interval_95" in expected:
        limits = fit.interval("shape", kind="lr")
        assert list(limits) == pytest.approx(expected["lr_interval_95"], rel=1e-5)


@pytest.mark.parametrize(("name", "target"), cases("exact"))
def test_exact_intervals(name, target):
    fit = jw.fit(SAMPLES[name](), "mle")
    found = fit.interval("shape" if target == "shape" else jw.quantile(0.1))
    assert found.kind == "exact"
    limits = [np.ravel(end)[0] for end in found]
    assert limits == pytest.approx(REFERENCE[name]["exact"][target], rel=1e-4)


@pytest.mark.parametrize(("name", "method"), cases("classical"))
def test_classical_estimators(name, method):
    fit = jw.fit(SAMPLES[name](), method)
    assert [fit.shape, fit.scale] == pytest.approx(REFERENCE[name]["classical"][method], rel=1e-5)
