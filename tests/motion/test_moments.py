"""The wearer's joint moments: read from files as labs save them, or estimated."""

import json

import numpy as np
import pytest
from pytest import approx

from exobench import JOINTS, InputError
from exobench.motion.fit_moments import fit_moments, folder_samples
from exobench.motion.gait_phase import GaitPhase
from exobench.motion.human import HumanSettings, build_motion
from exobench.motion.moment_model import FITTED_MOMENTS, MomentModel
from exobench.motion.moments import WearerMoments
from exobench.motion.person import COEFFICIENTS
from exobench.motion.reading import ReadSettings, read_recording
from exobench.motion.recording import Recording
from exobench.signals import moment_channel
from exobench.stride_match import MEAN_STRIDE_DEG
from exobench.wearers.low_pass import low_passed

TIMES = np.arange(0, 3, 0.02)
RIGHT = JOINTS[:3]


@pytest.fixture(scope="module")
def gait():
    return build_motion(HumanSettings(person=3), np.random.default_rng(0))


@pytest.fixture(scope="module")
def moments(gait):
    return WearerMoments(gait, RIGHT, 70).datasets(TIMES)["human/moment"][0]


@pytest.fixture
def table(tmp_path, gait):
    def write(headings, columns):
        rows = np.column_stack([TIMES, np.degrees(gait.kinematics(TIMES)[0][:, :3]), columns])
        path = tmp_path / "walk.csv"
        header = ",".join(("time", *RIGHT, *headings))
        np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
        return path

    return write


def read(path, **settings):
    recording = read_recording(path, ReadSettings(**settings), quiet=True, wearer_kg=70)
    found = np.column_stack([recording.columns[moment_channel(joint)] for joint in RIGHT])
    return found, " ".join(recording.origin.notes)


def headed(form):
    return [form.format(part) for part in ("hip", "knee", "ankle")]


@pytest.mark.parametrize(
    ("form", "factor", "note"),
    [
        ("{}_moment_r", 1, ""),
        ("{}_moment_r (N·m)", 1, ""),
        ("{}_moment_r", 1 / 70, "Nm/kg"),
        ("{}_moment_r (Nm/kg)", 1 / 70, "70 kg"),
        ("{}_moment_r_nm_per_kg", 1 / 70, "70 kg"),
        ("{}_moment_r", 1000, "Nmm"),
        ("{}_moment_r", -1, "opposite"),
        ("{}_moment_r", -1 / 70, "opposite"),
        ("Right {} extension moment", -1, ""),
        ("R{}Moment X (N.mm/kg)", -1000 / 70, "Nmm/kg"),
    ],
)
def test_units_and_signs_are_understood(table, moments, form, factor, note):
    found, notes = read(table(headed(form), factor * moments))
    assert found == approx(moments)
    assert note in notes
    assert ("opposite" in notes) == (note == "opposite")


@pytest.mark.parametrize(
    ("form", "factor", "message"),
    [
        ("{}_moment_r (Nm)", 1 / 70, "headed Nm, but.*fit Nm/kg"),
        ("{}_moment_r (%BW*ht)", 0.1, "not read.*moment_unit"),
        ("{}_moment_r", 1e-5, "fits no unit"),
    ],
)
def test_a_doubtful_unit_is_refused(table, moments, form, factor, message):
    path = table(headed(form), factor * moments)
    with pytest.raises(InputError, match=message):
        read(path)
    assert read(path, moment_unit="Nm")[0] == approx(factor * moments)


def test_a_doubtful_sign_is_refused_until_it_is_given(table, moments):
    odd = moments.copy()
    odd[:, 0] = -0.35 * moments[:, 0] + 40 * np.sin(37 * TIMES)
    path = table(headed("{}_moment_r"), odd)
    with pytest.raises(InputError, match=r"opposite sign.*moment_sign\.hip_r"):
        read(path)
    assert read(path, moment_sign={"hip": -1})[0] == approx(odd * (-1, 1, 1))


