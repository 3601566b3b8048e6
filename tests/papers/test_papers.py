"""A reduced reproduction, and independent checks of the errata that it relies on."""

import json

import jax.numpy as jnp
import numpy as np
import pytest
from click.testing import CliRunner

import jweibull as jw
from jweibull.cli.main import main
from jweibull.papers import cells, datasets, errata, worked, yang

pytestmark = pytest.mark.usefixtures("small_studies", "few_fits")


@pytest.mark.slow
def test_ferraris_tables_at_their_own_size(tmp_path):
    result = CliRunner().invoke(
        main, ["reproduce", "ferrari", "--json", "--figures", str(tmp_path)]
    )
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert found["counts"]["agrees"] > 150
    assert all(cell["verdict"] == "agrees" for cell in found["cells"] if cell["table"] != "text")
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.slow
def test_yang_and_xies_first_table():
    found = list(yang.yang_xie_1(cells.Run(None, 0)))
    assert len(found) > 100
    assert [cell for cell in found if not cell.agrees] == []


@pytest.mark.parametrize(("charge", "agrees"), [(2, False), (3, True), (4, False)])
@pytest.mark.slow
def test_a_constant_that_is_off_by_one_would_be_caught(charge, agrees):
    record = datasets.records("yang_lin_table1")[0]
    sizes = [int(n) for n in record["sizes"].split()]
    failures = [round(float(record["failed_fraction"]) * n) for n in sizes]
    method = "yang-lin" if agrees else lambda point: -charge * jnp.log(point.shape)
    study = jw.simulate(jw.design(sizes, failures=failures), {"rule": method})
    cell = cells.simulated(("",) * 4, record["rb_mmle"], study["rule"].relative_bias.scaled(100), 1)
    assert (len(sizes), cell.agrees) == (2, agrees)


def test_yang_and_lins_examples_differ_only_by_their_errata():
    found = list(worked.examples("yang-lin", cells.Run(None, 0)))
    assert sum(cell.agrees for cell in found) >= 16
    assert [cell for cell in found if not cell.agrees and not errata.reason(cell)] == []


@pytest.mark.slow
def test_the_erratum_in_ferraris_text_by_plain_numpy():
    """The MLE's test with 10 failures of 20 rejects more often than the printed 7.199%."""
    generator, size = np.random.default_rng(0), 400_000
    y = np.log(np.cumsum(generator.exponential(size=(size, 10)) / np.arange(20, 10, -1), axis=1))
    y, count = y - y[:, -1:], np.append(np.ones(9), 11)
    shape = -1 / y.mean(axis=1)
    for _ in range(40):
        weight = count * np.exp(shape[:, None] * y)
        shape = (shape + 1 / ((weight * y).sum(axis=1) / weight.sum(axis=1) - y.mean(axis=1))) / 2

    def profile(b):
        return np.log(b) - np.log(np.exp(b[:, None] * y) @ count) + b * y.mean(axis=1)

    rate = np.mean(20 * (profile(shape) - profile(np.ones(size))) > 3.841459)
    assert rate - 0.07199 > 3 * np.sqrt(rate * (1 - rate) * (1 / size + 1 / 100_000))


@pytest.mark.slow
def test_wangs_counts_are_those_of_a_lower_start_and_a_looser_tolerance_by_plain_numpy():
    record = next(each for each in datasets.records("wang_tables") if each["start"] == "menon")
    generator = np.random.default_rng(0)
    y = np.log(generator.weibull(float(record["shape"]), (10_000, int(record["n"]))))

    def mean_steps(factor, tolerance):
        shape, steps = factor * np.pi / np.sqrt(6) / y.std(axis=1, ddof=1), np.zeros(len(y))
        moving = np.ones(len(y), bool)
        while moving.any():
            weight = np.exp(shape[:, None] * y)
            moved = (
                shape + 1 / ((weight * y).sum(axis=1) / weight.sum(axis=1) - y.mean(axis=1))
            ) / 2
            steps += moving
            moving &= np.abs(moved - shape) >= tolerance
            shape = moved
        return steps.mean()

    printed = float(record["simple"])
    assert mean_steps(3 / np.pi, 0.002) == pytest.approx(printed, abs=0.05)
    assert mean_steps(1, 0.001) != pytest.approx(printed, abs=0.05)
