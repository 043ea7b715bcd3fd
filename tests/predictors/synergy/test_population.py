from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy.interpolate import CubicSpline

from exobench import JOINTS, InputError, PredictorSetup, Sample
from exobench.predictors.synergy import Synergy
from exobench.predictors.synergy.gyros import GyroHistory
from exobench.predictors.synergy.network import BUNDLED_NETWORK, KNOTS, PopulationNetwork
from exobench.predictors.synergy.population import BETWEEN_KNOTS
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import read_series
from exobench.study.training.people import public_recordings

NEW = {"population": True}


def gait(time):
    phase = 5.3 * np.asarray(time)[..., None] + np.array([0, 1, 2, np.pi, np.pi + 1, np.pi + 2])
    return 0.3 + 0.4 * np.sin(phase) + 0.15 * np.sin(2 * phase)


def segment_rates(rates, pelvis=0.2):
    """From the joints' rates, by the definitions of the channels."""
    gyros = {"gyro_pelvis": pelvis + 0 * rates[0]}
    for side, (hip, knee, ankle) in (("r", rates[:3]), ("l", rates[3:])):
        gyros[f"gyro_thigh_{side}"] = pelvis + hip
        gyros[f"gyro_shank_{side}"] = pelvis + hip - knee
        gyros[f"gyro_foot_{side}"] = pelvis + hip - knee + ankle
    return gyros


def walked(times, joints=JOINTS, period=0.02, motion=gait):
    predictor = Synergy(PredictorSetup(joints, joints, period), Synergy.Settings(**NEW))
    for time in times:
        angles = dict(zip(JOINTS, motion(time), strict=True))
        predictor.observe(Sample(time, {joint: angles[joint] for joint in joints}))
    return predictor


def error(series, settings, name="synergy"):
    made = forecast_series(name, settings, series, [0.2])
    return np.sqrt(np.nanmean((made.angle[0] - series.ahead(0.2)) ** 2))


@pytest.fixture(scope="module")
def stranger(shared):
    """Stands, walks 5 m and stops. Nothing is fitted to this lab."""
    return read_series(shared / "data/people/marpino_young0518_1.csv")


@pytest.mark.parametrize("rate_hz", [10, 25, 60, 200])
@pytest.mark.parametrize("joints", [JOINTS, ("knee_l",), ("hip_r", "hip_l"), JOINTS[:3]])
def test_any_rate_and_any_joints(rate_hz, joints):
    predictor = walked(np.arange(0, 9, 1 / rate_hz), joints, 1 / rate_hz)
    expected = gait(9.1)[[JOINTS.index(joint) for joint in joints]]
    assert predictor.forecast(9.1).angle == approx(expected, abs=0.04)


def test_it_bridges_an_outage():
    times = np.arange(0, 10, 0.02)
    resumed = walked(times[(times < 9) | (times > 9.85)])
    assert resumed.forecast(10.2).angle == approx(gait(10.2), abs=0.04)


def test_the_band_widens_within_three_samples_of_a_stumble():
    times = np.arange(404) * 0.02
    calm = walked(times).forecast(8.26)
    stumbled = walked(times, motion=lambda t: gait(t) + 2 * max(t - 8, 0)).forecast(8.26)
    assert (stumbled.spread > 2 * calm.spread).all()


def test_it_needs_no_stride_of_the_wearers_own(shared):
    series = read_series(shared / "data/people/wpi00_walk_00.csv").between(0, 1.5)
    assert error(series, NEW) < 0.7 * error(series, None)


def test_it_is_better_through_a_start_and_a_stop_and_its_band_holds(stranger):
    made = forecast_series("synergy", NEW, stranger, [0.2])
    misses = (made.angle[0] - stranger.ahead(0.2))[:-10]
    assert np.sqrt(np.mean(misses**2)) < 0.8 * error(stranger, None)
    assert 0.9 < np.mean(abs(misses) < 1.96 * made.spread[0, :-10]) < 0.99


def test_gyros_make_up_for_noisy_angles_and_reversed_ones_do_no_harm(stranger):
    noise = np.random.default_rng(0).normal(0, np.radians(1), stranger.angles.shape)
    angles = dict(zip(JOINTS, (stranger.angles + noise).T, strict=True))
    rates = 50 * np.diff(stranger.angles, axis=0, prepend=stranger.angles[:1]).T
    plain, helped, reversed_ = (
        error(replace(stranger, values=angles | gyros), NEW)
        for gyros in ({}, segment_rates(rates), segment_rates(-rates))
    )
    assert helped < 0.97 * plain
    assert reversed_ < 1.05 * plain
    assert plain < 0.7 * error(replace(stranger, values=angles), None, "takens")


@pytest.mark.parametrize(
    ("change", "lacking"),
    [
        ({}, []),
        ({"gyro_pelvis": np.nan}, ["hip_r", "hip_l"]),
        ({"gyro_foot_l": 0.0}, ["ankle_l"]),
        ({"gyro_shank_r": 40.0}, ["knee_r", "ankle_r"]),
    ],
)
def test_joint_rates_come_from_the_gyros_that_agree_with_the_angles(change, lacking):
    gyros = GyroHistory()
    times = np.arange(60) * 0.02
    rates = (gait(times + 1e-6) - gait(times - 1e-6)) / 2e-6
    for row, time in enumerate(times):
        gyros.add(Sample(time, segment_rates(rates[row]) | change), row, row)
    expected = np.where(np.isin(JOINTS, lacking), np.nan, 0.02 * rates[-1])
    assert gyros.joint_rates(59, gait(times[::-1]))[0] == approx(expected, nan_ok=True)


def test_the_bundled_network_knows_only_those_whose_licence_allows_it(shared):
    allowed = {each.person for each in public_recordings(shared / "data") if each.may_fit}
    assert set(PopulationNetwork.load(BUNDLED_NETWORK).trained_on["people"]) == allowed
    assert not allowed & {"darmstadt", "stanford", "marpino_author"}


def test_a_network_of_another_shape_is_refused(tmp_path):
    network = PopulationNetwork.load(BUNDLED_NETWORK)
    replace(network, layers=[(w.T, b) for w, b in network.layers]).save(tmp_path / "a.h5")
    with pytest.raises(InputError, match="damaged"):
        PopulationNetwork.load(tmp_path / "a.h5")


def test_a_network_that_would_not_be_used_is_refused():
    with pytest.raises(ValidationError, match="no effect"):
        Synergy.Settings(population_file=BUNDLED_NETWORK)


def test_steps_between_the_knots_lie_on_scipys_spline():
    values = np.random.default_rng(0).normal(size=len(KNOTS))
    spline = CubicSpline(KNOTS, values, bc_type=("not-a-knot", "clamped"))
    steps = np.arange(len(BETWEEN_KNOTS)).clip(max=KNOTS[-1])
    assert BETWEEN_KNOTS @ values == approx(spline(steps), abs=1e-9)
