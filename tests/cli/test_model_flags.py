"""The life models on the command line."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from jweibull.cli.main import main


def run(*words):
    done = CliRunner().invoke(main, ["fit", *map(str, words), "--no-cache"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.fixture
def returns(tmp_path):
    wear, shock = np.random.default_rng(1).weibull([[4], [0.9]], (2, 30)) * [[100], [200]]
    time, mode = np.minimum(wear, shock), np.where(wear < shock, "wear", "shock")
    rows = [
        f"{min(t, 110):.1f},{'failed' if t < 110 else 'running'},{m if t < 110 else 'none'}"
        for t, m in zip(time, mode, strict=True)
    ]
    path = tmp_path / "returns.csv"
    path.write_text("\n".join(["hours,status,cause", *rows]))
    return path


def test_competing_modes_are_printed_and_drawn(returns, tmp_path):
    picture = tmp_path / "modes.svg"
    printed = run(
        returns, "--model", "competing", "--mode", "cause", "--kind", "wald", "--plot", picture
    )
    assert all(word in printed for word in ("shape[wear]", "B10 [shock]", "for the system"))
    assert all(f"<!-- {word} -->" in picture.read_text() for word in ("wear", "shock", "system"))


def test_a_fixed_shape_and_a_comparison(returns):
    found = json.loads(run(returns, "--fix", "shape=2", "--json"))
    assert [line["interval"] for line in found["estimates"]] == ["fixed", *["exact"] * 3]
    ranked = json.loads(
        run(returns, "--compare", "--model", "limited", "--family", "lognormal", "--json")
    )
    assert [row["model"] for row in ranked["models"]] == ["plain", "limited"]
