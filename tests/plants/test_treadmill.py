import h5py
import mujoco
import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.motion.reading import read_recording
from exobench.plants.exoskeleton import PlantSettings, build_exoskeleton
from exobench.plants.treadmill import TreadmillBody, TreadmillSettings

SHORT = {"duration_s": 6, "settle_s": 3}


def standing(seconds, stiffness=3000.0, speed=0.0, height=1.75, **settings):
    """The logs of an 80 kg wearer on legs that springs hold straight."""
    legs = build_exoskeleton(PlantSettings(model="full-leg"), height)
    settings = TreadmillSettings(**settings)
    with TreadmillBody(legs, 80, settings, lambda t: np.full(len(t), speed), 1e-3) as body:
        body.place([0.05, 0.1, 0.05] * 2, [0] * 6)
        for _ in range(round(seconds * 1000)):
            body.step((-stiffness * np.array(body.angle) - 3 * np.array(body.velocity)).tolist())
        return {name: rows for name, (rows, _) in body.drain().items()}, body.caught


@pytest.mark.parametrize(("support", "height"), [(0, 1.75), (0.4, 1.5)])
def test_standing_bears_the_weight_that_the_harness_leaves(support, height):
    log, caught = standing(1.5, height=height, weight_support=support)
    weight = 9.81 * ((1 - support) * 80 + 1 + 2 * (2.84 + 1.11 + 1.25))
    assert log["ground/force"][-500:].mean(axis=0) == approx(weight / 2, rel=0.01)
    assert log["pelvis/position"][-1, 1] == approx(0.53 * height - weight / 4 / 5e4, abs=0.004)
    assert not caught


def test_the_belt_carries_an_untethered_body_backwards():
    log, _ = standing(2.5, speed=0.1, tether_stiffness_n_per_m=0, tether_damping_ns_per_m=0)
    assert log["pelvis/position"][-1, 0] == approx(-0.25, abs=0.02)


def test_the_harness_catches_legs_that_give_way():
    log, caught = standing(1.5, stiffness=0)
    assert caught
    assert log["pelvis/position"][-1, 1] == approx(0.53 * 1.75 - 0.25, abs=0.05)


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    return exobench.run("treadmill", SHORT, out=tmp_path_factory.mktemp("walked"), report=False)


def test_vertical_momentum_balances_in_mujocos_model(walked):
    """The ground's impulse, less the weight's, is the change in momentum of all links."""
    model = mujoco.MjModel.from_xml_path(str(walked.folder / "plant.urdf"))
    data = mujoco.MjData(model)
    joints = [model.joint(name).qposadr[0] for name in ("pelvis_x", "pelvis_z", *walked.joints)]
    with h5py.File(walked.file) as run:
        poses = np.hstack([run["pelvis/position"][:], run["exo/angle"][:]])[3000:]
        force = run["ground/force"][3000:].sum(axis=1)
    heights = []
    for pose in poses:
        data.qpos[joints] = pose
        mujoco.mj_kinematics(model, data)
        heights.append(model.body_mass @ data.xipos[:, 2])
    momentum = np.diff(heights) / 1e-3
    impulse = np.cumsum(force[1:-1] - 9.81 * model.body_mass.sum()) * 1e-3
    assert np.abs(impulse).max() > 10
    assert momentum[1:] - momentum[0] == approx(impulse, abs=1.0)


def test_footfalls_follow_the_wearers(walked):
    assert walked.passed
    with h5py.File(walked.file) as run:
        for name in (b"ic_r", b"to_r", b"ic_l", b"to_l"):
            ours, theirs = (
                run[f"{group}/time"][:][run[f"{group}/name"][:] == name]
                for group in ("ground/events", "gait_events")
            )
            for time in theirs[(theirs > 3) & (theirs < 5.8)]:
                assert np.abs(ours - time).min() < 0.1


def test_halving_the_step_hardly_changes_strap_torque(walked, record):
    fine, _ = record(SHORT | {"rates.physics_hz": 2000}, "treadmill", bundled=True)
    for joint, metrics in walked.joints.items():
        assert fine.joints[joint].strap_rms_nm == approx(metrics.strap_rms_nm, rel=0.05)


def test_prediction_halves_swing_strap_torque(walked, record):
    hold, _ = record(SHORT | {"predictor.name": "hold"}, "treadmill")
    for joint in ("hip_r", "knee_r", "hip_l", "knee_l"):
        assert walked.joints[joint].strap_swing_rms_nm < hold.joints[joint].strap_swing_rms_nm / 2


def test_transparent_control_lowers_swing_strap_torque_against_unpowered_drives(record):
    transparent, _ = record(SHORT | {"controller.name": "transparent"}, "treadmill")
    unpowered, _ = record(SHORT | {"actuator.max_torque_nm": 1e-9}, "treadmill")
    for joint in ("hip_r", "knee_r", "hip_l", "knee_l"):
        ours, theirs = (run.joints[joint].strap_swing_rms_nm for run in (transparent, unpowered))
        assert ours < theirs


def test_a_well_supported_wearer_walks_rather_than_hops(record):
    _, log = record({"duration_s": 4, "treadmill.weight_support": 0.7}, "treadmill")
    assert np.mean(log["ground/force"][2000:].max(axis=1) < 20) < 0.02


def test_a_belt_that_contradicts_the_gait_is_named(record):
    result, _ = record({"duration_s": 0.1, "treadmill.belt_speed_m_s": 0.6}, "treadmill")
    assert any("they skidded" in warning for warning in result.warnings)


def test_treadmill_keys_are_refused_without_a_treadmill(record):
    with pytest.raises(exobench.InputError, match=r"treadmill\.weight_support has no effect"):
        record({"treadmill.weight_support": 0.5})


@pytest.mark.parametrize(
    ("name", "start", "agreement"), [("wang_walk_1.0", 4, 0.90), ("moore_start", 12, 0.85)]
)
def test_stance_agrees_with_the_force_plate(shared, record, name, start, agreement):
    file = shared / f"data/gait/{name}.csv"
    result, log = record({"human.file": file, "duration_s": start + 4.5}, "treadmill")
    scored = log["time"] >= start
    force, plate = (
        log["ground/force"][scored],
        read_recording(file).channel_values(log["time"][scored]),
    )
    assert force.sum(axis=1).mean() == approx(result.fitted["carried_weight_n"], rel=0.03)
    assert np.mean((force > 20) == (plate[:, :2] > 20)) >= agreement


def test_the_single_leg_gives_mujocos_accelerations(record):
    changes = {"duration_s": 1, "plant.model": "single-leg", "actuator.model": "ideal"}
    result, log = record(changes | {"plant.side": "left"})
    assert list(result.joints) == ["hip_l", "knee_l", "ankle_l"]
    model = mujoco.MjModel.from_xml_path(str(result.folder / "plant.urdf"))
    data = mujoco.MjData(model)
    for row in range(0, 990, 10):
        data.qpos, data.qvel = log["exo/angle"][row], log["exo/velocity"][row]
        data.qfrc_applied = log["exo/torque"][row] + log["straps/torque"][row]
        mujoco.mj_forward(model, data)
        assert data.qacc == approx((log["exo/velocity"][row + 1] - data.qvel) / 1e-3, abs=1e-6)
