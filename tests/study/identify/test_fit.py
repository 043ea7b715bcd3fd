"""Fits to logs of a machine that MuJoCo simulates, and to our own runs."""

import json

import mujoco
import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import exobench
from exobench.cli.main import app
from exobench.plants.planar_links import read_links

JOINTS = ("hip_r", "knee_r")


def test_what_the_logs_determine_comes_back(rig, fitted):
    determined = [each for each in fitted.parameters if each.certainty == "determined"]
    assert {(each.part, each.name) for each in determined} >= {
        (joint, name) for joint in JOINTS for name in ("total_inertia_kg_m2", "delay_ms")
    } | {("knee_r", "torque_scale"), ("knee_r", "distance_m"), ("hip_r", "coulomb_friction_nm")}
    for each in determined:
        truth = rig.truth[each.name][JOINTS.index(each.part)]
        slack = {"delay_ms": 0.5, "total_moment_forward_kg_m": 0.005}.get(each.name, 0)
        assert each.value == approx(truth, rel=0.05, abs=slack), each
    assert fitted.passed


def test_what_no_log_can_tell_is_named(fitted):
    hidden = [("hip_r", "mass_kg"), ("knee_r", "mass_kg"), ("hip_r", "rotor_inertia_kg_m2")]
    for part, name in [*hidden, ("hip_r", "torque_scale")]:
        assert fitted.parameter(part, name).certainty == "not determined"
    assert fitted.parameter("hip_r", "mass_kg").value == approx(2.84, rel=0.3)
    assert "not determined" in fitted.page.read_text(encoding="utf-8")


def test_the_written_plant_has_the_machines_inertia_in_mujoco(rig, fitted):
    model = mujoco.MjModel.from_xml_path(str(fitted.urdf))
    rotors = exobench.load_scenario(fitted.scenario).actuator.rotor_inertia_kg_m2
    inertia = model.dof_M0 + np.array([rotors[joint] for joint in JOINTS])
    assert inertia == approx(rig.truth["total_inertia_kg_m2"], rel=0.03)


def test_saved_predictions_meet_the_log_one_horizon_later(rig, fitted):
    saved = np.genfromtxt(rig.log.with_name("saved.csv"), delimiter=",", names=True)
    log = np.genfromtxt(rig.test, delimiter=",", names=True)
    assert saved.dtype.names == ("time", *JOINTS)
    assert np.diff(saved["time"]).max() <= 0.25
    errors = [saved[j] - np.interp(saved["time"] + 0.25, log["time"], log[j]) for j in JOINTS]
    assert np.sqrt(np.mean(np.square(errors))) == approx(fitted.scores[0].angle_rms_deg, rel=0.02)
    assert fitted.scores[0].angle_rms_deg < 0.5 < 10 < fitted.scores[0].hold_rms_deg
    assert not [note for note in fitted.notes if "departs" in note]


def test_a_prediction_sees_no_later_angle(rig, fitted, edited, tmp_path):
    bent = edited(rig.test, hip_r=lambda t: t["hip_r"] + 3 * (t["time"] > 1.6005))
    exobench.identify(rig.log, test=bent, out=tmp_path / "fit", save=tmp_path / "bent.csv")
    before, after = (
        np.loadtxt(path, delimiter=",", skiprows=1)
        for path in (rig.log.with_name("saved.csv"), tmp_path / "bent.csv")
    )
    early = before[:, 0] < 1.6005
    assert before[early][-1, 0] == approx(1.6)
    assert after[early] == approx(before[early], abs=1e-4)
    assert np.abs(after - before)[~early].max() > 1


def test_known_masses_give_the_true_torque_scale(rig, fitted, edited, tmp_path):
    """The log now claims a quarter more torque than the machine had."""
    columns = {f"torque_{j}": lambda t, j=j: 1.25 * t[f"torque_{j}"] for j in JOINTS}
    log = edited(rig.log, **columns)
    result = exobench.identify(log, scenario=fitted.scenario, known_masses=True, out=tmp_path / "f")
    scales = [result.parameter(joint, "torque_scale").value for joint in JOINTS]
    assert scales == approx(0.8 * rig.truth["torque_scale"], rel=0.03)
    assert [score.role for score in result.scores] == ["held out", "fitted"]


def test_a_pushed_leg_warns_and_exits_1(rig, edited, tmp_path):
    log = edited(rig.test, torque_hip_r=lambda t: t["torque_hip_r"] + 20 * np.sin(17 * t["time"]))
    done = CliRunner().invoke(app, ["identify", str(log), "--out", str(tmp_path / "f"), "--json"])
    assert done.exit_code == 1
    assert "badly" in json.loads(done.stdout)["warnings"][0]
    assert "WARNING" in (tmp_path / "f/scenario.toml").read_text(encoding="utf-8")


@pytest.fixture
def worn_run(record):
    """A heavy leg with friction, which drags on straps of 60 N·m/rad and 3 N·m·s/rad."""
    changes = {"duration_s": 8, "predictor.name": "hold", "plant.shank_mass_kg": 2}
    changes |= {"straps.stiffness_nm_per_rad": 60, "straps.damping_nms_per_rad": 3}
    changes |= {"actuator.coulomb_friction_nm": 0.5, "network.sensor.delay_ms": 50}
    return record(changes | {"plant.knee_stops_deg": [-60, 130]})


def assert_worn_run(result):
    values = {(each.part, each.name): each.value for each in result.parameters}
    assert values["straps", "stiffness_nm_per_rad"] == approx(60, rel=0.03)
    assert values["straps", "damping_nms_per_rad"] == approx(3, rel=0.05)
    assert values["knee_r", "total_moment_down_kg_m"] == approx(2 * 0.2, rel=0.05)
    assert exobench.load_scenario(result.scenario).straps.stiffness_nm_per_rad == approx(60, 0.03)
    assert result.scores[0].angle_rms_deg < 0.5


def test_a_run_is_a_log(worn_run, tmp_path):
    assert_worn_run(exobench.identify(worn_run[0].folder, out=tmp_path / "fit"))


def test_straps_come_back_from_a_wearer_with_a_clock_and_zero_of_their_own(worn_run, tmp_path):
    data = worn_run[1]
    wearer = np.degrees(data["human/angle"][:-230]) + np.array([5, -8])
    table = [data["time"][230:], np.degrees(data["exo/angle"][230:]), data["exo/torque"][230:]]
    header = ",".join(["time", *(k + j for k in ("", "torque_", "wearer_") for j in JOINTS)])
    log = tmp_path / "worn.csv"
    np.savetxt(log, np.column_stack([*table, wearer]), "%.6f", ",", header=header, comments="")
    result = exobench.identify(log, out=tmp_path / "fit")
    assert result.parameter(str(log), "wearer_shift_s").value == approx(0.23, abs=0.002)
    assert_worn_run(result)


def test_the_knee_rig_takes_its_fitted_plant(record, tmp_path):
    changes = {"duration_s": 6, "predictor.name": "hold", "plant.shank_mass_kg": 2}
    run, _ = record(changes, "knee-rig")
    result = exobench.identify(run.folder, scenario="knee-rig", out=tmp_path / "fit")
    again, _ = record({"duration_s": 0.5, "predictor.name": "hold"}, result.scenario)
    [shank] = read_links((again.folder / "plant.urdf").read_text(encoding="utf-8")).values()
    assert shank.mass * shank.centre == approx(2 * 0.246 * 1.75 / 2, rel=0.05)
