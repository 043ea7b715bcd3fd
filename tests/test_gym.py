import runpy
import tempfile
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.gym import ExoskeletonEnv

LOSSY = {"delay_ms": 3, "jitter_ms": 1, "loss": 0.05}
QUICK = {"duration_s": 0.3, "predictor.name": "hold"}


def play(env, policy, seed=None):
    seen, _ = env.reset(seed=seed)
    steps = []
    while not steps or not any(steps[-1][1:3]):
        seen, *rest = env.step(policy(seen))
        steps.append(rest)
    return steps


def pd(seen):
    spring = 100 * (seen["reference_angle"] - seen["angle"])
    return spring + 3 * (seen["reference_velocity"] - seen["velocity"])


@pytest.mark.filterwarnings("ignore:.*(Box observation space|symmetric and normalized)")
@pytest.mark.parametrize("plant", ["two-link", "full-leg"])
def test_gymnasiums_checker_passes_and_nothing_piles_up(plant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    overrides = QUICK | {"plant.model": plant, "treadmill.fit_offsets": plant == "two-link"}
    with gymnasium.make("exobench/Exoskeleton-v0", overrides=overrides) as env:
        check_env(env.unwrapped)
        assert len(list(tmp_path.iterdir())) <= 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "more",
    [{}, {"network.feedback": LOSSY, "network.command": LOSSY, "encoders.rate_hz": 1000}],
)
def test_an_agent_with_the_pd_law_is_the_pd_controller(record, tmp_path, more):
    overrides = QUICK | {"duration_s": 2.101} | more
    _, log = record(overrides | {"controller.name": "pd", "seed": 4}, bundled=True)
    steps = play(ExoskeletonEnv("walk", overrides, out=tmp_path / "agent"), pd, seed=4)
    with h5py.File(tmp_path / "agent/run.h5") as file:
        assert [name for name in log if file[name][()].tobytes() != log[name].tobytes()] == []
    assert exobench.load_result(tmp_path / "agent").status == "complete"
    assert steps[-1][1:3] == [False, True]
    assert steps[-2][0] == approx(1 / (1 + np.mean(log["straps/torque"][-3:-1] ** 2) / 25))


def test_divergence_terminates_and_bad_use_is_named():
    env = ExoskeletonEnv("walk", QUICK | {"safety.enabled": False})
    *_, (reward, terminated, truncated, info) = play(env, lambda _: [np.nan, 0])
    assert (reward, terminated, truncated) == (0, True, False) and "Diverged" in info["cause"]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])
    with env, pytest.raises(InputError, match="2 torques"):
        play(env, lambda _: [0])
    with pytest.raises(InputError, match="nothing to act on"):
        ExoskeletonEnv("walk", QUICK | {"network.sensor.delay_ms": 900}).reset()


def test_the_example_runs(capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples/gym_agent.py"))
    assert "over 2 s" in capsys.readouterr().out


def test_sensors_join_the_observation():
    sensors = {"force_sensor.enabled": True, "sensors.foot-switch.noise": 0}
    with ExoskeletonEnv("walk", QUICK | sensors) as env:
        observation, _ = env.reset()
        assert observation in env.observation_space
        assert observation["strap_torque"].shape == (2,)
        assert observation["contact_r"] + observation["contact_l"] >= 1


def test_gymnasium_may_pass_a_render_mode():
    name = "exobench/Exoskeleton-v0"
    assert gymnasium.make(name, render_mode=None).unwrapped.render() is None
    with pytest.warns(UserWarning, match="draws nothing|not in the possible render_modes"):
        assert gymnasium.make(name, render_mode="rgb_array").render_mode is None
