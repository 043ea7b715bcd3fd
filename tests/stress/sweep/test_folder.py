"""What a sweep refuses, what it keeps, and what it writes."""

import json

import numpy as np
import pytest

import exobench
from exobench import InputError
from exobench.stress import store
from exobench.stress.outcome import Outcome, failure
from exobench.stress.sweep import sweep

DELAY = "network.sensor.delay_ms"
pytestmark = pytest.mark.usefixtures("runner")


@pytest.fixture
def go(tmp_path):
    def run(vary=None, out="out", seeds=2, **options):
        vary = vary or {DELAY: [10, 20]}
        return sweep("walk", vary, out=tmp_path / out, seeds=seeds, report=False, **options)

    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_rows_are_in_grid_order_whatever_order_they_finish_in(go, runner, rows):
    forward, shown = runner.run, []
    runner.run = lambda jobs: reversed(list(forward(jobs)))
    result = go({DELAY: np.array([20, 10])}, overrides={"seed": 9}, progress=shown.append)
    table = [(row[DELAY], row["seed"], row["strap_rms_nm"]) for row in rows(result.folder)]
    assert table == [(f"{d}", f"{s}", f"{d + s}.0") for d in (20, 10) for s in (9, 10)]
    assert shown == [0, 0.25, 0.5, 0.75, 1]


def test_a_cell_is_the_scenario_that_set_would_give(go, runner):
    names = ["takens", "mrls", "hold"]
    go({"predictor.name": names}, seeds=1)
    assert runner.ran == [exobench.load_scenario("walk", {"predictor.name": n}) for n in names]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"network.sensor.los": [0]}, {}, "Did you mean loss"),
        ({"network.sensor.loss": [0, 5]}, {}, "In the cell network.sensor.loss = 5"),
        ({"settle_s": [1, 40]}, {}, "leaves nothing"),
        ({"human.file": ["nowhere.csv"]}, {}, "there is no file"),
        ({DELAY: [10, 10.0]}, {}, "twice"),
        ({DELAY: []}, {}, "no values"),
        ({"predictor.name": "hold"}, {}, "not a list"),
        ({"seed": [1, 2]}, {}, "--seeds"),
        (None, {"seeds": 0}, "1 or more"),
        (None, {"overrides": {DELAY: 5}}, "Keep one"),
        ({DELAY: [1, 2], "network.sensor": [{"delay_ms": 3}]}, {}, "Keep one"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(go, tmp_path, vary, options, message):
    with pytest.raises(InputError, match=message):
        go(vary, **options)
    assert not (tmp_path / "out").exists()


def test_more_values_and_seeds_run_only_what_is_new(go, runner, rows):
    go()
    larger = {"vary": {DELAY: [10, 15, 20]}, "seeds": 3}
    grown = go(**larger)
    assert (grown.reused, len(runner.ran)) == (4, 9)
    assert rows(grown.folder) == rows(go(out="fresh", **larger).folder)


def test_errors_are_tried_again(go, runner):
    answer = runner.answer
    runner.answer = lambda scenario: failure("hung") if scenario.seed else answer(scenario)
    assert go().verdicts == {"PASS": 2, "ERROR": 2}
    runner.answer = answer
    assert (go().verdicts, len(runner.ran)) == ({"PASS": 4}, 6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"overrides": {"network.sensor.loss": 0.2}}, "loss was 0.05, and is now 0.2"),
        ({"overrides": {"seed": 4}, "vary": {DELAY: [5, 10, 20]}}, "seed was 0"),
        ({"vary": {DELAY: [10]}}, "20, which would be dropped"),
        ({"vary": {"duration_s": [10, 20]}}, f"it varies {DELAY}"),
        ({"seeds": 1}, "it has 2 seeds"),
    ],
)
def test_another_sweep_is_refused_and_nothing_changes(go, change, message):
    before = contents(folder := go().folder)
    with pytest.raises(InputError, match=message):
        go(**change)
    assert contents(folder) == before


def test_a_later_version_resumes_and_says_so_but_a_later_format_is_refused(go, runner, monkeypatch):
    runner.answer = lambda scenario: Outcome("DIVERGED", False, "fell")
    path = go().folder / "sweep.json"
    monkeypatch.setattr(store, "version", lambda name: "99")
    resumed = go()
    assert resumed.reused == 4 and "began this folder" in resumed.warnings[0]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 3}))
    with pytest.raises(InputError, match="format_version 3"):
        go()


@pytest.mark.parametrize("name", ["controller.py", "gait.csv"])
def test_a_changed_file_is_never_mixed_in(go, runner, plugin, tmp_path, name):
    lines = (f"{k / 100},{k / 10},{k / 5}\n" for k in range(100))
    (tmp_path / "gait.csv").write_text("time,hip_r,knee_r\n" + "".join(lines))
    keys = {"controller.name": plugin("controller", "pass"), "human.file": tmp_path / "gait.csv"}
    file, answer = tmp_path / name, runner.answer
    original = file.read_text()
    runner.answer = lambda scenario: file.write_text(original + "\n") and answer(scenario)
    with pytest.raises(InputError, match=f"{name} changed while"):
        go(overrides=keys)
    runner.answer = answer
    with pytest.raises(InputError, match=f"{name} has changed"):
        go(overrides=keys)
    file.write_text(original)
    assert go(overrides=keys).reused == 1


@pytest.mark.parametrize("name", ["results.csv", "report.html", "sweep.json", "sweep.sqlite"])
def test_foreign_files_are_left_alone(go, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="another --out"):
        go(out=".")
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_text_is_no_formula_and_numbers_stay_numbers(go, runner, rows):
    runner.answer = lambda scenario: Outcome("FAIL", False, '@a,"b"\r\nc', {"lag_ms": -2.5})
    (row,) = rows(go({"name": ["=1+1"]}, seeds=1).folder)
    assert (row["name"], row["reason"], row["lag_ms"]) == ("'=1+1", '\'@a,"b" c', "-2.5")
