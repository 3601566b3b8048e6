"""Few questions, and the right answer first. In the cases, `|` ends a line."""

# A case is clearest on one line.
# ruff: noqa: E501

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from reading import answers, get_source, read, read_rows, suggestions, units, units_of

import jweibull as jw
from jweibull.cli import asking
from jweibull.cli.main import main

BELOW, MINITAB = "2*0..24 45 80", "4*0..1 6*1..2 9*2..3 480*1+ 455*2+ 470*3+"
RETURNS = "7*0..1 11*1..2 7*2..3 386*3+ 441*2+ 378*1+"
NEVADA = {"nevada": True}
UNASKED = {
    "a mark beside a flag": ("Hours,Censored|<24,TRUE|45,FALSE|<24,TRUE|80,FALSE", BELOW),
    "a numeric copy": ("Reported,Hours,Censored|<24,24,TRUE|45,45,FALSE|<24,24,TRUE|80,80,FALSE", BELOW),
    "a copy that is named": ("Lab,Hours,Censored|<24,12,1|45,45,0|<24,12,1|80,80,0", BELOW, {"time": "Hours", "status": "Censored"}),
    "sides, if wide": ("pair,left_hours,right_hours|1,410,655|2,1210,980|3,275,720", "410 655 1210 980 275 720", {"wide": True}),
    "inspections": ("hours,inspected,failed|100,30,0|200,28,2|300,35,5", "30*100+ 2*0..200 26*200+ 5*0..300 30*300+"),
    "inspections by other names": ("hours,seen,cracked|100,30,1|200,28,1", "0..100 29*100+ 0..200 27*200+", {"time": 1, "inspected": "seen", "failed_count": "cracked"}),
    "the same units again": ("hours,inspected,failed|100,30,2|200,28,3|300,25,5", "2*0..100 3*100..200 5*200..300 20*300+"),
    "Minitab's stars": ("Start,End,Freq|0,1,4|1,2,6|2,3,9|1,*,480|2,*,455|3,*,470", MINITAB),
    "Minitab's blanks": ("Start time,End time,Frequencies|0,1,4|1,2,6|2,3,9|1,,480|2,,455|3,,470", MINITAB),
    "bounds of a load": ("cycles,failed,upper load,lower load|1205,1,700,35|1880,1,650,32|2000,0,520,26", "1205 1880 2000+"),
    "an alloy": ("Rupture time (h),Mo|0.8,0|22,0.5|410,2|1800,0.5", "0.8 22 410 1800"),
    "derived columns": ("month,failures,reliability|1,4,0.8|2,6,0.5|3,10,0", "4*1 6*2 10*3", {"time": "month", "failed_count": "failures"}),
    "runs of tabs": ("\tKm\tCause\t\tState|\t5200\tSeal\t\tFailure|\t6100\tCensored\tCensored|\t8800\tRod\t\tFailure", "5200 6100+ 8800"),
    "empty cells between tabs": ("Failures\tSuspensions|150\t|\t800|420\t", "150 420 800+"),
    "a label like a formula": ("Hours,Status,Label|120,F,=1+1|340,S,a", "120 340+", {"group": "Label"}),
    "a header of two rows": ("Month,Shipments,Returns,,|,,Feb,Mar,Apr|Jan,400,2,5,7|Feb,450,,3,6|Mar,380,,,2", RETURNS, NEVADA),
    "the same in numbers": ("Lot,Shipped,Age,,|,,1,2,3|a,400,2,5,7|b,450,3,6,|c,380,2,,", RETURNS, NEVADA),
    "shipments in the first row": ("Jan,Feb,Mar|400,450,380|2,3,2|5,6,|7,,", RETURNS, NEVADA),
    "the same with labels": (",Jan,Feb,Mar|Shipped,400,450,380|Feb,2,,|Mar,5,3,|Apr,7,6,2", RETURNS, NEVADA),
}  # fmt: skip
ASKED = {
    "sides": ("pair,left_tyre,right_tyre|1,410,655|2,980,1210|3,275,720", "410 655 980 1210 275 720"),
    "an empty column": ("fail,time,status|,440,1|,900,1|,1105,0", "440 900 1105+"),
    "l and u": ("l,u|0,380|45,inf|0,620|200,inf", "0..380 45+ 0..620 200+"),
    "modes of failures only": ("Hours,Falha|120,Vazamento|340,Parada|510,Ruido|275,Parada", "120 340 510 275"),
    "a hardness": ("Hours,Status,Härte|150,F,31|420,F,35|800,S,40", "150 420 800+"),
    "a zero": ("Speed|0|150|420", "0..150 150 420"),
    "a blank beside words": ("Hours,State|150,Failure|420,|800,Failure", "150 420+ 800"),
}  # fmt: skip


