import mujoco
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

from exobench.plants.body import Body
from exobench.plants.exoskeleton import PlantSettings, build_exoskeleton
from exobench.plants.urdf import scale_masses

SETTINGS = PlantSettings(
    thigh_mass_kg=3.1,
    thigh_length_m=0.43,
    shank_mass_kg=1.7,
    shank_length_m=0.37,
    hip_stops_deg=(-720, 720),
    knee_stops_deg=(-720, 720),
)
LEG = build_exoskeleton(SETTINGS, 1.75)


def lagrangian_torque(q, v, a):
    """With absolute angles α = hip and β = hip − knee from the downward vertical:

    L = ½ A α̇² + ½ B β̇² + C α̇ β̇ cos(α − β) + g (D cos α + E cos β).
    Virtual work gives τ_hip = Q_α + Q_β and τ_knee = −Q_β.
    """
    m1, l1, m2, l2, radius, g = 3.1, 0.43, 1.7, 0.37, 0.02, 9.81
    A = m1 * (l1**2 / 3 + radius**2 / 4) + m2 * l1**2
    B = m2 * (l2**2 / 3 + radius**2 / 4)
    C, D, E = m2 * l1 * l2 / 2, (m1 / 2 + m2) * l1, m2 * l2 / 2
    (al, be), (dal, dbe), (ddal, ddbe) = ((x[0], x[0] - x[1]) for x in (q, v, a))
    cos, sin = np.cos(al - be), np.sin(al - be)
    q_alpha = A * ddal + C * (ddbe * cos + dbe**2 * sin) + g * D * np.sin(al)
    q_beta = B * ddbe + C * (ddal * cos - dal**2 * sin) + g * E * np.sin(be)
    return np.array([q_alpha + q_beta, -q_beta])


def pairs(limit):
    return st.tuples(*[st.floats(-limit, limit)] * 2).map(np.array)


@given(pairs(3), pairs(10), pairs(100), st.sampled_from([1.0, 0.7]))
def test_inverse_dynamics_matches_lagrangian(q, v, a, scale):
    with Body(scale_masses(LEG.urdf, scale), 1e-3) as body:
        expected = scale * lagrangian_torque(q, v, a)
        assert body.inverse_dynamics(q, v, a) == approx(expected, abs=1e-9, rel=0)


def test_free_swing_converges_on_scipy_at_first_order():
    def slope(_, x):
        bias = lagrangian_torque(x[:2], x[2:], np.zeros(2))
        mass = np.array([lagrangian_torque(x[:2], x[2:], a) - bias for a in np.eye(2)])
        return [*x[2:], *np.linalg.solve(mass, -bias)]

    exact = solve_ivp(slope, (0, 2), [0.8, 0.4, 0, 0], rtol=1e-10, atol=1e-12, dense_output=True)
    errors = []
    for steps in (2_000, 20_000):
        with Body(LEG.urdf, 2 / steps) as body:
            body.place([0.8, 0.4], [0, 0])
            path = []
            for _ in range(steps):
                path.append(body.angle)
                body.step([0, 0])
        errors.append(np.abs(path - exact.sol(np.arange(steps) * 2 / steps)[:2].T).max())
    assert errors[0] < 0.03
    assert errors[0] / errors[1] == approx(10, rel=0.2)


@pytest.mark.parametrize("side", ["right", "left"])
def test_mujoco_gives_the_logged_accelerations(record, side):
    changes = {"duration_s": 5, "actuator.model": "ideal", "plant.side": side}
    result, log = record(changes | {"predictor.name": "hold"})
    model = mujoco.MjModel.from_xml_path(str(result.folder / "plant.urdf"))
    data = mujoco.MjData(model)
    assert [model.joint(i).name for i in range(2)] == list(result.joints)
    logged = np.diff(log["exo/velocity"], axis=0) / 1e-3
    computed = []
    for row in range(len(logged)):
        data.qpos, data.qvel = log["exo/angle"][row], log["exo/velocity"][row]
        data.qfrc_applied = log["exo/torque"][row] + log["straps/torque"][row]
        mujoco.mj_forward(model, data)
        computed.append(data.qacc.copy())
    assert np.abs(logged).max() > 20
    assert np.abs(computed - logged).max() < 1e-6


def test_flexion_swings_the_thigh_forwards_and_the_shank_backwards():
    model = mujoco.MjModel.from_xml_string(LEG.urdf)
    data = mujoco.MjData(model)
    data.qpos = 0.5, 1.0
    mujoco.mj_forward(model, data)
    assert data.body("shank").xpos[0] == approx(0.43 * np.sin(0.5))
    assert data.body("shank").xipos[0] == approx((0.43 - 0.37 / 2) * np.sin(0.5))


def test_joint_stops_hold_and_are_logged(record):
    result, log = record({"duration_s": 4, "plant.knee_stops_deg": [-15, 40]})
    assert np.degrees(log["human/angle"][:, 1].max()) > 55
    assert np.degrees(log["exo/angle"][:, 1].max()) < 41
    assert result.joint_stop_hits > 0
    assert not result.passed
