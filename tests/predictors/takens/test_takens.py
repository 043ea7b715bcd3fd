import numpy as np
import pytest
from pytest import approx

from exobench import PredictorSetup, Sample
from exobench.predictors.takens import Takens
from exobench.predictors.takens.neighbours import nearest, search

KNEE = PredictorSetup(("knee_r",), ("knee_r",), 0.02)


def fed(times, angles):
    predictor = Takens(KNEE)
    for time, angle in zip(times, angles, strict=True):
        predictor.observe(Sample(time, {"knee_r": angle}))
    return predictor


def brute_force(y, step, outage=range(0)):
    """Duan's eq. 1 to 5, term by term."""
    ends = [
        end
        for end in range(19, len(y) - step)
        if not any(end - 19 <= index <= end + step for index in outage)
    ]
    best = sorted((np.linalg.norm(y[end - 19 : end + 1] - y[-20:]), end) for end in ends)[:5]
    return sum(y[end + step] / d for d, end in best) / sum(1 / d for d, _ in best)


@pytest.mark.parametrize("gap", [range(0), range(300, 330)])
@pytest.mark.parametrize("seed", range(3))
def test_search_matches_brute_force(seed, gap):
    y = np.random.default_rng(seed).normal(0, 0.02, 380).cumsum()
    steps = np.arange(1, 30)
    outage = np.isin(np.arange(380), gap)
    distances, observed = search(y, outage, np.ones(20), False)
    chosen = [(step, nearest(distances, observed, step, 5)) for step in steps]
    found = [np.average(y[ends + step], weights=1 / distances[ends]) for step, ends in chosen]
    assert found == approx([brute_force(y, step, gap) for step in steps], abs=1e-9)


def test_forecast_matches_brute_force_despite_smoothing():
    times = np.arange(600) * 0.02
    y = 0.5 * np.sin(5.3 * times + 0.5 * np.sin(times)) + 0.2 * np.sin(10.6 * times + np.sin(times))
    forecast = fed(times, y).forecast(times[-1] + 0.2)
    assert forecast.angle[0] == approx(brute_force(y[-380:], 10), abs=1e-3)


def test_exact_repeats_give_the_exact_motion():
    times, rate = np.arange(500) * 0.02, 2 * np.pi
    forecast = fed(times, np.sin(rate * times)).forecast(10.207)
    sine, cosine = np.sin(rate * 10.207), np.cos(rate * 10.207)
    assert np.ravel(forecast[:3]) == approx([sine, rate * cosine, -(rate**2) * sine], rel=2e-3)
    assert forecast.spread[0] < 1e-4


def test_arrival_order_does_not_matter():
    random = np.random.default_rng(0)
    times = np.arange(500) * 0.02 + random.normal(0, 0.001, 500)
    shuffled = random.permutation(times)
    one, other = (fed(t, np.sin(5 * t)).forecast(10.2) for t in (times, shuffled))
    assert np.array_equal(one[:4], other[:4])


def test_recovers_from_an_outage_before_its_window_has_refilled():
    times = np.delete(np.arange(500) * 0.02, np.s_[440:492])
    forecast = fed(times, np.sin(2 * np.pi * times)).forecast(10.2)
    assert forecast.angle[0] == approx(np.sin(2 * np.pi * 10.2), abs=0.01)


def test_holds_when_nothing_in_its_history_is_alike():
    times = np.arange(400) * 0.02
    angles = np.maximum(times - 7.6, 0)
    assert fed(times, angles).forecast(8.4).angle[0] == approx(angles[-1], abs=0.01)