@pytest.mark.parametrize("name", UNASKED)
def test_these_need_no_question(name):
    text, expected, given = (*UNASKED[name], {})[:3]
    assert units_of(read(text.replace("|", "\n"), **given)) == units(expected)


@pytest.mark.parametrize("name", ASKED)
def test_the_first_of_at_most_five_lines_is_right_and_each_has_failures(name):
    text, expected = ASKED[name]
    found = answers(text.replace("|", "\n"))
    assert units_of(found[0]) == units(expected)
    assert len(found) <= 5
    assert all(data.failures for data in found)


def test_cumulative_hours_are_first_taken_for_repairs():
    history, lives = answers("Cumulative hours\n4.1\n15\n22.5\n61")
    assert (history.systems, history.time.tolist()) == (1, [4.1, 15, 22.5, 61])
    assert units_of(lives) == units("4.1 15 22.5 61")


def question(text):
    with pytest.raises(jw.DataError) as asked:
        read(text.replace("|", "\n"))
    return str(asked.value)


def test_a_line_that_drops_units_is_last_and_counts_them():
    assert re.search(r"--zeros drop.*; 7 dropped\)\n\(For", question("Speed,Count|0,7|150,2|420,1"))
    assert re.search(r"--skip-row 6.*; 1 dropped\)\n\(For", question("Hours|150|420|610|930|527.5"))


def test_no_line_contradicts_a_word_and_the_quoted_values_are_the_first():
    for flags in suggestions(question(ASKED["a blank beside words"][0])):
        assert "Failure" not in flags.get("censored", ())
    rows = "|".join(f"{100.5 + 37 * at % 900},{900.25 - 53 * at % 800}" for at in range(600))
    assert "100.5, 137.5, 174.5" in question(f"a,b|{rows}")


def unrelated(random, size):
    words = [
        "good",
        "average",
        "poor",
        "total",
        "max",
        "left",
        "right",
        "n/a",
        "",
        "ok",
        "x y",
        "S",
    ]
    kinds = [
        lambda: random.integers(1, 5, size),
        lambda: random.integers(0, 2, size),
        lambda: random.integers(20, 9000, size),
        lambda: np.arange(size) + random.choice([0, 1, 700]),
        lambda: np.sort(random.random(size)).round(3),
        lambda: (random.random(size) * 30 * (random.random(size) < 0.7)).round(1),
        lambda: random.normal(0, 50, size).round(2),
        lambda: random.choice(words, size),
        lambda: [f"P-{at}" if random.random() < 0.8 else "spare" for at in range(size)],
        lambda: [f"2021-03-{day:02}" for day in random.integers(1, 28, size)],
    ]
    return kinds[random.integers(len(kinds))]()


