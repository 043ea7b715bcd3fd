"""What a valid URDF can say that no exoskeleton is likely to be."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from exobench.plants.urdf_file import Mass
from exobench.signals import Vector

SEGMENT_BELOW = {"hip": "thigh", "knee": "shank", "ankle": "foot"}
_BELOW = {"hip": "knee", "knee": "ankle"}
_MASS_KG = (0.03, 25.0)
_LENGTH_M = (0.2, 0.65)
"""From a small child's thigh to beyond a tall adult's."""
_OFF_SEGMENT_M = 0.12
"""A drive on the joint can pull the centre of mass a little beyond the segment's end."""
_ASIDE_M = 0.25
_GYRATION_M = (0.01, 0.45)
_UNEVEN = 1.5


def doubts(
    masses: Mapping[str, Mass],
    places: Mapping[str, Vector],
    stops: Mapping[str, tuple[float, float]],
) -> Iterator[str]:
    """All are by joint. A mass is what that joint moves, seen from the joint in standing."""
    for joint, mass in masses.items():
        part, side = joint.split("_")
        name = f"the {'right' if side == 'r' else 'left'} {SEGMENT_BELOW[part]}"
        below = places.get(f"{_BELOW.get(part)}_{side}")
        length = None if below is None else float(places[joint][2] - below[2])
        if length is not None and not _LENGTH_M[0] <= length <= _LENGTH_M[1]:
            yield f"{name} is {length:.2g} m long. Check the <origin> of its joints."
        yield from _of_mass(name, part, mass, length or _LENGTH_M[1])
        lower, upper = map(math.degrees, stops[joint])
        if lower > 15 or upper < -15 or (part == "knee" and lower < -45 and upper < 20):
            yield (
                f"{joint} moves only from {lower:.0f}° to {upper:.0f}°, which leaves no room to"
                " walk. Check its <limit>, and plant.joint_zeros_deg."
            )
        other = masses.get(f"{part}_l") if side == "r" else None
        if other and not 1 / _UNEVEN <= mass.kg / other.kg <= _UNEVEN:
            yield f"{name} weighs {mass.kg:.3g} kg, and the left one {other.kg:.3g} kg."


def _of_mass(name: str, part: str, mass: Mass, length: float) -> Iterator[str]:
    forward, aside, up = mass.centre
    remedy = "Check the <origin> in <inertial>, which counts from the link's own frame."
    if up > _OFF_SEGMENT_M:
        yield f"the mass of {name} lies {up:.2g} m above the {part}. {remedy}"
    elif -up > length + _OFF_SEGMENT_M:
        yield f"the mass of {name} lies {-up:.2g} m below the {part}, beyond its end. {remedy}"
    elif (off := max(abs(forward), abs(aside))) > _ASIDE_M:
        yield f"the mass of {name} lies {off:.2g} m away from the leg. {remedy}"
    if not _MASS_KG[0] <= mass.kg <= _MASS_KG[1]:
        yield f"{name} weighs {mass.kg:.3g} kg. A URDF's masses are in kg."
    gyration = math.sqrt(np.linalg.eigvalsh(mass.inertia)[-1] / mass.kg)
    if not _GYRATION_M[0] <= gyration <= _GYRATION_M[1]:
        yield (
            f"{name} has a radius of gyration of {gyration:.2g} m. Its <inertia> may be a"
            " placeholder, or not in kg·m²."
        )
