import numpy as np
from pytest import approx

from exobench.motion.extensions import Extensions, ExtensionSettings

TIMES = np.arange(0, 200, 0.005)


def motion(seed=0):
    return Extensions(ExtensionSettings(), "knee_r", np.random.default_rng(seed))


def test_it_is_smooth_within_its_range_and_has_no_period():
    angle, velocity, acceleration = (each[:, 0] for each in motion().kinematics(TIMES))
    assert np.gradient(angle, TIMES) == approx(velocity, abs=0.005)
    assert np.gradient(velocity, TIMES) == approx(acceleration, abs=0.5)
    assert 10 <= np.degrees(angle.min()) < 15 and np.degrees(angle.max()) == approx(85)
    thin = angle[::20]
    assert max(np.corrcoef(thin[:-lag], thin[lag:])[0, 1] for lag in range(20, 300)) < 0.4


def test_it_depends_on_the_seed_and_not_on_what_was_asked():
    asked = motion()
    asked.kinematics(np.array([3.0]))
    asked.kinematics(np.array([900.0]))
    assert np.array_equal(asked.kinematics(TIMES), motion().kinematics(TIMES))
    assert not np.allclose(motion(1).kinematics(TIMES), motion().kinematics(TIMES))
