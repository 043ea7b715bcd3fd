import numpy as np
import pytest
from pytest import approx

from exobench.errors import InputError
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import Series, read_series
from exobench.study.tune.on_recording import tune

SMALL = {"particles": 6, "iterations": 4}
BIASED = """
import numpy as np
from exobench import *
class Mine(Predictor):
    class Settings(Settings):
        bias: float = 0.0
    def observe(self, sample): pass
    def forecast(self, time):
        if self.settings.bias > 0.5 and time > 5: raise ValueError("too much")
        if self.settings.bias < -0.5 and time > 4: return None
        return Forecast(np.full(2, self.settings.bias), np.zeros(2), np.zeros(2))
"""
TIMES = np.arange(500) / 50


def series_of(angles):
    joints = ("hip_r", "knee_r")
    return Series("made", 50, TIMES, dict(zip(joints, angles.T, strict=True)), joints, angles)


@pytest.fixture(scope="module")
def walk():
    noise = np.random.default_rng(0).normal(0, 0.01, (500, 2))
    return series_of(np.sin(np.outer(TIMES + np.sin(TIMES) / 5, [6, 9])) + noise)


@pytest.fixture(scope="module")
def tuned(walk):
    return tune(walk, **SMALL)


@pytest.fixture
def biased(tmp_path):
    (tmp_path / "mine.py").write_text(BIASED)
    return f"{tmp_path / 'mine.py'}:Mine"


def test_the_held_out_figure_is_that_of_the_real_predictor(walk, tuned):
    angle = forecast_series("takens", tuned.values, walk, [0.2]).angle[0]
    errors = np.degrees(np.sqrt(((angle[300:-10] - walk.angles[310:]) ** 2).mean(axis=0)))
    assert [pair.tuned for pair in tuned.held_out["rmse_deg"].values()] == approx(
        [*errors, errors.mean()]
    )
    assert tuned.searched.tuned < tuned.searched.untuned


def test_the_search_never_sees_the_held_out_part(walk, tuned):
    other = tune(series_of(np.where(TIMES[:, None] < 6, walk.angles, 3.0)), **SMALL)
    assert (other.candidates, other.values) == (tuned.candidates, tuned.values)
    assert other.overall != tuned.overall


def test_workers_do_not_change_the_answer(walk, tuned):
    assert tune(walk, workers=3, **SMALL) == tuned


def test_fitness_is_raised_and_rmse_is_still_told(walk):
    result = tune(walk, objective="fitness", particles=4, iterations=2)
    assert result.searched.tuned > result.searched.untuned
    assert list(result.held_out) == ["fitness", "rmse_deg"]


def test_a_plug_in_is_tuned_and_overfitting_is_told(biased):
    angles = np.where(TIMES < 6, 0.2, -0.1)[:, None] * np.ones(2)
    result = tune(series_of(angles), biased, bounds={"bias": (-1, 1)}, particles=8, iterations=8)
    assert result.values["bias"] == approx(0.2, abs=0.02)
    assert result.overall.untuned == approx(np.degrees(0.1))
    assert not result.helped and "did not help" in result.verdict


@pytest.mark.parametrize("level", [0.9, -0.9])
def test_a_candidate_that_crashes_or_falls_silent_never_wins(biased, level):
    steady = series_of(np.full((500, 2), level))
    result = tune(steady, biased, bounds={"bias": (-1, 1)}, **SMALL)
    assert result.failed and 0 < result.values["bias"] / np.sign(level) <= 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"held_out": 0.9}, "each needs 4 s"),
        ({"predictor": "mrls"}, "numeric settings:.* order"),
        ({"bounds": {"embeding": (1, 5)}}, "Did you mean"),
        ({"bounds": {"embedding": (9, 5)}}, "LOW:HIGH"),
        ({"bounds": {"embedding": (0, 5)}}, "from 1 to"),
        ({"bounds": {"controller.kp": (0, 5)}}, "--metric"),
        ({"objective": "pr"}, "rmse, fitness"),
    ],
)
def test_bad_input_is_named(walk, options, message):
    with pytest.raises(InputError, match=message):
        tune(walk, **options)


def test_improves_on_zhas_settings_for_a_real_person(shared):
    series = read_series(shared / "data/gait/fukuchi19_slow.csv")
    zha = {"embedding": 80, "neighbours": 10, "history": 300}
    assert tune(series, "takens", zha, **SMALL).helped
