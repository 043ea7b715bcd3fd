"""A fit as a scenario, a URDF and a file of other plants that fit as well."""

import math
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from exobench.files.output import write_text
from exobench.files.text import printable
from exobench.plants import urdf
from exobench.plants.actuator import PER_JOINT_KEYS, Actuator, DriveFigures, at_joints
from exobench.plants.body import Body
from exobench.plants.exoskeleton import PlantSettings
from exobench.plants.planar_links import with_links
from exobench.plants.straps import Straps
from exobench.plants.uncertainty import PlantsFile, StoredLink, StoredPlant
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.signals import Vector
from exobench.study.identify.fit import MachineFit
from exobench.study.identify.log import RigLog
from exobench.study.identify.prediction import OpenLoopPlant

SCENARIO = "scenario.toml"
URDF = "plant.urdf"
PLANTS = "plants.json"
_STRAP_KEYS = ("stiffness_nm_per_rad", "damping_nms_per_rad")
_NO_STOPS = (-1e6, 1e6)
_BEYOND_STOP_DEG = 2.0
_ROOM_DEG = 15.0
# The fitted URDF replaces these, and has our names, signs and zeros.
_REPLACED = ("*_mass_kg", "*_length_m", "*_stops_deg", "joint_*", "forward", "up")


def stored_plant(fit: MachineFit, x: Vector, straps: Vector) -> StoredPlant:
    """The plant of these unknowns and strap values, with no more digits than matter."""
    unknowns = fit.unknowns
    links = {}
    drives = {}
    if fit.evidence is not None:
        links = {j: StoredLink.of(link) for j, link in unknowns.possible_links(x).items()}
        for key, row in zip(PER_JOINT_KEYS, unknowns.split(x)[1], strict=True):
            drives[key] = dict(zip(unknowns.joints, map(_rounded, row), strict=True))
    values = dict(zip(_STRAP_KEYS, map(_rounded, straps), strict=False))
    return StoredPlant(links=links, actuator=drives, straps=values)


def _rounded(value: float) -> float:
    return float(f"{round(value, 7):.5g}")


def open_loop_plant(base: Scenario, text: str, fit: MachineFit) -> OpenLoopPlant:
    """The fitted plant as it predicts a log. `text` is the URDF of `base`."""
    plant = _fitted(fit)
    joints = fit.unknowns.joints
    text = urdf.with_stops(_with_plant(text, plant), dict.fromkeys(joints, _NO_STOPS))
    locked = [joint for joint in fit.unknowns.link_joints if joint not in joints]
    return OpenLoopPlant(
        urdf.fix_joints(text, locked),
        _figures(base, plant),
        Straps(**base.straps.model_dump() | plant.straps),
        fit.unknowns.machine(fit.x),
    )


def _fitted(fit: MachineFit) -> StoredPlant:
    return stored_plant(fit, fit.x, fit.straps.values if fit.straps else np.zeros(0))


def _with_plant(text: str, plant: StoredPlant) -> str:
    return with_links(text, {joint: link.planar for joint, link in plant.links.items()})


def _actuator(base: Scenario, plant: StoredPlant) -> dict[str, Any]:
    """The [actuator] table. A joint that was not logged keeps the scenario's values."""
    table = base.actuator.model_dump(exclude_defaults=True)
    joints = base.plant.joints
    for key, fitted in plant.actuator.items():
        given = at_joints(getattr(base.actuator.figures, key), joints).tolist()
        table[key] = dict(zip(joints, given, strict=True)) | fitted
    return table


def _figures(base: Scenario, plant: StoredPlant) -> DriveFigures:
    return Actuator(**_actuator(base, plant)).figures


