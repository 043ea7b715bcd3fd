from pkgutil import resolve_name

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy import signal
from scipy.spatial import distance as scipy_distance

from exobench import PredictorSetup, Sample
from exobench.predictors import BUILT_IN
from exobench.predictors.takens import _warn_once
from exobench.predictors.takens.fusion import Fusion

KNEES = ("knee_r", "knee_l")
GAUSSIAN = np.exp(-0.5 * (np.arange(20)[::-1] / 4) ** 2)
STEPS = np.arange(1, 21)


def fed(name, joints=("knee_r",), settings=None, **columns):
    kind = resolve_name(BUILT_IN[name])
    predictor = kind(PredictorSetup(joints, tuple(columns), 0.02), kind.Settings(**settings or {}))
    for k, row in enumerate(zip(*columns.values(), strict=True)):
        predictor.observe(Sample(k * 0.02, dict(zip(columns, row, strict=True))))
    return predictor


def ahead(predictor, steps=STEPS):
    """The paper's whole steps, before smoothing."""
    track = predictor._tracks[0]
    track.plan(track.newest)
    return track.ahead(steps)[0]


def gait(count, shift=0.0, seed=0):
    times = np.arange(count) * 0.02
    phase = 5.3 * times + 0.3 * np.sin(times) + shift
    noise = np.random.default_rng(seed).normal(0, 0.002, count)
    return 0.5 * np.sin(phase) + 0.2 * np.sin(2 * phase) + noise


def by_hand(y, step, libraries=None, offset=True, distance="euclidean"):
    """Duan's eq. 3 to 9, with SciPy's distances."""
    measure, weights = {
        "euclidean": (scipy_distance.euclidean, GAUSSIAN**2),
        "manhattan": (scipy_distance.cityblock, GAUSSIAN),
        "pearson": (scipy_distance.correlation, GAUSSIAN**2),
    }[distance]
    found = sorted(
        (
            measure(z[end - 19 : end + 1], y[-20:], weights),
            z[end + step] - offset * (z[end] - y[-1]),
        )
        for z in libraries or [y]
        for end in range(19, len(z) - step)
    )
    distances, futures = np.transpose(found[:5])
    return np.average(futures, weights=1 / distances)


@pytest.mark.parametrize("distance", ["euclidean", "manhattan", "pearson"])
@pytest.mark.parametrize("name", ["gw", "gwoc"])
def test_weights_offsets_and_distances_match_the_equations(name, distance):
    y, steps = gait(300), np.array([1, 7, 20])
    expected = [by_hand(y, k, offset=name == "gwoc", distance=distance) for k in steps]
    assert ahead(fed(name, settings={"distance": distance}, knee_r=y), steps) == approx(expected)


def test_feedback_adds_the_last_one_step_error_k_minus_one_times():
    y = gait(300)
    error = y[-1] - by_hand(y[:-1], 1)
    added = ahead(fed("gwocfb", knee_r=y)) - ahead(fed("gwoc", knee_r=y))
    assert abs(error) > 1e-4
    assert added == approx((STEPS - 1) * error)


def test_a_glitch_is_not_extrapolated_far():
    y = np.append(gait(300), 1.0)
    for name in ("gwocfb", "nhgo"):
        assert ahead(fed(name, knee_r=y)).max() == approx(1 + np.radians(30))


def test_the_united_source_searches_both_legs_whatever_their_zeros():
    right, left = gait(300), gait(300, np.pi, seed=1) + 0.3
    taper = signal.windows.bartlett(302)[1:-1]
    taper = (taper * (2 - taper)) ** 2
    shift = np.average(right - left, weights=taper)
    assert shift == approx(-0.3, abs=0.005)
    expected = by_hand(right, 10, [right, left + shift])
    assert expected != approx(by_hand(right, 10))
    assert ahead(fed("gwoc-us", knee_r=right, knee_l=left))[9] == approx(expected)


def test_fusions_weigh_each_forecast_by_its_errors_so_far():
    right, left, step = gait(130), gait(130, np.pi, seed=1), 4
    own, borrowed = fed("gwoc", knee_r=[]), fed("gwoc-kc", knee_r=[], knee_l=[])
    newton, whole = fed("nhgo", knee_r=[]), fed("gwoc-kc-nhgo", knee_r=[], knee_l=[])
    made, rate = [], 1 - np.exp(-0.01)
    variances = np.array([0, 0.05**2, 0, 0.05**2])
    for k in range(130):
        for predictor in (own, borrowed, newton, whole):
            predictor.observe(Sample(k * 0.02, {"knee_r": right[k], "knee_l": left[k]}))
        if k >= step:
            variances += rate * ((made[k - step] - right[k]) ** 2 - variances)
        a, c = ahead(own)[step - 1], ahead(newton)[step - 1]
        b = borrowed._tracks[0]._fused[0][1](STEPS)[0, step - 1]
        legs = np.average([a, b], weights=variances[[1, 0]])
        made.append(np.array([a, b, legs, c]))
        assert ahead(borrowed)[step - 1] == approx(legs, abs=1e-8)
        expected = np.average([legs, c], weights=variances[[3, 2]])
        assert ahead(whole)[step - 1] == approx(expected, abs=1e-8)
    assert b == approx(by_hand(right, step, [left]), abs=0.01)
    assert abs(a - b) > 1e-4


