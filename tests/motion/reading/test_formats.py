import contextlib
import csv
import datetime
import json

import ezc3d
import h5py
import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy.io import savemat
from typer.testing import CliRunner

import exobench
from exobench import InputError
from exobench.cli.main import app
from exobench.motion.reading import ReadSettings, read_recording

TIMES = np.arange(40) / 100
KNEE = 30 - 25 * np.cos(12 * TIMES)


def rows(form, separator):
    return "".join(separator.join(map(str, form(k))) + "\n" for k in range(40))


def write_c3d(path):
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["RKNE", "RKneeAngles"]
    file["data"]["points"] = np.ones((4, 2, 40))
    file["data"]["points"][0, 1] = KNEE
    file.add_event([0, 0.1], "Right", "Foot Strike")
    file.write(str(path))


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the session"])
    sheet = book.create_sheet("Walk")
    for row in (
        ["Ann"],
        [],
        [None, "Time (s)", "Knee R"],
        *([None, *p] for p in zip(TIMES, KNEE, strict=True)),
    ):
        sheet.append(row)
    book.save(path)


def write_matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["walk/knee_r"], file["fs"] = KNEE[None], [[100.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.csv": lambda p: p.write_text("time,knee_r\n" + rows(lambda k: (TIMES[k], KNEE[k]), ",")),
    "a.mot": lambda p: p.write_text(
        "nRows=40\ninDegrees=no\nendheader\ntime\tknee_angle_r\n"
        + rows(lambda k: (TIMES[k], -np.radians(KNEE[k])), "\t")
    ),
    "vicon.csv": lambda p: p.write_text(
        "Events\n100\nSubject,Context,Name,Time (s)\nAnn,Right,Foot Strike,0.6\n\nModel Outputs\n"
        "100\n,,Ann:RKneeAngles,,\nFrame,Sub Frame,X,Y,Z\n,,deg,deg,deg\n"
        + rows(lambda k: (k + 51, 0, KNEE[k], 1, 2), ",")
        + "\nTrajectories\n100\n"
    ),
    "v3d.txt": lambda p: p.write_text(
        "\ta.c3d\ta.c3d\n\tRKnee\tTIME\n\tLINK_MODEL_BASED\tFRAME_NUMBERS\n\tORIGINAL\tORIGINAL\n"
        "ITEM\tX\t0\n" + rows(lambda k: (k + 1, -KNEE[k], TIMES[k]), "\t")
    ),
    "a.c3d": write_c3d,
    "a.xlsx": write_workbook,
    "a.mat": lambda p: savemat(p, {"trial": {"time": TIMES, "knee_r": KNEE, "who": "Ann"}}),
    "hdf.mat": write_matlab_73,
    "a.npz": lambda p: np.savez(p, time=TIMES, knee_r=np.radians(KNEE)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_knee(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = read_recording(tmp_path / name)
    assert recording.joints == ("knee_r",)
    assert recording.stamps - recording.stamps[0] == approx(TIMES)
    assert np.degrees(recording.columns["knee_r"]) == approx(KNEE, abs=1e-4)
    assert recording.events(0, 1) == ([(0.1, "ic_r")] if name in ("vicon.csv", "a.c3d") else [])


def test_vicon_with_every_cell_quoted_and_another_rate(tmp_path):
    WRITERS["vicon.csv"](path := tmp_path / "a.csv")
    lines = [(line.split(",") + [""] * 6)[:6] for line in path.read_text().split("\n")]
    with path.open("w", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(lines)
    assert read_recording(path, ReadSettings(rate_hz=50)).events(0, 1) == [(0.2, "ic_r")]


def test_excel_dates_from_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "knee_r"])
    for k in range(3):
        book.active.append([datetime.datetime(2024, 1, 1, 0, 0, 0, 100_000 * k), 5 + k])
    book.save(tmp_path / "a.xlsx")
    assert read_recording(tmp_path / "a.xlsx").stamps == approx([0, 0.1, 0.2])


def garbled(data, random):
    data = bytearray(data)
    if random.random() < 0.3:
        return data[: random.integers(len(data))]
    for place in random.integers(
        min(len(data), random.choice([100, 1500])), size=random.integers(1, 5)
    ):
        data[place : place + random.integers(3)] = (
            random.choice([*b'\n\t,;"-.e9:\x00\xff']).item().to_bytes()
        )
    return data


@pytest.mark.parametrize("name", [*WRITERS, "run.h5"])
def test_a_cut_or_garbled_file_gives_a_result_or_one_error(tmp_path, name):
    path, random, refused = tmp_path / name, np.random.default_rng(1), 0
    if name == "run.h5":
        exobench.run("walk", {"duration_s": 0.05}, out=tmp_path, report=False)
    else:
        WRITERS[name](path)
    data = path.read_bytes()
    count = 150 if path.suffix in (".csv", ".mot", ".txt") else 3
    for damaged in (data[:9], *(garbled(data, random) for _ in range(count))):
        path.write_bytes(damaged)
        refused += 1
        with contextlib.suppress(InputError):
            recording = read_recording(path, quiet=True)
            refused -= 1
            assert np.isfinite(recording.kinematics(np.linspace(0, recording.duration))).all()
    assert refused


def test_a_matrix_needs_a_column_map(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([TIMES, KNEE]))
    with pytest.raises(InputError, match=r"2 columns: :1, :2.*columns\.knee_r"):
        read_recording(tmp_path / "a.npy")
    recording = read_recording(tmp_path / "a.npy", ReadSettings(columns={"time": 1, "knee_l": 2}))
    assert np.degrees(recording.columns["knee_l"]) == approx(KNEE)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pickled_objects_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Touch(tmp_path / "ran")]))
    with pytest.raises(InputError, match="could run code"):
        read_recording(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


def test_a_run_and_its_exports_play_as_recordings(record, tmp_path, monkeypatch):
    result, data = record({"duration_s": 1.5, "predictor.name": "hold"})
    paths = [
        exobench.export(result.folder, tmp_path / f"out.{end}").file
        for end in ("csv", "mot", "mat")
    ]
    for path in (result.folder, *paths):
        recording = read_recording(path)
        assert recording.columns["knee_r"] == approx(data["human/angle"][:, 1], abs=1e-6)
        assert recording.origin.simulated == (path == result.folder)
    monkeypatch.chdir(result.folder)
    assert read_recording(".").origin.simulated


@pytest.mark.parametrize(
    ("name", "peak", "samples", "events"),
    [
        ("opensim/subject01_walk1_ik.mot", 69.74, 73, 0),
        ("opensim/subject_adjusted_states.sto", 69.49, 2537 - 1, 0),  # One row is there twice.
        ("opensim/example3DWalking_coordinates.sto", 72.23, 1350, 0),  # 1.260727 rad
        ("opensim/STS1.mot", 106.24, 1424, 0),
        ("opensim/crouch1.mot", 68.75, 119, 0),
        ("vicon/subject_05_walk_01.csv", 60.21, 553 - 26, 9),
        ("vicon/subject_08_walking_00.csv", 52.28, 862 - 39, 0),
        ("c3d/gaitalytics_test_small.c3d", 72.78, 337, 13),
    ],
)
def test_labs_files_need_no_option(shared, name, peak, samples, events):
    result = CliRunner().invoke(
        app, ["inspect", f"{shared}/data/formats/{name}", "--json", "--no-report"]
    )
    found = json.loads(result.stdout)
    assert found["joints"]["knee_r"]["max_deg"] == approx(peak, abs=0.006)
    assert (len(found["joints"]), found["samples"], found["events"]) == (6, samples, events)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("opensim/subject01_walk1_grf.mot", "no joint angles. It holds ground forces"),
        ("c3d/BMC_Gait.c3d", "no joint angles. It holds marker positions"),
        ("visual3d/fan_landing_knee_l.txt", "rate_hz"),
        ("lab-csv/moore_start_original.csv", "offset_deg.ankle=-90"),
        ("xsens/MT2022_ACC_GYRO_ROT_MAT_SEMICOLON_00B42D4B.txt", "IMU readings.*--imu"),
    ],
)
def test_labs_files_say_what_they_lack(shared, name, message):
    with pytest.raises(InputError, match=message):
        read_recording(shared / "data/formats" / name)


