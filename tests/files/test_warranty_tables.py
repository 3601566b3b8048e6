"""Warranty tables, in each way that they are kept."""

import io

import numpy as np
import pytest
from reading import answers, get_source, read_rows, suggestions, units, units_of

import jweibull as jw
from jweibull.lifetime.data import calendars


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,Jul,Aug,Sep\nJun,100,3,0,5\nJul,140,,2,4\nAug,150,,,4\nTotal,390,3,2,13",
        "Claims\n\nmonth,qty,2024-01,2024-02,2024-03,Total\n2024-01,100,3,0,5,8\n"
        "2024-02,140,0,2,4,6\n2024-03,150,0,0,4,4",
        "Month,Sales,Jan,Feb,Mar,Apr\nJan,100,,3,,5\nFeb,140,,,2,4\nMar,150,,,,4",
        "Lot,Units,1,2,3\n1,100,3,0,5\n2,140,2,4,\n3,150,4,,",
        "Period;Sales;1;2;3\n1;100;3;;5\n2;140;-;2;4\n3;150;-;-;4",
        "100,3,0,5\n140,,2,4\n150,,,4",
        "Month,Shipped,Jul,Aug,Sep,\nJun,100,3,0,5,\nJul,140,,2,4,\nAug,150,,,4,",
        "Month,Shipped,Jul,Aug,Sep,Note\nJun,100,3,0,5,late\nJul,140,,2,4,\nAug,150,,,4,ok",
        "Month,Shipped,Jul,Aug,Sep,Back\nJun,100,3,0,5,8\nJul,140,,2,4,6\nAug,150,,,4,4",
        "Month,Shipped,Jul,Aug,Sep,Left\nJun,100,3,0,5,92\nJul,140,,2,4,134\nAug,150,,,4,146",
        "Month,Shipped,Jul,Aug,Sep\nJun,100,3,0,5\nJul,140,,2,4\nAug,150,,,4\n,390,3,2,13",
        "Lot,Qty,1,2,3\nSD-1,100,3,0,5\nSD-2,140,2,4,\nSD-3,150,4,,\nSumme,390,9,4,5\nMean,130,3,2,5",
        "Lot,Qty,1,2,3\nSC,100,3,0,5\nSD,140,2,4,\nSE,150,4,,\nGrand Total,390,9,4,5",
        "Month,Shipped,Jul total,Aug total,Sep total\nJun,100,3,0,5\nJul,140,,2,4\nAug,150,,,4",
    ],
)
def test_a_warranty_table_in_each_layout(text):
    data = jw.read(io.StringIO(text), nevada=True)
    assert data.count.tolist() == [3, 0, 5, 92, 2, 4, 134, 4, 146]
    assert data.lower.tolist() == [0, 1, 2, 3, 0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("text", "shipped", "returns"),
    [
        ("M,Shipped,Jul,Aug,Sep\nAug,30,,,4\nJul,20,,2,4\nJun,10,3,0,5", [30, 20, 10], "4 24 305"),
        ("Lot,Shipped,a,b,c\nz,30,,,4\ny,20,,2,4\nx,10,3,0,5", [30, 20, 10], "4 24 305"),
        (
            "M,Qty,Feb,Mar,Apr,May\nJan,10,1,0,2,1\nFeb,20,,,1,3\nApr,30,,,,2",
            [10, 20, 30],
            "1021 013 2",
        ),
        (
            "Date,Qty,a,b,c,d\n1/1/2024,10,1,0,2,1\n2/1/2024,20,,,1,3\n4/1/2024,30,,,,2",
            [10, 20, 30],
            "1021 013 2",
        ),
    ],
)
def test_shipments_listed_from_the_newest_or_with_a_period_missing(text, shipped, returns):
    expected = jw.warranty(shipped, [list(map(int, row)) for row in returns.split()])
    data = jw.read(io.StringIO(text), nevada=True)
    assert data.count.tolist() == expected.count.tolist()
    assert data.lower.tolist() == expected.lower.tolist()


