import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.scenarios.drives_off import drives_off_scenario

LIMIT = {"require.always.max_strap_rms_ratio": 0.9, "duration_s": 2}


def test_the_drives_give_no_torque_and_keep_their_friction_and_rotors(record):
    off = {"actuator.enabled": False, "duration_s": 2}
    light, data = record(off)
    assert not data["exo/torque"].any()
    assert "The drives were off" in " ".join(light.warnings)
    geared, data = record(off | {"actuator.model": "x2"})
    assert not data["exo/torque"].any()
    assert np.abs(data["drive/friction"]).max() > 4
    assert geared.always.strap_rms_nm > 3 * light.always.strap_rms_nm


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("walk", {"actuator.model": "x2", "seed": 3}),
        ("walk", {"actuator.rotor_inertia_kg_m2": 0.1, "actuator.backlash_deg": 1}),
        ("walk", {"wearer.model": "yielding", "imu.mount": "exoskeleton"}),
        ("treadmill", {}),
        ("knee-rig", {}),
    ],
)
def test_the_yardstick_is_the_same_run_with_the_drives_off(record, scenario, changes):
    on, driven = record(changes | LIMIT, scenario)
    _, off = record(changes | {"actuator.enabled": False, "duration_s": 2}, scenario)
    driven, off = driven["straps/torque"], off["straps/torque"]
    assert on.always.strap_rms_ratio == approx(np.sqrt((driven**2).sum() / (off**2).sum()))
    assert on.device.strap_peak_ratio == approx(abs(driven[1000:]).max() / abs(off[1000:]).max())
    assert exobench.load_result(on.folder).checks == on.checks


def test_what_cannot_move_a_dead_leg_makes_no_new_drives_off_run():
    def off(changes):
        return drives_off_scenario(exobench.load_scenario("walk", changes)).to_dict()

    active = {"predictor.name": "hold", "network.sensor.loss": 0.3, "actuator.max_torque_nm": 9}
    assert off(active) == off({})
    assert off({"seed": 1}) != off({}) != off({"straps.damping_nms_per_rad": 1})


def test_a_run_that_is_stepped_from_outside_is_judged_too(tmp_path):
    with exobench.simulate("walk", {"duration_s": 3}, out=tmp_path) as simulation:
        while simulation.step():
            pass
    assert 0.1 < exobench.load_result(tmp_path).always.strap_rms_ratio < 1


def test_baseline_off_shows_both_runs(plain, tmp_path):
    result = exobench.run(plain["walk"], {"duration_s": 2}, out=tmp_path, baseline="off")
    assert result.drives_off == result.baseline.straps
    assert result.baseline.always.strap_rms_ratio == 1
    assert result.to_dict()["baseline"]["scenario"]["actuator"]["enabled"] is False
    page = (tmp_path / "compare.html").read_text()
    assert page.index("drives on") < page.index("drives off</h2>")
