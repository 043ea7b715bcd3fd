import json

import numpy as np
from pytest import approx
from typer.testing import CliRunner

from exobench.cli.main import app
from exobench.predictors.ppca_mhe.gait_model import GaitModel


def test_one_leg_without_an_ankle_trains_and_an_earlier_model_is_kept(tmp_path):
    time = np.arange(1250) / 100
    turn = 2 * np.pi * (time - 0.105)
    table = [time, 20 * np.cos(turn), 30 - 25 * np.sin(turn), 700 * (turn / 2 / np.pi % 1 < 0.62)]
    file, out = tmp_path / "ann.csv", tmp_path / "ann.h5"
    np.savetxt(file, np.transpose(table), delimiter=",", header="time,hip_l,knee_l,grf_l")
    command = ["train", "ppca-mhe", str(file), "--out", str(out), "--json"]
    told = json.loads(CliRunner().invoke(app, command).stdout)
    model = GaitModel.load(out)
    assert told["strides"] == model.trained_on["strides"] == 12
    assert told["recordings"][0]["origin"] == "force"
    # Averaging over longer and shorter stances flattens the curve by about 1 %.
    assert np.degrees(model.mean[model.joints.index("knee_r"), :3]) == approx([30, 0, -25], abs=0.3)
    assert model.event_mean[model.events.index("to_r")] == approx(0.62)
    again = CliRunner().invoke(app, command)
    assert again.exit_code == 2
    assert "--overwrite" in again.stderr
