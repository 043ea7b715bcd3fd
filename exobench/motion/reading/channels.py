"""A recording's signals besides the joints: ground forces, and any other numbers."""

from collections.abc import Mapping

import numpy as np

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import CLOCKS, force_side
from exobench.motion.reading.settings import ReadSettings, option
from exobench.signals import JOINTS, Vector

_FORCES = ("grf_r", "grf_l")
_NEWTONS = {"": 1.0, "n": 1.0, "newton": 1.0, "newtons": 1.0, "kn": 1000.0}
_PER_KG = {"n/kg": 1.0, "bw": 9.81, "%bw": 0.0981}


def channels(
    contents: Contents, chosen: Mapping[str, str], settings: ReadSettings, rows: int
) -> dict[str, Vector]:
    """The file's signals other than joint angles: vertical ground forces and extra columns."""
    columns = contents.columns
    found = {}
    used = {*chosen.values(), *JOINTS, *CLOCKS, *_FORCES}
    for target in _FORCES:
        names = [name for name in columns.names if force_side(name) == target[-1]]
        names = [name for name in names if "grf_norm" not in name] or names
        names = [chosen[target]] if target in chosen else names
        parts = {name: columns.numbers(name) for name in names}
        parts = {name: each for name, each in parts.items() if len(each) == rows}
        if parts and settings.columns.get(target) != "":
            # Labs differ in which axis is up, but that one carries the weight.
            name = max(parts, key=lambda name: abs(np.nansum(parts[name])))
            if (force := _in_newtons(contents, target, name, parts[name], settings)) is not None:
                found[target] = force
                contents.origin.sources[target] = name
                used.add(name)
    others = {name: name for name in columns.names if name not in used and contents.has_channels}
    others = {name: name for name in others if columns.is_numeric(name)}
    others |= {key: name for key, name in chosen.items() if key not in JOINTS + CLOCKS + _FORCES}
    for key, name in others.items():
        if len(column := columns.numbers(name)) == rows:
            found[key] = column
    return found


def _in_newtons(
    contents: Contents, target: str, name: str, force: Vector, settings: ReadSettings
) -> Vector | None:
    unit = contents.columns.units[name].replace(" ", "")
    if ".grf_norm_" in name:
        unit = "bw"  # SCONE divides it by the body's weight.
    if unit in _NEWTONS and name == target:
        if not unit and 0.5 < np.nanmax(np.append(force, 0)) < 30:
            contents.note(
                f"{name} is small for newtons. If need be, head it {name} (BW) or (N/kg)."
            )
        return force * _NEWTONS[unit]
    force = -force if np.nansum(force) < 0 else force
    if unit in _NEWTONS and np.nanmax(np.append(force, 0)) * _NEWTONS[unit] > 50:
        return force * _NEWTONS[unit]
    if unit == "n" and "groundreactionforce" in name:
        unit = "n/kg"  # Plug-in Gait may label it N all the same.
    if unit in _PER_KG and (mass := settings.mass_kg or contents.mass_kg):
        contents.note(f"{target} is {name}, for a mass of {mass:.4g} kg.")
        return force * _PER_KG[unit] * mass
    remedy = f"it needs {option('mass_kg=N')}" if unit in _PER_KG else "it is not in newtons"
    contents.note(f"The ground force {name} is left out: {remedy}.")
    return None
