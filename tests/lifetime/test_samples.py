"""Building samples: schemes, containers and bad input."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pytest

import jweibull as jw

INF = np.inf


@pytest.mark.parametrize(
    ("time", "failed", "group", "scheme"),
    [
        ([1, 2, 3], None, None, "complete"),
        ([1, 2, 2], [1, 1, 0], None, "type2"),
        ([1, 2, 3, 3], [1, 1, 0, 0], None, "type1"),
        ([1, 2, 3], [1, 0, 1], None, "multiple"),
        ([1, 2, 2, 4, 5, 5], [1, 1, 0, 1, 1, 0], "aaabbb", "type2"),
        ([1, 2, 2, 4, 5, 6], [1, 1, 0, 1, 1, 0], "aaabbb", "type1"),
    ],
)
def test_the_scheme_is_inferred(time, failed, group, scheme):
    assert jw.sample(time, failed, group=group and list(group)).scheme == scheme


def test_a_scheme_may_be_overridden_but_not_contradicted():
    assert jw.sample([1, 2, 2], [1, 1, 0], scheme="type1").scheme == "type1"
    with pytest.raises(jw.DataError, match="contradict scheme 'type2'"):
        jw.sample([1, 2, 3], [1, 0, 1], scheme="type2")


def test_a_row_with_no_units_has_no_say_in_the_scheme():
    assert jw.sample([1, 2, 3], [1, 0, 1], count=[1, 0, 1]).scheme == "complete"


@pytest.mark.parametrize("container", [list, tuple, np.array, jnp.array, pd.Series, pl.Series])
def test_every_container_gives_the_same_sample(container):
    data = jw.sample(
        container([3, 5, 9]), container([True, False, True]), count=container([1, 2, 3])
    )
    assert data.time.tolist() == [3, 5, 9]
    assert (data.units, data.failures) == (6, 4)


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_covariates_keep_their_names(frame):
    data = jw.sample([3, 5, 9], covariates=frame({"heat": [1, 2, 4], "load": [0, 1, 0]}))
    assert data.covariate_names == ("heat", "load")
    assert data.covariates.tolist() == [[1, 0], [2, 1], [4, 0]]


def test_groups_are_in_order_of_first_appearance():
    assert jw.sample([1, 2, 3], group=["z", "a", "z"]).labels == ("z", "a")


def test_a_sample_does_not_share_the_callers_array():
    time = np.array([1.0, 2.0])
    data = jw.sample(time)
    time[0] = 99
    assert data.time[0] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, 0, 3]}, r"row 2 .*left-censored"),
        ({"time": [1, -2, 3]}, r"row 2 .*positive"),
        ({"time": [1, 2, np.nan]}, r"row 3 .*missing"),
        ({"time": [1, None, 3]}, r"row 2 .*missing"),
        ({"time": pd.Series([1, pd.NA, 3], dtype="Float64")}, r"row 2 .*missing"),
        ({"time": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, r"row 2 .*missing"),
        ({"time": [INF, 2]}, r"row 1 .*finite"),
        ({"time": [1, "two"]}, r"row 2 .*not a number"),
        ({"time": []}, "empty"),
        ({"time": [[1, 2], [3, 4]]}, "one value for each row"),
        ({"time": [1, 2], "failed": [1]}, "unequal lengths"),
        ({"time": [1, 2], "failed": [1, 2]}, r"failed in row 2"),
        ({"time": [1, 2], "count": [1, 1.5]}, r"count in row 2 .*whole"),
        ({"time": [1, 2], "count": [-1, 1]}, r"count in row 1"),
        ({"time": [1, 2], "count": [0, 0]}, "every count is 0"),
        ({"time": [1, 2], "group": ["a", None]}, r"group in row 2"),
        ({"time": [1, 2], "entry": [0, 3]}, r"entry in row 2 .*before"),
        ({"time": [1, 2], "covariates": {"heat": [1, np.nan]}}, r"heat in row 2"),
        ({"time": [1, 2], "scheme": "type3"}, "unknown scheme"),
    ],
)
def test_bad_input_names_the_cause_and_the_position(arguments, message):
    with pytest.raises(jw.DataError, match=message):
        jw.sample(**arguments)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 5], [2, 4], "row 2 .*less than lower"),
        ([0, 0], [INF, INF], "every unit is a survivor at time 0"),
        ([1, 2], [np.nan, 3], "row 1 .*use inf"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises(jw.DataError, match=message):
        jw.interval_sample(lower, upper)


def test_counts_too_large_to_expand_are_refused():
    with pytest.raises(jw.DataError, match="works from counts"):
        jw.fit(jw.sample([1, 2, 3], count=[10**9] * 3), "lse")


def test_a_survivor_at_time_zero_is_counted_and_adds_nothing():
    data = jw.sample([0, 3, 5, 5], [0, 1, 1, 0], count=[4, 1, 1, 2])
    assert (data.units, data.failures, data.scheme) == (8, 2, "type2")
    assert data.count.tolist() == [0, 1, 1, 2]
