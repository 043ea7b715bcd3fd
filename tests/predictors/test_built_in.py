from functools import cache
from pkgutil import resolve_name

import numpy as np
import pytest
from pytest import approx

from exobench import Forecast, PredictorSetup, Sample
from exobench.contracts import PredictorContract
from exobench.predictors import BUILT_IN, FOR_GAIT

Hold, Oracle, Takens, Mrls, Oscillator = (
    resolve_name(BUILT_IN[n]) for n in ("hold", "oracle", "takens", "mrls", "oscillator")
)
LEG = PredictorSetup(("hip_r", "knee_r"), ("hip_r", "knee_r"), 0.02)


class TestBuiltIn(PredictorContract):
    memory_seconds = (16, 24)  # benchmarks/predictor_memory.py takes the whole hour.

    @pytest.fixture(autouse=True, params=FOR_GAIT)
    def choose(self, request):
        self.predictor = resolve_name(BUILT_IN[request.param])


class TestRecommendedSynergy(PredictorContract):
    predictor = resolve_name(BUILT_IN["synergy"])
    settings = predictor.recommended
    memory_seconds = (16, 24)


def test_oracle_needs_no_sample():
    oracle = Oracle(LEG, truth=lambda time: Forecast(*np.full((3, 2), time)))
    assert oracle.forecast(1.5).angle == approx([1.5, 1.5])


@pytest.mark.parametrize("kind", [Hold, Takens, Mrls, Oscillator])
def test_values_and_stamps_that_are_not_finite_count_as_absent(kind):
    predictor = kind(LEG)
    predictor.observe(Sample(0.0, {"hip_r": 0.1, "knee_r": 0.2}))
    predictor.observe(Sample(0.02, {"hip_r": np.nan, "knee_r": np.inf}))
    for stamp in (np.nan, np.inf, -np.inf):
        predictor.observe(Sample(stamp, {"hip_r": 1.0, "knee_r": 1.0}))
    assert predictor.forecast(0.2).angle == approx([0.1, 0.2])


def swing(time):
    return np.array([0.4 * np.sin(2 * np.pi * time), 0.5 - 0.5 * np.cos(2 * np.pi * time)])


@pytest.mark.parametrize("kind", [Takens, Mrls, Oscillator])
def test_derivatives_agree_with_the_angle_at_every_horizon(kind):
    predictor, random = kind(LEG), np.random.default_rng(0)
    for time in np.arange(500) * 0.02:
        angles = swing(time) + random.normal(0, 0.002, 2)
        predictor.observe(Sample(time, dict(zip(LEG.joints, angles, strict=True))))
    times = np.arange(8.5, 12.5, 0.001)
    states = np.array([predictor.forecast(time)[:3] for time in times])
    slopes = np.gradient(states, times, axis=0, edge_order=2)
    assert abs(slopes[:, 0] - states[:, 1]).max() < 0.005
    assert abs(slopes[:, 1] - states[:, 2]).max() < 0.2
    assert predictor.forecast(1e6).angle == approx(predictor.forecast(100).angle, abs=1e-6)


@pytest.mark.parametrize("kind", [Takens, Mrls, Oscillator])
def test_a_joint_that_falls_behind_is_forecast_from_its_own_newest_sample(kind):
    predictor = kind(LEG)
    for k in range(500):
        hip, knee = swing(k * 0.02)
        predictor.observe(Sample(k * 0.02, {"hip_r": hip} | ({"knee_r": knee} if k < 493 else {})))
    assert predictor.forecast(10.113).angle == approx(swing(10.113), abs=0.005)


@cache
def read(file):
    return np.genfromtxt(file, delimiter=",", names=True)


def errors(kind, file, joints, horizons, lossy=False):
    """Errors in degrees after the first 10 s, as (forecasts, horizons, joints)."""
    table = read(file)

    def truth(times):
        return np.radians([np.interp(times, table["time"], table[j]) for j in joints]).T

    times, random = np.arange(0, table["time"][-1] - 0.3, 0.02), np.random.default_rng(0)
    angles, order = truth(times), np.arange(len(times))
    if lossy:
        angles += random.normal(0, np.radians(0.1), angles.shape)
        order = np.argsort(times + random.normal(0, 0.01, len(times)))
        order = order[random.random(len(order)) > 0.05]
    predictor, forecasts, targets = kind(PredictorSetup(joints, joints, 0.02)), [], []
    for k in order:
        predictor.observe(Sample(times[k], dict(zip(joints, angles[k].tolist(), strict=True))))
        if times[k] >= 10 and k % 7 == 0:
            targets += [times[k] + horizon for horizon in horizons]
            forecasts += [predictor.forecast(times[k] + horizon).angle for horizon in horizons]
    return np.degrees(forecasts - truth(targets)).reshape(-1, len(horizons), len(joints))


@pytest.mark.parametrize(
    ("recording", "hold", "takens", "mrls"),
    [
        ("moore_stop", (8.48, 15.05), (2.39, 4.06), (2.45, 8.27)),
        ("wang_walk_1.0", (12.80, 22.71), (1.75, 2.47), (4.62, 12.61)),
    ],
)
def test_matches_an_independent_implementation(shared, recording, hold, takens, mrls):
    def rmse(kind):
        file, joints = shared / f"data/gait/{recording}.csv", ("hip_r", "knee_r", "hip_l", "knee_l")
        return np.sqrt((errors(kind, file, joints, (0.1, 0.2)) ** 2).mean(axis=0)).mean(axis=1)

    assert rmse(Hold) == approx(hold, rel=0.05)
    assert rmse(Takens) == approx(takens, rel=0.05)
    assert (rmse(Mrls) < 1.1 * np.array(mrls)).all()


@pytest.mark.parametrize("kind", [Takens, Oscillator])
def test_beats_hold_fourfold_over_a_lossy_link(shared, kind):
    file = shared / "data/gait/moore_start.csv"
    hold, ours = (errors(each, file, LEG.joints, (0.22,), lossy=True) for each in (Hold, kind))
    assert (np.linalg.norm(ours, axis=0) < 0.25 * np.linalg.norm(hold, axis=0)).all()


def test_without_smoothing_the_forecast_passes_through_each_step():
    # A motion with a sharp edge that repeats exactly, so that each step's forecast is the truth.
    angles = np.tile(np.arange(25) / 25, 9)

    def forecasts(times, **settings):
        predictor = Takens(LEG, Takens.Settings(**settings))
        for row, angle in enumerate(angles[:195]):
            predictor.observe(Sample(row * 0.02, dict.fromkeys(LEG.joints, angle)))
        return np.array([predictor.forecast(time)[:3] for time in times])[..., 0]

    steps = np.arange(195, 210) * 0.02
    assert forecasts(steps, smooth=False)[:, 0] == approx(angles[195:210], abs=1e-6)
    early, late = (forecasts(steps + shift, smooth=False) for shift in (-1e-9, 1e-9))
    assert early == approx(late, abs=0.01)
    # Stored scenarios keep their runs, so a width of 0 still smooths a little.
    assert abs(forecasts(steps, smoothing_ms=0)[:, 0] - angles[195:210]).max() > 0.01