@pytest.mark.parametrize(
    ("name", "plain", "options"),
    [
        ("opensim/wang_walk_1.0_ik.sto", "wang_walk_1.0", []),
        (
            "lab-csv/moore_start_original.csv",
            "moore_start",
            ["--set=human.read.offset_deg.ankle=-90"],
        ),
    ],
)
def test_labs_files_convert_to_their_plain_tables(shared, tmp_path, name, plain, options):
    CliRunner().invoke(
        app, ["convert", f"{shared}/data/formats/{name}", f"{tmp_path}/a.csv", *options]
    )
    ours, theirs = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (tmp_path / "a.csv", shared / f"data/gait/{plain}.csv")
    )
    for column in ("time", *exobench.JOINTS, *(("grf_r", "grf_l") if options else ())):
        assert np.abs(ours[column] - theirs[column]).max() < 1e-4


def test_visual3d_with_its_rate(shared):
    path = shared / "data/formats/visual3d/fan_landing_knee_l.txt"
    recording = read_recording(path, ReadSettings(rate_hz=100))
    assert np.degrees(recording.columns["knee_l"].max()) == approx(122.21, abs=0.006)
    assert recording.duration == approx(66.7)


def test_a_c3d_force_for_each_kilogram_becomes_newtons(shared):
    force = read_recording(shared / "data/formats/c3d/gaitalytics_test_small.c3d").columns["grf_r"]
    assert np.nanmax(force) == approx(1.0655 * 63.6 * 9.81, rel=0.001)  # Its own NormalisedGRF.


def test_inspect_shows_a_files_names_as_text(tmp_path):
    (tmp_path / "a.csv").write_text("time,knee_r,<b>\x1b[2J\n0,5,1\n0.1,50,1\n")
    result = CliRunner().invoke(app, ["inspect", f"{tmp_path}/a.csv", "--out", str(tmp_path)])
    assert "<b>\\x1b" in result.stdout
    assert "Channels: &lt;b&gt;" in (tmp_path / "inspect.html").read_text()
