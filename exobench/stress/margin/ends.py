"""Which loops a controller closes: with the forecast trusted or not, and through the wearer."""

from exobench.controllers import BUILT_IN
from exobench.controllers.computed_torque import ComputedTorque
from exobench.scenarios.classes import class_and_settings
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario

# Any error at all is then far too large to trust.
_NO_TRUST_DEG = 1e-60


def trust_ends(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario with its trust fixed at "full" and at "none". Empty if it has no such ends."""
    kind, settings = class_and_settings(scenario.controller)
    if not (issubclass(kind, ComputedTorque) and getattr(settings, "trust", False)):
        return {}
    full = load_scenario(scenario, {"controller.trust": False})
    # Without a spring, nothing holds a leg that trusts nothing: it floats at any delay.
    if not scenario.straps.stiffness_nm_per_rad:
        return {"full": full}
    none = {
        "controller.trust_error_deg": _NO_TRUST_DEG,
        "controller.trust_spread_deg": _NO_TRUST_DEG,
        "predictor": {},
        "predictor.name": "hold",
    }
    return {"full": full, "none": load_scenario(scenario, none)}


def trusts_nothing(scenario: Scenario) -> bool:
    """Whether this is the end "none" of `trust_ends`."""
    return (scenario.controller.model_extra or {}).get("trust_error_deg") == _NO_TRUST_DEG


def reads_force(scenario: Scenario) -> bool:
    """Whether the controller may use strap torque. A user's own need not declare that it does."""
    choice = scenario.controller
    return scenario.force_sensor.enabled and (
        choice.name not in BUILT_IN or "strap_torque" in class_and_settings(choice)[0].needs
    )


def is_coupled(scenario: Scenario) -> bool:
    """Whether the leg follows the straps, so that the wearer's limbs are part of the loop."""
    return reads_force(scenario) or trusts_nothing(scenario)
