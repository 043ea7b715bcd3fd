import math

import mujoco
import numpy as np
import pytest
from pytest import approx

from exobench import load_scenario
from exobench.errors import InputError
from exobench.plants.actuator import DriveFigures
from exobench.plants.body import Body
from exobench.plants.drives import ElasticDrives, RigidDrives
from exobench.plants.exoskeleton import PlantSettings, build_exoskeleton

STEP = 1e-3
LEG = build_exoskeleton(PlantSettings(model="single-leg"), 1.75)
STILL = [0.0] * 3


def drive(figures, command, steps, angle=STILL, velocity=STILL, locked=False):
    """The leg's angles and the drives' datasets under a constant command."""
    with Body(LEG.urdf, STEP) as body:
        body.place(angle, velocity)
        drives = (RigidDrives if figures.rigid else ElasticDrives)(figures, body, STEP)
        path = []
        for _ in range(steps):
            path.append(body.angle)
            state = (angle, velocity) if locked else (body.angle, body.velocity)
            body.step(drives.step(command, *state))
        return np.array(path), {name: rows for name, (rows, _) in drives.drain().items()}


@pytest.mark.parametrize("rotor", [0.01, 1.9])
def test_free_swing_follows_mujoco_with_armature(rotor):
    start = [0.3, 0.3, -0.1], [0.2, 0.3, 0.1]
    path, _ = drive(
        DriveFigures(rotor_inertia_kg_m2=rotor), STILL, 200 if rotor < 1 else 700, *start
    )
    model = mujoco.MjModel.from_xml_string(LEG.urdf)
    model.opt.timestep, model.dof_armature = STEP, rotor
    model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data = mujoco.MjData(model)
    data.qpos, data.qvel = start
    for angle in path:
        assert angle == approx(data.qpos, abs=1e-6)
        mujoco.mj_step(model, data)
    assert np.ptp(path[:, 0]) > 0.1
    with Body(LEG.urdf, STEP) as body:
        body.gear(rotor, 0)
        mujoco.mj_forward(model, data)
        assert body.inverse_dynamics(data.qpos, data.qvel, data.qacc) == approx(STILL, abs=1e-6)


def test_torque_rises_with_the_bandwidth_and_warms_the_winding():
    _, log = drive(DriveFigures(bandwidth_hz=10), [2.0] * 3, 50, locked=True)
    time = STEP * np.arange(1, 501)
    assert log["exo/torque"][:, 0] == approx(2 * (1 - np.exp(-20 * math.pi * time[:50])))
    _, log = drive(DriveFigures(rated_torque_nm=4, thermal_time_s=2), [2.0] * 3, 500, locked=True)
    assert log["drive/temperature"][:, 0] == approx(25 + 25 * (1 - np.exp(-time / 2)))


def test_speed_limits_driving_and_not_braking():
    _, log = drive(DriveFigures(no_load_speed_rad_s=4), [80.0] * 3, 1, velocity=[3.0, 5.0, -5.0])
    assert log["exo/torque"][0] == approx([50, 0, 80])
    assert log["drive/speed_limited"][0].tolist() == [1, 1, 0]


@pytest.mark.parametrize("rotor", [0, 0.01, 1.9])
def test_friction_sticks_below_its_size_and_slides_above(rotor):
    figures = DriveFigures(coulomb_friction_nm=4, rotor_inertia_kg_m2=rotor)
    path, log = drive(figures, [3.0, 0.0, 0.0], 100)
    assert np.abs(path).max() < 1e-5
    foot_weight = 1.25 * 9.81 * 0.03 * 1.75  # Its centre is 3 % of body height ahead of the hip.
    assert log["drive/friction"][-1, 0] == approx(foot_weight - 3, abs=1e-3)
    path, log = drive(figures, [6.0, 0.0, 0.0], 100)
    assert path[-1, 0] > 1e-3
    assert log["drive/friction"][-1, 0] == approx(-4)


