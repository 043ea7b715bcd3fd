import shutil

import h5py
import pytest

import exobench
from exobench.predictors.emg.models import NetworkModel


def linked(file, name, other):
    file[name] = h5py.ExternalLink(other, name)


def stored_outside(file, name, other):
    file.create_dataset(name, (4,), float, external=[(other, 0, 32)])


def virtual(file, name, other):
    layout = h5py.VirtualLayout((4,), float)
    layout[:] = h5py.VirtualSource(other, name, (4,))
    file.create_virtual_dataset(name, layout)


def huge(file, name, other):
    file.create_dataset(name, (10**12,), float, chunks=(100,), compression="gzip")


def filtered(file, name, other):
    file.create_dataset(name, (4,), float, compression=32001, allow_unknown_filter=True)


def looped(file, name, other):
    file[name] = file["/"]


@pytest.mark.parametrize(
    ("source", "name", "read"),
    [("run.h5", "time", exobench.load_result), ("bpnn.h5", "hidden", NetworkModel.load)],
)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (linked, "not followed"),
        (stored_outside, "in another file"),
        (virtual, "in another file"),
        (huge, "claims the shape"),
        (filtered, "a filter other than"),
        (looped, "form a loop"),
    ],
)
def test_a_file_must_hold_its_own_data(
    first_release, tmp_path, source, name, read, change, message
):
    path = shutil.copy(first_release / source, tmp_path)
    with h5py.File(path, "r+") as file:
        del file[name]
        change(file, name, str(first_release / source))
    with pytest.raises(exobench.InputError, match=message):
        read(path)


@pytest.mark.parametrize(
    ("landmark", "distance", "damage", "message"),
    [
        (b"GCOL", 16, bytes(16), "text cannot be read"),
        (b"kind\0\0\0\0\x19", 9, b"\xff", "neither numbers nor text"),
    ],
)
def test_damage_that_hangs_or_crashes_hdf5_is_found_first(
    first_release, tmp_path, landmark, distance, damage, message
):
    data = bytearray((first_release / "bpnn.h5").read_bytes())
    at = data.index(landmark) + distance
    data[at : at + len(damage)] = damage
    (tmp_path / "m.h5").write_bytes(data)
    with pytest.raises(exobench.InputError, match=message):
        NetworkModel.load(tmp_path / "m.h5")
