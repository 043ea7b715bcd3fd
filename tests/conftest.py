import itertools
import os
from pathlib import Path

import h5py
import pytest
from hypothesis import settings

import exobench

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of something outside the repository. In CI that is a failure."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(unavailable):
    """The folder of public recordings."""
    folder = Path(os.environ.get("EXOBENCH_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        unavailable(f"no recordings in {folder}: set EXOBENCH_SHARED")
    return folder.resolve()


@pytest.fixture
def record(tmp_path, plain):
    """Runs a scenario with overrides, and gives its result and every dataset of its run.h5.

    A name stands for the plain scenario, unless `bundled` is set.
    """
    numbers = itertools.count()

    def run(overrides, scenario="walk", *, bundled=False):
        if isinstance(scenario, str) and not bundled:
            scenario = plain.get(scenario, scenario)
        folder = tmp_path / f"run{next(numbers)}"
        result = exobench.run(scenario, overrides, out=folder, report=False)
        with h5py.File(folder / "run.h5") as file:
            names = []
            file.visit(names.append)
            data = {n: file[n][()] for n in names if isinstance(file[n], h5py.Dataset)}
        return result, data

    return run


@pytest.fixture
def plugin(tmp_path):
    """Writes a user's class `Mine` from the body of its main method, and gives its name."""

    def write(kind, body):
        head = {
            "controller": "class Mine(Controller):\n"
            "  def command(self, time, reference, feedback):",
            "predictor": "class Mine(Predictor):\n  def observe(self, sample): self.last = sample\n"
            "  def forecast(self, time):",
        }[kind]
        path = tmp_path / f"{kind}.py"
        path.write_text(f"import numpy as np\nfrom exobench import *\n{head}\n    {body}\n")
        return f"{path}:Mine"

    return write


@pytest.fixture(scope="session")
def first_release():
    """The folder of files that the first release wrote. They are never written again."""
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def plain(first_release):
    """The first release's bundled scenarios by name: no soft start, trust or ratio limit."""
    return {path.stem: path for path in first_release.glob("scenarios/*.toml")}
