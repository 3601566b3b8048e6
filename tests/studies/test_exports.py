"""Study tables in Markdown and LaTeX: every label stays text, in its own cell."""

import re

import pytest

import jweibull as jw

LABEL = "a|b & 50% $x_1$ <i>#{~^\\"


@pytest.fixture(scope="module")
def studies():
    def method(point):
        return 0.0 * point.shape

    method.__name__ = LABEL
    return jw.simulate(jw.grid(n=[8, 10]), ["mle", method], replicates=500)


def test_markdown_keeps_a_label_in_one_cell(studies):
    rows = [line for line in studies.to_markdown().splitlines() if line.startswith("|")]
    cells = [re.split(r"(?<!\\)\|", row)[1:-1] for row in rows]
    assert len(rows) == 6
    assert {len(row) for row in cells} == {8}
    assert cells[-1][1].strip() == r"a\|b \& 50% \$x\_1\$ \<i\>\#{\~^" + "\\\\"


def test_latex_keeps_a_label_in_one_cell(studies):
    rows = [line for line in studies[0].to_latex().splitlines() if line.endswith(r"\\")]
    cells = [re.split(r"(?<!\\)&", row) for row in rows]
    assert {len(row) for row in cells} == {7}
    assert cells[-1][0].strip() == (
        r"a\textbar{}b \& 50\% \$x\_1\$ \textless{}i\textgreater{}\#\{"
        r"\textasciitilde{}\textasciicircum{}\textbackslash{}"
    )
    assert not any(re.search(r"(?<!\\)%", row) for row in rows)
