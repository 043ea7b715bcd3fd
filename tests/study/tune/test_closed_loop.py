from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.stress.outcome import Outcome, failure
from exobench.study.tune import closed_loop as loop

KEY = "predictor.smoothing_ms"


@pytest.fixture
def pretend(monkeypatch):
    """Puts a function of smoothing and seed in place of the runs, which finish in reverse."""

    def install(outcome):
        def run(jobs):
            return [(key, outcome(s.predictor.smoothing_ms, s.seed)) for key, s in jobs][::-1]

        monkeypatch.setattr(loop, "open_runner", lambda *_: nullcontext(SimpleNamespace(run=run)))

    return install


def passed(value):
    return Outcome("PASS", True, "", {"strap_rms_nm": value})


@pytest.mark.parametrize(
    "bad",
    [
        Outcome("FAIL", False, "A limit.", {"strap_rms_nm": 0.0}),
        Outcome("DIVERGED", False, "It diverged."),
        failure("It crashed."),
    ],
)
def test_one_bad_run_bars_a_candidate(pretend, bad):
    pretend(lambda ms, seed: bad if ms > 100 and seed == 1 else passed(300 - ms))
    result = loop.tune_loop("walk", overrides={"seed": 0}, bounds={KEY: (0, 200)}, iterations=3)
    assert result.failed and 40 < result.values[KEY] <= 100


def test_held_out_seeds_do_not_steer_the_search(pretend):
    pretend(lambda ms, seed: passed(300 - ms if seed < 2 else ms))
    result = loop.tune_loop("walk", overrides={"seed": 0}, bounds={KEY: (0, 200)}, iterations=3)
    assert result.overall.untuned == 40 and result.overall.tuned > 150
    assert not result.helped


def test_says_why_nothing_passed(pretend):
    pretend(lambda ms, seed: failure("It crashed."))
    with pytest.raises(InputError, match="It crashed"):
        loop.tune_loop("walk", bounds={KEY: (0, 200)})


def test_the_saved_scenario_gives_the_held_out_figure(tmp_path):
    short = {"duration_s": 0.6, "settle_s": 0.3, "require": {}, "seed": 0}
    size = {"seeds": 1, "particles": 2, "iterations": 1, "workers": 1}
    bounds = {"network.sensor.delay_ms": (0, 100)}
    result = loop.tune_loop(
        "walk", "strap_rms_nm.hip_r", short | {"predictor.name": "hold"}, bounds=bounds, **size
    )
    result.save(tmp_path / "tuned.toml")
    run = exobench.run(tmp_path / "tuned.toml", {"seed": 1}, out=tmp_path / "run", report=False)
    assert run.joints["hip_r"].strap_rms_nm == approx(result.overall.tuned)
    assert result.helped
