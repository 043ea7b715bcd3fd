import json
from dataclasses import replace

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from exobench.cli.reproduce import reproduce
from exobench.signals import MotionSegment
from exobench.study.papers.measure import measure
from exobench.study.series import read_series

TIME = np.arange(611) / 50


def invoke(*arguments):
    app = typer.Typer()
    app.command()(reproduce)
    return CliRunner().invoke(app, list(map(str, arguments)))


def write(path, angle, joint="knee_r"):
    table = np.column_stack([TIME[: len(angle)], angle])
    np.savetxt(path, table, delimiter=",", header=f"time,{joint}", comments="")
    return path


def test_zhang_on_a_sine_gives_the_derived_error_of_hold(tmp_path):
    file = write(tmp_path / "<b>sine.csv", 30 + 20 * np.sin(2 * np.pi * TIME))
    done = invoke("zhang", file, "--out", tmp_path, "--json")
    (result,) = json.loads(done.stdout)["results"]
    assert result["data"] == "recording"
    ours = result["tables"][0]["rows"][1]
    assert ours[-1] == pytest.approx(20 * np.sqrt(2) * np.sin(0.1 * np.pi), rel=0.03)
    # An autoregression continues a sine exactly.
    assert result["claims"][1]["verdict"] == "holds"
    assert "<b>sine" not in (tmp_path / "zhang.html").read_text(encoding="utf-8")
    again = invoke("zhang", file, "--out", tmp_path)
    assert again.exit_code == 2
    assert "already exists" in again.stderr


def test_irregular_figures_are_those_of_the_labelled_targets(tmp_path):
    series = read_series(write(tmp_path / "ramp.csv", 10 + 20 * np.maximum(TIME - 11, 0)))
    assert np.isnan(measure("hold", {}, series, [5]).scored(irregular=True).rmse_deg[0])
    segments = (MotionSegment(0, 11.1, "still", False), MotionSegment(11.1, 13, "ramp", True))
    measured = measure("hold", {}, replace(series, segments=segments), [5])
    assert measured.scored(irregular=True).rmse_deg[0] == pytest.approx(20 * 0.1)
    assert measured.scored().rmse_deg[0] < 1.6


@pytest.mark.parametrize(
    ("arguments", "rows", "message"),
    [
        (["zang"], 611, "zhang"),
        (["zhang", "--duration-s", "3"], 611, "--duration-s is 3"),
        (["zhang"], 100, "lasts 2.0 s"),
        (["zha"], 611, "needs the hip and knee of one leg"),
    ],
)
def test_bad_input_is_named(tmp_path, arguments, rows, message):
    file = write(tmp_path / "a.csv", 30 + 20 * np.sin(6 * TIME[:rows]))
    done = invoke(*arguments, file, "--out", tmp_path)
    assert done.exit_code == 2
    assert message in done.stderr
