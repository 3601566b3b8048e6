"""What results leave unchanged in the process, and the names that they list."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import jweibull as jw
from jweibull.errors import suppress_accuracy_warnings


def test_threads_leave_the_warning_filters_unchanged():
    def print_fit(_):
        return str(jw.fit(jw.dataset("aircraft-components")))

    expected, filters = print_fit(0), list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(print_fit, range(30))) == {expected}
    assert warnings.filters == filters


def test_another_thread_still_warns_at_the_callers_line():
    fit = jw.fit(jw.sample([3, 5, 9, 12, 12], [1, 1, 1, 0, 0]))

    def ask_in_both_threads():
        with suppress_accuracy_warnings(), ThreadPoolExecutor(1) as pool:
            fit.interval("shape")
            pool.submit(lambda: fit.interval("shape")).result()

    with pytest.warns(jw.AccuracyWarning) as record:
        ask_in_both_threads()
    assert [warning.filename for warning in record] == [__file__]


def test_parameters_and_standard_errors_are_listed_by_dir():
    fit = jw.fit(jw.dataset("aircraft-components"))
    results = [
        (fit, {"shape", "scale", "shape_se", "scale_se", "coefficients_se", "interval"}),
        (fit.at(), {"shape", "scale"}),
        (jw.design(10, cutoff=1.0), {"shape", "scale", "params"}),
    ]
    for result, names in results:
        assert names <= set(dir(result))
        assert all(hasattr(result, name) for name in names)
