"""Reading files: every way of saving one sample gives that sample, or a question."""

import io

import numpy as np
import pytest
from reading import answers, read, units_of

import jweibull as jw
from jweibull.files import limits
from jweibull.files.opening import tables
from jweibull.files.request import Form

TIMES, FAILED = [95.5, 340.25, 1250.5, 1800.75, 2400.5], [True, True, False, True, False]
INF = np.inf
FORM = Form(None, None, None, None, None, stacked=False)


def table(header="hours,failed", row="{t},{s}", yes=1, no=0, number=str, end="\n"):
    rows = [
        row.format(t=number(time), s=yes if failed else no, i=place + 101)
        for place, (time, failed) in enumerate(zip(TIMES, FAILED, strict=True))
    ]
    return end.join([header] * bool(header) + rows) + end


def european(time):
    return f"{time:,}".translate(str.maketrans(",.", ".,"))


def observations(data):
    return sorted(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


EXPECTED = observations(jw.sample(TIMES, FAILED))
WAYS = {
    "clean": table(),
    "tabs": table("hours\tfailed", "{t}\t{s}"),
    "aligned": table("   hours  failed", "{t:>8}  {s:>6}"),
    "CRLF": table(end="\r\n"),
    "CR": table(end="\r"),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "UTF-16, unmarked": table().encode("utf-16-be"),
    "legacy code page": table("Time (µs),failed").encode("cp1252"),
    "decimal commas": table("hours;failed", "{t};{s}", number=european),
    "thousands": table(row='"{t}",{s}', number="{:,}".format),
    "case and spaces": table(" HOURS ,\tFailed ", " {t} ,\t{s} "),
    "empty rows": table(end="\n,\n\n"),
    "titles": "Rig 4 endurance test\nRun in March, lot 7\n\n" + table(),
    "no header": table("", yes="F", no="S"),
    "words": table("Life,Result", yes="Failure", no="run-out"),
    "letters": table("Life,status", yes="f", no="c"),
    "truths": table("time,event", yes="TRUE", no="FALSE"),
    "censored flag": table("time,censored", yes=0, no=1),
    "plus signs": table("hours", "{t}{s}", yes="", no="+"),
    "serial numbers": table("Serial No,hours,failed", "{i},{t},{s}"),
    "two columns": "failure time,suspension time\n95.5,1250.5\n340.25,2400.5\n1800.75,\n",
    "bounds": "lower,upper\n95.5,95.5\n340.25,340.25\n1250.5,\n1800.75,1800.75\n2400.5,inf\n",
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_same_sample(way):
    assert observations(read(WAYS[way])) == EXPECTED


SAVED = {
    "dates": "Pump,In service,Removed,Result\n"
    "P1,25/01/2021,01/03/2022,Failed\nP2,01/02/2021,15/01/2023,Running",
    "a total": "Unit,Hours\nA,95.5\nB,340.25\nC,1250.5\nTotal,1686.25",
    "units": "Durée,Failure mode\n95.5 h,Seal\n340.25 h,Shaft\n1250.5 h,",
    "bins": "Months,Count\n0 to 1.5,4\n1.5 to 3,9\n3+,20",
    "a legend": "Hours,Event (0=failed),Age at entry\n95.5,0,10\n340.25,0,0\n1250.5,1,300.5",
}  # fmt: skip
SAVING = {
    "semicolons": lambda text: text.translate(str.maketrans(",.", ";,")),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "a declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "capitals": str.upper,
    "small letters": str.lower,
    "padding": lambda text: text.replace(",", " , ").replace("\n", "\u00a0\n "),
    "quotes": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"',
    "empty columns": lambda text: "," + text.replace("\n", ",,\n,") + ",,\n,,,,\n",
    "double spacing": lambda text: text.replace("\n", "\r\r\n\n"),
}


@pytest.mark.parametrize("saving", SAVING)
@pytest.mark.parametrize("kind", SAVED)
def test_what_people_keep_reads_the_same_however_it_is_saved(kind, saving):
    assert units_of(read(SAVING[saving](SAVED[kind]))) == units_of(read(SAVED[kind]))


def long_file(row="{t},{s}", header="hours,status", middle=(), last=(), end="\n"):
    times = np.random.default_rng(0).weibull(2, 450) * 900 + 1
    rows = [row.format(t=f"{t:.2f}", s="FS"[int(t > 999)], i=i) for i, t in enumerate(times)]
    return end.join([header, *rows[:400], *middle, *rows[400:], *last, ""])


def read_or_error(content):
    try:
        data = read(content)
    except jw.DataError as error:
        return str(error)
    return data.lower.tolist(), data.upper.tolist(), data.reading


@pytest.mark.parametrize(
    ("content", "in_bulk"),
    [
        (long_file(), True),
        (long_file("{t};{s}", "hours;status", end="\r\n").replace(".", ","), True),
        (long_file('"A{i}","{t}", {s} ', "Title\n\nid,hours,status", last=["Total,5,"]), True),
        (long_file("{t:>9}  {s}", "hours  status", middle=[""]), True),
        (long_file("{t}", "hours", middle=["", "1250+", '"1,250.5"']), True),
        (long_file(middle=["", ",", "hours,status", "#REF!,F"]), True),
        (long_file(middle=["inf,F"]), True),
        (long_file(middle=["12"]), True),
        (long_file(middle=["1,250,F"]), False),
        (long_file(middle=['"12,F']), False),
        (long_file(middle=["# a comment", "-----"]), False),
    ],
    ids=range(11),
)
def test_a_long_file_reads_as_a_short_one_would(monkeypatch, content, in_bulk):
    expected = read_or_error(content)
    monkeypatch.setattr(tables, "_LONG", 0)
    monkeypatch.setattr(tables, "_TOP", 2000)
    assert read_or_error(content) == expected
    if in_bulk:
        assert tables._long_table("", content, FORM, []) is not None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("label", ["°C", "Überlebt", "½", "a–b", "“q”", "1\xa0µ", "É"])
def test_labels_of_a_short_table_are_decoded(label, encoding):
    data = read(f"t,Group\n5,{label}\n7,x\n".encode(encoding), all_failed=True)
    assert data.labels == (label, "x")


def test_failures_and_suspensions_in_two_files():
    data = read("95.5\n340.25\n1800.75", suspensions=io.StringIO("1250.5\n2400.5"))
    assert observations(data) == EXPECTED


def test_a_file_that_is_named_for_survivors_is_not_taken_for_failures(tmp_path):
    (path := tmp_path / "suspended.csv").write_text("1250.5\n2400.5")
    with pytest.raises(jw.DataError, match=r"with --suspensions suspended\.csv"):
        read(path)


def test_a_life_table_and_a_column_for_each_group():
    data = read("time,dead,censored\n5,2,0\n9,1,1\n12,0,3")
    assert observations(data) == [(5, 5, 2), (9, 9, 1), (9, INF, 1), (12, INF, 3)]
    data = read("steel,brass\n5,7\n6,8\n9,", wide=True)
    assert (data.labels, data.group.tolist()) == (("steel", "brass"), [0, 0, 0, 1, 1])


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (table("time,status"), "--status status --failed 1"),
        (table("time,status", yes=1, no=2), "--status status --failed 1"),
        (table("time,censor", yes=0, no=1), "--status censor --failed 0"),
        (table("time,mode", yes="worn", no="fine"), "--status mode --failed worn"),
        (table("", yes=2, no=1), "--status 2 --failed 2"),
        (table("days,hours,failed", "{i},{t},{s}"), "--time hours"),
    ],
)
def test_an_unclear_file_gets_the_flags_that_settle_it(content, flags):
    with pytest.raises(jw.DataError, match=flags):
        read(content)
    assert EXPECTED in map(observations, answers(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hours,failed\n5,1\nabc,1\n7,0\n8,1", "row 3, column 'hours' is 'abc'"),
        ("hours,failed\n5,1\n,1\n7,0", "row 3, column 'hours' is missing"),
        ("hours,failed\n5,1\n6,\n7,0", "row 3, column 'failed' is missing"),
        ("hours,failed\n5,1\n0,1\n7,0", "row 3, column 'hours' .*left-censored"),
        ("hours,failed\n5,1\n-6,1\n7,0", "row 3, column 'hours' .*positive"),
        ("hours,count\n5,1\n6,2.5", "row 3, column 'count' .*whole"),
        ("hours,failed\n5,1\n6,1\n1,250,1", "row 4 has 3 cells"),
        ("", "empty"),
        ("hours,failed\n", "no numbers"),
        (b"PK\x03\x04 not a workbook", "not a workbook"),
    ],
)
def test_a_bad_cell_is_named(content, message):
    with pytest.raises(jw.DataError, match=message):
        read(content)


