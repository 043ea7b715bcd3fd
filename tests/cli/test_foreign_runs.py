"""A run from someone else runs no code, and its names stay text."""

import json
import shutil

import h5py
import pytest
from typer.testing import CliRunner

from exobench.cli.main import app

NAME = "\x1b]0;x\x07[red]<img src=x>"


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture
def run(first_release, tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    path = shutil.copy(first_release / "run.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        scenario = json.loads(file.attrs["scenario"])
        scenario["predictor"]["name"] = f"{plugin}:{NAME}"
        file.attrs.update(scenario=json.dumps(scenario), name=NAME, message=NAME, status="diverged")
    return path


def test_opening_a_run_imports_no_plugin(run, tmp_path):
    assert invoke("compare", run, run, "--out", tmp_path / "a.html").exit_code == 0
    assert invoke("video", run, tmp_path / "a.gif", "--length-s", 0.05).exit_code == 0
    assert "diverged" in invoke("export", run, tmp_path / "a.csv").stdout
    assert not (tmp_path / "ran").exists()
    invoke("run", "walk", "--set", f"predictor.name={tmp_path / 'mine.py'}:Mine")
    assert (tmp_path / "ran").exists()


def test_names_stay_text_in_the_terminal_and_the_page(run, tmp_path):
    shown = invoke("compare", run, run, "--out", tmp_path / "a.html").stdout
    assert "\x1b" not in shown
    assert "\\x1b]0;x\\x07[red]<img src=x>" in shown
    page = (tmp_path / "a.html").read_text()
    assert "&lt;img src=x&gt;" in page
    assert "<img src=x>" not in page


def test_names_stay_text_in_an_error(tmp_path):
    (tmp_path / "a.toml").write_text('"\\u001b[2J" = 1')
    assert "\\x1b[2J is not a known key" in invoke("run", tmp_path / "a.toml").stderr
