"""Repair logs, in each way that they are kept. In the cases, `|` ends a line."""

# A case is clearest on one line.
# ruff: noqa: E501

import pytest
from reading import answers, get_source, read_rows

import jweibull as jw


def summarize_history(data):
    """Each system as (start, times, end); a period is a (time, count) pair."""
    rows = data.time if data.count is None else zip(data.time, data.count, strict=True)
    rows = list(zip(data.system, rows, strict=True))
    return [
        (data.start[index], [row for system, row in rows if system == index], data.end[index])
        for index in range(data.systems)
    ]


@pytest.mark.usefixtures("few_fits")
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("interarrival.csv", {}, (14, 2.662, 1228, 88.8)),
        ("pooled_fleet.csv", {"until": 3000}, (15, 2.035, 1567, 393.1)),
        ("repair_counts.csv", {"system": "Engine", "status": "Event", "censored": "End"}, (7, 4.344, 620.8, 61.21)),
        ("zero_age_system.csv", {"system": "Van", "status": "Event", "censored": "End"}, (5, 1.569, 337.2, 141.9)),
        ("late_start.csv", {"system": "System", "status": "Event", "censored": "End"}, (9, 0.463, 4.449, 267.8)),
        ("cumulative_count.csv", {}, (12, 0.498, 4.687, 115.1)),
    ],
)  # fmt: skip
def test_estimates_equal_those_of_independent_likelihoods(name, options, expected):
    fit = jw.fit(read_rows(name, repairs=True, **options))
    assert (fit.data.repairs, fit.shape, fit.scale, fit.mtbf()) == pytest.approx(expected, rel=1e-3)
    without_flags = read_rows(name, repairs=True, until=options.get("until"))
    assert summarize_history(without_flags) == summarize_history(fit.data)


FLEET = [(0, [50, 80], 90), (0, [70], 75)]
LATE = [(10, [50, 80], 90), (0, [70], 75)]
PERIODS = [(0, [(100, 4), (200, 0), (300, 9)], 300)]
CASES = {
    "gaps with a status": ("Pump,Time between failures,Status|A,50,F|B,70,F|A,30,F|A,10,S|B,5,S", {}, FLEET),
    "gaps by the flag": ("Pump,Hours,Status|A,50,F|A,30,F|A,10,S|B,70,F|B,5,S", {"interarrival": True}, FLEET),
    "gaps after a start": ("Pump,TBF,Event|A,10,Start|A,40,Repair|A,30,Repair|A,10,End|B,70,Repair|B,5,End", {}, LATE),
    "gaps beside ages": ("No,TBF,Cumulative time|1,50,50|2,30,80|3,10,90", {}, [(0, [50, 80, 90], 90)]),
    "unsorted ages with ends": ("Pump,Hours,Status|A,80,F|A,50,F|A,90,S|B,70,F|B,75,S", {}, FLEET),
    "numbered repairs": ("Van,Days,Failure no|A,50,1|A,80,2|A,85,3|B,70,1", {"until": 90}, [(0, [50, 80, 85], 90), (0, [70], 90)]),
    "a column of ends": ("System,Hours,End|A,50,90|A,80,90|B,70,75", {}, FLEET),
    "starts at 0": ("Van,Days,Event|A,0,Start|A,50,Repair|A,80,Repair|A,90,End|B,0,Start|B,70,Repair|B,75,End of test", {}, FLEET),
    "an entry column": ("Van,From,Days,Failed|A,10,50,1|A,10,80,1|A,10,90,0|B,0,70,1|B,0,75,0", {"entry": "From"}, LATE),
    "counting-process rows": ("id,start,stop,event|1,10,50,1|1,50,80,1|1,80,90,0|2,0,70,1|2,70,75,0", {"system": "id", "entry": "start", "time": "stop"}, LATE),
    "ends with no count": ("Van,Days,Count,Event|A,50,2,Repair|A,90,0,End|B,75,,End", {}, [(0, [50, 50], 90), (0, [], 75)]),
    "counts before --until": ("Days,Count|50,2|80,1", {"until": 90}, [(0, [50, 50, 80], 90)]),
    "periods up to --until": ("Hours,Count|100,4|200,0|300,9", {"until": 300}, PERIODS),
    "failures in periods": ("Hours,Failures|100,4|200,0|300,9", {}, PERIODS),
    "--failed-count": ("Hours,Viat|100,4|200,0|300,9", {"failed_count": "Viat"}, PERIODS),
    "running totals": ("Hours,Cumulative failures|0,0|100,4|200,4|300,13", {}, PERIODS),
    "totals beside counts": ("Hours,Failures,Cum. failures|100,4,4|200,0,4|300,9,13", {}, PERIODS),
    "totals of a fleet": ("Van,Days,Repairs|A,50,1|B,70,1|A,80,2|A,90,2|B,75,1", {"cumulative": True}, FLEET),
    "late periods": ("From,To,Failures|100,200,4|200,300,0|300,450,9", {}, [(100, [(200, 4), (300, 0), (450, 9)], 450)]),
    "a column for each system": ("First,Second|50,70|80,", {"wide": True, "until": 90}, [(0, [50, 80], 90), (0, [70], 90)]),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_each_layout_gives_its_history(name):
    text, options, expected = CASES[name]
    assert summarize_history(read_rows(text, repairs=True, **options)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hours|61|54|38|45", [[61, 115, 153, 198], [38, 45, 54, 61]]),
        ("Loco,Hours|L1,10|L2,15|L1,30|L2,42", [[10, 30, 15, 42], [10, 15, 30, 42]]),
        ("Van,Days,Event|A,0,Repair|A,50,Repair|A,80,Repair|A,90,End", [[50, 80]]),
    ],
)
def test_an_ambiguous_log_is_asked_about(text, expected):
    assert [data.time.tolist() for data in answers(get_source(text), repairs=True)] == expected


def test_counts_that_never_fall_are_asked_about():
    offered = answers("Hours,Failures\n100,4\n200,7\n300,9\n400,15", repairs=True)
    assert [data.count.tolist() for data in offered] == [[4, 3, 2, 6], [4, 7, 9, 15]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Cumulative failures|100,4|200,3|300,9", "row 3, column 'Cumulative failures'.*cannot fall"),
        ("Van,Days,Event|A,60,Start|A,50,Repair|A,90,End", "row 3, column 'Days'.*after the start"),
        ("Van,Days,Event|A,95,Repair|A,50,Repair|A,90,End|B,5,Repair|B,5,End|B,9,End", "gaps in observation"),
        ("Van,Days,Count,Event|A,50,2,Repair|A,90,3,End", "row 3, column 'Count'.*0 or 1"),
        ("Van,Days,Count,Event|A,50,,Repair|A,60,2,Repair|A,90,1,End", "row 2, column 'Count' is missing"),
    ],
)  # fmt: skip
def test_an_invalid_log_is_refused_with_its_cause(text, message):
    with pytest.raises(jw.DataError, match=message):
        read_rows(text, repairs=True)
