"""A bench recording that the first release made on its emulator, with that run's arrays.

Only the emulator's temporary folder was cut from the two paths in its scenario.toml.
"""

import shutil
import struct

import h5py
import numpy as np
import pytest
from pytest import approx

import exobench


def test_it_replays_to_the_same_arrays_but_for_the_effort(first_release, tmp_path):
    result = exobench.replay(first_release / "bench", out=tmp_path, report=False)
    assert (result.status, result.bench.ticks) == ("complete", 250)
    assert not [warning for warning in result.warnings if "no effect" in warning]
    with np.load(first_release / "bench/arrays.npz") as stored, h5py.File(result.file) as file:
        for name in set(stored) - {"human/torque"}:
            if stored[name].dtype.kind == "f":  # Another machine may round differently.
                assert file[name][()] == approx(stored[name], abs=1e-6, nan_ok=True), name
            else:
                assert file[name][()].tolist() == stored[name].tolist(), name


def test_one_whose_reader_died_replays_to_its_end_and_fails(first_release, tmp_path):
    run = shutil.copytree(first_release / "bench", tmp_path / "run")
    notice, end = b"port_lost The process that reads the ports has ended.", 2_860_000_000
    with (run / "recording/arrivals.bin").open("ab") as file:
        file.write(struct.pack("<qqHBII", end, end, 0, 3, 0, len(notice)) + notice)
    with pytest.raises(exobench.DeviceError, match="has ended"):
        exobench.replay(run, out=tmp_path / "again", report=False)
    again = exobench.load_result(tmp_path / "again")
    assert (again.verdict, again.bench.ticks) == ("INCOMPLETE", 250)
