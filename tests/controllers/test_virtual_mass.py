import numpy as np
import pytest
from pytest import approx

from exobench import InputError

FORCE = {"controller.name": "virtual-mass", "force_sensor.enabled": True}
LATE = FORCE | {"network.feedback.delay_ms": 2, "duration_s": 4, "settle_s": 2}


def test_the_wearer_feels_the_virtual_mass(record):
    law = {"virtual_inertia_kg_m2": 0.2, "inertia_fraction": 0, "forecast_fraction": 0}
    exact = {"force_sensor.noise_n": 0, "force_sensor.drift_n_per_sqrt_s": 0}
    fast = {"rates.control_hz": 1000, "controller.force_filter_hz": 1000, "predictor.name": "hold"}
    _, data = record(FORCE | exact | fast | {"controller": law, "duration_s": 3})
    acceleration = 1000 * np.diff(data["exo/velocity"][1500:], axis=0)
    assert data["straps/torque"][1500:-1] == approx(0.2 * acceleration, rel=0.01, abs=0.05)


def test_it_needs_the_force_sensor_and_not_the_imus(record):
    with pytest.raises(InputError, match=r"force_sensor\.enabled = true"):
        record({"controller.name": "virtual-mass"})
    result, _ = record(LATE | {"network.sensor.loss": 1}, bundled=True)
    assert result.verdict == "PASS"
    assert result.device.strap_rms_ratio < 0.3


def test_a_trusted_forecast_lightens_the_leg_further(record):
    longer = LATE | {"duration_s": 7, "settle_s": 4}
    helped, _ = record(longer)
    alone, _ = record(longer | {"controller.forecast_fraction": 0})
    assert helped.device.strap_rms_nm < 0.7 * alone.device.strap_rms_nm


@pytest.mark.parametrize("strength", [0, 1])
def test_it_is_calm_on_a_limp_and_on_a_stiff_wearer(record, strength):
    wearer = {"model": "yielding", "strength": strength, "stiffness_nm_per_rad": 3000}
    result, _ = record(LATE | {"wearer": wearer, "predictor.name": "hold"})
    assert result.device.strap_peak_nm < 4
    assert result.safety_events == 0


def test_the_forecast_does_not_pump_the_swing_of_a_limp_leg(record, tmp_path):
    file = tmp_path / "hanging.csv"
    file.write_text("time,hip_r,knee_r\n" + "".join(f"{k / 50},0,0\n" for k in range(801)))
    limp = {"wearer.model": "yielding", "wearer.strength": 0, "plant.knee_stops_deg": [-90, 150]}
    quick = {"human.file": file, "duration_s": 16, "rates.physics_hz": 500}
    _, data = record(LATE | limp | quick, bundled=True)
    # The force sensor's noise alone moves it at 0.02 rad/s.
    assert np.sqrt(np.mean(data["human/velocity"][-2000:] ** 2)) < 0.05


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("x2", {}),
        ("walk", {"actuator.model": "quasi-direct"}),
        ("walk", {"actuator.model": "ideal"}),
    ],
)
def test_each_preset_of_drives_has_settings_that_pass(record, scenario, changes):
    result, _ = record(changes | {"duration_s": 7}, scenario, bundled=True)
    assert result.verdict == "PASS"
