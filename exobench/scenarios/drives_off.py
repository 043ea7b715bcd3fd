"""The yardsticks: the same wearer in the same device, with the drives off or ideal links."""

import math

from exobench.scenarios.requirements import Requirements
from exobench.scenarios.schema import Scenario
from exobench.sim.links import NetworkSettings

# Torque is zero at every tick, so ticks may be few.
_CONTROL_HZ = 10
_PHYSICAL = ("duration_s", "settle_s", "human", "wearer", "plant", "treadmill")
_PASSIVE_DRIVE = (
    "model",
    "coulomb_friction_nm",
    "viscous_friction_nms_per_rad",
    "rotor_inertia_kg_m2",
    "backlash_deg",
    "series_stiffness_nm_per_rad",
    "series_damping_nms_per_rad",
)


def drives_off_scenario(scenario: Scenario) -> Scenario:
    """The cheapest scenario that moves as `scenario` does with `actuator.enabled = false`.

    It keeps only the keys that can change that motion, so scenarios that differ in nothing but
    their sensors, links, control and limits give equal results here. It names no plug-in.
    """
    physics_hz = scenario.rates.physics_hz
    drawn = scenario.uncertainty if scenario.uncertainty and scenario.uncertainty.draw else None
    rest = Scenario.model_validate(
        {
            "name": "drives off",
            "seed": 0 if scenario.human.file and not drawn else scenario.seed,
            "rates": {"physics_hz": physics_hz, "control_hz": math.gcd(physics_hz, _CONTROL_HZ)},
            "actuator": scenario.actuator.model_dump(include=set(_PASSIVE_DRIVE))
            | {"enabled": False},
            "straps": scenario.straps.model_dump(exclude={"lever_arms_m"}),
            "predictor": {"name": "hold"},
            "controller": {"name": "pd"},
            "safety": {"enabled": False},
        }
    )
    physical = {key: getattr(scenario, key) for key in _PHYSICAL}
    return rest.model_copy(update=physical | {"uncertainty": drawn})


def ideal_links_scenario(scenario: Scenario) -> Scenario:
    """The same run with no delay and no loss on any link, and with no limits."""
    return scenario.model_copy(update={"network": NetworkSettings(), "require": Requirements()})