def test_one_that_is_read_as_units_suggests_the_flag():
    text = "Month,Shipped,Jul,Aug,Sep\nJun,100,3,0,5\nJul,140,,2,4\nAug,150,,,4"
    with pytest.raises(jw.DataError, match=r"\n  --nevada .*390 units, 18 failures"):
        jw.read(io.StringIO(text))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_table_of_months_comes_back_equal(seed):
    generator = np.random.default_rng(seed)
    size, start = generator.integers(4, 15), generator.integers(12)
    by_age, gap, newest_first, blank, late = generator.random(5) < 0.4
    style = generator.choice(["%b", "%b-%y", "%Y-%m", "%m/%d/%Y", "%B %Y"])
    calendar = np.arange("2023-01", "2026-01", dtype="datetime64[M]")[start:][: size + 1]
    months = [month.strftime(style) for month in calendar.tolist()]
    periods = np.delete(np.arange(size), [2] * int(gap))[:: -1 if newest_first else 1]
    shipped = generator.integers(100, 2000, len(periods))
    returns = [np.append(generator.poisson(2, size - at - 1), 1 + (at == 0)) for at in periods]
    rows = [["Month", "Shipped", *(range(1, size + 1) if by_age else months[int(late) :][:size])]]
    for at, sold, row in zip(periods, shipped, returns, strict=True):
        cells, empty = ["" if blank and not cell else cell for cell in row], [""] * at
        rows.append([months[at], sold, *(cells + empty if by_age else empty + cells)])
    text = "\n".join(",".join(map(str, row)) for row in rows)
    found, expected = jw.read(io.StringIO(text), nevada=True), jw.warranty(shipped, returns)
    assert found.count.tolist() == expected.count.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Shipped,Jul,Aug\nJun,5,3,3\nJul,140,,2", "Jun has 6 returns.*5 units"),
        ("Month,Shipped,Jan,Feb\nJan,50,3,3\nFeb,140,1,2", "before it was shipped"),
        ("Month,Shipped,Jul,Aug,Sep\nJun,50,3,1,\nJul,140,,2,", "'Sep' is empty.*--ignore 5"),
        ("Month,Shipped,Jul,Aug\nJun,50,3,-1\nJul,140,,2", "must be a count"),
        ("Month,Shipped,Jul,Aug\nJun,50,3,many\nJul,140,,2", "'many'"),
    ],
)
def test_a_bad_warranty_table_is_named(text, message):
    with pytest.raises(jw.DataError, match=message):
        jw.read(io.StringIO(text), nevada=True)


EXPIRED = (
    "Month,Shipped,Feb,Mar,Apr,May,Jun\nJan,1000,5,15,,,\nFeb,1000,,5,15,,\nMar,1000,,,5,15,\n"
    "Apr,1000,,,,5,15\nMay,1000,,,,,5"
)


def test_blanks_after_a_warranty_draw_a_question_and_each_answer_works():
    ended, zeros = answers(EXPIRED, nevada=True)
    assert units_of(ended) == units("25*0..1 60*1..2 3920*2+ 995*1+")
    assert max(zeros.lower) == 5
    assert units_of(answers(EXPIRED)[0]) == units_of(ended)


@pytest.mark.usefixtures("few_fits")
def test_units_leave_the_forecast_when_their_warranty_ends_and_enter_it_when_shipped():
    text = "Month,Shipped,Feb,Mar,Apr\nJan,900,4,9,12\nFeb,800,,3,8\nMar,700,,,4\nApr,600,,,"
    text += "\nJun,5000,,,"
    fit = jw.fit(jw.read(io.StringIO(text), warranty=3), "mle")
    found, law = fit.forecast(1, periods=4, kind="plug-in"), fit.to_scipy()
    expected = np.zeros(4)
    for left, age, wait in (789, 2, 0), (696, 1, 0), (600, 0, 0), (5000, 0, 2):
        ages = np.clip(age + np.arange(5) - wait, age, 3)
        expected += left * np.diff(law.cdf(ages)) / law.sf(age)
    np.testing.assert_allclose(found.expected, expected)
    assert (found.survivors, found.names) == (7085, ("May", "Jun", "Jul", "Aug"))
    assert fit.data.time_name == "months in service"


def test_returns_after_the_warranty_are_left_out_with_a_word():
    data = jw.warranty([100, 140], [[3, 3, 5], [2, 4]], period=30, length=60)
    assert units_of(data) == units("5*0..30 7*30..60 228*60+")
    assert "5 returns after" in data.reading[0]
    with pytest.raises(jw.DataError, match="whole number of periods"):
        jw.warranty([100], [[3, 3]], period=30, length=12)


@pytest.mark.parametrize(
    ("names", "following"),
    [
        ("Nov,Dec", "Jan"),
        ("Nov-23,Dec-23", "Jan-24"),
        ("2024-01,2024-04", "2024-07"),
        ("2024-02-19,2024-02-26", "2024-03-04"),
        ("Q3 2024,Q4 2024", "Q1 2025"),
        ("W08,W09", "W10"),
    ],
)
def test_periods_to_come_are_named_as_the_files_own_are(names, following):
    assert calendars.following(names.split(","))[0] == following


