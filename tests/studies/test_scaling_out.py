"""Checkpoints, devices, processes and accelerators."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time

import jax.numpy as jnp
import pytest
from support import DATA, mark_cases, python

import jweibull as jw
from bench import device
from jweibull.engine.profile import STUDY as STUDY_SEARCH
from jweibull.runtime import compiling
from jweibull.runtime.blocks import Blocking
from jweibull.runtime.replicating import Replicated

DESIGN = jw.design(8)
STUDY = """
import json, jweibull as jw
result = jw.simulate(jw.design(8), "mle", 60_000)["mle"]
print(json.dumps([*result.mse, *result.kurtosis, *result.rejection_rate(), result.estimated]))
"""


@pytest.fixture(scope="module")
def expected():
    result = jw.simulate(DESIGN, "mle", 60_000)["mle"]
    return pytest.approx(
        [*result.mse, *result.kurtosis, *result.rejection_rate(), 60_000], rel=1e-10
    )


@pytest.mark.slow
def test_four_devices_give_the_same_study(expected):
    start = (
        "import jax; jax.config.update('jax_num_cpu_devices', 4); assert jax.device_count() == 4"
    )
    assert (
        json.loads(python("-c", start + STUDY, env=os.environ | {"JAX_PLATFORMS": "cpu"}))
        == expected
    )


@pytest.mark.slow
def test_two_processes_give_the_same_study(expected):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    start = (
        f"import jax, sys; jax.distributed.initialize({address!r}, 2, int(sys.argv[1]), "
        f"coordinator_bind_address={address!r}, cluster_detection_method='deactivate')"
    )
    # The second process asks for no more, so the first must not wait for it.
    alone = "if sys.argv[1] == '0': assert result.scale_bias.se > 0 and result.too_high.se > 0"
    direct = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", start + STUDY + alone, str(number)],
            stdout=subprocess.PIPE,
            env=direct | {"JAX_PLATFORMS": "cpu"},
        )
        for number in range(2)
    ]
    try:
        outputs = [process.communicate(timeout=200)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [json.loads(output.splitlines()[-1]) for output in outputs] == [expected] * 2


@pytest.mark.parametrize(
    "kind",
    mark_cases(
        device.KINDS,
        exhaustive=["five likelihoods", "Burr XII, cox-snell", "limited population"],
    ),
)
@pytest.mark.usefixtures("small_studies")
def test_an_accelerators_programs_lower_for_cuda_and_give_the_same_answers(kind, monkeypatch):
    figures, modules, compile_ = device.KINDS[kind][0], [], compiling._compile

    def lowering_too(traced, purpose):
        modules.append(traced.lower(lowering_platforms=("cuda",)).as_text())
        return compile_(traced, purpose)

    usual = figures(300)
    monkeypatch.setattr(compiling, "_compile", lowering_too)
    with device.emulate_gpu():
        assert figures(300) == pytest.approx(usual, rel=1e-6)
    assert modules
    assert not any(re.search(r"custom_call @\w*(callback|lapack)", each) for each in modules)


@pytest.mark.usefixtures("small_studies")
def test_an_accelerator_sends_back_only_sums(monkeypatch):
    fetched, chunk = [], Replicated.chunk

    def counting(self, seed, numbers, *others):
        fetched.append(len(numbers))
        return chunk(self, seed, numbers, *others)

    monkeypatch.setattr(Replicated, "chunk", counting)
    with device.emulate_gpu():
        assert jw.simulate(DESIGN, "mle", 5000)["mle"].estimated == 5000
    assert fetched == [32]  # the pilot, which centres the moments


def test_an_accelerators_blocks_follow_its_memory_and_the_study():
    def size(memory, replicates):
        with device.emulate_gpu(memory):
            return Blocking.for_values(100, replicates=replicates).chunk

    assert size(2**34, 32) < 1000 < size(2**32, 10**8) < size(2**34, 10**8)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_study_resumes_to_the_same_result(tmp_path, stop):
    path, size = tmp_path / "study.json", 3_000_000
    script = (
        "import signal, sys, jweibull as jw\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"jw.simulate(jw.design(8), 'mle', {size}, checkpoint=sys.argv[1], threads=1)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not path.exists():
            time.sleep(0.005)
        process.send_signal(getattr(signal, stop))
    assert 0 < json.loads(path.read_text())["parts"]["estimates"]["done"] < size
    resumed = jw.simulate(DESIGN, "mle", size, checkpoint=path)
    assert resumed.table() == jw.simulate(DESIGN, "mle", size).table()


def test_a_checkpoint_of_format_one_resumes(tmp_path, expected):
    path = shutil.copy(DATA / "checkpoint-1.json", tmp_path)
    result = jw.simulate(DESIGN, "mle", 60_000, checkpoint=path)["mle"]
    found = [*result.mse, *result.kurtosis, *result.rejection_rate(), result.estimated]
    # Another solver wrote the file, and two solvers agree only to their tolerance.
    assert found == pytest.approx(expected.expected, rel=STUDY_SEARCH.tolerance)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "later jweibull"),
        ({"format": "notes"}, "not a jweibull checkpoint"),
        ({"done": 5}, "damaged"),
        ({"tally": {}}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_refused_and_kept(tmp_path, change, message):
    path = tmp_path / "study.json"
    text = json.dumps(json.loads((DATA / "checkpoint-1.json").read_text()) | change)
    path.write_text(text)
    with pytest.raises(jw.DataError, match=message):
        jw.simulate(DESIGN, "mle", 60_000, checkpoint=path)
    assert path.read_text() == text


def test_another_studys_checkpoint_is_refused(tmp_path):
    path = shutil.copy(DATA / "checkpoint-1.json", tmp_path)
    with pytest.raises(jw.DataError, match="other design and seed"):
        jw.simulate(jw.design(7), "mle", 60_000, seed=1, checkpoint=path)


@pytest.mark.slow
def test_a_checkpoint_notices_that_a_users_function_changed(tmp_path):
    def run(charge):
        methods = {"mine": lambda point: -charge * jnp.log(point.shape)}
        jw.simulate(DESIGN, methods, 100, checkpoint=tmp_path / "study.json")

    run(1.0)
    with pytest.raises(jw.DataError, match="one of your functions has changed"):
        run(2.0)
