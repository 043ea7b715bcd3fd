import itertools
import os

import pytest

import exobench
from exobench.files.text import read_text


def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.toml")
    for read in (read_text, exobench.load_scenario, exobench.load_result):
        with pytest.raises(exobench.InputError, match="pipe"):
            read(pipe)
    with pytest.raises(exobench.InputError, match="pipe"):
        exobench.load_scenario("walk", {"network.sensor.trace": pipe})


@pytest.mark.parametrize(("read", "size"), [(read_text, 2**31), (exobench.load_scenario, 2**24)])
def test_a_huge_file_is_refused_unread(tmp_path, read, size):
    with (tmp_path / "a.toml").open("wb") as sparse:
        sparse.truncate(size + 1)
    with pytest.raises(exobench.InputError, match=f"limit for such a file is {size // 2**20} MiB"):
        read(tmp_path / "a.toml")


@pytest.mark.parametrize(
    "study",
    [
        lambda out: exobench.sweep("walk", {key: range(100) for key in "abcdefgh"}, out=out),
        lambda out: exobench.sweep("walk", {"duration_s": itertools.count(1)}, out=out),
        lambda out: exobench.sweep("walk", {}, seeds=10**30, out=out),
        lambda out: exobench.check("walk", seeds=10**12),
        lambda out: exobench.worst_case("walk", runs=10**12, out=out),
        lambda out: exobench.envelope(
            "walk",
            x="network.sensor.delay_ms=0:500:25",
            y="network.sensor.loss=0:0.5:0.05",
            probability=0.9999,
            out=out,
        ),
    ],
)
def test_a_huge_study_is_refused_before_it_begins(tmp_path, study):
    with pytest.raises(exobench.InputError, match="more than 1000000 runs"):
        study(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "changes",
    [
        {"duration_s": 86_401},
        {"rates.physics_hz": 200_000},
        {"predictor": {"name": "takens", "embedding": 1000, "history": 100_000}},
    ],
)
def test_a_huge_run_is_refused(changes):
    with pytest.raises(exobench.InputError, match=r"less than or equal|at most"):
        exobench.load_scenario("walk", changes)
