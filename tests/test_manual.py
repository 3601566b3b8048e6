"""The code in the README, docs, docstrings and examples runs, and prints what it says."""

import doctest
import importlib
import inspect
import re
import runpy
import shlex
import sys

import public
import pytest
from click.testing import CliRunner
from matplotlib import pyplot
from support import ROOT, python

from jweibull.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "jweibull").rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE

pytestmark = pytest.mark.usefixtures("small_studies", "few_fits")


def test_every_public_function_documents_its_arguments_and_result_with_an_example():
    for name, function in public.functions().items():
        text = inspect.getdoc(function) or ""
        for argument in set(inspect.signature(function).parameters) - {"self"}:
            assert re.search(rf"^    {argument}: ", text, re.MULTILINE), (name, argument)
        assert "Returns:" in text, name
        assert ">>>" in text, name


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", MODULES)
@pytest.mark.slow
def test_docstrings(name):
    result = doctest.testmod(importlib.import_module(name), optionflags=FLAGS)
    assert result.attempted
    pyplot.close("all")
    assert not result.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_pages(page, tmp_path, monkeypatch):
    """`pycon` blocks are doctests; `console` blocks are commands, with their output."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for block in blocks(text, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            program, *words = shlex.split(command)
            if program == "cat":
                (tmp_path / words[0]).write_text(shown, "utf-8")
            else:
                printed = CliRunner().invoke(main, words, catch_exceptions=False).output
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(text, "pycon")), {}, page.name, None, 0
    )
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test).failed


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("new_adjustment", ["2000"], r"halfway +1\.0"),
        ("check_a_formula", [], r"(?s)DIFFERS.*agrees"),
        ("tune_type1_groups", ["--quick"], r"Held out"),
        ("gamma_mean", [], r"95%, rstar; Monte Carlo"),
        ("own_law", [], r"(?s)95%, rstar.*cox-snell"),
        ("neyman_scott", [], r"(?s)mle +2\.0.*cox-reid +(4\.1\d+).*severini +\1"),
        ("separation", [], r"(?s)'treated' runs to infinity.*firth: log odds ratio \d"),
        ("inverse_gaussian", ["4000"], r"charged +(2\.9|3\.0)"),
        ("accelerated_life_test", [], r"activation energy: 0\.[5-8]"),
        ("warranty_forecast", [], r"(?s)among 8099 survivors.*\nJan .*saved"),
        ("plan_for_b10", [], r"(?s)10000 simulated tests.*is 1\.\d\d times"),
    ],
)
@pytest.mark.slow
def test_examples(script, arguments, expected, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


@pytest.mark.slow
def test_a_sampler_agrees_with_the_quadrature():
    pytest.importorskip("blackjax")
    printed = python(str(ROOT / "examples" / "posterior_by_blackjax.py"))
    sampled, integrated = (
        list(map(float, re.findall(r"\d\.\d+", line))) for line in printed.splitlines()
    )
    assert sampled == pytest.approx(integrated, rel=0.03)