@pytest.mark.parametrize("block", range(3))
def test_with_the_time_and_the_status_named_other_columns_change_nothing(block):
    names = [
        "Mo",
        "Härte",
        "x7",
        "Operator",
        "Lower load",
        "Score",
        "Remark",
        "Age",
        "Share",
        "Rig",
        "Cost",
        "Warm-up time",
    ]
    for seed in range(100 * block, 100 * block + 100):
        random = np.random.default_rng(seed)
        size = random.integers(3, 30)
        time = np.ceil(random.weibull(2, size) * random.choice([8, 100, 5000]))
        time, failed = (
            np.sort(time) if seed % 2 else time,
            np.append(random.random(size - 1) < 0.7, True),
        )
        codes = [("1", "0"), ("F", "S"), ("2", "1"), ("broke", "fine")][random.integers(4)]
        table = {"Hours": time.astype(int), "Status": np.where(failed, *codes)}
        table |= {
            name: unrelated(random, size) for name in random.choice(names, random.integers(1, 5))
        }
        order = random.permutation(list(table))
        text = "\n".join(
            ",".join(map(str, row)) for row in [order, *zip(*map(table.get, order), strict=True)]
        )
        data = read(text, time="Hours", status="Status", failed=codes[0])
        assert units_of(data) == units_of(jw.sample(time, failed)), text


def test_on_a_terminal_a_number_answers_and_the_flags_are_given_for_next_time(
    tmp_path, monkeypatch
):
    (path := tmp_path / "trial.csv").write_text("Hours,Status\n120,1\n300,1\n410,2\n")
    words = ["fit", str(path), "--json", "--method", "mle", "--kind", "wald", "--no-cache"]
    assert CliRunner().invoke(main, words, input="1\n").exit_code == 2
    monkeypatch.setattr(asking, "on_a_terminal", lambda: True)
    done = CliRunner().invoke(main, words, input="9\n1\n")
    assert json.loads(done.stdout[done.stdout.index("{") :])["failures"] == 2
    assert "Next time, add: --status Status --failed 1" in done.stderr
    assert [CliRunner().invoke(main, words, input=typed).exit_code for typed in ("0\n", "")] == [
        2,
        2,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "two_level_factors.csv",
        "Hours,State|150,TX|420,CA|800,TX|95,CA",
        "Hours,Side|150,left|420,right|800,left|95,right",
        "Hours,Cooling|150,forced air|420,still air|800,still air|95,forced air",
    ],
)
def test_unrelated_words_are_not_offered_as_a_status_before_all_failed(text):
    first = answers(get_source(text))[0]
    assert first.failures == first.units


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("Hours,Status|120,1|300,1|410,2", {"scheme": "type1"}),
        ("Hours|61|54|38|45|0", {"repairs": True, "until": 500}),
        ("Truck,Hours,Code|A,50,1|A,80,1|A,90,2|B,70,1|B,75,2", {"repairs": True}),
        ("Hours,Temp,Status|120,358,1|300,358,1|410,398,2|90,398,1", {"arrhenius": "Temp"}),
    ],
)
def test_every_offered_reading_works_with_the_users_flags(text, given):
    assert all(len(data.time) for data in answers(get_source(text), **given))


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        ("right_truncated.csv", {}, "right truncation"),
        ("Days,Truncation time|36,300|61,300|80,250", {"entry": 2}, "right truncation"),
        ("Days,Failed,Truncation type,Limit|36,1,Right,300|61,1,Left,20", {}, "right truncation"),
        ("degradation.csv", {}, "degradation"),
        ("Laser,Week,Lumens|7,1,990|7,2,970|7,3,940|7,4,900|9,1,995|9,2,981|9,3,950|9,4,933", {}, "degradation"),
        ("degradation.csv", {"time": "Hours"}, "degradation"),
        ("Hours,Unit 1,Unit 2,Unit 3|250,.1,.12,.2|500,.2,.25,.3|750,.33,.3,.5|1000,.4,.45,.61", {}, "degradation"),
    ],
)  # fmt: skip
def test_unsupported_data_are_refused_by_name(text, given, cause):
    with pytest.raises(jw.DataError, match=cause) as raised:
        read_rows(text, **given)
    assert not suggestions(raised.value)
