"""A fixed-base body in a PyBullet world of its own."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np

from exobench.errors import InputError, not_installed
from exobench.plants import urdf as markup
from exobench.plants.native_output import silenced
from exobench.signals import GRAVITY, Vector

try:
    with silenced():
        import pybullet
except ModuleNotFoundError:  # Scenarios must load without it, to score and train predictors.
    pybullet = None

_TORQUE = pybullet and pybullet.TORQUE_CONTROL
# A joint only sticks in the solver's few iterations if friction acts on the gear's heavier side.
_HEAVY_ROTOR_KG_M2 = 0.06


class Body:
    """Joints driven by torque alone, with PyBullet's hidden motors and damping taken out.

    Resetting joints does not reset the solver, and inverse dynamics keeps its first model, so each
    run and each parameter set needs a new Body.
    """

    carried_weight = 0.0

    def __init__(
        self, urdf: str, step: float, joints: Sequence[str] | None = None, *, gui: bool = False
    ) -> None:
        """`joints` are those that are driven, in the order of every vector. Default: all."""
        if pybullet is None:
            raise not_installed("pybullet", "The simulated leg")
        self.urdf = urdf
        self.channels: dict[str, float] = {}
        """The force under each sole in the last step, if it has any."""
        self.caught = False
        """Whether a harness has stopped its fall."""
        self.rotor_inertia: float | Vector = 0.0
        """What `inverse_dynamics` adds at each joint, in kg·m²."""
        if gui:
            _require_window()
        with silenced():
            client = self._client = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)
            pybullet.setGravity(0, 0, -GRAVITY, physicsClientId=client)
            pybullet.setPhysicsEngineParameter(
                fixedTimeStep=step, enableFileCaching=0, physicsClientId=client
            )
        body = self._body = self._load(urdf)
        links = range(pybullet.getNumJoints(body, physicsClientId=client))
        details = [pybullet.getJointInfo(body, link, physicsClientId=client) for link in links]
        self._index = {detail[1].decode(): detail[0] for detail in details}
        movable = [detail[0] for detail in details if detail[2] != pybullet.JOINT_FIXED]
        self._joints = [self._index[name] for name in joints] if joints else movable
        self.joints = tuple(details[j][1].decode() for j in self._joints)
        self.stops: list[tuple[float, float]] = [details[j][8:10] for j in self._joints]
        self.angle = [0.0] * len(self._joints)
        self.velocity = [0.0] * len(self._joints)
        self.steps = 0
        self.friction: list[float] = []
        """The Coulomb friction of `gear`, joint by joint for each step, until it is cleared."""
        self._rotors: int | None = None
        self._rubs_rotor: list[bool] = []
        """For each joint, on which side of the gear friction acts. Empty without friction."""
        self._spindles = list(range(len(self._joints)))
        self._brake(body, movable, [0.0] * len(movable))
        if gui:
            pybullet.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0, physicsClientId=client)
            pybullet.resetDebugVisualizerCamera(1.1, 0, -5, (0, 0, -0.4), physicsClientId=client)

    def gear(self, rotor_inertia: float | Vector, friction: float | Vector) -> None:
        """Give each joint a rotor, in kg·m², and Coulomb friction that can stick, in N·m.

        PyBullet has no rotor inertia, so the rotors are a second body, geared to the joints.
        """
        client = self._client
        self.rotor_inertia = rotor_inertia
        inertias = np.full(len(self._joints), rotor_inertia, float)
        grips = np.full(len(self._joints), friction, float)
        heavy = inertias > _HEAVY_ROTOR_KG_M2
        if inertias.any():
            self._rotors = self._load(_rotors_urdf(inertias.tolist()))
            self._brake(self._rotors, self._spindles, (grips * heavy).tolist())
            for spindle in np.flatnonzero(inertias).tolist():
                ends = self._body, self._joints[spindle], self._rotors, spindle
                frames = (0, 1, 0), (0, 0, 0), (0, 0, 0)
                tie = pybullet.createConstraint(
                    *ends, pybullet.JOINT_GEAR, *frames, physicsClientId=client
                )
                pybullet.changeConstraint(
                    tie, gearRatio=-1, erp=0, maxForce=1e9, physicsClientId=client
                )
            self._spin_rotors()
        if grips.any():
            self._rubs_rotor = heavy.tolist()
            self._brake(self._body, self._joints, (grips * ~heavy).tolist())
        if inertias.any() or grips.any():
            # At its default the solver stops while the gears still slip.
            pybullet.setPhysicsEngineParameter(
                solverResidualThreshold=1e-16, physicsClientId=client
            )

    def place(self, angle: Sequence[float], velocity: Sequence[float]) -> None:
        """Set the state, kept within the joint stops."""
        self.angle = [min(max(q, lo), hi) for q, (lo, hi) in zip(angle, self.stops, strict=True)]
        self.velocity = list(velocity)
        for joint, q, v in zip(self._joints, self.angle, velocity, strict=True):
            pybullet.resetJointState(self._body, joint, q, v, physicsClientId=self._client)
        self._spin_rotors()

    def step(self, torque: Sequence[float]) -> None:
        """Apply the total joint torque for one step: PyBullet forgets it afterwards."""
        angle = []
        velocity = []
        for q, v, _, _ in self._advance(self._joints, torque):
            angle.append(q)
            velocity.append(v)
        self.angle = angle
        self.velocity = velocity

    def drain(self) -> dict[str, Any]:
        """Its own datasets for the steps since the last call: (rows, unit) by name."""
        return {}

    def link_energies(self) -> tuple[float, float]:
        """The links' kinetic and potential energy, in J."""
        kinetic = potential = 0.0
        for link in self._index.values():
            mass, _, inertia, *_ = pybullet.getDynamicsInfo(self._body, link, self._client)
            centre, turn, *_, linear, angular = pybullet.getLinkState(
                self._body, link, 1, 1, self._client
            )
            spin = angular @ np.reshape(pybullet.getMatrixFromQuaternion(turn), (3, 3))
            kinetic += (mass * np.dot(linear, linear) + np.dot(inertia, spin**2)) / 2
            potential += mass * GRAVITY * centre[2]
        return kinetic, potential

    def _load(self, urdf: str) -> int:
        client = self._client
        with silenced(), TemporaryDirectory() as folder:
            path = Path(folder, "plant.urdf")
            path.write_text(urdf, encoding="utf-8")
            body: int = pybullet.loadURDF(
                str(path),
                useFixedBase=True,
                flags=pybullet.URDF_USE_INERTIA_FROM_FILE,
                physicsClientId=client,
            )
        for link in range(-1, pybullet.getNumJoints(body, physicsClientId=client)):
            pybullet.changeDynamics(
                body, link, linearDamping=0, angularDamping=0, physicsClientId=client
            )
        return body

    def _brake(self, body: int, joints: list[int], torque: list[float]) -> None:
        pybullet.setJointMotorControlArray(
            body,
            joints,
            pybullet.VELOCITY_CONTROL,
            forces=torque,
            physicsClientId=self._client,
        )

    def _spin_rotors(self) -> None:
        if self._rotors is not None:
            for spindle, speed in enumerate(self.velocity):
                pybullet.resetJointState(self._rotors, spindle, 0, speed, self._client)

    def _advance(self, joints: list[int], forces: Sequence[float]) -> Any:
        client = self._client
        try:
            # Keywords would take as long as the call. Torque control ignores targets and gains.
            pybullet.setJointMotorControlArray(
                self._body, joints, _TORQUE, forces, forces, forces, forces, forces, client
            )
            pybullet.stepSimulation(client)
            states = pybullet.getJointStates(self._body, joints, client)
            if self._rubs_rotor:
                self._log_friction(states)
            self.steps += 1
            return states
        except pybullet.error:
            if pybullet.isConnected(client):
                raise
            raise KeyboardInterrupt from None  # Closing the window is the user's way to stop.

    def _log_friction(self, states: Any) -> None:
        sides = self._rubs_rotor
        rotors = states
        if True in sides:
            rotors = pybullet.getJointStates(self._rotors, self._spindles, self._client)
        self.friction += [(rotors if side else states)[j][3] for j, side in enumerate(sides)]

    def inverse_dynamics(self, angle: Vector, velocity: Vector, acceleration: Vector) -> Vector:
        """H(q) q̈ + C(q, q̇) q̇ + G(q), in N·m."""
        # Lists, because PyBullet reads them faster than arrays.
        try:
            q = angle.tolist()
            v = velocity.tolist()
            a = acceleration.tolist()
        except AttributeError:
            q = list(angle)
            v = list(velocity)
            a = list(acceleration)
        torque = np.array(pybullet.calculateInverseDynamics(self._body, q, v, a, 0, self._client))
        if isinstance(self.rotor_inertia, np.ndarray) or self.rotor_inertia:
            torque += self.rotor_inertia * np.asarray(acceleration)
        return torque

    def equation_of_motion(self) -> tuple[Any, Any]:
        """H(q), and C(q, q̇) q̇ + G(q), of the links in their present state."""
        rest = [0.0] * len(self.angle)
        return (
            pybullet.calculateMassMatrix(self._body, self.angle, 0, self._client),
            pybullet.calculateInverseDynamics(
                self._body, self.angle, self.velocity, rest, 0, self._client
            ),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if pybullet.isConnected(self._client):
            with silenced():
                pybullet.disconnect(self._client)


def _rotors_urdf(inertias: list[float]) -> str:
    nowhere = (0.0, 0.0, 0.0)
    free = markup.Freedom("continuous", (0, 1, 0), 0, -1)
    parts = [markup.link("stator", 1, nowhere, (1, 1, 1))]
    for number, inertia in enumerate(inertias):
        name = f"rotor_{number}"
        parts.append(markup.link(name, 1, nowhere, (inertia or 1.0,) * 3))
        parts.append(markup.joint(name, "stator", name, nowhere, free))
    return markup.robot("rotors", parts)


def _require_window() -> None:
    """PyBullet ends the whole process if it cannot open a window, so a child tries first."""
    trial = "import pybullet as p; print('opened', p.connect(p.GUI)); p.disconnect()"
    if b"opened 0" not in subprocess.run([sys.executable, "-c", trial], capture_output=True).stdout:
        raise InputError(
            "The PyBullet window needs a display with OpenGL, and none could be opened."
            " Leave out --gui: report.html has an animation."
        )
