import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import exobench
from exobench.study.identify import fit

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


@pytest.fixture(scope="package", autouse=True)
def few_draws():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "DRAWS", 20)
        yield


@pytest.fixture(scope="package")
def rig(tmp_path_factory):
    """A machine that MuJoCo simulates: its true values, a log to fit and a log to test on."""
    script = runpy.run_path(str(BENCHMARKS / "identify_mujoco.py"))
    folder = tmp_path_factory.mktemp("rig")
    truth = script["random_machine"](3)
    log = script["write_log"](folder / "log.csv", truth, 3, 8)
    return SimpleNamespace(
        truth=truth, log=log, test=script["write_log"](folder / "test.csv", truth, 4, 3)
    )


@pytest.fixture(scope="package")
def fitted(rig, few_draws):
    folder = rig.log.parent
    return exobench.identify(rig.log, test=rig.test, out=folder / "fit", save=folder / "saved.csv")


@pytest.fixture
def edited(tmp_path):
    """Copies a table, with each named column replaced by a function of the table, or dropped."""

    def write(source, name="edited.csv", **changes):
        table = np.genfromtxt(source, delimiter=",", names=True)
        columns = {key: table[key] for key in table.dtype.names}
        columns |= {key: change and change(table) for key, change in changes.items()}
        columns = {key: column for key, column in columns.items() if column is not None}
        rows = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / name, rows, "%.9f", ",", header=",".join(columns), comments="")
        return tmp_path / name

    return write