def write_plant(
    folder: Path,
    base: Scenario,
    text: str,
    fit: MachineFit,
    draws: Sequence[StoredPlant],
    logs: Sequence[RigLog],
    warnings: Sequence[str],
) -> list[str]:
    """Write SCENARIO, URDF and PLANTS. Returns notes on what else had to change in `base`."""
    plant = _fitted(fit)
    stops = dict(_wider_stops(urdf.stops(text), logs))
    notes = [
        f"{joint} moves beyond the scenario's stops, so they are now at {math.degrees(low):.0f}°"
        f" and {math.degrees(high):.0f}°. Set plant.{joint[:-2]}_stops_deg to your machine's."
        for joint, (low, high) in stops.items()
    ]
    table = _chosen_keys(base)
    table = {"format_version": 1} | table | {"name": folder.resolve().name[:100] or "identified"}
    table["plant"] = _plant_table(base.plant)
    table["actuator"] = _actuator(base, plant)
    table["straps"] = table.get("straps", {}) | plant.straps
    table["uncertainty"] = {"file": PLANTS, "draw": False}
    if (rate := _rate_for_straps(base, plant, text)) > base.rates.physics_hz:
        table["rates"] = table.get("rates", {}) | {"physics_hz": rate}
        notes.append(f"These straps on so light a leg need rates.physics_hz = {rate}, as is set.")
    header = ["A plant that `exobench identify` fitted to logs. report.html says how well."]
    header += [f"WARNING: {' '.join(warning.split())}" for warning in warnings]
    files = {
        URDF: urdf.with_stops(_with_plant(text, plant), stops),
        PLANTS: PlantsFile(fitted=plant, draws=list(draws)).model_dump_json(),
        SCENARIO: "".join(f"# {printable(line)}\n" for line in header)
        + tomli_w.dumps({key: value for key, value in table.items() if value != {}}),
    }
    for name, content in files.items():
        write_text(folder / name, content)
    return notes


def _chosen_keys(scenario: Scenario) -> dict[str, Any]:
    """Its table without the defaults, so that the user can name another controller in it."""
    table = scenario.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    for kind, choice in (("predictor", scenario.predictor), ("controller", scenario.controller)):
        options = CATALOGUES[kind].find(choice.name).Settings.model_validate(choice.model_extra)
        own = choice.model_dump(include=set(type(choice).model_fields), exclude_defaults=True)
        table[kind] = {"name": choice.name} | own
        table[kind] |= options.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    return table


def _plant_table(plant: PlantSettings) -> dict[str, Any]:
    given = plant.model_dump(mode="json", exclude_defaults=True)
    kept = {k: v for k, v in given.items() if not any(fnmatch(k, each) for each in _REPLACED)}
    return {"model": plant.model} | kept | {"urdf": URDF}


def _wider_stops(
    stops: dict[str, tuple[float, float]], logs: Sequence[RigLog]
) -> Iterator[tuple[str, tuple[float, float]]]:
    """The machine has been where the logs say, so no stop can be there."""
    angle = np.vstack([log.angle for log in logs])
    beyond, room = np.radians([_BEYOND_STOP_DEG, _ROOM_DEG]).tolist()
    for joint, own in zip(logs[0].joints, angle.T, strict=True):
        low, high = stops[joint]
        wider = (
            float(own.min()) - room if own.min() < low - beyond else low,
            float(own.max()) + room if own.max() > high + beyond else high,
        )
        if wider != stops[joint]:
            yield joint, wider


def _rate_for_straps(base: Scenario, plant: StoredPlant, text: str) -> int:
    """The least multiple of the physics rate whose step can follow the straps on this leg."""
    straps = base.straps.model_dump() | plant.straps
    joints = base.plant.joints
    with Body(_with_plant(text, plant), 1 / base.rates.physics_hz, joints) as body:
        rest = np.zeros(len(joints))
        body.rotor_inertia = at_joints(_figures(base, plant).rotor_inertia_kg_m2, joints)
        pushed = [body.inverse_dynamics(rest, rest, unit) for unit in np.eye(len(joints))]
        lightest = np.linalg.eigvalsh(pushed - body.inverse_dynamics(rest, rest, rest))[0]
    stiffness, damping = (straps[key] / max(lightest, 1e-9) for key in _STRAP_KEYS)
    needed = max(math.sqrt(stiffness), damping)
    return base.rates.physics_hz * min(max(math.ceil(needed / base.rates.physics_hz), 1), 10)
