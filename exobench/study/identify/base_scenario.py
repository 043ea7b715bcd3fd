"""The scenario that a fit starts from, with a plant that has the logs' joints."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading.settings import ReadSettings
from exobench.plants.exoskeleton import build_exoskeleton
from exobench.scenarios.load import load_scenario
from exobench.scenarios.origin import flattened
from exobench.scenarios.schema import Scenario
from exobench.scenarios.validate import check_plant
from exobench.signals import Vector
from exobench.study.identify.unknowns import Activity, Unknowns

_READ = "human.read."


def split_overrides(overrides: Mapping[str, Any] | None) -> tuple[ReadSettings, dict[str, Any]]:
    """How to read the logs, and the changes to the scenario."""
    changes = dict(flattened(overrides or {}))
    reading = {key: changes.pop(key) for key in list(changes) if key.startswith(_READ)}
    return load_scenario("walk", reading).human.read, changes


def base_scenario(
    source: str | Path | Scenario | None, changes: Mapping[str, Any], joints: Sequence[str]
) -> Scenario:
    """`source` with `changes`. By default it is the bundled scenario that suits these joints."""
    if source is None:
        sides = {joint[-1] for joint in joints}
        model = changes.get("plant.model", "")
        source = {"full-leg": "treadmill", "knee": "knee-rig"}.get(model, "walk")
        chosen = {"plant.side": "left"} if sides == {"l"} else {}
        if len(sides) > 1 and not model:
            source = "treadmill"
        elif source == "walk" and any(joint.startswith("ankle") for joint in joints):
            chosen["plant.model"] = "single-leg"
        changes = chosen | dict(changes)
    scenario = load_scenario(source, changes)
    if scenario.actuator.model == "ideal":  # It would ignore the fitted drives.
        scenario = load_scenario(scenario, {"actuator": {}})
    check_plant(scenario)
    if missing := [joint for joint in joints if joint not in scenario.plant.joints]:
        raise InputError(
            f"The logs hold {', '.join(missing)}, but the plant of {scenario.name} has"
            f" {', '.join(scenario.plant.joints)}. Set plant.model or plant.side."
        )
    return scenario


def urdf_of(scenario: Scenario) -> str:
    """The machine alone, on a fixed pelvis."""
    return build_exoskeleton(scenario.plant, scenario.human.height_m).urdf


def unknowns_of(
    scenario: Scenario,
    joints: Sequence[str],
    torque: Vector,
    motion: Vector,
    known_masses: bool = False,
) -> Unknowns:
    """The unknowns of a fit to this torque and motion (angle, velocity and acceleration)."""
    plant = scenario.plant
    if plant.springs or plant.passive:
        raise InputError(
            f"{scenario.name}: a fit has no model of plant.springs or plant.passive. Take the"
            " springs off, and list every joint under plant.driven."
        )
    sizes = (max(float(np.sqrt(np.mean(each**2))), 1e-6) for each in (torque, *motion[1:]))
    return Unknowns(
        urdf_of(scenario),
        scenario.actuator.figures,
        joints,
        Activity(*sizes),
        known_lengths=bool(plant.urdf or plant.thigh_length_m),
        known_masses=known_masses,
    )
