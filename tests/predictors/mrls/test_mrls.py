import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from exobench import PredictorSetup, Sample
from exobench.motion.human import HumanSettings, build_motion
from exobench.predictors.mrls import Autoregression, Mrls


def fed(values, arrivals=None, order=4, forgetting=0.99, relearn=True):
    model = Autoregression(order, forgetting, 0.02, relearn)
    for k in range(len(values)) if arrivals is None else arrivals:
        model.add(k * 0.02, values[k])
    return model


def ahead(model, steps):
    model.plan(model.newest)
    return model.ahead(np.array(steps))[0]


def noisy_swing(count):
    return np.sin(0.12 * np.arange(count)) + np.random.default_rng(0).normal(0, 0.02, count)


def test_matches_batch_weighted_least_squares():
    y = noisy_swing(400)
    regressors = np.array([y[k - 4 : k][::-1] for k in range(4, 400)])
    roots = np.sqrt(0.99 ** np.arange(396)[::-1])
    batch = np.linalg.lstsq(regressors * roots[:, None], y[4:] * roots)[0]
    assert fed(y).coefficients == approx(batch, abs=1e-5)


def test_a_lost_sample_gets_a_stand_in_and_a_late_one_replaces_it():
    y = noisy_swing(200)
    before, model = fed(y[:198]), fed(y, [*range(198), 199], relearn=False)
    assert ahead(model, [-1]) == approx(before.coefficients @ y[197:193:-1])
    coefficients = model.coefficients.copy()
    model.add(198 * 0.02, y[198])
    assert ahead(model, [-1]) == approx(y[198])
    assert np.array_equal(model.coefficients, coefficients)


def test_long_standing_does_not_wind_up_the_gain():
    # Unguarded, the gain would overflow: 0.9 ** -8000 is beyond any float.
    y = np.concatenate([np.full(8000, 0.3), np.sin(0.12 * np.arange(310))])
    assert ahead(fed(y[:-10], forgetting=0.9), [10]) == approx(y[-1], abs=0.01)


def test_an_unstable_fit_does_not_grow():
    y = 1.02 ** np.arange(200) * np.sin(0.3 * np.arange(200)) / 50
    assert abs(ahead(fed(y, order=2), range(1, 100))).max() < 1.15 * abs(y).max()


def test_relearning_makes_reordered_samples_as_good_as_ordered_ones():
    y = noisy_swing(200)
    arrivals = np.argsort(np.arange(200) + np.random.default_rng(1).uniform(0, 4, 200))
    assert np.array_equal(fed(y, [0, *arrivals]).coefficients, fed(y).coefficients)


def told(angles, loss=0.0, **settings):
    """The indicators by time, of as many joints as `angles` has columns."""
    joints, random = ("hip_r", "knee_r")[: angles.shape[1]], np.random.default_rng(0)
    predictor, log = Mrls(PredictorSetup(joints, joints, 0.02), Mrls.Settings(**settings)), {}
    for k, row in enumerate(angles.tolist()):
        if random.random() >= loss:
            predictor.observe(Sample(k * 0.02, dict(zip(joints, row, strict=True))))
            log[k * 0.02] = predictor.indicators()
    return log


@pytest.mark.parametrize("order", [2, 8])
def test_ten_seconds_of_motion_reveal_the_order_of_a_known_process(order):
    process = np.r_[1, np.zeros(order - 1), 0.9]
    y = lfilter([1], process, np.random.default_rng(0).normal(0, 0.05, 510))
    log = told(np.r_[np.zeros(100), y][:, None], order="auto")
    chosen = {time: each["order_hip_r"] for time, each in log.items() if "order_hip_r" in each}
    assert min(chosen) == approx(12, abs=0.1)
    assert order <= chosen[min(chosen)] <= order + 2


def alarms(angles, loss=0.0):
    return [time for time, each in told(angles, loss).items() if each.get("anomaly")]


def test_flags_a_generated_stumble_through_noise_and_loss():
    protocol = [{"action": "walk", "duration_s": 12}, {"action": "stumble", "duration_s": 3}]
    random = np.random.default_rng(0)
    motion = build_motion(HumanSettings(protocol=protocol), random)
    angles = motion.kinematics(np.arange(0, 20, 0.02))[0][:, :2]
    times = alarms(angles + random.normal(0, 0.005, angles.shape), loss=0.1)
    assert 12 < min(times) < 14 and max(times) < 17


@pytest.mark.parametrize("recording", ["stanford_disturbed_b", "fukuchi42_slow"])
def test_flags_a_real_disturbance_and_no_steady_walking(shared, recording):
    table = np.genfromtxt(shared / f"data/gait/{recording}.csv", delimiter=",", names=True)
    times = np.arange(0, 20, 0.02)
    angles = np.radians([np.interp(times, table["time"], table[j]) for j in ("hip_r", "knee_r")])
    flagged = alarms(angles.T)
    assert bool(flagged) == ("disturbed" in recording)
    assert all(9.5 < time < 13 for time in flagged)
