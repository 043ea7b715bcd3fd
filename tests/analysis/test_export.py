import csv
import json
import shutil

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat
from typer.testing import CliRunner

import exobench
from exobench.cli.main import app


@pytest.fixture
def run(first_release):
    return first_release / "run.h5"


@pytest.fixture
def stored(run):
    with h5py.File(run) as file:
        yield file


def columns(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(
        zip(header, np.array([[float(c or "nan") for c in r] for r in rows]).T, strict=True)
    )


def test_csv_holds_the_run(run, stored, tmp_path):
    table = columns(exobench.export(run, tmp_path / "a.csv").file)
    assert list(table)[:7] == ["time", *exobench.JOINTS]
    assert table["time"] == approx(stored["time"][()])
    assert table["ankle_l"] == approx(np.degrees(stored["human/pose"][:, 5]))
    assert table["exo_angle_hip_r (deg)"] == approx(np.degrees(stored["exo/angle"][:, 0]))
    assert table["exo_velocity_hip_r (deg/s)"] == approx(np.degrees(stored["exo/velocity"][:, 0]))
    assert table["strap_torque_knee_r (N*m)"] == approx(stored["straps/torque"][:, 1])
    assert np.isnan(table["sensor_age (s)"][0])
    assert table["sensor_age (s)"] == approx(stored["links/sensor/age"][()], nan_ok=True)
    assert not any("ground" in name for name in table)


def test_mat_holds_the_exoskeleton_at_a_lower_rate(run, stored, tmp_path):
    done = exobench.export(run, tmp_path / "a.mat", angles="exoskeleton", rate_hz=250 / 3)
    mat = loadmat(done.file, simplify_cells=True)
    assert mat["time"] == approx(np.arange(67) * 0.012)
    assert mat["knee_r"] == approx(np.degrees(stored["exo/angle"][::3, 1]))
    assert mat["wearer_angle_knee_r"] == approx(np.degrees(stored["human/angle"][::3, 1]))
    assert "knee_l" not in mat
    assert (mat["units"]["knee_r"], mat["units"]["drive_torque_hip_r"]) == ("deg", "N*m")
    assert all(name.isidentifier() and len(name) <= 31 for name in done.units)


@pytest.mark.parametrize(("word", "sign"), [("positive", 1), ("negative", -1)])
def test_mot_has_the_header_and_names_of_opensim(run, stored, tmp_path, word, sign):
    out = tmp_path / "a.mot"
    told = CliRunner().invoke(app, ["export", str(run), str(out), "--knee-sign", word, "--json"])
    assert json.loads(told.stdout)["rows"] == 200
    header, body = out.read_text().split("endheader\n")
    assert {"version=1", "nRows=200", "nColumns=7", "inDegrees=yes"} <= set(header.split("\n"))
    assert f"Knee flexion is {word}" in header
    table = np.genfromtxt(body.splitlines(), names=True, delimiter="\t")
    assert table.shape == (200,)
    pose = np.degrees(stored["human/pose"])
    assert table["hip_flexion_r"] == approx(pose[:, 0])
    assert table["knee_angle_l"] == approx(sign * pose[:, 4])
    assert table["ankle_angle_l"] == approx(pose[:, 5])


def test_a_yielding_wearer_is_exported_as_they_moved(record, tmp_path):
    result, data = record({"duration_s": 0.5, "wearer.model": "yielding"}, "walk")
    assert data["human/angle"][:, 1] != approx(data["human/intended"][:, 1])
    table = columns(exobench.export(result.folder, tmp_path / "a.csv").file)
    assert table["knee_r"] == approx(np.degrees(data["human/angle"][:, 1]))


def test_the_treadmill_adds_its_ground_force(record, tmp_path):
    result, data = record({"duration_s": 0.3, "settle_s": 0.1}, "treadmill")
    table = columns(exobench.export(result.folder, tmp_path / "a.csv").file)
    assert data["ground/force"][:, 1].max() > 100
    assert table["ground_force_l (N)"] == approx(data["ground/force"][:, 1])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xlsx", {}, "must end in"),
        ("a.csv", {"rate_hz": 60}, "are 50 and 62.5"),
        ("a.csv", {"rate_hz": 500}, "the run's 250"),
        ("a.csv", {"angles": "exo"}, "exoskeleton"),
        ("a.csv", {"knee_sign": "negative"}, "for a .mot"),
    ],
)
def test_bad_options_write_nothing(run, tmp_path, name, options, message):
    with pytest.raises(exobench.InputError, match=message):
        exobench.export(run, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_an_earlier_file_is_kept_unless_a_whole_one_replaces_it(run, tmp_path):
    out, broken = tmp_path / "a.csv", shutil.copy(run, tmp_path)
    out.write_text("mine")
    with h5py.File(broken, "r+") as file:
        del file["safety/authority"]
    with pytest.raises(exobench.InputError, match="already exists"):
        exobench.export(run, out)
    with pytest.raises(exobench.InputError, match="damaged"):
        exobench.export(broken, out, overwrite=True)
    assert out.read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == 2
    exobench.export(run, out, overwrite=True)
    assert out.read_text().startswith("time,hip_r")
