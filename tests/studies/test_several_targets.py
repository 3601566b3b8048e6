"""Studies of several targets, with their intervals, tables and checkpoints."""

import json
import pickle
import shutil
import subprocess

import jax.numpy as jnp
import models
import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from laws import written

import jweibull as jw
from jweibull.cli.main import main
from jweibull.studies import runner

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
B10 = jw.quantile(0.1)
TARGETS, METHODS = ["shape", "scale", B10], ["mle", "cox-reid"]


def run(design=None, **options):
    options = {"interest": TARGETS, "intervals": ["wald"]} | options
    return jw.simulate(design or jw.design(n=8, shape=2.0, scale=5.0), METHODS, 60, **options)


@pytest.fixture(scope="module")
def study():
    return run(keep=True)


def test_each_target_has_the_estimates_and_limits_of_a_fit(study):
    data = study.design.draw(60)[7]
    for target in TARGETS:
        own, fit = study.of(target), jw.fit(data, "cox-reid", interest=target)
        assert own["cox-reid"].estimates[7] == pytest.approx(fit.estimate, rel=1e-5)
        assert own["cox-reid"].bias.value == pytest.approx(
            own["cox-reid"].estimates.mean() - own.truth
        )
        found = study.coverage(target, "wald")
        assert found.limits[7] == pytest.approx(fit.mle.interval(target, kind="wald"), rel=1e-5)
        lengths = np.diff(found.limits).ravel()
        assert found.length == pytest.approx([lengths.mean(), lengths.std(ddof=1) / 60**0.5])
        assert found.too_high.value == np.mean(found.limits[:, 0] > own.truth)
    assert study["mle"].bias == study.of("shape")["mle"].bias
    assert pickle.loads(pickle.dumps(study)).of(B10)["mle"].mse == study.of(B10)["mle"].mse


def test_the_tables_hold_every_target_method_and_kind(study):
    table = pl.DataFrame(study.table())
    assert table["interest"].to_list() == np.repeat(study.interests, 3).tolist()
    assert table["method"].to_list() == [*METHODS, None] * 3
    assert table["length"][8] == study.coverage(B10, "wald").length.value
    lines = study.to_markdown().splitlines()
    assert "| method | shape: bias | shape: MSE | shape: no estimate | scale: bias |" in lines[4]
    assert [line.split(" | ")[0] for line in lines[6:]] == [
        "| mle",
        "| cox-reid",
        "| 95% interval",
        "| wald",
    ]
    bias = study.of("scale")["mle"].bias
    value, error = lines[6].split(" | ")[4].rstrip(")").split(" (")
    assert [float(value), float(error)] == pytest.approx(bias, abs=bias.se / 2)


