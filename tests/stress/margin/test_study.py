import json

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from exobench import load_scenario
from exobench.cli.margin import margin as command
from exobench.errors import InputError
from exobench.stress.margin import analytic, margin, study
from exobench.stress.margin.present import present_delay_ms

QUICK = {"rates.physics_hz": 250, "rates.control_hz": 250, "predictor.name": "oracle"}
FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0}


@pytest.mark.parametrize(
    ("link", "changes", "by_hand_ms"),
    [("feedback", {}, 20), ("command", FREE | {"network.feedback.delay_ms": 8}, 12)],
)
def test_margins_agree(tmp_path, link, changes, by_hand_ms):
    result = margin("walk", QUICK | changes | {"name": "<b>x"}, link=link, out=tmp_path)
    # 25.9 ms, less 2 ms each for hold and difference, less the other link, in steps of 4 ms.
    assert result.analytic_ms == result.simulated_ms == by_hand_ms
    assert result.passed and not result.reasons
    page = result.page.read_text(encoding="utf-8")
    assert "Bode plot" in page
    assert "&lt;b&gt;x" in page


def test_command_reports_a_loop_that_is_unstable_without_delay(tmp_path):
    app = typer.Typer()
    app.command()(command)
    arguments = ["walk", "--link", "command", "--out", str(tmp_path), "--json"]
    for assignment in ("predictor.name=oracle", "network.feedback.delay_ms=40"):
        arguments += ["--set", assignment]
    finished = CliRunner().invoke(app, arguments)
    printed = json.loads(finished.stdout)
    assert (finished.exit_code, printed["verdict"]) == (1, "FAIL")
    for key in ("analytic_ms", "simulated_ms", "gain_margin_db", "phase_margin_deg"):
        assert printed[key] is None
        assert "Unstable" in printed["reasons"][key]


def test_a_subclass_has_no_linear_model_and_may_be_stable_throughout(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "LIMIT_MS", 4.0)
    file = tmp_path / "mine.py"
    file.write_text("from exobench.controllers.pd import PD\nclass Mine(PD): pass\n")
    mine = {"name": f"{file}:Mine", "kp_nm_per_rad": 10, "kd_nms_per_rad": 0.5}
    result = margin("walk", QUICK | {"controller": mine}, out=tmp_path)
    assert (result.analytic_ms, result.simulated_ms) == (None, None)
    assert "no linear model" in result.reasons["analytic_ms"]
    assert "search limit" in result.reasons["simulated_ms"]
    assert result.passed
    unmeasured = margin("treadmill", {"controller": mine, "duration_s": 0.1}, out=tmp_path)
    assert "No margin could be measured" in unmeasured.summary and not unmeasured.passed


def test_healthy_analytic_figures_are_withheld_when_the_simulation_is_unstable(tmp_path):
    # The linear model lacks the loop through these IMUs, and allows 20 ms.
    loop = {"imu.mount": "exoskeleton", "predictor.name": "synergy"}
    loop |= {"predictor.population": False, "controller.trust": False}
    result = margin("walk", QUICK | loop | {"network.feedback.delay_ms": 20}, out=tmp_path)
    assert (result.analytic_ms, result.gain_margin_db, result.phase_margin_deg) == (None,) * 3
    assert not result.passed and result.margin_ms == result.simulated_ms < 20
    page = result.page.read_text(encoding="utf-8")
    assert "beyond the simulated margin" in page and "<h2>Bode plot" not in page


def test_a_fall_on_the_treadmill_is_no_margin(tmp_path, monkeypatch):
    monkeypatch.setattr(analytic, "_poses", lambda *_: {0.0: np.zeros(6)})
    limp = {"wearer.model": "yielding", "wearer.strength": 0, "predictor.name": "hold"}
    result = margin("treadmill", limp | {"rates.control_hz": 250}, out=tmp_path)
    assert result.analytic_ms is None
    assert "harness" in result.summary and not result.passed


def test_loss_counts_as_the_mean_age_that_it_adds():
    lossy = load_scenario("walk", QUICK | {"network.command": {"delay_ms": 8, "loss": 0.5}})
    assert present_delay_ms(lossy, "command") == approx(8 + 4 * 0.5 / (1 - 0.5), rel=0.05)


def test_the_sensor_link_is_refused():
    with pytest.raises(InputError, match="outside the loop"):
        margin("walk", link="sensor")


def test_drives_that_are_off_have_no_margin():
    with pytest.raises(InputError, match="no loop"):
        margin("walk", {"actuator.enabled": False})


def test_lag_shortens_both_margins_and_friction_hides_nothing(tmp_path):
    slow = {"actuator": {"model": "x2", "bandwidth_hz": 10}}
    result = margin("walk", QUICK | slow, out=tmp_path)
    assert result.analytic_ms == result.simulated_ms < 20
    assert any("Coulomb" in note for note in result.notes)


def test_the_treadmill_has_only_the_margin_of_its_swinging_legs(tmp_path, monkeypatch):
    monkeypatch.setattr(analytic, "_poses", lambda *_: {0.0: np.zeros(6)})
    result = margin("treadmill", {"rates.control_hz": 250, "duration_s": 2}, out=tmp_path)
    assert result.simulated_ms is None
    assert "heel strike" in result.reasons["simulated_ms"]
    assert any("fixed pelvis" in note for note in result.notes)
