"""The drives and sensors as a margin sees them: linear."""

from typing import Any

from exobench.plants.actuator import Actuator
from exobench.scenarios.schema import Scenario

UNLIMITED = 1e12


def smooth_sensors(scenario: Scenario) -> dict[str, Any]:
    """Overrides that lift quantisation, which would swallow a push, and saturation and faults."""
    changes: dict[str, Any] = {"encoders.resolution_deg": 0}
    if scenario.force_sensor.enabled:
        keys = ("resolution_n", "saturation_n", "faults")
        changes |= dict.fromkeys(f"force_sensor.{key}" for key in keys)
    for label in scenario.sensors:
        keys = ("resolution", "saturation", "faults")
        changes |= dict.fromkeys(f"sensors.{label}.{key}" for key in keys)
    return changes


def quiet_sensors(scenario: Scenario) -> dict[str, Any]:
    """Overrides that take out noise and drift, for a run that has no twin to cancel them."""
    changes: dict[str, Any] = {"imu.noise_deg": 0, "imu.drift_deg_per_sqrt_s": 0}
    if scenario.force_sensor.enabled:
        changes |= {"force_sensor.noise_n": 0, "force_sensor.drift_n_per_sqrt_s": 0}
    for label in scenario.sensors:
        changes |= {f"sensors.{label}.noise": 0, f"sensors.{label}.drift_per_sqrt_s": 0}
    return changes


def smooth_drives(actuator: Actuator) -> dict[str, Any]:
    """Overrides that lift what could bound an unstable loop, or swallow a push."""
    figures = actuator.figures
    return {
        "actuator.max_torque_nm": UNLIMITED,
        "actuator.no_load_speed_rad_s": 0,
        "actuator.full_torque_share": None,
        "actuator.coulomb_friction_nm": 0,
        "actuator.backlash_deg": 0,
        "actuator.series_stiffness_nm_per_rad": figures.series_stiffness_nm_per_rad,
    }
