import json

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from exobench import InputError
from exobench.cli.main import app
from exobench.predictors.emg.network import respond
from exobench.study.papers import zeng
from exobench.study.papers.reproduce import reproduce
from exobench.study.scoring import scores
from exobench.study.series import Series
from exobench.study.training.emg import train_bpnn
from exobench.study.training.emg_trials import FOLLOWING, read_trial, rig_trial
from exobench.study.training.network_fit import fit_network


def test_the_network_learns_a_curved_surface_in_its_own_units():
    x = np.random.default_rng(0).uniform([0, -300], [1.5, 300], (600, 2))
    y = np.column_stack([50 + 20 * np.sin(2 * x[:, 0]), 0.001 * x[:, 1] + x[:, 0] ** 2])
    network = fit_network(x[:400], y[:400])
    found = np.array([[respond(network, row, k) for k in (0, 1)] for row in x[400:]])
    assert (scores.fit(found, y[400:]) > 0.99).all()


def test_on_a_held_out_trial_the_filter_beats_the_network_and_needs_the_emg():
    training, test = rig_trial(2, seed=1, duration_s=25), rig_trial(2, seed=2, duration_s=10)
    found = zeng.estimates([training], [test])
    error = {name: scores.rmse(each[0][:, 0], test.angles[:, 0]) for name, each in found.items()}
    assert error[zeng.SSM] < min(0.11, error[zeng.BPNN])
    assert error[zeng.NO_EMG] > 2 * error[zeng.SSM]


def test_a_model_trained_from_a_run_drives_another(record, tmp_path):
    result, _ = record({"duration_s": 6, **FOLLOWING}, "knee-rig")
    model = tmp_path / "mine.h5"
    arguments = ["train", "bpnn", str(result.folder), "--out", str(model), "--no-force"]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    runs = (
        record({"duration_s": 0.5, "predictor": {"name": "bpnn", **own}}, "knee-rig")[1]
        for own in ({"model": model}, {})
    )
    assert not np.array_equal(*(run["reference/angle"] for run in runs))
    walked = str(record({"duration_s": 0.1})[0].folder)
    refusal = CliRunner().invoke(app, ["train", "gp-ssm", walked, "--out", f"{tmp_path}/b.h5"])
    assert (refusal.exit_code, "no channel emg" in refusal.output) == (2, True)


def test_raw_emg_becomes_a_feature_without_its_hum_and_an_envelope_stays(tmp_path):
    times = np.arange(6000) / 1000
    level = np.where(times < 3, 0.01, 0.2)
    raw = level * np.sqrt(2) * np.sin(2 * np.pi * 100 * times) + 0.3 * np.sin(120 * np.pi * times)
    table = np.column_stack([times, 60 + 20 * np.sin(times), raw, level])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="time,knee_r,emg_rf,emg_vm")
    trial = read_trial(tmp_path / "a.csv")
    assert trial.values["emg_rf"][[250, 299, 350]] == approx([0.01, 0.01, 0.2], rel=0.05)
    assert trial.values["emg_vm"][[299, 300]] == approx([0.01, 0.2])
    with pytest.raises(InputError, match="no channel emg_bf"):
        train_bpnn([trial], ["emg_bf"], force=False)


@pytest.mark.parametrize(("name", "first_deg"), [("1Nsen", 70.1), ("4Nsen", 68.4)])
def test_reads_the_real_recordings_with_flexion_positive(shared, name, first_deg):
    trial = read_trial(shared / f"data/emg/{name}.txt")
    assert np.degrees(trial.angles[0, 0]) == approx(first_deg)
    assert trial.channels == ("emg_rf", "emg_bf", "emg_vm", "emg_st")
    assert scores.cc(trial.values["emg_rf"], trial.angles[:, 0]) < -0.7


def test_reproduces_on_a_real_recording(shared, tmp_path):
    reproduce("zeng", [shared / "data/emg/5Nsen.txt"], out=tmp_path)
    (result,) = json.loads((tmp_path / "zeng.json").read_text())["results"]
    assert result["data"] == "recording"
    assert float(result["tables"][0]["rows"][0][2]) > 0.9
    assert result["claims"][-1]["verdict"] == "cannot be tested on this data"


@pytest.mark.parametrize(
    ("second", "message"),
    [(np.sin, "no envelope"), (np.ones_like, "constant"), (lambda t: 1000 * t, "one unit")],
)
def test_unusable_emg_is_refused(second, message):
    times = np.arange(700) / 100
    trials = [
        Series("a", 100, times, {"emg": emg}, ("knee_r",), np.sin(times)[:, None])
        for emg in (times, second(times))
    ]
    with pytest.raises(InputError, match=message):
        train_bpnn(trials, ["emg"], force=False)
