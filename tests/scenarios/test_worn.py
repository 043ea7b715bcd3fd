"""Devices that assist, from the scenario to the figures, against answers known beforehand."""

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench import InputError
from exobench.analysis.assistance import ASSIST_METRIC_LABELS
from exobench.analysis.energy import energy_account
from exobench.scenarios.requirements import Limits, Requirements

QUICK = {"predictor.name": "hold", "rates.control_hz": 100, "require": {}}
IDEAL = QUICK | {"network": {}, "actuator.model": "ideal", "duration_s": 5, "settle_s": 1.5}
STRIDE_S = 1.1


@pytest.fixture
def run(record):
    return lambda scenario, overrides: record(overrides, scenario, bundled=True)


def hip_moment(time, lag=0.0):
    return -40 * np.cos(2 * np.pi * (time / STRIDE_S - 0.05 + lag))


@pytest.fixture
def swinger(tmp_path):
    """Hips alone, whose angles and moments are sinusoids."""
    time = np.arange(0, 5.3, 0.01)
    angles = [10 + 20 * np.cos(2 * np.pi * (time / STRIDE_S + lag)) for lag in (0, 0.5)]
    rows = np.column_stack([time, *angles, hip_moment(time), hip_moment(time, 0.5)])
    path = tmp_path / "swinger.csv"
    header = "time,hip_r,hip_l,hip_moment_r,hip_moment_l"
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("late_s", [0.0, 0.2])
def test_a_fifth_of_the_moment_leaves_what_the_phasors_say(run, swinger, plugin, late_s):
    law = f"return -8 * np.cos(2 * np.pi * ((time - {late_s}) / 1.1 - 0.05 + np.array([0, 0.5])))"
    given = {"human.file": swinger, "controller.name": plugin("controller", law)}
    given |= {"plant.thigh_mass_kg": 0.1, "settle_s": 1.7, "rates.control_hz": 500}
    result, data = run("hip-assist", IDEAL | given)
    figures = result.assistance
    lateness = 2 * np.pi * late_s / STRIDE_S
    assert figures.effort_fraction == approx(abs(1 - 0.2 * np.exp(1j * lateness)), abs=0.005)
    assert figures.timing_error_ms == approx(1000 * late_s, abs=10)
    assert figures.timing_error_percent == approx(100 * late_s / STRIDE_S, abs=1)
    assert figures.mistimed_fraction == (late_s > 0)
    assert figures.missed_fraction == figures.estimated_fraction == 0
    assert figures.asymmetry_percent < 1
    speed = np.radians(20) * 2 * np.pi / STRIDE_S
    power = 8 * speed * np.sin(lateness + 0.1 * np.pi)
    assert figures.positive_power_w - figures.negative_power_w == approx(power, rel=0.03)
    assert figures.positive_work_j - figures.negative_work_j == approx(power * STRIDE_S, rel=0.03)
    assert data["human/moment"][:, 0] == approx(hip_moment(data["time"]), abs=0.05)
    assert data["human/torque"] == approx(data["human/moment"] + data["straps/torque"])
    account = energy_account(result.file)
    assert account.wearer / result.scored_s == approx(-power, rel=0.03)
    assert account.closure < 0.02


def test_a_leg_that_is_left_out_counts_as_missed_and_uneven(run, swinger, plugin):
    law = plugin("controller", "return [-8 * np.cos(2 * np.pi * (time / 1.1 - 0.05)), 0]")
    limits = {"require.max_missed_fraction": 0.1, "require.min_positive_power_w": 1}
    result, _ = run("hip-assist", IDEAL | {"human.file": swinger, "controller.name": law} | limits)
    assert [each.missed_fraction for each in result.assistance.joints.values()] == [0, 1]
    assert result.assistance.asymmetry_percent > 100
    assert [check.passed for check in result.checks] == [True, False]


def test_prediction_keeps_the_gain_that_a_late_link_takes(run):
    late = QUICK | {"duration_s": 6.5, "settle_s": 3.2, "network.sensor": {"delay_ms": 200}}
    late |= {"require.min_benefit_kept": 0.8}
    held, data = run("ankle-assist", late)
    assert held.assistance.benefit_kept < 0.4
    assert held.assistance.timing_error_ms == approx(220, abs=40)
    assert held.verdict == "FAIL"
    unknown_s = held.whole_assistance.unknown_phase_s
    assert 1 < unknown_s < 3
    assert not data["command/torque"][300 : int(1000 * unknown_s) - 10].any()
    predicted, _ = run("ankle-assist", late | {"predictor.name": "oscillator"})
    assert predicted.assistance.effort_fraction < 0.9
    assert predicted.verdict == "PASS"


@pytest.mark.parametrize(
    ("scenario", "law"),
    [
        ("ankle-assist", {}),
        ("ankle-assist", {"controller.phase": "oscillator"}),
        ("ankle-assist", {"controller.phase": "events"}),
        ("ankle-assist", {"controller.name": "examples/state_machine.py:PushOff"}),
        ("hip-assist", {}),
        ("hip-assist", {"controller.name": "torque-profile"}),
        ("hip-assist", {"controller.name": "examples/fixed_trajectory.py:FixedTrajectory"}),
    ],
)
def test_each_law_pushes_a_walker_and_stops_when_they_do(run, request, monkeypatch, scenario, law):
    monkeypatch.chdir(request.config.rootpath)
    protocol = [
        {"action": "walk", "duration_s": 4, "speed_m_s": 1.2},
        {"action": "stop", "duration_s": 1},
        {"action": "stand", "duration_s": 3},
    ]
    stopping = QUICK | {"network": {}, "human.protocol": protocol, "duration_s": 6.5}
    stopping |= {"predictor.name": "oracle", "sensors.foot-switch.name": "foot-switch"}
    _, data = run(scenario, stopping | law)
    walking = slice(2700, 4000)
    assert np.abs(data["exo/torque"][walking]).max() > 2
    assert np.abs(data["exo/torque"][6200:]).max() < 0.3
    if "Fixed" not in str(law):
        assert data["human/torque"][walking].std() < 0.92 * data["human/moment"][walking].std()


