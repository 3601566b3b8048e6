"""Priors, steps, clusters and repairs, from files."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import jweibull as jw
from jweibull.cli.main import main

pytestmark = [
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
FILES = {
    "lives.csv": "Hours,Failed,Lot\n3,1,a\n4,1,a\n5.5,1,a\n8.2,1,b\n9,1,b\n8.5,1,b\n6,1,c\n7,1,c\n",
    "ends.csv": "Until,Volts\n5,2\n8,3\n,4\n",
    "starts.csv": "From,Volts\n0,2\n5,3\n8,4\n",
    "lengths.csv": "Step,Volts,Duration,Remarks\n1,2,5,cold\n2,3,3,\n3,4,9,hot\n",
    "unnamed.csv": "Volts,x\n2,5\n3,8\n4,9\n",
    "falling.csv": "Until,Volts\n8,2\n5,3\n9,4\n",
    "trucks.csv": "Truck,Miles,Status\nA,120,failed\nA,450,failed\nA,700,suspended\n"
    "B,300,failed\nB,880,failed\nC,500,suspended\n",
    "periods.csv": "Hours,Count\n100,4\n200,0\n300,9\n",
    "history.csv": "Cumulative hours\n12\n45\n110\n270\n",
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize("name", ["ends.csv", "starts.csv", "lengths.csv"])
def test_steps_are_given_by_their_ends_starts_or_durations(name):
    data = jw.read("lives.csv", steps=name, inverse_power="volts")
    assert data.covariate_names == ("log(Volts)",)
    np.testing.assert_allclose(np.exp(data._last_covariates[:4, 0]), [2, 2, 3, 4])


def test_the_times_of_steps_are_not_guessed():
    assert jw.read("lives.csv", steps="lengths.csv").covariate_names == ("Volts",)
    with pytest.raises(jw.DataError, match="headed 'end'"):
        jw.read("lives.csv", steps="unnamed.csv")


def test_steps_that_do_not_rise_are_named_by_their_row():
    with pytest.raises(jw.DataError, match=r"falling.csv: .*row 3.*must rise"):
        jw.read("lives.csv", steps="falling.csv")


def test_repairs_end_at_a_survivors_row_or_at_a_time_or_are_counts():
    fleet = jw.read("trucks.csv", repairs=True, system="Truck")
    assert dict(zip(fleet.labels, fleet.end, strict=True)) == {"A": 700, "B": 880, "C": 500}
    assert fleet.at_a_repair.tolist() == [False, True, False]
    assert jw.read("history.csv", repairs=True, until=300).end.tolist() == [300]
    assert jw.read("periods.csv", repairs=True).count.tolist() == [4, 0, 9]
    with pytest.raises(jw.DataError, match="two rows that end"):
        jw.read("trucks.csv", repairs=True, ignore="Truck")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "fit", "words"),
    [
        (
            "lives.csv --prior shape=2..5",
            lambda: jw.fit(jw.read("lives.csv"), jw.method("bayes", prior={"shape": (2, 5)})),
            "rest on a prior",
        ),
        (
            "lives.csv --steps ends.csv --at Volts=2 --kind wald",
            lambda: jw.fit(jw.read("lives.csv", steps="ends.csv")),
            "cumulative exposure",
        ),
        (
            "lives.csv --cluster Lot --kind wald",
            lambda: jw.fit(jw.read("lives.csv", cluster="Lot"), model="frailty"),
            "new cluster",
        ),
        (
            "trucks.csv --repairs --system Truck --forecast 100",
            lambda: jw.fit(jw.read("trucks.csv", repairs=True, system="Truck")),
            "repairs are to come",
        ),
    ],
)
def test_each_has_its_table_and_its_report(flags, fit, words, tmp_path):
    arguments = ["fit", *flags.split(), "--json", "--report", "page.html", "--no-cache"]
    found = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    assert found["shape"] == pytest.approx(fit().shape)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert words in page
    assert "There is no" not in page
