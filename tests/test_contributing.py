"""CONTRIBUTING.md's steps for a new life model, adjustment or pivot are enough."""

import dataclasses
import re

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats
from support import ROOT

import jweibull as jw
from jweibull.engine.methods import Method
from jweibull.engine.pivots.functions import NAMED
from jweibull.lifetime.laws.catalogue import MODELS
from jweibull.results.method_names import METHODS


@pytest.mark.usefixtures("few_fits", "small_studies")
@pytest.mark.slow
def test_one_file_and_one_line_give_fits_intervals_and_studies(monkeypatch):
    (source,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.S
    )
    module = {"__name__": "thinned"}
    exec(source, module)
    monkeypatch.setitem(MODELS, "thinned", module["Thinned"])

    options = {"model": "thinned", "family": "loglogistic"}
    design = jw.design(120, params={"share": 0.6, "shape": 4, "scale": 10}, cutoff=60.0, **options)
    fit = jw.fit(design.draw(1)[0], **options)
    burr = stats.burr12(fit.shape, fit.share, scale=fit.scale)
    time, failed = fit.data.time, fit.data.failed
    assert fit.log_likelihood == pytest.approx(
        np.where(failed, burr.logpdf(time), burr.logsf(time)).sum()
    )
    assert fit.mean == pytest.approx(integrate.quad(burr.sf, 0, np.inf)[0], rel=1e-5)
    low, high = fit.interval(jw.quantile(0.1))
    assert low < burr.ppf(0.1) < high
    assert abs(np.median(jw.simulate(design, "mle", 100)["mle"].estimates) - 4) < 0.3


def _from_the_manual(name):
    text = (ROOT / "docs" / "research.md").read_text("utf-8")
    lines = re.search(rf"^>>> def {name}\(.*\n(\.\.\. .*\n)+", text, re.M)[0].splitlines()
    names = {"jnp": jnp}
    exec("\n".join(line[4:] for line in lines), names)
    return names[name]


@pytest.mark.usefixtures("few_fits")
def test_one_line_names_an_adjustment_or_a_pivot(monkeypatch):
    monkeypatch.setitem(METHODS, "mine", Method("mine", "a trial", _from_the_manual("mine")))
    root = dataclasses.replace(NAMED["gradient"], name="root", adjustment=_from_the_manual("root"))
    monkeypatch.setitem(NAMED, "root", root)
    data = jw.dataset("aircraft-components")
    assert jw.fit(data, "mine").shape == pytest.approx(jw.fit(data, "yang-xie").shape)
    plain = jw.fit(data, "mle")
    assert plain.interval(kind="root") == pytest.approx(plain.interval(kind="lr"))
