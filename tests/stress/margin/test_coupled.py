import json

import numpy as np
import pytest
from pytest import approx

from exobench import load_scenario
from exobench.scenarios.build import resolve
from exobench.stress.margin import coupling, limb, margin, study
from exobench.stress.margin.analytic import analyse
from exobench.stress.margin.ends import trust_ends
from exobench.stress.margin.impedance import Impedances, analytic_impedances, simulated_impedance
from exobench.stress.margin.linearise import linearise
from exobench.stress.margin.loop import Delays
from exobench.stress.margin.probe import probe

QUICK = {"rates.physics_hz": 250, "rates.control_hz": 250, "predictor.name": "oracle"}
FORCE = {"controller.name": "virtual-mass", "force_sensor.enabled": True}
LIMP = {"wearer.model": "yielding", "wearer.strength": 0}
WEAK = {"wearer.model": "yielding", "wearer.strength": 0.2, "wearer.stiffness_nm_per_rad": 50}
COARSE = {"noise_n": 5, "drift_n_per_sqrt_s": 1, "resolution_n": 2, "saturation_n": 1}
NO_DELAY = {"feedback": 0, "command": 0}
POSE = np.radians([10.0, 20.0])
# Feeds back force without saying so, and limits it.
AMPLIFIER = (
    "return self.setup.model.inverse_dynamics(feedback.angle, 0 * feedback.angle,"
    " 0 * feedback.angle) + np.clip(0.8 * feedback.strap_torque, -5, 5)"
)


@pytest.mark.parametrize(
    ("link", "changes"),
    [
        ("feedback", FORCE | LIMP),
        ("feedback", FORCE | WEAK | {"actuator.model": "quasi-direct"}),
        ("feedback", FORCE | {"force_sensor": COARSE | {"rate_hz": 125}}),
        ("command", FORCE | {"straps.stiffness_nm_per_rad": 40}),
        ("command", {}),
        ("command", {"encoders.rate_hz": 125, "straps.stiffness_nm_per_rad": 300}),
    ],
)
def test_the_simulation_turns_unstable_where_the_analysis_says(link, changes):
    scenario, motion = resolve(load_scenario("walk", QUICK | changes))
    scenario = trust_ends(scenario).get("none", scenario)
    worst = min(analyse(scenario, motion, link, NO_DELAY, 60), key=lambda each: each.rank)
    found = worst.margins.delay_ms
    assert probe(scenario, link, found, motion, worst.pose).stable
    assert not probe(scenario, link, found + 4, motion, worst.pose).stable


def test_a_predictors_memory_of_the_push_is_not_instability(monkeypatch):
    monkeypatch.undo()  # It shows in probes of full length.
    half = {"wearer.model": "yielding", "wearer.strength": 0.5}
    scenario, motion = resolve(load_scenario("walk", FORCE | half))
    assert probe(scenario, "feedback", 12, motion).stable


def test_the_margin_of_one_joint_is_that_of_the_continuous_loop():
    # L = (H / m − 1) (D s + K) / (H s² + D s + K), for a rotor that dwarfs the links.
    heavy, light, stiffness, damping = 100.0, 0.05, 100.0, 2.0
    law = {"virtual_inertia_kg_m2": light, "inertia_fraction": 0, "force_filter_hz": 1e6}
    fast = {"rates.physics_hz": 4000, "rates.control_hz": 4000, "controller": law}
    scenario = load_scenario("walk", FORCE | fast | {"actuator.rotor_inertia_kg_m2": heavy})
    s = 1j * np.linspace(20, 200, 20000)
    straps = damping * s + stiffness
    open_loop = (heavy / light - 1) * straps / (heavy * s**2 + straps)
    crossing = np.abs(np.abs(open_loop) - 1).argmin()
    by_hand_ms = 1000 * np.angle(-open_loop[crossing]) / s[crossing].imag
    steps = next(linearise(scenario, [POSE])).delay_margin("feedback", Delays(0, 0), 1, 100)
    assert steps / 4 == approx(by_hand_ms, abs=0.5)