def test_the_gain_is_the_kalman_gain_of_each_step_despite_loss():
    fusion, random = Fusion(0.02), np.random.default_rng(0)
    steps, gains = fusion.steps, []
    first, second = 0.05, 0.01 * steps.clip(1)
    for k in np.flatnonzero(random.random(3000) > 0.2):
        truth = np.sin(0.1 * (k + steps))[None]
        fusion.learn(k * 0.02, np.sin(0.1 * k), *(random.normal(truth, s) for s in (first, second)))
        gains.append(np.zeros_like(truth))
        fusion.fuse(gains[-1], np.ones_like(truth), steps)
    assert np.mean(gains[800:], axis=0)[0] == approx(first**2 / (first**2 + second**2), abs=0.04)


def test_nhgo_matches_the_continuous_observer():
    y, epsilon = gait(100), 0.02
    y -= y[0]
    times, lag = np.arange(100) * 0.02, [epsilon**2 / 80, 100 * epsilon / 80, 1]
    velocity = signal.lsim(([1, 0], lag), y, times)[1][-1]
    acceleration = signal.lsim(([1, 0, 0], np.polymul(lag, lag)), y, times)[1][-1]
    expected = y[-1] + velocity * 0.08 + acceleration * 0.08**2 / 2
    forecast = fed("nhgo", knee_r=y).forecast(times[-1] + 0.06)
    assert forecast.angle[0] == approx(expected, abs=1e-3)
    assert ahead(fed("nhgo", knee_r=y))[2] == approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", ["gwoc-kc", "gwoc-us", "gwocfb-kc", "gwocfb-us"])
def test_without_the_other_leg_the_stage_is_left_out_and_it_says_so(name, caplog):
    y = gait(150)
    _warn_once.cache_clear()
    assert fed(name, knee_r=y, knee_l=y).indicators() == {"other_leg": 1}
    assert not caplog.text
    alone = fed(name, knee_r=y)
    assert "nothing measures knee_l" in caplog.text
    assert alone.indicators() == {"other_leg": 0}
    assert ahead(alone) == approx(ahead(fed(name[:-3], knee_r=y)))


def test_a_table_sets_each_joint_and_the_rest_keep_the_default():
    legs = {"knee_r": gait(300), "knee_l": gait(300, np.pi)}
    short = {"embedding": 6, "history": 150, "neighbours": 2}
    table = {key: {"knee_l": value} for key, value in short.items()}
    mixed, right, left = (
        fed("takens", KNEES, settings, **legs).forecast(6.2).angle
        for settings in (table, {}, short)
    )
    assert (right != left).all()
    assert list(mixed) == [right[0], left[1]]


@pytest.mark.parametrize("value", [0, 2.5, "many", {"knee_r": 0}, {"knee_r": True}, {"knee": 5}])
def test_a_bad_size_gets_one_message(value):
    with pytest.raises(ValidationError, match=r"^1 validation error"):
        fed("takens", settings={"embedding": value})


@pytest.mark.parametrize(
    ("recording", "gw", "gwoc"),
    [
        ("moore_start", (1.52, 2.69), (1.37, 2.64)),
        ("moore_stop", (2.10, 4.21), (1.87, 4.07)),
        ("wang_walk_1.0", (2.19, 4.48), (2.06, 4.42)),
    ],
)
def test_matches_an_independent_implementation(shared, recording, gw, gwoc):
    table = np.genfromtxt(shared / f"data/gait/{recording}.csv", delimiter=",", names=True)
    joints, times = ("hip_r", "hip_l", *KNEES), np.arange(0, table["time"][-1], 0.02)
    angles = np.radians([np.interp(times, table["time"], table[j]) for j in joints]).T
    for name, expected in (("gw", gw), ("gwoc", gwoc)):
        predictor, errors = fed(name, joints, **dict.fromkeys(joints, ())), []
        for k, row in enumerate(angles[:-10].tolist()):
            predictor.observe(Sample(times[k], dict(zip(joints, row, strict=True))))
            if k >= 500 and k % 7 == 0:
                errors += [
                    [predictor.forecast(times[n]).angle - angles[n] for n in (k + 5, k + 10)]
                ]
        rmse = np.degrees(np.sqrt(np.mean(np.square(errors), axis=0))).mean(axis=1)
        assert rmse == approx(expected, rel=0.05)
