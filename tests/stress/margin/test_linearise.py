from dataclasses import replace

import numpy as np
import pytest

from exobench import load_scenario
from exobench.scenarios.build import resolve
from exobench.scenarios.rig import fit_rig
from exobench.stress.margin.linearise import linearise
from exobench.stress.margin.loop import Delays

FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0}


def radius(plant, gains, shift):
    """The largest pole with torque turned by `shift`. States: plant, and two past readings."""
    (kp, kd), zero = np.hsplit(gains, 2), np.zeros((2, 2))
    drive = (plant.A @ plant.B + plant.B) * np.exp(1j * shift)
    closed = [
        [plant.A @ plant.A, -drive @ (kp + 500 * kd), drive @ (500 * kd)],
        [plant.C, zero, zero],
        [np.zeros((2, 4)), np.eye(2), zero],
    ]
    return np.abs(np.linalg.eigvals(np.block(closed))).max()


@pytest.mark.parametrize(
    "changes",
    [{}, FREE, FREE | {"controller.bandwidth_rad_s": 8}, {"controller.name": "pd-gravity"}],
)
@pytest.mark.parametrize("pose", [(0.0, 0.0), (0.4, 1.0)])
def test_gain_and_phase_margins_are_where_a_pole_leaves_the_unit_circle(changes, pose):
    scenario = load_scenario(load_scenario("walk", {"controller.trust": False}), changes)
    [loop] = linearise(scenario, [np.array(pose)])
    plant, gains, delays = loop.plant, loop.gains, Delays(2, 0)
    factor = 10 ** (loop.gain_margin_db(delays) / 20)
    assert replace(loop, gains=0.99 * factor * gains).stable(delays)
    assert not replace(loop, gains=1.01 * factor * gains).stable(delays)
    shift = np.radians(loop.loci(delays).phase_margin_deg())
    assert radius(plant, gains, 0.98 * shift) < 1 < radius(plant, gains, 1.02 * shift)


def test_a_torque_at_the_hip_bends_the_hanging_leg_against_straps_and_gravity():
    plant = next(linearise(load_scenario("walk"), [np.zeros(2)])).plant
    shank = 9.81 * 1.11 * 0.40 / 2
    thigh = 9.81 * 0.39 * (2.84 / 2 + 1.11)
    stiffness = np.array([[thigh + shank, -shank], [-shank, shank]]) + 100 * np.eye(2)
    assert plant.dcgain() == pytest.approx(np.linalg.inv(stiffness), rel=1e-5)


UNEQUAL = {
    "rotor_inertia_kg_m2": {"knee": 0.5},
    "viscous_friction_nms_per_rad": {"hip": 1},
    "torque_scale": {"knee": 0.8},
    "delay_ms": {"hip": 1, "knee": 7.5},
}


@pytest.mark.parametrize("drives", [{}, UNEQUAL])
@pytest.mark.parametrize("stiffness", [0, 800])
def test_the_model_follows_the_plant_with_its_drives(stiffness, drives):
    smooth = {"model": "x2", "coulomb_friction_nm": 0, "series_stiffness_nm_per_rad": stiffness}
    scenario = load_scenario("walk", FREE | {"actuator": smooth | drives})
    plant = next(linearise(scenario, [np.zeros(2)])).plant
    rig, state, command = fit_rig(*resolve(scenario)), np.zeros(plant.nstates), [0.01, -0.02]
    with rig.body() as body:
        drives = rig.drives(body)
        for _ in range(200):
            body.step(drives.step(command, body.angle, body.velocity))
            state = plant.A @ state + plant.B @ command
        assert body.angle == pytest.approx(plant.C @ state, rel=1e-4)
