"""The interface of every controller, ours and users'."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from exobench import settings as base
from exobench.errors import InputError
from exobench.legs import Leg
from exobench.signals import Feedback, Forecast, Vector

REFERENCE = "reference"
FEEDBACK_FIELDS = ("angle", "velocity", "pressure", "strap_torque", "drive_torque")
"""With REFERENCE, the names in `Controller.needs` that are not channels."""


class DynamicsModel(Protocol):
    """The controller's own idea of the exoskeleton, which may differ from the plant."""

    def inverse_dynamics(self, angle: Vector, velocity: Vector, acceleration: Vector) -> Vector:
        """H(q) q̈ + C(q, q̇) q̇ + G(q), in N·m. H includes the rotors' inertia."""


def mass_matrix(model: DynamicsModel, angle: Vector) -> Vector:
    """H(q) in kg·m², from one inverse dynamics for each joint."""
    rest = np.zeros(len(angle))
    pushed = np.array([model.inverse_dynamics(angle, rest, unit) for unit in np.eye(len(angle))])
    return pushed - model.inverse_dynamics(angle, rest, rest)


@dataclass(frozen=True)
class ControllerSetup:
    """What a controller knows before the first tick."""

    joints: tuple[str, ...]
    """The driven joints, in the order of every vector."""
    period: float
    """The time between ticks, in seconds."""
    model: DynamicsModel
    strap_stiffness: float = 0.0
    """The model's straps, in N·m/rad. Like its masses, they may differ from the plant's."""
    strap_damping: float = 0.0
    """In N·m·s/rad."""
    legs: tuple[Leg, ...] = ()
    """The shape of each leg, in the order of `joints`."""
    carried_weight: float = 0.0
    """What the feet carry on the treadmill, in N, once the harness has taken its share."""
    coulomb_friction: float | Vector = 0.0
    """Of each drive, in N·m. It is a vector only where the scenario's drives differ."""
    viscous_friction: float | Vector = 0.0
    """Likewise, in N·m·s/rad."""
    wearer_mass: float = 75.0
    """In kg, for assistance that is scaled to the person."""


class Controller(ABC):
    """Turns a reference and the newest encoder reading into joint torques.

    A subclass with options declares a nested class `Settings(exobench.Settings)`, whose fields
    become keys of the scenario's `[controller]` table.
    """

    Settings: ClassVar[type[base.Settings]] = base.Settings
    needs: tuple[str, ...] = (REFERENCE, "angle", "velocity")
    """The inputs without which it must not drive: "reference", fields of Feedback such as
    "strap_torque", and channels such as "contact_r". A scenario that lacks one is refused, and the
    supervisor watches these alone. Without "reference", a missing forecast is replaced by the
    exoskeleton's own motion, with an infinite spread."""
    weighs_trust: bool = False
    """True for one that decides for itself how far to follow the reference. It is spared the soft
    start, and the reference's spread is then at least the forecast's recent error."""

    def __init__(self, setup: ControllerSetup, settings: base.Settings | None = None) -> None:
        self.setup = setup
        self.settings: Any = self.Settings() if settings is None else settings

    @abstractmethod
    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        """The torque for each joint, in N·m. `feedback` is `time - feedback.time` seconds old."""

    def indicators(self) -> Mapping[str, float]:
        """Values of its own to log after each command, by name, for run.h5 and the report.

        A name is an identifier. An ending such as `_nm`, `_deg` or `_s` gives the unit.
        """
        return {}

    def close(self) -> None:  # noqa: B027 (most controllers hold nothing)
        """Let go of what it holds. It is called once when the run ends, however it ends."""


def needs_of(controller: Controller) -> tuple[str, ...]:
    """Its `needs`. A class that uses that name for something else has the default."""
    if isinstance(needs := controller.needs, str):
        name = type(controller).__name__
        raise InputError(
            f'The controller {name} has needs = {needs!r}. Write ("angle", "velocity").'
        )
    return tuple(needs) if isinstance(needs, tuple | list | set | frozenset) else Controller.needs