@pytest.mark.usefixtures("few_fits")
@pytest.mark.parametrize(
    ("name", "expected"),
    [("cumulative_returns.csv", (316, 1.723, 13.9)), ("long_returns.csv", (118, 0.882, 17.3))],
)
def test_cumulative_and_long_tables_give_independent_estimates(name, expected):
    fit = jw.fit(read_rows(name, nevada=True), "mle")
    assert (fit.data.failures, round(fit.shape, 3), round(fit.quantile(0.1), 1)) == expected
    assert [units_of(data) for data in answers(get_source(name))] == [units_of(fit.data)]


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Sold,Months in service,Claims|1,100,1,3|1,100,2,0|1,100,3,5|2,140,1,2|2,140,2,4|"
        "3,150,1,4",
        "Claims,Age,Plant,Model,Sold,Lot|3,1,x,y,100,a|0,2,x,y,100,a|5,3,x,y,100,a|2,1,x,y,140,b|"
        "4,2,x,y,140,b|4,1,x,y,150,c",
        "Lot,Qty,a,b|1,100,1,3|1,100,2,0|1,100,3,5|2,140,1,2|2,140,2,4|3,150,1,4",
        "Ship period,Shipped,Return period,Returns|1,100,2,3|1,100,4,5|2,140,3,2|2,140,4,4|"
        "3,150,4,4",
        "Month,Shipped,Return month,Returns|Nov,100,Dec,3|,,Feb,5|Dec,140,Jan,2|,,Feb,4|"
        "Jan,150,Feb,4|Total,390,,18",
        "Built,Shipped,Claim month,Claims|202511,100,202511,3|202511,100,202601,5|"
        "202512,140,202512,2|202512,140,202601,4|202601,150,202601,4",
        "Lot,Age,Cumulative claims,Units|A,1,3,100|A,2,3,100|A,3,8,100|B,1,2,140|B,2,6,140|"
        "C,1,4,150",
        "Month,Shipped,Cumulative returns,,|,,Jul,Aug,Sep|Jun,100,3,3,8|Jul,140,,2,6|Aug,150,,,4",
        "Cumulative returns||Lot,Units,1,2,3|a,100,3,3,8|b,140,2,6,|c,150,4,,",
        "Lot,Units,1,2,3,Cumulative|a,100,3,0,5,8|b,140,2,4,,6|c,150,4,,,4",
        "Lot,Units,1,2,3|a,100,3,0,5|b,140,2,4,0|c,150,4,0,0",
    ],
)
def test_long_cumulative_and_zero_padded_tables(text):
    data = read_rows(text, nevada=True)
    assert data.count.tolist() == [3, 0, 5, 92, 2, 4, 134, 4, 146]
    assert data.lower.tolist() == [0, 1, 2, 3, 0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("returns", "options", "expected_ages", "expected_layout"),
    [
        ([[1, 2, 3], [0, 2, 4]], {"length": 3}, [3, 3], "by age"),
        ([[1, 2, 3], [0, 2, 4]], {"layout": "age"}, [3, 3], "by age"),
        ([[1, 2, 3], [0, 2, 4]], {"layout": "calendar"}, [3, 2], "by the calendar"),
        ([[1, 2, 3, None], [0, 2, 4, None]], {"length": 3}, [3, 3], "by age"),
        ([[9, 12, 11], [0, 8, 14]], {"length": 3}, [3, 2], "by the calendar"),
        ([[1, 2, 4], [0, 1, 3], [0, 0, 1]], {}, [3, 2, 1], "by the calendar"),
        ([[1, 2, 4], [None, None, 3], [None, None, 1]], {}, [3, 2, 1], "by the calendar"),
        ([[1, 2, 4], [3, None, None], [1, None, None]], {}, [3, 2, 1], "by age"),
        ([[1, 3, 7], [2, 6, None], [1, None, None]], {"cumulative": True}, [3, 2, 1], "by age"),
    ],
)
def test_arrays_and_files_agree(returns, options, expected_ages, expected_layout):
    from_arrays = jw.warranty([1000] * len(returns), returns, **options)
    rows = [["Lot", "Shipped", *"abcd"[: len(returns[0])]]]
    rows += [[f"L{index}", 1000, *row] for index, row in enumerate(returns)]
    text = "|".join(",".join(map(str, row)) for row in rows).replace("None", "")
    flags = {name.replace("length", "warranty"): value for name, value in options.items()}
    from_file = read_rows(text, nevada=True, **flags)
    assert units_of(from_file) == units_of(from_arrays)
    for data in (from_arrays, from_file):
        assert data.lower[~data.failed].tolist() == expected_ages
        assert expected_layout in "".join(data.reading)


def test_a_table_that_fits_both_layouts_needs_one_named():
    with pytest.raises(jw.DataError, match="layout='calendar' or layout='age'"):
        jw.warranty([1000, 1000], [[1, 2, 3], [0, 2, 4]])
    offered = answers("Lot,Shipped,1,2,3\nA,1000,1,2,3\nB,1000,0,2,4", nevada=True)
    assert [data.lower[~data.failed].tolist() for data in offered] == [[3, 2], [3, 3]]


def test_unlabelled_returns_that_never_fall_are_asked_about():
    text = get_source("cumulative_returns.csv").read_text().replace("Cumulative claims ", "")
    assert [data.failures for data in answers(text, nevada=True)] == [316, 897]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lot,Units,Cum 1,Cum 2|a,100,3,2|b,140,2,", "shipment a fall in its period 2"),
        ("Lot,Sold,Age,Claims|a,100,1,3|a,90,2,1|b,80,1,2", "row 3, column 'Sold'.*larger size"),
        (
            "Month,Sold,Return month,Claims|2026-02,100,2026-03,3|2026-02,100,2026-01,1",
            "row 3, column 'Return month'.*before its shipment",
        ),
    ],
)
def test_an_invalid_long_or_cumulative_table_is_refused(text, message):
    with pytest.raises(jw.DataError, match=message) as raised:
        read_rows(text, nevada=True)
    assert not suggestions(raised.value)
