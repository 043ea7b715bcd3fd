from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from exobench import PredictorSetup, Sample
from exobench.errors import InputError
from exobench.predictors.ppca_mhe import PpcaMhe
from exobench.predictors.ppca_mhe.foot_switches import FootSwitches
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis
from exobench.signals import JOINTS
from exobench.study.series import read_series
from exobench.study.training.bundled_gait import leave_out

MODEL = GaitModel.bundled()
accuracy, speed = (
    SimpleNamespace(**run_path(str(Path(__file__).parents[3] / "benchmarks" / name)))
    for name in ("ppca_accuracy.py", "mhe_speed.py")
)


def pose(phase):
    return MODEL.mean @ fourier_basis(phase, MODEL.harmonics) + 0.1


def build(joints=JOINTS, extra=(), **settings):
    return PpcaMhe(PredictorSetup(joints, joints + extra, 0.02), PpcaMhe.Settings(**settings))


def walk(predictor, stop, rate=0.9, start=0.0, extra=lambda phase: {}):
    for time in np.arange(start, stop - 1e-9, 0.02):
        values = dict(zip(JOINTS, pose(rate * time), strict=True)) | extra(rate * time)
        predictor.observe(Sample(time, values))
    return predictor


@pytest.mark.parametrize("joints", [JOINTS, ("hip_r", "knee_r"), ("knee_l",), ("hip_r",)])
def test_any_joints_give_phase_events_and_motion(joints):
    predictor = walk(build(joints), 3.62)
    told, forecast = predictor.indicators(), predictor.forecast(3.8)
    assert told == approx({"conforms": 1, "cadence_hz": 0.9, "gait_phase": 0.24}, abs=0.02)
    assert forecast.angle == approx(pose(0.9 * 3.8)[[JOINTS.index(j) for j in joints]], abs=0.02)
    due = 3.6 + (MODEL.event_mean - 0.24) % 1 / 0.9
    assert forecast.events == approx(dict(zip(MODEL.events, due, strict=True)), abs=0.03)


def test_derivatives_agree_and_an_outage_ends_at_rest():
    predictor, step = walk(build(), 2), 1e-6
    for time in (1.9, 2.1, 3.0, 4.7, 5.2):
        early, late = (np.array(predictor.forecast(time + h)[:3]) for h in (-step, step))
        exact = [*predictor.forecast(time)[1:3], predictor.jerk(time)]
        assert (late - early) / (2 * step) == approx(np.array(exact), rel=1e-4, abs=1e-4)
    assert predictor.forecast(6).angle == approx(pose(0.9 * 1.98))


@pytest.mark.parametrize(("rate", "bounded"), [(0.9, False), (1.56, True)])
def test_solution_is_scipys(rate, bounded):
    random = np.random.default_rng(0)

    def noisy(phase):
        return dict(zip(JOINTS[:5], pose(phase) + random.normal(0, 0.01, 6), strict=False))

    estimator = walk(build(latents=4, window=5), 2, rate, extra=noisy).estimator
    states = np.array([stage.state for stage in estimator.stages])
    assert any(stage.pins.any() for stage in estimator.stages) == bounded
    assert speed.scipy_solution(estimator, states + 0.01) == approx(states, abs=1e-4)


def test_each_sample_counts_once_whatever_the_window():
    short, long = (walk(build(window=n), 2).forecast(2.2).spread for n in (1, 10))
    assert long == approx(short, rel=0.05)


@pytest.mark.parametrize("shake", [0, 0.3], ids=["standing", "stumbling"])
def test_falls_back_gradually_and_locks_on_again(shake):
    predictor, speeds = walk(build(), 3), []
    for time in np.arange(3, 4.5, 0.02):
        angles = pose(2.7) + shake * np.sin(17 * (time - 3)) * np.array([1, 1, 0.3, -1, 1, 0.3])
        predictor.observe(Sample(time, dict(zip(JOINTS, angles, strict=True))))
        speeds.append(abs(predictor.forecast(time + 0.1).velocity).max())
        assert time < 3.6 or predictor.indicators() == {"conforms": 0}
    fastest = 0.9 * (MODEL.mean @ fourier_basis(np.arange(50) / 50, MODEL.harmonics, 1).T).max()
    assert np.trim_zeros(speeds, "b")[-1] < 0.1 * fastest
    assert predictor.forecast(4.7).angle == approx(angles)
    assert predictor.forecast(4.7).events is None
    assert walk(predictor, 6.72, start=4.5).indicators()["gait_phase"] == approx(0.03, abs=0.02)


