"""The page to hand on, and the other files that a fit writes."""

import base64
import csv
import json
import os
import re
from html.parser import HTMLParser

import pytest
from click.testing import CliRunner

import jweibull as jw
from jweibull.cli.main import main

QUICK = ["--method", "mle", "--kind", "wald", "--no-cache"]
HOSTILE = ["<script>alert(1)</script>", "=1+1", "a&b {{ 7*7 }}"]
LIVES = {
    HOSTILE[0]: (30, 55, 70, 90),
    HOSTILE[1]: (200, 340, 410, 600),
    HOSTILE[2]: (9, 14, 20, 23),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def run(*arguments, code=0):
    done = CliRunner().invoke(main, ["fit", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


@pytest.fixture
def parts(tmp_path):
    rows = [f'{time},"{label}"' for label, times in LIVES.items() for time in times]
    (path := tmp_path / "parts.csv").write_text("\n".join(["Life (<b>h),Part", *rows]))
    return path


@pytest.mark.slow
def test_a_report_has_its_parts_in_order_and_labels_stay_text(parts, tmp_path):
    path = tmp_path / "out.html"
    run(parts, "--group", "Part", "--costs", "1,10", "--report", path, *QUICK)
    page = Page(path)
    order = "12 have failed|10% fail by|The groups differ|How the data were read|Estimates|Plots"
    order += f"|Checks|Replacement|The data|jweibull {jw.__version__}|--costs 1,10"
    assert re.search(".*".join(order.split("|")), page.text, re.DOTALL)
    assert all(label in page.text for label in HOSTILE)
    assert not page.tags & {"script", "b", "link", "iframe"}
    pictures = [
        base64.b64decode(link.removeprefix("data:image/svg+xml;base64,")) for link in page.links
    ]
    assert len(pictures) == 3
    assert all(b"<svg" in each for each in pictures)


def test_parts_are_ranked_on_the_page_and_whole_and_inert_in_the_csv(parts, tmp_path):
    page, table = tmp_path / "out.html", tmp_path / "out.csv"
    found = json.loads(
        run(parts, "--by", "Part", "--report", page, "--csv", table, "--json", *QUICK).stdout
    )
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    assert [row["label"] for row in rows] == [HOSTILE[0], "'=1+1", HOSTILE[2]]
    assert [float(row["B10_low"]) for row in rows] == [row["B10_low"] for row in found["parts"]]
    text = Page(page).text.partition("from the shortest life")[2]
    assert sorted(HOSTILE, key=text.index) == [HOSTILE[2], *HOSTILE[:2]]
    assert "script" not in Page(page).tags


def test_a_file_is_never_written_over_the_input_nor_in_part(parts, tmp_path, monkeypatch):
    before, link = parts.read_bytes(), tmp_path / "link.html"
    link.symlink_to(parts)
    for flag, path in ("--csv", parts), ("--report", link):
        assert "that is the input" in run(parts, flag, path, code=2).stderr
    with pytest.raises(jw.DataError, match="that is the input"):
        jw.fit(jw.read(parts), "mle").report(link)

    def full(_):
        raise OSError(28, "No space left on device")

    (old := tmp_path / "old.csv").write_text("as it was")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in run(parts, "--csv", old, *QUICK, code=2).stderr
    assert (parts.read_bytes(), old.read_text(), len(list(tmp_path.iterdir()))) == (
        before,
        "as it was",
        3,
    )


def test_repeated_flags_add_or_are_named(tmp_path):
    rows = "".join(f"{time * volts**-2},{volts}\n" for volts in (1, 2, 4) for time in (60, 90, 140))
    (path := tmp_path / "volts.csv").write_text("hours,volts\n" + rows)
    plots = ["--plot", tmp_path / "a.svg", "--plot", tmp_path / "b.svg"]
    plots += ["--plot-type", "probability", "--plot-type", "residuals"]
    flags = ["--inverse-power", "volts", "--at", "volts=0.5", "--at", "volts=0.8", *plots, *QUICK]
    done = run(path, *flags, "--level", 0.8, "--level", 0.9, "--test", "equal-shapes")
    assert all(f"B10 at volts = {at}" in done.stdout for at in (0.5, 0.8))
    assert done.stdout.count("equal shapes") == 1
    assert "--level is given 2 times" in done.stderr
    assert "volts 0.8 (predicted)" in (tmp_path / "a.svg").read_text()
    assert "residuals" in (tmp_path / "b.svg").read_text()


@pytest.mark.parametrize("side", ["two-sided", "lower"])
def test_with_no_failures_the_table_and_the_plot_give_one_bound(side):
    from matplotlib.figure import Figure

    fit = jw.fit(jw.sample([500, 800, 900], [0, 0, 0]), fixed={"shape": 2})
    line = next(
        each for each in fit.summary(side=side).to_dict()["estimates"] if each["name"] == "scale"
    )
    (drawn,) = (
        each
        for each in jw.plots.probability(fit, Figure().subplots(), side=side).lines
        if "on life" in each.get_label()
    )
    time, share = drawn.get_xydata()[0]
    assert time / share**0.5 == pytest.approx(line["low"], rel=0.02)


@pytest.mark.parametrize("costs", ["100", "1000,100", "0,5", "1,2,3"])
def test_costs_that_make_no_sense_exit_with_two(parts, costs):
    assert "cost" in run(parts, "--costs", costs, code=2).stderr
