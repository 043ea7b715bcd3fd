"""The scenario's [uncertainty] table, and the file of plants that all fit a machine's logs."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, ValidationError

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.plants.actuator import PER_JOINT_KEYS, Actuator, at_joints
from exobench.plants.planar_links import PlanarLink, read_links, with_links
from exobench.plants.straps import Straps
from exobench.settings import InputFile, Settings


class UncertaintySettings(Settings):
    """How well the plant is known. `exobench identify` writes this table."""

    file: InputFile
    """The plants.json of a fit."""
    draw: bool = False
    """If true, each seed simulates another plant from that file. The controller's model stays
    the scenario's own."""


class StoredLink(Settings):
    """A PlanarLink in plants.json. Points are [forward, up]."""

    mass_kg: PositiveFloat
    centre_m: tuple[float, float]
    inertia_kg_m2: PositiveFloat
    origin_m: tuple[float, float]

    @classmethod
    def of(cls, link: PlanarLink) -> Self:
        return cls(
            mass_kg=link.mass,
            centre_m=(link.centre.real, link.centre.imag),
            inertia_kg_m2=link.inertia,
            origin_m=(link.origin.real, link.origin.imag),
        )

    @property
    def planar(self) -> PlanarLink:
        centre = complex(*self.centre_m)
        return PlanarLink(self.mass_kg, centre, self.inertia_kg_m2, complex(*self.origin_m))


class StoredPlant(Settings):
    """What a fit sets: links by their joints, and keys of [actuator] and [straps]."""

    links: dict[str, StoredLink]
    actuator: dict[str, dict[str, float]]
    straps: dict[str, float]


class PlantsFile(Settings):
    """plants.json."""

    format_version: Literal[1] = 1
    fitted: StoredPlant
    draws: Annotated[list[StoredPlant], Field(min_length=1)]


def draw_plant(
    file: Path, seed: int, urdf: str, actuator: Actuator, straps: Straps
) -> tuple[str, Actuator, Straps]:
    """The URDF, drives and straps of this seed's plant, given the scenario's own.

    A value that the user has moved off the fitted one is meant, and is not drawn.
    """
    try:
        plants = PlantsFile.model_validate_json(read_text(file))
        draw = plants.draws[seed % len(plants.draws)]
        return (
            with_links(urdf, _links(file, plants.fitted, draw, urdf)),
            Actuator(**actuator.model_dump() | _drives(plants.fitted, draw, actuator)),
            Straps(**straps.model_dump() | _straps(plants.fitted, draw, straps)),
        )
    except (ValidationError, KeyError) as error:
        raise InputError(
            f"uncertainty.file: {file} is damaged, or no plants.json that this release of"
            " `exobench identify` wrote."
        ) from error


def _links(file: Path, fitted: StoredPlant, draw: StoredPlant, urdf: str) -> dict[str, PlanarLink]:
    own = read_links(urdf)
    for joint, link in fitted.links.items():
        if joint not in own or not np.allclose(own[joint][:3], link.planar[:3], 1e-4, 1e-9):
            raise InputError(
                f"uncertainty.file: {file} was fitted to another link at {joint} than the plant"
                " has. Use the plant.urdf and plant.model of that fit, or fit again."
            )
    return {joint: draw.links[joint].planar for joint in fitted.links}


def _drives(fitted: StoredPlant, draw: StoredPlant, actuator: Actuator) -> dict[str, Any]:
    changes = {}
    for key in PER_JOINT_KEYS:
        table = fitted.actuator.get(key, {})
        own = at_joints(getattr(actuator.figures, key), list(table)).tolist()
        # A plain number is the user's, as a fit writes tables.
        if table and isinstance(given := getattr(actuator, key), dict):
            kept = (joint for joint, value in zip(table, own, strict=True) if value == table[joint])
            changes[key] = given | {joint: draw.actuator[key][joint] for joint in kept}
    return changes


def _straps(fitted: StoredPlant, draw: StoredPlant, straps: Straps) -> dict[str, float]:
    own = straps.model_dump()
    return {key: draw.straps[key] for key, value in fitted.straps.items() if own[key] == value}
