"""Factors and formulas."""

import io

import numpy as np
import pandas as pd
import pytest

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits")
SPOOL, STRESS = np.tile(["b", "a", "c"], 8), np.repeat([10.0, 20, 30, 40], 6)
TIME = np.random.default_rng(0).weibull(3, 24) * 1000 / STRESS * np.where(SPOOL == "c", 2, 1)


def test_text_is_a_factor_and_predictions_take_its_levels():
    data = jw.sample(TIME, covariates={"spool": SPOOL, "stress": STRESS})
    assert data.covariate_names == ("spool[T.b]", "spool[T.c]", "stress")
    fit = jw.fit(data, "mle")
    grouped = jw.fit(jw.sample(TIME, group=SPOOL, covariates={"stress": STRESS}), "mle")
    found = fit.quantile(0.1, covariates={"spool": ["b", "a", "c"], "stress": 15})
    np.testing.assert_allclose(found, grouped.quantile(0.1, covariates={"stress": 15}))
    assert fit.test_coefficients("spool").df == 2
    with pytest.raises(jw.DataError, match="unknown level 'd'"):
        fit.at(covariates={"spool": "d", "stress": 15})


def test_a_categorical_column_keeps_its_own_order():
    frame = pd.DataFrame({"lot": pd.Categorical(np.tile([3, 1, 2], 8), [2, 3, 1, 9])})
    assert jw.sample(TIME, covariates=frame).covariate_names == ("lot[T.3]", "lot[T.1]")


def test_a_formula_has_interactions_and_transforms_from_a_file_too():
    frame = pd.DataFrame({"hours": TIME, "spool": SPOOL, "stress": STRESS})
    formula = "spool * center(log(stress))"
    data = jw.sample(TIME, covariates=frame, formula=formula)
    x = np.log(STRESS) - np.log(STRESS).mean()
    np.testing.assert_allclose(data.covariates[:, [2, 4]], np.transpose([x, x * (SPOOL == "c")]))
    fit = jw.fit(data, "mle")
    scale = fit.at(covariates={"spool": "b", "stress": 10.0}).scale
    assert scale == pytest.approx(np.exp(fit.coefficients @ np.append(1, data.covariates[0])))
    read = jw.read(io.StringIO(frame.to_csv(index=False)), time="hours", formula=formula)
    np.testing.assert_allclose(read.covariates, data.covariates)


@pytest.mark.parametrize(
    ("covariates", "formula", "message"),
    [
        ({"x": ["1.5", "2.5", "n/a", "3"]}, None, "row 3.*not a number"),
        ({"x": ["a", "b", None, "a"]}, None, "row 3.*missing"),
        ({"x": list("aaaa")}, None, "1 level"),
        ({"x": [1, 2, 3, 0]}, "log(x)", "row 4.*finite"),
        ({"x": [1, 2, 3, 4]}, "y", "the formula has 'y'"),
        ({"x": [1, 2, 3, 4]}, "t ~ x", "only the terms"),
        ({"x": [1, 2, 3, 4]}, "0 + x", "keep the intercept"),
        ({"x": [1, 2, 3, 4]}, "x +* (", "cannot be read"),
    ],
)
def test_bad_covariates_are_named(covariates, formula, message):
    with pytest.raises(jw.DataError, match=message):
        jw.sample([1, 2, 3, 4], covariates=covariates, formula=formula)