def test_opensim_inverse_dynamics_lies_beside_the_angles(table, moments):
    path = table([], np.empty((len(TIMES), 0)))
    names = (
        "time hip_flexion_r_moment knee_angle_r_moment ankle_angle_r_moment hip_adduction_r_moment"
    )
    rows = np.column_stack([TIMES, moments * (1, -1, 1), TIMES])
    header = "Inverse Dynamics Generalized Forces\nendheader\n" + names.replace(" ", "\t")
    np.savetxt(path.with_suffix(".moments.sto"), rows, delimiter="\t", header=header, comments="")
    assert read(path)[0] == approx(moments)


def test_the_estimate_fills_what_the_plates_missed(table, moments):
    partial = np.where((TIMES < 1)[:, None], 0.5 * moments, np.nan)
    recording = read_recording(table(headed("{}_moment_r"), partial), quiet=True, wearer_kg=70)
    rows = WearerMoments(recording, RIGHT, 70).datasets(TIMES)
    assert rows["human/moment_estimated"][0][:, 0].tolist() == (TIMES >= 1).tolist()
    assert rows["human/moment"][0][:50] == approx(partial[:50])
    assert np.isfinite(rows["human/moment"][0]).all()


def test_blocks_join_without_a_seam(gait, moments):
    source = WearerMoments(gait, RIGHT, 70)
    halves = [source.datasets(part)["human/moment"][0] for part in (TIMES[:67], TIMES[67:])]
    assert np.vstack(halves) == approx(moments, abs=1e-6)


@pytest.mark.parametrize("joints", [JOINTS, ("hip_r", "hip_l"), ("ankle_l",), ("knee_r",)])
def test_any_joints_tell_when_the_foot_lands(gait, joints):
    times = np.arange(0, 5, 0.01)
    angles = dict(zip(JOINTS, gait.kinematics(times)[0].T + 0.3, strict=True))
    landings = np.array([time for time, name in gait.events(1, 4) if name == "ic_r"])
    cycle = GaitPhase(Recording(times, {joint: angles[joint] for joint in joints})).at(landings)
    assert (cycle.phase("r") + 0.5) % 1 == approx(0.5, abs=0.04)


def test_the_mean_stride_is_the_populations():
    mean = np.array(json.loads(COEFFICIENTS.read_text())["mean_deg"])
    sines = len(mean) // 2 + 1
    for column, series in enumerate(MEAN_STRIDE_DEG.values()):
        assert series == approx(mean[[range(1, 7), range(sines, sines + 6)], column], abs=0.006)


def test_plug_in_gait_moments_push_off(shared):
    file = "c3d/gaitalytics_test_small.c3d"
    recording = read_recording(shared / "data/formats" / file, quiet=True, wearer_kg=70)
    assert -2.5 < np.nanmin(recording.columns["ankle_moment_r"]) / 70 < -0.8
    assert "opposite" not in " ".join(recording.origin.notes)


def test_the_estimate_meets_inverse_dynamics_of_people_left_out_of_the_fit(shared):
    folder = shared / "data/people"
    samples = folder_samples(folder)
    for part, shipped in json.loads(FITTED_MOMENTS.read_text()).items():
        assert fit_moments(samples)[part] == approx(shipped, abs=2e-3)
    times = np.arange(1, 21, 0.01)
    adults = {"uhlrich": ("uhlrich_walk.csv", 86), "wang": ("wang_walk_moments.csv", 58)}
    for person, (file, mass) in adults.items():
        recording = read_recording(folder / file, quiet=True)
        model = MomentModel(
            recording, mass, fit_moments([s for s in samples if s.person != person])
        )
        cycle = model.cycle(times)
        for joint, least in zip(RIGHT, (0.85, 0.7, 0.95), strict=True):
            column = recording.columns[moment_channel(joint)]

            def stored(at, column=column, stamps=recording.stamps):
                return np.interp(at, stamps, column)[:, None]

            measured = low_passed(stored, recording.duration, times)[0][:, 0]
            estimate = model.moment(joint, times, cycle)
            assert np.corrcoef(estimate, measured)[0, 1] > least, (person, joint)
            assert np.linalg.norm(estimate) == approx(np.linalg.norm(measured), rel=0.3)
