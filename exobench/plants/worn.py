"""What a worn device has besides drives: passive joints, and springs across its joints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from exobench.errors import InputError
from exobench.plants.actuator import DriveFigures, Drives, at_joints
from exobench.plants.straps import Straps
from exobench.settings import Settings
from exobench.signals import JOINTS, Vector


class Spring(Settings):
    """A torsion spring across a joint, beside any drive."""

    stiffness_nm_per_rad: float = Field(gt=0, le=5000)
    """Its torque for each radian away from `rest_deg`."""
    rest_deg: float = Field(0.0, ge=-180, le=180)
    """The angle at which it gives no torque."""
    resists: Literal["both", "flexion", "extension"] = "both"
    """With "flexion" (ankle: dorsiflexion) it is slack below `rest_deg`, and with "extension"
    above it."""

    def torque(self, angle: float) -> float:
        """−k (q − q₀) in N·m, or 0 while it is slack."""
        stretch = angle - math.radians(self.rest_deg)
        slack = self.resists == ("flexion" if stretch < 0 else "extension")
        return 0.0 if slack else -self.stiffness_nm_per_rad * stretch


def check_strap_step(straps: Straps, inertia: Vector, step: float) -> None:
    """Refuse links so light that the straps would shake them apart at this physics step.

    With the mass matrix's least eigenvalue I, the step h is stable while K h² + 2 D h < 4 I.
    """
    lightest = float(np.linalg.eigvalsh(inertia)[0])
    stiffness = straps.stiffness_nm_per_rad
    damping = straps.damping_nms_per_rad
    least_hz = (damping + math.sqrt(damping**2 + 4 * stiffness * lightest)) / (4 * lightest)
    if least_hz * step >= 1:
        raise InputError(
            f"A link of the device has only {lightest:.2g} kg·m², which is too light for these"
            f" straps at a step of {1000 * step:g} ms. Raise rates.physics_hz to"
            f" {1000 * math.ceil(1.5 * least_hz / 1000)}, or lower straps.damping_nms_per_rad."
        )


def without_drives(figures: DriveFigures, passive: Sequence[str] | None) -> DriveFigures:
    """The figures with no rotor and no friction at the `passive` joints."""
    if not (passive and figures.dynamic):
        return figures
    if not figures.rigid:
        raise InputError("plant.passive goes with neither backlash nor a series spring.")
    driven = [joint not in passive for joint in JOINTS]
    tables: dict[str, Any] = {
        key: dict(zip(JOINTS, at_joints(getattr(figures, key), JOINTS) * driven, strict=True))
        for key in ("rotor_inertia_kg_m2", "coulomb_friction_nm", "viscous_friction_nms_per_rad")
    }
    return figures._replace(**tables)


class WornDrives:
    """Other drives, which get no command at the passive joints, with springs beside them."""

    def __init__(
        self,
        drives: Drives,
        joints: Sequence[str],
        passive: Sequence[str],
        springs: Mapping[str, Spring],
    ) -> None:
        self._drives = drives
        self._driven = [joint not in passive for joint in joints]
        self._springs = [springs.get(joint) for joint in joints]
        self._log: list[float] = []
        self.torque = drives.torque

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        command = [own if on else 0.0 for own, on in zip(command, self._driven, strict=True)]
        output = self._drives.step(command, angle, velocity)
        self.torque = self._drives.torque
        springs = [s.torque(q) if s else 0.0 for s, q in zip(self._springs, angle, strict=True)]
        self._log += springs
        return [drive + spring for drive, spring in zip(output, springs, strict=True)]

    def drain(self) -> dict[str, Any]:
        springs = np.array(self._log).reshape(-1, len(self._springs))
        self._log.clear()
        return self._drives.drain() | {"exo/spring": (springs, "N*m")}