def test_switches_teach_an_unusual_toe_off():
    def contact(phase):
        return {"contact_r": float(phase % 1 < 0.72)}

    plain, switched = (
        walk(build(extra=extra), 5, extra=contact).forecast(5).events["to_r"]
        for extra in ((), ("contact_r",))
    )
    assert switched == approx(4.72 / 0.9, abs=0.02)
    assert plain < switched - 0.05


def test_pressure_is_a_switch_and_bounces_are_not_events():
    switches, forces = FootSwitches(("heel_l", "toe_l")), [0, 0, 30, 0, 30] + [300] * 9 + [0]
    samples = [Sample(k / 50, {"heel_l": f / 2, "toe_l": f / 2}) for k, f in enumerate(forces)]
    events = [event for sample in samples for event in switches.events(sample)]
    assert events == [(approx(0.03), "ic_l"), (approx(0.27), "to_l")]


def test_too_many_latents_are_refused():
    with pytest.raises(InputError, match="latents is 99, but the model has only"):
        build(latents=99)


@pytest.mark.parametrize("delay", [0.03, -0.08])
def test_switches_teach_another_labs_heel_strike(shared, delay):
    series = read_series(shared / "data/people/uhlrich_walk.csv").between(0, 15)
    series = accuracy.with_later_events(series, delay)
    plain, switched = (
        accuracy.score(s, {})[2][0] for s in (series, accuracy.with_switches(series))
    )
    assert abs(plain.mean()) > 40
    assert abs(switched).mean() < 15


def test_a_person_left_out_meets_the_papers_figures(shared, tmp_path):
    leave_out("wang", shared).save(path := tmp_path / "model.h5")
    series = accuracy.part(read_series(shared / "data/gait/wang_walk_1.25.csv"), 0, 11)
    shares, coverage, timing = accuracy.score(series, {"model": path})
    assert (shares < [4.9, 4.4, 8.8]).all()
    assert (shares < accuracy.score(series, {"model": path, "latents": 0})[0]).all()
    assert 90 < coverage[0] < 99
    for errors in timing:
        assert np.median(abs(errors)) < 30
        assert abs(errors).max() < 200
    assert accuracy.lock_on(series, {"model": path}, starts=3) < 2


def test_on_velocities_it_finds_the_rate_and_integrates_from_the_newest_angles():
    def shifted(phase):
        return dict(zip(JOINTS, pose(phase) + 0.3 * (phase > 3), strict=True))

    # The zeros slip during a gap, which changes no velocity.
    predictor = walk(build(fit="velocities"), 3.02)
    assert predictor.indicators()["cadence_hz"] == approx(0.9, abs=0.01)
    assert predictor.forecast(3.0).angle == approx(pose(0.9 * 3.0), abs=1e-9)
    assert predictor.forecast(3.3).angle == approx(pose(0.9 * 3.3), abs=0.02)
    walk(predictor, 5.02, start=3.5, extra=shifted)
    assert predictor.forecast(5.3).angle == approx(pose(0.9 * 5.3) + 0.3, abs=0.02)


def test_on_velocities_the_solution_minimises_the_papers_cost():
    estimator = walk(build(fit="velocities", latents=3, window=1), 3, rate=1.1).estimator
    space = estimator.space
    stage = estimator.stages[0]
    measured = stage.measured + np.linspace(-1, 1, 6)
    estimator.add(stage.time + 0.02, measured)
    _, mean, covariance = estimator.arrival
    move = np.eye(6)
    move[1, 0] = 0.02
    prior = move @ covariance[:6, :6] @ move.T + np.diag([2, 2, 4, 2, 2, 2]) * 1e-6
    found = estimator.stages[0].state[:6]

    def misfits(state):
        curves = MODEL.mean + np.tensordot(state[3:], MODEL.modes[:3], 1)
        slopes = fourier_basis(state[1] + state[2] * space.left, MODEL.harmonics, 1)
        errors = measured - state[0] * np.sum(curves * slopes, axis=1)
        surprise = np.linalg.solve(np.linalg.cholesky(prior), state - move @ mean[:6])
        return np.append(errors / (found[0] * np.sqrt(stage.noise)), surprise)

    best = least_squares(misfits, move @ mean[:6], x_scale=1e-3).x
    assert np.linalg.norm(found - best) < 0.05 * np.linalg.norm(best - move @ mean[:6])
