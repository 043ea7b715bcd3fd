"""Faults and layouts of public files, on the gait of shared/cases."""

import json
import re

import numpy as np
import openpyxl
import pytest
from pytest import approx
from typer.testing import CliRunner

from exobench.cli.main import app
from exobench.errors import InputError
from exobench.motion.reading import ReadSettings, read_recording

TIME = np.arange(83) / 25
PHASE = 2 * np.pi * TIME / 1.1
HIP = 10 + 20 * np.cos(PHASE)
KNEE = 5 + 55 * np.exp(8 * (np.cos(PHASE - 4.6) - 1))
ANKLE = 8 * np.exp(6 * (np.cos(PHASE - 2.8) - 1)) - 17 * np.exp(20 * (np.cos(PHASE - 4) - 1))
GAIT = {"hip_r": HIP, "knee_r": KNEE, "ankle_r": ANKLE}
SWAY = np.sin(PHASE)
RANGES = {"hip_r": (-10, 29.98), "knee_r": (4.1, 59.83), "ankle_r": (-16.7, 10)}


def text(columns, separator=","):
    rows = [list(columns), *np.column_stack(list(columns.values())).tolist()]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def call(content, name="walk.csv", **settings):
        path = tmp_path / name
        path.write_text(content if isinstance(content, str) else text(content), encoding="utf-8")
        return read_recording(path, ReadSettings(**settings), quiet=True)

    return call


def assert_gait(recording, expected=GAIT):
    assert recording.joints == tuple(expected)
    assert recording.stamps == approx(TIME)
    for joint, degrees in expected.items():
        assert np.degrees(recording.columns[joint]) == approx(degrees), joint


def inspect(path, *settings):
    options = [f"--set=human.read.{each}" for each in settings]
    return CliRunner().invoke(app, ["inspect", str(path), "--json", "--no-report", *options])


@pytest.mark.parametrize(
    ("name", "settings", "joints", "note"),
    [
        ("flexion_on_z.csv", ["columns.knee_r=r_knee_z"], 3, "axis z"),
        ("flexion_on_z.csv", [], 3, "axis z"),
        ("flexion_on_y.csv", ["columns.knee_r=r_knee_y"], 3, "axis y"),
        ("flexion_on_y.csv", [], 3, "axis y"),
        ("scone_forces.sto", [], 2, ""),
        ("nexus_bare_frames.csv", [], 2, "3 rows"),
        ("pos_suffix.csv", [], 3, ""),
        ("angles_on_second_sheet.xlsx", [], 2, ""),
        ("ankle_one_turn_off.mot", [], 3, "ankle_r is a whole turn off"),
    ],
)
def test_the_shared_cases_are_read(shared, name, settings, joints, note):
    done = inspect(shared / "cases" / name, *settings)
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert (found["samples"], found["rate_hz"]) == (83, 25)
    for joint in list(RANGES)[:joints]:
        span = found["joints"][joint]["min_deg"], found["joints"][joint]["max_deg"]
        assert span == approx(RANGES[joint], abs=0.05)
    assert note in " ".join(found["notes"])


def test_the_other_shared_cases(shared):
    cases = shared / "cases"
    assert read_recording(cases / "scone_forces.sto").columns["grf_r"].max() == approx(750, abs=5)
    assert np.degrees(read_recording(cases / "tiny.mvnx").columns["knee_r"].max()) == approx(60)
    for name, said in {"seconds_labelled_ms.csv": "time_unit=s", "tiny.bvh": "is a BVH"}.items():
        done = inspect(cases / name)
        assert (done.exit_code, said in done.output) == (2, True)


def about(axis, name):
    columns = {"time": TIME}
    for joint, degrees in GAIT.items():
        for each, sway in zip("xyz", (4, 2, 3), strict=True):
            columns[name.format(joint[:-2], each)] = degrees if each == axis else sway * SWAY
    return columns


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize(
    "name", ["R{}Angles{} (deg)", "{}_{}_r", "jRight{}_{}", "Ann:R{}Angles {}"]
)
def test_all_joints_get_one_axis(read, axis, name):
    assert_gait(read(about(axis, name)))
    assert_gait(read(about(axis, name), columns={"hip_r": name.format("hip", axis)}))


