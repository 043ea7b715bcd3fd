import mujoco
import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.study.identify.base_scenario import urdf_of


def test_the_trajectory_keeps_its_limits_and_starts_and_ends_at_rest(tmp_path):
    changes = {"plant.model": "single-leg", "plant.hip_stops_deg": [-20, 50]}
    limits = {"duration_s": 10, "rate_hz": 200, "max_speed_deg_s": 90, "max_torque_nm": 8}
    result = exobench.excite("walk", changes, out=tmp_path / "plan.csv", **limits)
    table = np.loadtxt(result.file, delimiter=",", skiprows=1)
    angle, velocity, acceleration, torque = np.hsplit(table[:, 1:], 4)
    assert (angle >= 0.6 * np.array([-20, -15, -55])).all()
    assert (angle <= 0.6 * np.array([50, 130, 45])).all()
    assert np.ptp(angle, axis=0).min() > 15
    assert np.abs(velocity).max() <= 90
    assert 6 < np.abs(torque).max() <= 8
    assert np.gradient(angle, table[:, 0], axis=0) == approx(velocity, abs=0.2)
    assert np.abs([angle[[0, -1]], velocity[[0, -1]]]).max() < 1e-5
    model = mujoco.MjModel.from_xml_string(urdf_of(exobench.load_scenario("walk", changes)))
    data = mujoco.MjData(model)
    data.qpos, data.qvel, data.qacc = np.radians([angle[900], velocity[900], acceleration[900]])
    mujoco.mj_inverse(model, data)
    assert torque[900] == approx(data.qfrc_inverse, abs=1e-4)


def test_a_torque_beyond_the_drives_is_refused(tmp_path):
    with pytest.raises(InputError, match="--max-torque-nm is 500"):
        exobench.excite("walk", out=tmp_path / "plan.csv", max_torque_nm=500)