def test_a_weak_wearer_is_analysed_where_they_come_to_rest(record, tmp_path):
    file = tmp_path / "bent.csv"
    file.write_text("time,hip_r,knee_r\n" + "".join(f"{k / 50},40,30\n" for k in range(251)))
    stands = {"human.file": file}
    damped = QUICK | FORCE | WEAK | {"wearer.damping_nms_per_rad": 60}
    _, data = record(damped | stands | {"force_sensor.drift_n_per_sqrt_s": 0})
    wearer = limb.yielding_limb(load_scenario("walk", damped))
    intended = data["human/intended"][-1]
    sag = data["human/angle"][-1] - intended
    assert wearer.resting_pose(intended) - intended == approx(sag, rel=0.02)
    assert np.abs(sag).max() > 0.1


def test_the_felt_impedance_is_the_virtual_mass_and_agrees_with_the_simulation():
    law = {"virtual_inertia_kg_m2": 0.05, "inertia_fraction": 0}
    late = {"network.feedback.delay_ms": 4, "controller": law}
    scenario, motion = resolve(load_scenario("walk", FORCE | late))
    felt = analytic_impedances(scenario, [POSE], NO_DELAY | {"feedback": 4})
    hz = felt.analytic.hz
    assert np.diag(felt.analytic.values[0]).imag == approx(0.05 * 2 * np.pi * hz[0], rel=0.02)
    assert felt.analytic.sizes[:, -1] == approx(
        2, rel=0.2
    )  # The straps' damper is all that is left.
    simulated = simulated_impedance(scenario, motion, POSE)
    for own, analytic in zip(simulated.sizes, felt.analytic.sizes, strict=True):
        assert own == approx(np.interp(simulated.hz, hz, analytic), rel=0.06)
    [(low, high)] = felt.passivity().not_passive_hz
    [(first, last)] = Impedances(POSE, None, None, simulated).passivity().not_passive_hz
    assert (first, last) == approx((low, high), abs=1)
    assert not Impedances(POSE, felt.drives_off, None, None).passivity().not_passive_hz


def test_force_control_is_judged_on_other_wearers_and_straps(tmp_path, monkeypatch):
    monkeypatch.setattr(coupling, "STRAP_FACTORS", (1, 8))
    result = margin("walk", QUICK | FORCE | {"network.feedback.delay_ms": 4}, out=tmp_path)
    assert result.passed and result.analytic_ms == result.simulated_ms
    assert result.wearer_table["rigid"][100].analytic_ms == result.analytic_ms
    printed = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert printed["worst_wearer"]["strap_stiffness_nm_per_rad"] == 800
    assert printed["worst_wearer"]["analytic_ms"] == printed["worst_wearer"]["simulated_ms"] == 0
    page = result.page.read_text(encoding="utf-8")
    assert "too long for 4 of these 8" in page and "not passive from" in page


def test_a_users_force_controller_is_simulated_on_each_wearer(tmp_path, plugin, monkeypatch):
    monkeypatch.setattr(study, "LIMIT_MS", 40.0)
    monkeypatch.setattr(coupling, "WEARERS", ["firm", "rigid"])
    mine = {"controller.name": plugin("controller", AMPLIFIER), "force_sensor.enabled": True}
    result = margin("walk", QUICK | mine | {"force_sensor.noise_n": 5}, out=tmp_path)
    assert result.passed and result.analytic_ms is None
    assert 8 <= result.simulated_ms <= result.wearer_table["rigid"][100].simulated_ms < 40
    assert result.wearer_table["firm"][100].simulated_ms > result.simulated_ms
    assert result.passivity.method == "simulated"


def test_the_leg_that_trusts_nothing_can_be_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "LIMIT_MS", 32.0)
    calm = {"controller.bandwidth_rad_s": 12, "network.command.delay_ms": 32}
    result = margin("walk", QUICK | calm, link="command", out=tmp_path)
    full, none = result.trust_ends
    assert full.passed and not none.passed and not result.passed
    assert result.simulated_ms == none.simulated_ms < 32
    assert result.trust == "none" and "trusts nothing" in result.summary
    assert "page plots the leg that trusts nothing" in result.page.read_text("utf-8")