def test_an_axis_that_is_open_is_asked_for(read):
    columns = about("z", "r_{}_{}")
    only_z = {name: each for name, each in columns.items() if name[-1] not in "xy"}
    assert_gait(read(only_z, columns={"knee_r": "r_knee_z"}))
    with pytest.raises(InputError, match="axes y and z, so that of ankle_r is open"):
        read(columns, columns={"knee_r": "r_knee_z", "hip_r": "r_hip_y"})
    with pytest.raises(InputError, match=r"columns.knee_r=r_knee_z"):
        read(columns | {"r_hip_x": HIP, "r_hip_z": SWAY})


@pytest.mark.parametrize(
    ("name", "times", "settings"),
    [
        ("time (ms)", TIME, {}),
        ("time_us", 1000 * TIME, {}),
        ("time", TIME / 60, {}),
        ("time (s)", 1000 * TIME, {}),
        ("time (ms)", 1e6 * TIME, {"long_gaps": "cut"}),
        ("frame", 25 * TIME, {"rate_hz": 1000}),
    ],
)
def test_a_clock_that_makes_gait_impossible_is_refused(read, name, times, settings):
    with pytest.raises(InputError, match=r"time unit.*time_unit"):
        read({name: times} | GAIT, **settings)


def test_a_sprint_is_possible(read):
    assert read({"time": TIME / 3} | GAIT).duration == approx(TIME[-1] / 3)


@pytest.mark.parametrize(
    "braced",
    [
        {"knee_r": 1.5 + 1.2 * SWAY},
        {"knee_r": 0.5 + 0.5 * SWAY},
        {"knee_r": KNEE / 21},
        {"ankle_r": 0.3 * SWAY},
        {"hip_r": 2 + 0.5 * SWAY},
    ],
)
def test_a_joint_that_barely_moves_takes_the_unit_of_the_others(read, braced):
    gait = GAIT | braced
    assert_gait(read({"time": TIME} | gait), gait)
    stated = {j if j in braced else f"{j} (deg)": each for j, each in gait.items()}
    assert_gait(read({"time": TIME} | stated), gait)
    radians = {name.replace("deg", "rad"): np.radians(each) for name, each in stated.items()}
    assert_gait(read({"time": TIME} | radians), gait)


@pytest.mark.parametrize("joint", GAIT)
def test_one_joint_that_walks_in_radians_is_refused(read, joint):
    with pytest.raises(InputError, match=f"angle_unit.{joint}=rad"):
        read({"time": TIME} | GAIT | {joint: np.radians(GAIT[joint])})


@pytest.mark.parametrize(
    "turned",
    [{"hip_r": HIP + 360}, {"ankle_r": ANKLE % 360}, {"knee_r": -KNEE - 360 * (TIME > 2)}],
)
def test_whole_turns_are_removed(read, turned):
    recording = read({"time": TIME} | GAIT | turned)
    assert_gait(recording)
    assert "whole turn" in str(recording.origin.notes)


def test_a_mark_for_a_missing_value_is_no_turn(read):
    with pytest.raises(InputError, match="999°, which no joint reaches"):
        read({"time": TIME, "hip_r": np.where(TIME == 1, 999, HIP)})


@pytest.mark.parametrize(
    "name", ["r{}position", "right_{}_pos", "R_{}_pitch_joint", "q_{}_r", "exo/right_{}_joint"]
)
def test_names_that_robots_give(read, name):
    decoys = {"rkneetorque": SWAY, "rkneepositionref": SWAY, "RKneePos_X": SWAY}
    named = {name.format(joint[:-2]): degrees for joint, degrees in GAIT.items()}
    assert_gait(read({"time": TIME} | decoys | named))


def test_a_position_gives_way_to_an_angle(read):
    assert_gait(read({"time": TIME, "RKneePos": SWAY, "LHipPos": SWAY} | GAIT))


def test_scone_forces_in_body_weights(read):
    weights = np.maximum(SWAY, 0)
    columns = {"time": TIME, "knee_angle_l": -np.radians(KNEE), "knee_angle_l.moment": SWAY}
    columns |= {"leg0_l.grf_norm_x": 0.1 * SWAY, "leg0_l.grf_norm_y": weights}
    content = "walk\ninDegrees=no\nendheader\n" + text(columns, "\t")
    assert read(content, mass_kg=70).columns["grf_l"] == approx(70 * 9.81 * weights)
    assert "mass_kg" in str(read(content).origin.notes)