def test_a_passive_joint_has_its_spring_and_nothing_of_a_drive(run, plugin):
    spring = {"stiffness_nm_per_rad": 100, "rest_deg": 2, "resists": "flexion"}
    device = {"plant.driven": ["hip_l"], "plant.passive": ["ankle_l", "knee_r"]}
    device |= {"plant.springs.ankle_l": spring, "actuator.model": "x2", "duration_s": 2.5}
    law = {"controller.name": plugin("controller", "return np.full(3, 5.0)"), "settle_s": 1}
    result, data = run("hip-assist", QUICK | device | law)
    assert tuple(result.joints) == ("knee_r", "hip_l", "ankle_l")
    assert data["exo/torque"][-1] == approx([0, 5, 0], abs=0.01)
    assert data["drive/friction"].any(axis=0).tolist() == [False, True, False]
    stretch = np.maximum(data["exo/angle"][:, 2] - np.radians(2), 0)
    assert data["exo/spring"][:, 2] == approx(-100 * stretch)
    assert result.assistance.joints["ankle_l"].effort_fraction < 0.95
    assert energy_account(result.file).closure < 0.02


def test_a_yielding_wearer_needs_the_same_moment(run):
    off = QUICK | {"duration_s": 1.5, "actuator.enabled": False, "wearer.model": "yielding"}
    result, data = run("ankle-assist", off)
    assert data["human/moment"].min() < -80
    assert result.assistance.effort_fraction == approx(1, abs=0.03)


@pytest.mark.parametrize("scenario", ["hip-assist", "ankle-assist"])
def test_a_runs_own_urdf_is_a_users_urdf(run, scenario):
    short = QUICK | {"duration_s": 0.5}
    first, own = run(scenario, short)
    _, again = run(scenario, short | {"plant.urdf": first.folder / "plant.urdf"})
    assert again["straps/torque"] == approx(own["straps/torque"], abs=1e-3)


def test_hips_alone_run_on_the_users_hip_device(run, shared):
    given = {"human.file": "hips_only.csv", "plant.urdf": "hip_only.urdf"}
    result, _ = run("hip-assist", {key: shared / "cases" / name for key, name in given.items()})
    assert result.verdict == "PASS"
    assert result.assistance.estimated_fraction == 1


def test_a_real_walker_is_helped_at_the_ankle(run, shared):
    given = {"human.file": shared / "data/people/uhlrich_walk.csv", "human.mass_kg": 86}
    given |= {"duration_s": 6, "settle_s": 2.5, "network": {}}
    result, _ = run("ankle-assist", QUICK | given)
    assert result.assistance.effort_fraction < 0.9
    assert result.assistance.estimated_fraction == 0


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("walk", {"human.file": True}, "needs a knee.*hip-assist"),
        ("ankle-assist", {"human.file": True}, "needs an ankle.*hip-assist"),
        ("ankle-assist", {"controller.name": "delayed-feedback"}, "needs both hips"),
        ("ankle-assist", {"controller.phase": "events"}, "foot-switch"),
        ("ankle-assist", {"plant.driven": []}, "needs joints"),
        ("ankle-assist", {"plant.driven": ["ankle"]}, "not one of our joints"),
        ("ankle-assist", {"plant.passive": ["ankle_r"]}, "both driven and passive"),
        ("ankle-assist", {"plant.springs.hip_r.stiffness_nm_per_rad": 9}, "driven or passive"),
        ("ankle-assist", {"plant.foot_mass_kg": 0.05, "actuator.model": "ideal"}, "too light"),
        ("walk", {"plant.driven": ["hip_r"]}, 'needs model = "worn"'),
        ("walk", {"require.always.min_benefit_kept": 0.5}, "for a device that assists"),
    ],
)
def test_refusals_name_the_cause(run, swinger, scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        run(scenario, {key: swinger if each is True else each for key, each in overrides.items()})


def test_a_sweep_ranks_by_effort_and_can_require_the_benefit(tmp_path):
    short = QUICK | {"duration_s": 2.5, "settle_s": 1.2, "require.min_benefit_kept": 0.8}
    delays = {"network.sensor.delay_ms": [300, 0]}
    result = exobench.sweep("hip-assist", delays, overrides=short, out=tmp_path / "s", workers=1)
    best, worst = result.ranking
    assert best.values == {"network.sensor.delay_ms": 0}
    assert best.effort_fraction.value < 0.9 < worst.effort_fraction.value
    assert (best.pass_rate.value, worst.pass_rate.value) == (1, 0)


def test_an_agent_is_rewarded_for_sparing_the_wearer():
    from exobench.gym import ExoskeletonEnv

    def reward(torque):
        with ExoskeletonEnv("ankle-assist", IDEAL | {"safety.enabled": False}) as env:
            env.reset()
            return sum(env.step(np.array([torque, 0.0]))[1] for _ in range(50))

    assert reward(-15) > reward(0) > reward(15)


@pytest.mark.parametrize("key", Limits.model_fields)
def test_each_limit_asks_for_what_its_figure_needs(key):
    required = Requirements(always={key: 1})
    figure = key.split("_", 1)[1]
    assert bool(required.for_worn_devices()) == (figure in ASSIST_METRIC_LABELS)
    assert required.needs_drives_off == figure.endswith("_ratio")
    assert required.needs_ideal_links == (figure == "benefit_kept")
