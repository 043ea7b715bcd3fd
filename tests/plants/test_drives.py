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