def test_a_grid_is_one_table(tmp_path):
    studies = run(jw.grid(n=[8, 9], shape=2.0, scale=5.0))
    latex = studies.to_latex()
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert (
        rows[0]
        == r" &  & \multicolumn{3}{c}{shape} & \multicolumn{3}{c}{scale} & "
        + r"\multicolumn{3}{c}{quantile(0.1)} \\"
    )
    assert [row.split(" & ")[:2] for row in rows[2:6]] == [
        ["8", "mle"],
        ["", "cox-reid"],
        ["9", "mle"],
        ["", "cox-reid"],
    ]
    assert {row.count("&") for row in rows[1:]} == {10}
    assert str(studies).count("too low") == 3
    if shutil.which("pdflatex"):
        page = rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
        (tmp_path / "table.tex").write_text(page)
        subprocess.run(["pdflatex", "-halt-on-error", "table.tex"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("stopped_in", [1, 3])
def test_a_checkpoint_resumes_the_estimates_and_the_intervals(
    study, stopped_in, tmp_path, monkeypatch
):
    path, stream, passes = tmp_path / "study.json", runner.stream, []

    def interrupted(work, share, chunk, platform, resources, start, save):
        passes.append(start[0])
        if len(passes) == stopped_in:
            stream(work, share[:20], chunk, platform, resources, start, save)
            raise KeyboardInterrupt
        return stream(work, share, chunk, platform, resources, start, save)

    monkeypatch.setattr(runner, "stream", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=path)
    resumed = run(checkpoint=path)
    assert passes[stopped_in:][:stopped_in] == [60] * (stopped_in - 1) + [20]
    assert resumed.to_markdown() == study.to_markdown()
    stored = json.loads(path.read_text())
    assert (stored["version"], len(stored["parts"])) == (2, 4)
    with pytest.raises(jw.DataError, match="another study, with other tail"):
        run(checkpoint=path, level=0.9)


def test_a_test_joins_a_checkpoint_which_still_resumes(tmp_path):
    path, null = tmp_path / "study.json", {"shape": 1.0, "scale": 1.0}
    first = jw.simulate(jw.design(n=8), "mle", 60, checkpoint=path)
    size = first.test(null, checkpoint=path, kind="lr").rejection_rate(0.2)
    stored = json.loads(path.read_text())
    assert [part["done"] for part in stored["parts"].values()] == [60, 60]
    again = jw.simulate(jw.design(n=8), "mle", 60, checkpoint=path)
    assert (
        again["mle"].bias,
        again.test(null, checkpoint=path, kind="lr").rejection_rate(0.2),
    ) == (
        first["mle"].bias,
        size,
    )


@pytest.mark.parametrize(
    ("design", "methods", "names"),
    [
        ({"n": [6, 7], "failures": 5}, ["auto"], ("shape", "scale[0]", "scale[1]")),
        pytest.param(
            {
                "removals": [1, 0] * 8,
                "family": "burr",
                "params": {"c": 2, "k": 1.5},
                "fixed": {"scale": 1},
            },
            ["mps", "cox-snell"],
            ("c", "k"),
            marks=pytest.mark.exhaustive,
        ),
        (
            {"model": models.NORMAL, "params": {"mean": 1.0, "variance": 2.0}, "data": np.zeros(6)},
            ["cox-reid"],
            ("mean", "variance"),
        ),
    ],
)
def test_all_is_each_free_parameter_as_its_own_study_has_it(design, methods, names):
    design = jw.design(**design)
    whole = jw.simulate(design, methods, 30, interest="all", keep=True)
    assert whole.interests == names
    alone = jw.simulate(design, methods, 30, interest=names[-1], keep=True)
    for name in methods:
        np.testing.assert_allclose(whole.of(names[-1])[name].estimates, alone[name].estimates, 1e-6)


def test_a_laws_parameter_beside_its_quantile_has_the_answers_of_a_fit():
    """They share a program, though for some of these samples the quantile is infinite."""
    law, late = written("gompertz"), jw.quantile(0.9)
    design = jw.design(20, family=law, params={"shape": 0.2, "rate": 0.5}, cutoff=1.5)
    study = jw.simulate(
        design, "cox-snell", 12, interest=["rate", late], intervals="wald", keep=True
    )
    fits = [jw.fit(design.draw(12)[at], "cox-snell", law, interest="rate") for at in range(12)]
    assert any(np.isinf(each.mle.quantile(0.9)) for each in fits)
    found = study.of("rate")["cox-snell"].estimates, study.coverage("rate", "wald").limits
    expected = [each.estimate for each in fits], [each.mle.interval(kind="wald") for each in fits]
    np.testing.assert_allclose(np.column_stack(found), np.column_stack(expected), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "yang-xie"}, "for the target scale, method 'yang-xie' does not apply"),
        ({"interest": ["shape", "all"]}, "shape twice"),
        ({"interest": []}, "interest is empty"),
        ({"null": 1.0}, "null needs a list"),
        ({"intervals": ["lr", "lr"]}, "two intervals"),
        ({"intervals": "jackknife"}, "jackknife"),
    ],
)
def test_bad_requests_are_refused_before_anything_runs(options, words):
    with pytest.raises(jw.DataError, match=words):
        jw.simulate(jw.design(n=8), **{"interest": TARGETS, "replicates": 10**9} | options)


def test_a_target_that_was_not_studied_is_named(study):
    with pytest.raises(jw.DataError, match="'mean' is not a target of this study, which has shape"):
        study.of("mean")


def test_the_command_gives_the_same_table(tmp_path):
    flags = "--shape 2 --scale 5 --method mle,cox-reid --interest shape,scale,B10 --intervals wald"
    path = tmp_path / "table.tex"
    more = ["--vary", "n=8 9", "--replicates", "60", "--output", str(path)]
    result = CliRunner().invoke(main, ["simulate", *flags.split(), *more])
    assert result.exit_code == 0, result.output
    assert path.read_text() == run(jw.grid(n=[8, 9], shape=2, scale=5)).to_latex()


def test_a_formula_for_the_bias_is_checked():
    def bias(data, params):
        return {"mean": 0.0, "variance": -params["variance"] / len(data)}

    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    model = jw.model(
        models.normal,
        {"mean": 0.0, "variance": 1.0},
        "variance",
        models.draw_normal,
        quadrature=lambda p, y: (
            p["mean"] + jnp.sqrt(p["variance"]) * nodes[:, None] + 0 * y,
            weights / weights.sum(),
        ),
    )
    design = jw.design(model=model, params={"mean": 1.0, "variance": 2.0}, data=np.zeros(6))
    assert jw.check(bias, design, "bias", samples=2)
    assert not jw.check(
        lambda data, params: [0.0, params["variance"] / 6], design, "bias", samples=2
    )


@pytest.mark.parametrize("log_scale", [False, True])
def test_the_weibulls_published_bias_passes_the_check(log_scale):
    def bias(data, shape, scale):
        of_scale = 0.5543324495 / shape**2 - 0.3698145391 / shape
        return (
            np.array(
                [1.379530692 * shape, -0.3698145391 / shape if log_scale else scale * of_scale]
            )
            / 10
        )

    assert jw.check(bias, jw.design(n=10, shape=2.0), "bias", samples=2, log_scale=log_scale)