def test_a_rotor_crosses_its_play_and_then_winds_the_spring():
    figures = DriveFigures(
        rotor_inertia_kg_m2=0.01,
        backlash_deg=2,
        series_stiffness_nm_per_rad=500,
        series_damping_nms_per_rad=2,
    )
    _, log = drive(figures, [1.0] * 3, 300, locked=True)
    crossing = math.sqrt(2 * math.radians(1) * 0.01)
    assert np.flatnonzero(log["drive/output"][:, 0])[0] * STEP == approx(crossing, abs=STEP)
    assert log["drive/rotor_angle"][-1, 0] == approx(math.radians(1) + 1 / 500)


def test_keys_override_a_preset_and_none_is_idle():
    changes = {"actuator.model": "x2", "actuator.coulomb_friction_nm": 0}
    figures = load_scenario("walk", changes).actuator.figures
    assert (figures.coulomb_friction_nm, figures.rotor_inertia_kg_m2) == (0, 1.9)
    with pytest.raises(InputError, match=r"thermal_time_s needs actuator.rated_torque_nm"):
        load_scenario("walk", {"actuator.thermal_time_s": 5})
    with pytest.raises(InputError, match=r"backlash_deg needs actuator.rotor_inertia_kg_m2"):
        load_scenario("walk", {"actuator.backlash_deg": 1})
    assert not load_scenario("treadmill", {"actuator.model": "ideal"}).actuator.figures.dynamic


def test_a_spring_too_stiff_for_the_step_is_refused(record):
    with pytest.raises(InputError, match=r"series_stiffness_nm_per_rad .*physics_hz"):
        record({"actuator.model": "x2", "actuator.series_stiffness_nm_per_rad": 1e6})


def test_drives_that_differ_by_joint_follow_mujoco():
    rotors = {"hip_r": 1.9, "knee_r": 0.01, "ankle_r": 0.0}
    viscous = {"hip_r": 2.0, "knee_r": 0.0, "ankle_r": 0.05}
    scales = {"hip_r": 0.8, "knee_r": 1.0, "ankle_r": 1.2}
    figures = DriveFigures(
        rotor_inertia_kg_m2=rotors, viscous_friction_nms_per_rad=viscous, torque_scale=scales
    )
    command = [5.0, 0.5, 0.5]
    path, _ = drive(figures, command, 150)
    model = mujoco.MjModel.from_xml_string(LEG.urdf)
    model.opt.timestep = STEP
    model.dof_armature = list(rotors.values())
    model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data = mujoco.MjData(model)
    for angle in path:
        assert angle == approx(data.qpos, abs=1e-6)
        data.qfrc_applied = np.multiply(command, [*scales.values()])
        data.qfrc_applied -= data.qvel * [*viscous.values()]
        mujoco.mj_step(model, data)
    assert np.ptp(path, axis=0).min() > 0.01


def test_each_joint_has_its_own_friction_and_delay():
    figures = DriveFigures(
        rotor_inertia_kg_m2={"hip_r": 1.9, "knee_r": 0.01, "ankle_r": 0.0},
        coulomb_friction_nm={"hip_r": 4.0, "knee_r": 1.0, "ankle_r": 2.0},
        delay_ms={"hip_r": 0.0, "knee_r": 2.25, "ankle_r": 1.0},
    )
    path, log = drive(figures, [10.0, 4.0, 1.0], 100)
    assert log["exo/torque"][:4].T.tolist() == [[10] * 4, [0, 0, 3, 4], [0, 1, 1, 1]]
    assert log["drive/friction"][-1, :2] == approx([-4, -1])
    assert abs(path[-1, 2]) < 1e-4


def test_a_table_of_joints_is_filled_from_the_preset_and_checked():
    changes = {"actuator.model": "x2", "actuator.coulomb_friction_nm": {"knee": 1, "knee_l": 2}}
    table = load_scenario("walk", changes).actuator.figures.coulomb_friction_nm
    assert [table[joint] for joint in ("hip_r", "knee_r", "knee_l")] == [4.25, 1, 2]
    for table, message in (({"kne": 1}, "Did you mean knee"), ({"hip": -1}, "hip should be gr")):
        with pytest.raises(InputError, match=f"actuator.delay_ms: .*{message}"):
            load_scenario("walk", {"actuator.delay_ms": table})
    with pytest.raises(InputError, match=r"actuator.delay_ms is -1, but it should be greater"):
        load_scenario("walk", {"actuator.delay_ms": -1})
