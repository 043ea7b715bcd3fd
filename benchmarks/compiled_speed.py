"""A run with the law of examples/compiled in C, against the same law in Python."""

import argparse
import subprocess
import time
import timeit
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import exobench
from exobench import Vector
from exobench.controllers.shipped import HEADER
from exobench.scenarios.classes import create

EXAMPLES = Path(__file__).parents[1] / "examples/compiled"


def scenario(name: str) -> exobench.Scenario:
    """The cheapest predictor, so that the controller counts the most."""
    keys = {"controller.name": name, "predictor.name": "hold", "duration_s": 10, "require": {}}
    return exobench.load_scenario("walk", keys | {"reference.soft_start": False})


def pieces_s(name: str, folder: Path) -> Iterator[float]:
    """The CPU time of each short piece of a run, from loading the controller to closing run.h5."""
    loaded = scenario(name)
    start = time.thread_time()
    with exobench.simulate(loaded, out=folder, overwrite=True) as simulation:
        while simulation.step(5):
            yield time.thread_time() - start
            start = time.thread_time()
    yield time.thread_time() - start


def in_turns(names: Sequence[str], folder: Path) -> Vector:
    """A row for each piece, and a column for each name. A busy machine slows all alike."""
    runs = [pieces_s(name, folder / str(k)) for k, name in enumerate(names)]
    return np.array(list(zip(*runs, strict=True)))


def excess(times: Vector) -> float:
    """The fraction by which the first column is slower. `times` is (repeats, pieces, 2)."""
    difference = np.median(times[..., 0] - times[..., 1], axis=0).sum()
    return float(difference / np.median(times[..., 1], axis=0).sum())


def tick_s(name: str) -> float:
    """The controller's own part of a tick."""
    setup = exobench.ControllerSetup(("hip_r", "knee_r"), 0.002, None)
    rows = np.zeros((6, 2))
    tick = 0.0, exobench.Forecast(*rows[:3]), exobench.Feedback(0, *rows[3:5], drive_torque=rows[5])
    with closing(create(scenario(name).controller, setup)) as controller:
        timer = timeit.Timer(lambda: (controller.command(*tick), controller.indicators()))
        return min(timer.repeat(20, 100)) / 100


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=12)
    pairs = parser.parse_args().pairs
    with TemporaryDirectory() as temporary:
        folder = Path(temporary, "run")
        library = f"{temporary}/pid.so"
        python = f"{EXAMPLES}/pid.py:Pid"
        build = ["cc", "-shared", "-fPIC", "-O2", "-I", HEADER.parent, EXAMPLES / "pid.c"]
        subprocess.run([*build, "-o", library], check=True)
        first = [in_turns((library, python), folder) for _ in range(pairs // 2)]
        second = [in_turns((python, library), folder)[:, ::-1] for _ in range(pairs // 2)]
        ticks = np.min([(tick_s(library), tick_s(python)) for _ in range(3 * pairs)], axis=0)
    # Going first has a cost of its own, which the mean of both orders cancels.
    ratio = 1 + (excess(np.array(first)) + excess(np.array(second))) / 2
    print(f"run, C over Python: {ratio:.3f}")
    print(f"tick: {ticks[0] * 1e6:.1f} µs in C, {ticks[1] * 1e6:.1f} µs in Python")
