"""run.h5 after a kill or a full disk."""

import json
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

import exobench
from exobench.cli.main import app
from exobench.scenarios.build import run_to_end

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="run.h5 is written in place there")

SLOW = {"rates.physics_hz": 200, "rates.control_hz": 50, "encoders.rate_hz": 50}
SETTINGS = SLOW | {"duration_s": 2.2, "settle_s": 0.5, "predictor.name": "hold", "require": {}}
SETTINGS |= {"actuator.enabled": False}
KILLER = """
import itertools, json, os, shutil, signal, sys
from pathlib import Path
import exobench

def fatal(call):
    def counted(*arguments, **options):
        if next(writes) == number:
            if call.__name__ == "pwrite":  # A kill may also cut a write short.
                call(arguments[0], arguments[1][: len(arguments[1]) // 2], arguments[2])
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments, **options)
    return counted

scenario = exobench.load_scenario(sys.argv[1], json.loads(sys.argv[2]))
exobench.run(scenario, out="whole", report=False)
simulation = exobench.simulate(scenario, out="live")
simulation.step(100)
# Each copy of this process goes on from here, so the files are put back after each kill.
shutil.copytree("live", "links", copy_function=os.link)
before = {path: path.read_bytes() for path in Path("links").iterdir()}
for number in itertools.count():
    if not os.fork():
        writes = itertools.count()
        for name in ("pwrite", "ftruncate", "link", "replace", "unlink"):
            setattr(os, name, fatal(getattr(os, name)))
        simulation.step()
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        print(number, flush=True)
        os._exit(0)
    shutil.copytree("live", str(number))
    shutil.rmtree("live")
    for path, data in before.items():
        path.write_bytes(data)
    shutil.copytree("links", "live", copy_function=os.link)
"""


def arrays(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {n: file[n][()] for n in names if isinstance(file[n], h5py.Dataset)}


def python(script, folder, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


def test_a_kill_at_any_write_of_a_flush_costs_the_last_second_at_most(tmp_path, plain):
    done = python(KILLER, tmp_path, plain["walk"], json.dumps(SETTINGS))
    assert done.returncode == 0, done.stderr
    whole = arrays(tmp_path / "whole/run.h5")
    # The same bytes need no second look.
    paths = [tmp_path / f"{number}/run.h5" for number in range(int(done.stdout))]
    distinct = {path.read_bytes(): path for path in paths}.values()
    assert len(paths) > 50
    assert {len(arrays(path)["time"]) for path in distinct} == {200, 400}
    for path in distinct:
        for name, values in arrays(path).items():
            assert values.tobytes() == whole[name][: len(values)].tobytes(), name
        assert exobench.load_result(path).verdict == "INCOMPLETE"
    killed = paths[0].parent
    said = CliRunner().invoke(app, ["report", str(killed), "--json"])
    assert (said.exit_code, json.loads(said.stdout)["verdict"]) == (0, "INCOMPLETE")
    assert "INCOMPLETE" in (killed / "report.html").read_text("utf-8")
    assert exobench.export(killed, tmp_path / "killed.csv").rows == 200
    assert exobench.compare([killed, tmp_path / "whole"], tmp_path / "both.html").exists()
    exobench.run(plain["walk"], SETTINGS, out=killed, overwrite=True, report=False)
    assert {path.name for path in killed.iterdir()} == {"plant.urdf", "run.h5", "scenario.toml"}


def test_a_run_can_be_read_while_it_goes_on(tmp_path, plain):
    with exobench.simulate(plain["walk"], SETTINGS | {"duration_s": 4}, out=tmp_path) as simulation:
        assert "INCOMPLETE" in exobench.report(tmp_path).read_text("utf-8")
        simulation.step(51)
        with h5py.File(tmp_path / "run.h5") as early:
            simulation.step(200)
            assert early["time"][()] == pytest.approx(np.arange(200) / 200)
    assert arrays(tmp_path / "run.h5")["time"] == pytest.approx(np.arange(800) / 200)


def test_without_hard_links_the_run_is_the_same(tmp_path, plain, monkeypatch):
    usual = exobench.run(plain["walk"], SETTINGS, out=tmp_path / "usual", report=False)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    other = exobench.run(plain["walk"], SETTINGS, out=tmp_path / "other", report=False)
    np.testing.assert_equal(arrays(other.file), arrays(usual.file))


FULL = """
import json, resource, signal, sys
from pathlib import Path
import exobench
from exobench.scenarios.build import run_to_end
longer = {"duration_s": 60}
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
settings = json.loads(sys.argv[2])
done = exobench.run(sys.argv[1], settings, out="short")
limit = done.file.stat().st_size + 100_000
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
for attempt in (
    lambda: exobench.run(sys.argv[1], settings | longer, out="long"),
    lambda: exobench.report("short"),
    lambda: run_to_end(exobench.load_scenario(sys.argv[1], settings | longer), Path("s")),
):
    try:
        attempt()
    except exobench.InputError as error:
        print(error)
forgotten = exobench.simulate(sys.argv[1], settings, out="forgotten")
"""


def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path, plain):
    done = python(FULL, tmp_path, plain["walk"], json.dumps(SETTINGS))
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        "Cannot write long/run.h5: File too large.",
        "Cannot write short/report.html: File too large.",
        "Cannot write s/run.h5: File too large.",
    ]
    assert exobench.load_result(tmp_path / "long").scored_s > 2
    assert (tmp_path / "short/report.html").read_text("utf-8").endswith("</html>")
    assert not list(tmp_path.glob("short/.*")) + list(tmp_path.glob("long/.*"))


def test_a_scratch_file_holds_the_same_arrays(tmp_path):
    scenario = exobench.load_scenario("walk", SETTINGS | {"duration_s": 18.5})
    kept = exobench.run(scenario, out=tmp_path / "kept", report=False)
    run_to_end(scenario, tmp_path / "scratch")
    with h5py.File(kept.file) as one, h5py.File(tmp_path / "scratch/run.h5") as other:
        names = []
        one.visit(names.append)
        for name in (name for name in names if isinstance(one[name], h5py.Dataset)):
            assert one[name][()].tobytes() == other[name][()].tobytes(), name
        assert len(other["time"]) == 3700
