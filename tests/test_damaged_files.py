"""A file that is cut or garbled gives a result or one InputError."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench.plants.urdf_file import read_tree
from exobench.predictors.emg.models import NetworkModel, StateSpaceModel
from exobench.predictors.ppca_mhe.gait_model import GaitModel
from exobench.scenarios.load import BUNDLED
from exobench.sensors.orientation.calibration import Calibration
from exobench.sim.links.trace import read_trace


def read_run(path):
    exobench.export(path, path.with_suffix(".csv"), rate_hz=10, overwrite=True)
    exobench.load_result(path).to_dict()


READERS = {
    "scenario.toml": exobench.load_scenario,
    "trace.csv": read_trace,
    "calibration.json": Calibration.load,
    "plant.urdf": read_tree,
    "run.h5": read_run,
    "ppca-mhe.h5": GaitModel.load,
    "gp-ssm.h5": StateSpaceModel.load,
    "bpnn.h5": NetworkModel.load,
}
PIECES = [b"", b"\0", b"\xff", b"\n", b"\\", b"-", b"e999", b"9" * 5000, b"[" * 2000, b"nan"]
PIECES += [bytes([sign]) for sign in b"\"',;.=<>&{}~:0"]


@pytest.fixture(scope="module")
def originals(first_release, tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    exobench.run("walk", {"duration_s": 0.02, "settle_s": 0}, out=run, report=False)
    return {name: first_release / name for name in READERS} | {
        "scenario.toml": BUNDLED["treadmill"],
        "plant.urdf": run / "plant.urdf",
        "trace.csv": run / "trace.csv",
    }


@pytest.mark.parametrize("name", READERS)
def test_cut_and_garbled(originals, tmp_path, name):
    originals["trace.csv"].write_text("time,delay_ms,lost\n0,12.5,0\n0.02,14,1\n0.04,9.25,0\n")
    path, original = tmp_path / name, originals[name].read_bytes()
    path.write_bytes(original)
    READERS[name](path)

    @given(st.randoms(use_true_random=True))
    def check(random):
        data = bytearray(original)
        for _ in range(random.choice([1, 1, 3, 10])):
            at = random.randrange(min(len(data), random.choice([4000, len(data)])))
            piece = random.randbytes(1) if name.endswith(".h5") else random.choice(PIECES)
            data[at : at + 1] = piece
        path.write_bytes(data[: random.randrange(len(data))] if random.random() < 0.2 else data)
        with suppress(exobench.InputError):
            READERS[name](path)

    check()
