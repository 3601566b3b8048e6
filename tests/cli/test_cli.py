"""The command line."""

import csv
import json
import sys

import pytest
from click.testing import CliRunner
from support import python

from jweibull import tables
from jweibull.cli.main import main
from jweibull.runtime import store

LIFE = "hours,failed,count\n1,1,1\n2,1,1\n3,1,1\n4,1,1\n5,1,1\n6,0,100\n"
QUICK = ["--method", "mle", "--kind", "wald", "--no-cache"]


def run(*arguments, code=0, **options):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == code, result.output
    return result


def test_fit_reads_standard_input_and_keeps_a_survivor_at_zero_and_the_name_of_time(tmp_path):
    text, path = LIFE.replace("hours", "Life (kh)") + "0,0,7\n", tmp_path / "plot.svg"
    found = json.loads(run("fit", "-", "--json", "--test-shape", 1, *QUICK, input=text).stdout)
    keys = "units", "failures", "scheme", "method", "time_name"
    assert [found[key] for key in keys] == [112, 5, "type1", "mle", "Life (kh)"]
    assert (found["shape"], found["scale"]) == pytest.approx((1.21554, 71.8322), rel=1e-5)
    assert 0.5 < found["tests"][0]["pvalue"] < 1
    assert "Time: Life (kh)" in run("fit", "-", "--plot", path, *QUICK, input=text).stdout
    assert "Life (kh)" in path.read_text()


def test_the_help_and_a_question_do_not_import_jax():
    script = (
        "import io, sys, jweibull as jw; from jweibull.cli.main import main\n"
        "for words in [], ['fit'], ['simulate']: main([*words, '--help'], standalone_mode=False)\n"
        "try: jw.read(io.StringIO('time,status\\n1,1\\n2,0'))\n"
        "except jw.DataError: print({'jax'} & set(sys.modules))"
    )
    assert python("-c", script).endswith("\nset()\n")


def test_fit_predicts_in_the_files_own_units():
    rows = "".join(f"{time},{volts}\n" for volts, time in [(10, 90), (10, 140), (20, 30), (20, 45)])
    flags = ["--inverse-power", "volts", "--at", "volts=10", "--json", *QUICK]
    found = json.loads(run("fit", "-", *flags, input="hours,volts\n" + rows).stdout)
    scale = next(line["estimate"] for line in found["estimates"] if line["name"] == "scale")
    shape = found["shape"]
    assert scale == pytest.approx(((90**shape + 140**shape) / 2) ** (1 / shape))


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["fit", "no-such-file.csv"], None, "cannot read it"),
        (["fit"], None, "give a FILE"),
        (["fit", "-"], "time,status\n1,1\n2,0\n3,1", "--status status --failed 1"),
        (["fit", "-", *QUICK], "hours\n5\n5\n5", "no finite estimate"),
        (["fit", "-", "--method", "best"], LIFE, "unknown method"),
        (["fit", "-", "--plot", "nowhere/plot.png"], LIFE, "no such folder"),
        (["fit", "-", "--compare", "--test-shape", 1], LIFE, "ask for --test-shape of one"),
        (["simulate", "-n", "ten"], None, "not a number"),
        (["simulate", "-n", 5, "--failures", 9], None, "more than the number"),
        (["reproduce", "weibull"], None, "unknown paper"),
    ],
)
def test_bad_input_exits_with_two_and_a_message(arguments, text, message):
    result = run(*arguments, code=2, input=text)
    assert message in result.stderr
    assert not result.stdout


def test_labels_from_a_file_stay_plain_text(tmp_path):
    labels = ["\x1b[31m<b>red", r"$\bad{$"]
    rows = "".join(f"{time},{label}\n" for time in (3, 5, 9) for label in labels)
    path = tmp_path / "plot.svg"
    printed = run(
        "fit", "-", "--plot", path, *QUICK, input="hours,group\n" + rows, color=True
    ).stdout
    assert "\x1b" not in printed
    assert r"\x1b[31m<b>red" in printed
    assert r"\bad{" in path.read_text()
    assert "<b>" not in tables.Table([], ["name"], [labels[:1]]).html()
    assert tables.to_csv([{"name": "=1+1", "value": -2}]) == "name,value\n'=1+1,-2\n"


@pytest.mark.usefixtures("small_studies")
def test_simulate_writes_its_table(tmp_path):
    path = tmp_path / "study.csv"
    printed = run("simulate", "-n", 10, "--replicates", "2e3", "--method", "mle", "--output", path)
    (record,) = csv.DictReader(path.read_text().splitlines())
    assert "2000 replicates" in printed.stdout
    assert float(record["relative_bias"]) == pytest.approx(0.17, abs=0.03)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_cache_folder_that_others_can_write_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    with store.kept_in(tmp_path):
        assert store.fetch_object(("key",), lambda: "built") == "built"
    assert not list(tmp_path.iterdir())