def test_modes_take_their_first_spelling_and_a_survivor_or_an_unknown_has_none():
    text = "Hours,Status,Why\n5,F,Seal\n7,F,seal.\n8,F,Shaft\n9,F,unknown\n12,S,Seal"
    data = read(text, mode="Why")
    assert (data.modes, data.mode.tolist()) == (("Seal", "Shaft"), [0, 0, 1, -1, -1])


def test_survivors_times_belong_to_no_one_group():
    with pytest.raises(jw.DataError, match="--censored-time does not go with"):
        read("a,b,c\n5,7,20\n6,8,25", time=["a", "b"], censored_time="c")


def test_what_was_read_is_said():
    said = "\n".join(read(WAYS["serial numbers"]).reading)
    for part in ("time: column 'hours'", "'0' censored, '1' failed", "ignored: column 'Serial No'"):
        assert part in said


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_CELLS"])
def test_a_file_beyond_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(jw.DataError, match="too large"):
        read(table())


def test_cells_between_spaces_are_counted_across_chunks(monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 5)
    with pytest.raises(jw.DataError, match="cells"):
        limits.scan([b"1", b" 2", b" 3\n4", b" 5", b" 6\n"])
    limits.scan([b"1  ", b" 2", b" 3\n4", b" 5\n"])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Strength (MPa)\n5\n7", "Strength (MPa)"),
        ("Life\n[cycles]\n5\n7", "Life (cycles)"),
        ("Run\n5:30:00\n7:00:00", "Run (hours)"),
        ("Load lower (kN),Load upper (kN)\n5,7\n7,9", "Load (kN)"),
        ("Fitted,Removed\n2021-01-05,2021-03-01", "Days since 'Fitted'"),
        ("5\n7", ""),
    ],
)
def test_the_name_and_unit_of_time_are_kept(content, name):
    assert read(content).time_name == name


def test_every_value_taken_for_a_failure_and_every_zero_left_out_is_said():
    data = read("hours,why\n0,Seal\n5,Seal\n7,Shaft\n9,Out", censored="Out", zeros="drop")
    assert "  status: column 'why' ('Out' censored; 'Seal', 'Shaft' failed)" in data.reading
    assert "  1 unit with a time of zero left out" in data.reading


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zeros": "keep"}, "unknown zeros"),
        ({"below": -1}, "below must be positive"),
        ({"skip_row": 40}, "row 40 is empty"),
        ({"as_of": "2024-01-31"}, "--as-of is for lives that run between dates"),
        ({"skip_row": 3, "keep_row": 3}, "row 3 cannot be kept"),
        ({"lower": 1, "wide": True}, "give both --lower and --upper"),
        ({"date_order": "myd"}, "unknown date_order"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(options, message):
    with pytest.raises(jw.DataError, match=message):
        read(table(), **options)
