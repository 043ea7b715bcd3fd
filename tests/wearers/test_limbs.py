import numpy as np
import pytest
from pytest import approx

from exobench.plants.body import Body
from exobench.wearers.limbs import Limbs


@pytest.mark.parametrize(
    "joints", [("hip_r",), ("hip_r", "hip_l"), ("ankle_r", "ankle_l"), ("hip_l", "ankle_l")]
)
def test_limbs_with_any_joints_agree_with_pybullet(joints):
    limbs = Limbs(70, 1.7, joints)
    angle, velocity, acceleration = np.random.default_rng(0).normal(size=(3, 6, len(joints)))
    with Body(limbs.urdf, 0.001, joints) as body:
        expected = list(map(body.inverse_dynamics, angle, velocity, acceleration))
    assert limbs.torque(angle, velocity, acceleration) == approx(np.array(expected), abs=1e-9)