@pytest.mark.parametrize(
    ("head", "row", "bare"),
    [
        (
            "Model Outputs\n25\n,,A:RKneeAngles,,\nFrame,Sub Frame,X,Y,Z\n,,deg,deg,deg",
            "{},0,{},0,0",
            "{},0",
        ),
        ("Sampling rate: 25 Hz\nframe,knee_r", "{},{}", "{}"),
    ],
)
def test_a_row_with_only_its_frame_is_empty(read, head, row, bare):
    rows = [(bare if k in (0, 1, 40) else row).format(k + 1, each) for k, each in enumerate(KNEE)]
    recording = read("\n".join([head, *rows]))
    expected = np.where(np.arange(83) == 40, np.nan, KNEE)[2:]
    assert np.degrees(recording.columns["knee_r"]) == approx(expected, nan_ok=True)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for line in content.splitlines():
            sheet.append([float(c) if re.match(r"-?\d", c) else c for c in line.split(",")])
    book.save(path)
    return path


def test_the_workbook_of_xsens_mvn(tmp_path):
    columns = {"Frame": np.arange(83), "Right Hip Abduction/Adduction": SWAY}
    columns |= {"Right Hip Flexion/Extension": HIP, "Right Knee Flexion/Extension": KNEE}
    columns |= {"Right Ankle Dorsiflexion/Plantarflexion": ANKLE}
    sheets = {"General Information": "MVN version,2021\nFrame Rate,25", "Key": "knee_r,The knee"}
    sheets |= {"Joint Angles XZY": text({name: 0 * TIME for name in columns})}
    sheets |= {"Joint Angles ZXY": text(columns)}
    assert_gait(read_recording(workbook(tmp_path / "mvn.xlsx", sheets)))


def test_a_sheet_is_found_by_a_named_column(tmp_path):
    sheets = {"notes": "a,b\n1,2", "data": text({"time": TIME, "Knie": KNEE})}
    path = workbook(tmp_path / "lab.xlsx", sheets)
    assert_gait(read_recording(path, ReadSettings(columns={"knee_r": "Knie"})), {"knee_r": KNEE})
    with pytest.raises(InputError, match=r"none of its sheets: .*notes, data"):
        read_recording(path)


def mvnx():
    """As MVN writes it: a namespace, poses of the calibration, and more joints than the legs'."""
    labels = ["jL5S1", "jRightHip", "jRightKnee", "jRightAnkle", "jRightBallFoot"]
    joints = "".join(f'<joint label="{n}"><connector1>A/{n}</connector1></joint>' for n in labels)
    frames = ['<frame time="0" index="" type="tpose"><orientation>1 0 0 0</orientation></frame>']
    for index, row in enumerate(np.column_stack([SWAY, HIP, KNEE, ANKLE, SWAY]).tolist()):
        angles = " ".join(f"1.5 -2.5 {each}" for each in row)
        frames.append(
            f'<frame time="{40 * index}" index="{index}" type="normal">'
            f"<jointAngle>{angles}</jointAngle><jointAngleXZY>0 0 0</jointAngleXZY></frame>"
        )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<mvnx xmlns="http://www.xsens.com/mvn/mvnx" version="4"><subject frameRate="25">'
        f"<joints>{joints}</joints><frames>{chr(10).join(frames)}</frames></subject></mvnx>"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("change", [str, str.upper, lambda t: t.replace(' frameRate="25"', "")])
def test_mvnx(tmp_path, encoding, change):
    declaration, _, body = mvnx().partition("\n")
    (tmp_path / "a.mvnx").write_text(f"\n{declaration}\r\n{change(body)}", encoding=encoding)
    assert_gait(read_recording(tmp_path / "a.mvnx"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mvnx().replace("jointAngle>", "position>"), "no joint angles of the legs"),
        (mvnx().replace("1.5 -2.5", "1.5", 1), "frame 1 has 14 angles"),
        (mvnx()[:5000], "not valid XML"),
        ("hierarchy\r\nROOT hip\r\n{", "a BVH animation"),
        ("PathFileType\t4\t(X/Y/Z)\ta.trc", "TRC file of markers"),
        ('<?xml version="1.0"?><v3d/>', "XML, of which only Xsens MVNX"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=f"walk.csv.*{message}"):
        read(content)
