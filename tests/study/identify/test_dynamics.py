import mujoco
import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.plants import urdf
from exobench.study.identify.base_scenario import unknowns_of, urdf_of
from exobench.study.identify.dynamics import needed_torque
from exobench.study.identify.evidence import weigh


@pytest.mark.parametrize(
    ("scenario", "joints"),
    [
        ("treadmill", exobench.JOINTS),
        ("treadmill", ("hip_r", "ankle_r", "knee_l")),
        ("knee-rig", ("knee_r",)),
    ],
)
def test_the_planar_equations_are_mujocos_with_other_joints_locked(scenario, joints):
    drives = {"model": "torque-limited", "rotor_inertia_kg_m2": 0.1, "coulomb_friction_nm": 0}
    loaded = exobench.load_scenario(scenario, {"actuator": drives})
    motion = np.random.default_rng(0).normal(0, 2, (3, 1, len(joints)))
    unknowns = unknowns_of(loaded, joints, np.ones(1), motion)
    locked = [joint for joint in loaded.plant.joints if joint not in joints]
    model = mujoco.MjModel.from_xml_string(urdf.fix_joints(urdf_of(loaded), locked))
    model.dof_armature = 0.1
    model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data = mujoco.MjData(model)
    data.qpos, data.qvel, data.qacc = motion[:, 0]
    mujoco.mj_inverse(model, data)
    own = needed_torque(unknowns.machine(unknowns.prior), *motion)
    assert own[0] == approx(data.qfrc_inverse, abs=1e-5)


def test_intervals_hold_when_the_errors_of_a_block_are_related():
    """A textbook interval, which takes each row for independent, would hold in about 40 %."""
    rng = np.random.default_rng(0)
    held = []
    for _ in range(400):
        inputs, errors = rng.normal(size=(2, 25, 1)) + 0.3 * rng.normal(size=(2, 25, 20))
        evidence = weigh(inputs[..., None], errors - 2 * inputs, np.zeros(1))
        held.append(
            abs(evidence.target - 2 * evidence.matrix[0])
            < 1.96 * np.hypot.reduce(evidence.noise[0])
        )
    assert 0.93 < np.mean(held) < 0.99
