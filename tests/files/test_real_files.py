"""Other people's files, which the project does not ship. These tests skip without them."""

import json

import numpy as np
import pytest
from reading import answers, read
from support import real_file

import jweibull as jw

TYPED_CASE_COUNT = 32


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("smrd_CustomerLife.txt", 117, 74),
        ("smrd2_DeviceA.csv", 165, 33),
        ("smrd2_NewTechnology.csv", 250, 56),
        ("smrd2_BackblazeDrive14.csv", 4704, 1707),
        ("smrd2_ShockAbsorber.csv", 38, 11),
        ("smrd2_TurbineWheel.csv", 432, 106),
        ("smrd2_DetonatorSensitivity.csv", 40, 15),
        ("jwalc_johnson_example.csv", 23, 8),
        ("kimu_test_sample.csv", 20, 19),
        ("course_Lista2_Hodgkins.csv", 60, 30),
        ("weibullr_daTEST.csv", 3, 3),
        ("pybokeh_Kaplan_Meier.xlsx", 22, 20),
        ("nelson_generator_fans.csv", 70, 12),
        ("abernethy_bearing_cage.csv", 1703, 6),
        ("nelson_insulating_fluid.csv", 76, 76),
        ("workbooks/merged_upper.xlsx", 6, 5),
        ("workbooks/far_style.xlsx", 6, 4),
        ("workbooks/dur.xlsx", 6, 4),
        ("workbooks/dates.xlsx", 6, 4),
    ],
)
def test_files_that_need_no_flags(name, units, failures):
    data = read(real_file(name))
    assert (data.units, data.failures) == (units, failures)


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("smrd_V805tube.txt", 903, 891),
        ("surpyval_lung.csv", 228, 165),
        ("rdatasets_cancer.csv", 228, 165),
        ("nist_MCCOOL82.DAT", 50, 50),
        ("nist_HAHN.DAT", 96, 37),
        ("smrd2_InkjetPenA.csv", 42, 31),
        ("smrd2_MechanicalSwitch.csv", 40, 17),
        ("pylife_fatigue-data-plain.csv", 30, 22),
    ],
)
def test_files_that_one_question_settles(name, units, failures):
    assert (units, failures) in [
        (data.units, data.failures) for data in answers(real_file(name))[:3]
    ]


def test_suspensions_in_a_second_file():
    data = read(
        real_file("weibullr_daTEST.csv"), suspensions=real_file("weibullr_dasuspendedTEST.csv")
    )
    assert (data.units, data.failures) == (1762, 3)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("err_one", "row 3, column 'Hours' is '#DIV/0!'"),
        ("err_upper", "row 4, column 'upper' is '#REF!'"),
        ("err_life", "row 3, column 'Failures' is '#REF!'"),
        ("formula_nocache", "row 3, column 'Hours' is the formula"),
        ("damaged", "it is damaged"),
    ],
)
def test_faulty_workbooks(name, message):
    with pytest.raises(jw.DataError, match=message):
        read(real_file(f"workbooks/{name}.xlsx"))


def is_right(data, case):
    return (
        (data.units, data.failures) == (case["units"], case["failures"])
        and case["first_time"] in (None, data.time[0])
        and np.array_equal(data.entry, case.get("entry"))
    )


@pytest.mark.parametrize("index", range(TYPED_CASE_COUNT))
def test_typed_files(index):
    cases = json.loads(real_file("typed.json").read_text("utf-8"))
    assert len(cases) == TYPED_CASE_COUNT
    case = cases[index]
    text, given = case["text"], case.get("given", {})
    if case["units"] is None:
        with pytest.raises(jw.DataError, match=r"'#DIV/0!'|survival curve"):
            read(text, **given)
        return
    try:
        found = [read(text, **given)]
    except jw.DataError:
        found = answers(text, **given) if case["may_ask"] else []
    assert any(is_right(data, case) for data in found)
