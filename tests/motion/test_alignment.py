import numpy as np
from pytest import approx

from exobench.motion.alignment import Shifted, find_steps, fit_offsets, walking_speeds
from exobench.motion.human import HumanSettings, build_motion
from exobench.motion.reading import read_recording
from exobench.plants.exoskeleton import PlantSettings, build_exoskeleton

LEGS = build_exoskeleton(PlantSettings(model="full-leg"), 1.75).legs


def generated(**settings):
    return build_motion(HumanSettings(**settings), np.random.default_rng(0))


def test_another_labs_zeros_are_mostly_taken_out():
    motion, zeros = generated(), np.radians([12, 0, -10, 5, 10, 8])
    own = fit_offsets(find_steps(motion, LEGS), LEGS, {})
    other = fit_offsets(find_steps(Shifted(motion, zeros), LEGS), LEGS, {})
    assert np.degrees(zeros + other - own) == approx(0, abs=4)


def test_known_offsets_are_kept_and_standing_fits_none():
    assert fit_offsets(find_steps(generated(), LEGS), LEGS, {"knee_l": 0.2})[4] == 0.2
    steps = find_steps(generated(protocol=[{"action": "stand", "duration_s": 5}]), LEGS)
    assert not fit_offsets(steps, LEGS, {}).any()
    assert not walking_speeds(steps, LEGS, np.zeros(6)).any()


def test_the_estimated_speed_is_near_the_treadmills(shared):
    for speed in (1.0, 1.25):
        steps = find_steps(read_recording(shared / f"data/gait/wang_walk_{speed}.csv"), LEGS)
        speeds = walking_speeds(steps, LEGS, fit_offsets(steps, LEGS, {}))
        assert np.median(speeds) == approx(speed, rel=0.1)
