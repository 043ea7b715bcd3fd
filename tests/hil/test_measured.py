import numpy as np
from pytest import approx

from exobench.hil.measured import MeasuredMotion
from exobench.signals import Sample

TIMES = np.arange(4000) / 1000


def followed(kept):
    motion = MeasuredMotion({"knee_r": 0.0}, 0.02)
    for time in filter(kept, np.arange(220) / 50):
        motion.add(Sample(time, {"knee_r": 0.5 * np.sin(12 * time)}))
    motion.settle(4)
    angle, velocity, _ = motion.kinematics(TIMES)
    return angle[:, 0], velocity[:, 0], motion.measured(TIMES)[:, 0]


def test_a_sine_is_followed_without_lag():
    angle, velocity, measured = followed(lambda time: True)
    # A lag of 1 ms would be off by 0.006 rad and 0.07 rad/s.
    assert angle[600:] == approx(0.5 * np.sin(12 * TIMES[600:]), abs=1e-4)
    assert velocity[600:] == approx(6 * np.cos(12 * TIMES[600:]), abs=2e-3)
    assert measured[600:].all() and not measured[:500].any()


def test_a_lost_sample_is_bridged():
    angle, _, measured = followed(lambda time: time != 2)
    assert angle[600:] == approx(0.5 * np.sin(12 * TIMES[600:]), abs=0.02)
    assert measured[600:].all()


def test_in_an_outage_the_wearer_comes_to_rest_and_rejoins_without_a_jump():
    angle, velocity, measured = followed(lambda time: not 1 < time < 2)
    assert abs(velocity[1500:1950]).max() < 0.01
    assert abs(velocity).max() < 8 and abs(np.diff(velocity)).max() < 0.2
    assert angle[2600:] == approx(0.5 * np.sin(12 * TIMES[2600:]), abs=1e-4)
    assert not measured[1000:2450].any() and measured[2550:].all()
