"""Checkpoints and other output files: symbolic links and concurrent writers."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jweibull as jw
from jweibull.runtime import atomic
from jweibull.studies.checkpoint import Checkpoint

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and locks")


def save_checkpoint(path, done=10, seed=1, part="estimates", probe=1.0):
    checkpoint = Checkpoint(path, part, {"seed": seed}, np.array([probe]))
    checkpoint.save(np.zeros(1), done, {"statuses": np.array([[done]])})


def read_parts(path):
    return json.loads(path.read_text())["parts"]


@pytest.mark.usefixtures("small_studies")
@pytest.mark.slow
def test_study_writes_and_resumes_through_a_symbolic_link(tmp_path):
    link, target = tmp_path / "link.json", tmp_path / "target.json"
    link.symlink_to(target)
    first, resumed = (jw.simulate(jw.design(10), "mle", 100, checkpoint=link) for _ in range(2))
    assert link.is_symlink()
    assert read_parts(target)["estimates"]["done"] == 100
    assert resumed.table() == first.table()


@pytest.mark.parametrize("write", [save_checkpoint, lambda path: atomic.save(path, "text")])
def test_writers_follow_relative_links_and_reject_a_loop(tmp_path, write):
    (tmp_path / "output").mkdir()
    link, loop = tmp_path / "link", tmp_path / "loop"
    link.symlink_to("output/target")
    loop.symlink_to(loop)
    write(link)
    with pytest.raises(jw.DataError, match="cannot write"):
        write(loop)
    assert link.is_symlink()
    assert loop.is_symlink()
    assert [path.name for path in (tmp_path / "output").iterdir()] == ["target"]


def test_link_into_a_missing_directory_is_rejected_before_the_run(tmp_path):
    (link := tmp_path / "table.csv").symlink_to("missing/table.csv")
    with pytest.raises(jw.DataError, match="no such folder"):
        atomic.check_output(link, ".csv")


def test_output_to_a_named_pipe_does_not_replace_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "table.csv")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        atomic.save(pipe, "text")
        assert reader.read() == b"text"
    assert pipe.is_fifo()


@pytest.mark.parametrize("difference", [{"seed": 2}, {"probe": 2.0}])
def test_checkpoint_that_appears_during_a_run_is_kept(tmp_path, difference):
    path, other_path = tmp_path / "study.json", tmp_path / "other.json"
    save_checkpoint(path)
    save_checkpoint(other_path, **difference)
    expected = other_path.read_bytes()
    other_path.replace(path)
    with pytest.raises(jw.DataError, match="checkpoint of another study"):
        save_checkpoint(path, done=20)
    assert path.read_bytes() == expected


def test_slower_run_of_the_same_study_does_not_discard_progress(tmp_path):
    for done in (10, 30, 20):
        save_checkpoint(tmp_path / "study.json", done)
    assert read_parts(tmp_path / "study.json")["estimates"]["done"] == 30


def test_concurrent_writers_keep_each_others_parts(tmp_path):
    path, names = tmp_path / "study.json", [f"part {index}" for index in range(16)]
    with ThreadPoolExecutor(8) as executor:
        list(executor.map(lambda name: save_checkpoint(path, part=name), names))
    assert set(read_parts(path)) == set(names)
