"""The unit of a column of temperatures. In the cases, `|` ends a line."""

import io
import json

import pytest
from click.testing import CliRunner
from reading import SAMPLE_DIRECTORY, answers, get_source, read_rows

import jweibull as jw
from jweibull.cli.main import main
from jweibull.lifetime.data.stresses import Transform

LEVELS = {"C": (85, 125), "K": (358.15, 398.15), "F": (185, 257)}
EXPECTED = [11604.518 / 358.15] * 2 + [11604.518 / 398.15] * 2


def make_table(header, low, high):
    return f"{header},Hours|{low},900|{low},710|{high},120|{high},88"


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((header, "K") for header in ("Temp (K)", "TempK", "T/K", "temp_k", "Kelvin", "T [°K]")),
        *((header, "F") for header in ("Temp °F", "DegreesF", "T_F", "Fahrenheit", "Temp (℉)")),
        *((header, "C") for header in ("Temp (C)", "DegreesC", "Temp", "Oven F temp", "Temp ºC")),
    ],
)
def test_the_header_gives_the_unit(header, unit):
    data = read_rows(make_table(header, *LEVELS[unit]), arrhenius=1)
    assert data.covariates[:, 0] == pytest.approx(EXPECTED, rel=1e-12)
    name = {"C": "Celsius", "K": "kelvin", "F": "Fahrenheit"}[unit]
    assert f"are in {name}" in data.reading[-1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (make_table("Temp", "358.15 K", "398.15K"), {"arrhenius": 1}),
        (make_table("Temp", "185 °F", "257°F"), {"arrhenius": 1}),
        (make_table("Temp,Life|K", *LEVELS["K"]), {"arrhenius": 1}),
        (make_table("Temp (C)", *LEVELS["F"]), {"arrhenius": 1, "temperature_unit": "f"}),
        (make_table("TempK", *LEVELS["K"]), {"formula": "arrhenius(TempK)"}),
    ],
)
def test_cells_a_row_of_units_or_the_flag_give_the_unit(text, options):
    assert read_rows(text, **options).covariates[:, 0] == pytest.approx(EXPECTED, rel=1e-12)


@pytest.mark.parametrize(
    ("header", "unit"), [("Temp", "K"), ("Temp", "F"), ("DegreesC", "K"), ("Temp (K)", "C")]
)
def test_a_doubtful_unit_is_asked_about_and_the_likeliest_is_first(header, unit):
    offered = answers(get_source(make_table(header, *LEVELS[unit])), arrhenius=1)
    assert len(offered) == 3
    assert offered[0].covariates[:, 0] == pytest.approx(EXPECTED, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (make_table("Temp", "358 K", "125 C"), {"arrhenius": 1}, "row 4.*one unit"),
        (make_table("1000/T", 2.5, 2.8), {"arrhenius": 1}, "reciprocal"),
        (make_table("Temp", 85, 125), {"temperature_unit": "K"}, "is for --arrhenius"),
        (make_table("Temp", 85, 125), {"arrhenius": 1, "temperature_unit": "R"}, "C, K, F"),
    ],
)
def test_invalid_temperatures_are_refused(text, options, message):
    with pytest.raises(jw.DataError, match=message):
        read_rows(text, **options)


def test_steps_of_temperature_have_a_unit():
    steps = io.StringIO("Until,Temp (K)\n500,358.15\n,398.15")
    data = read_rows("Hours|300|410|620|700", steps=steps, arrhenius="Temp (K)")
    assert data._last_covariates[:, 0] == pytest.approx(EXPECTED, rel=1e-12)


@pytest.mark.parametrize(("unit", "name"), [("C", "celsius"), ("K", "kelvin"), ("F", "fahrenheit")])
def test_a_covariates_name_specifies_its_transform(unit, name):
    assert jw.arrhenius(LEVELS[unit][0], unit=name) == pytest.approx(EXPECTED[0], rel=1e-12)
    transform = Transform("arrhenius", "Temp (oven)", unit)
    assert Transform.parse(transform.name) == transform
    assert transform.invert(EXPECTED[0]) == pytest.approx(LEVELS[unit][0], rel=1e-12)
    assert Transform.parse("arrhenius(T):log(V)").kind == ""


def test_the_command_predicts_in_the_files_unit_and_names_the_activation_energy():
    arguments = ["fit", str(SAMPLE_DIRECTORY / "kelvin.csv"), "--arrhenius", "Temperature (K)"]
    arguments += ["--at", "Temperature (K)=313", "--method", "mle", "--kind", "wald"]
    result = CliRunner().invoke(main, [*arguments, "--json", "--no-cache"])
    estimates = {line["name"]: line["estimate"] for line in json.loads(result.stdout)["estimates"]}
    assert estimates["activation energy (eV)"] == pytest.approx(0.696, abs=5e-4)
    assert estimates["B10"] == pytest.approx(103615, rel=1e-5)
