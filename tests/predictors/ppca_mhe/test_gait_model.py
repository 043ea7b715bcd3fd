import h5py
import numpy as np
import pytest
from pytest import approx

from exobench.errors import InputError
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis


def test_the_basis_and_its_third_derivative():
    w = 2 * np.pi
    cos, sin = np.cos(0.1 * w), np.sin(0.1 * w)
    assert fourier_basis(0.1, 1) == approx([1, cos, sin])
    assert fourier_basis(0.1, 1, 3) == approx([0, w**3 * sin, -(w**3) * cos])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format_version", 9, "has format 9"),
        ("kind", "bpnn", "is for bpnn"),
        ("mean", [np.nan], "damaged"),
        ("modes", [1.0], "do not fit together"),
    ],
)
def test_an_unusable_model_is_refused(tmp_path, key, value, message):
    GaitModel.bundled().save(tmp_path / "model.h5")
    with h5py.File(tmp_path / "model.h5", "r+") as file:
        place = file.attrs if key in file.attrs else file
        del place[key]
        place[key] = value
    with pytest.raises(InputError, match=message):
        GaitModel.load(tmp_path / "model.h5")


def test_other_files_are_refused(tmp_path):
    (tmp_path / "text.h5").write_text("time,hip_r")
    h5py.File(tmp_path / "run.h5", "w").close()
    for name in ("text.h5", "run.h5", "absent.h5"):
        with pytest.raises(InputError, match="exobench train ppca-mhe"):
            GaitModel.load(tmp_path / name)
