"""Two legs that carry the wearer on a moving belt, with the pelvis on slides in a harness."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from exobench.plants import urdf
from exobench.plants.body import Body, pybullet
from exobench.plants.exoskeleton import SOLE_RADIUS, Exoskeleton
from exobench.settings import Settings
from exobench.signals import GRAVITY, PRESSURES, Vector

_SLIDES = ("pelvis_x", "pelvis_z")
_TRAVEL = 1000.0
_SLIGHT_KG = 1e-4
_BELT_HZ = 100
_ROPE_N_PER_M = 20_000.0
_ROPE_NS_PER_M = 1500.0

JointName = Literal["hip_r", "knee_r", "ankle_r", "hip_l", "knee_l", "ankle_l"]


class TreadmillSettings(Settings):
    """The belt and the harness of the full-leg plant. Contact and tether values are assumptions."""

    weight_support: float = Field(0.0, ge=0, le=0.95)
    """The fraction of the wearer's weight that the harness carries."""
    belt_speed_m_s: float | None = Field(None, ge=0, le=8)
    """A constant speed. Default: the protocol's, the recording's belt_speed, or an estimate."""
    match_belt: bool = True
    """Scale the protocol's or the recording's speed to these legs, so that the feet do not skid."""
    fit_offsets: bool = True
    """Add a constant to each of the wearer's angles, so that feet stand flat and swing clear."""
    offsets_deg: dict[JointName, float] = Field(default_factory=dict)
    """Offsets that you know, such as { ankle_r = -5 }. Only the others are fitted."""
    friction: float = Field(0.3, ge=0, le=2)
    """Between sole and belt. Walking needs 0.2. With much more, a scuffed foot trips the wearer,
    who never takes a recovery step."""
    contact_stiffness_n_per_m: float = Field(50_000.0, ge=1000, le=1e7)
    """Of each heel and toe."""
    contact_damping_ns_per_m: float = Field(1000.0, ge=0, le=1e5)
    """Of each heel and toe."""
    tether_stiffness_n_per_m: float = Field(2000.0, ge=0, le=1e6)
    """Holds the pelvis over the middle of the belt."""
    tether_damping_ns_per_m: float = Field(300.0, ge=0, le=1e4)
    """Damps the pelvis, fore and aft."""
    catch_m: float = Field(0.25, gt=0, le=2)
    """The harness catches a pelvis that sinks this far below upright standing."""


def mount(exoskeleton: Exoskeleton, wearer_kg: float, support: float = 0.0) -> str:
    """The URDF with slides under a fixed frame, the wearer's mass at the pelvis, and soles.

    The supported part of that mass rides on the carriage, which does not rise or fall. A constant
    lift would leave its inertia, and the body would hop as on the moon.
    """
    text = exoskeleton.urdf
    nowhere = (0.0, 0.0, 0.0)
    pelvis = urdf.root_link(text)
    slight = (_SLIGHT_KG,) * 3

    def slide(axis: urdf.Xyz) -> urdf.Freedom:
        return urdf.Freedom("prismatic", axis, -_TRAVEL, _TRAVEL)

    parts = [
        urdf.link("treadmill_frame", _SLIGHT_KG, nowhere, slight),
        urdf.link("treadmill_carriage", support * wearer_kg + _SLIGHT_KG, nowhere, slight),
        urdf.link("treadmill_wearer", (1 - support) * wearer_kg, nowhere, (1, 1, 1)),
        urdf.joint(_SLIDES[0], "treadmill_frame", "treadmill_carriage", nowhere, slide((1, 0, 0))),
        urdf.joint(_SLIDES[1], "treadmill_carriage", "treadmill_wearer", nowhere, slide((0, 0, 1))),
        urdf.joint("treadmill_seat", "treadmill_wearer", pelvis, nowhere, None),
    ]
    ball = f'    <collision><geometry><sphere radius="{SOLE_RADIUS}"/></geometry></collision>\n'
    frames = urdf.frames(text)
    links = urdf.joint_links(text)
    for leg in exoskeleton.legs:
        ankle = f"ankle_{leg.side}"
        for name, point in (("heel", leg.heel), ("toe", leg.toe)):
            sole = f"sole_{name}_{leg.side}"
            x, y, z = frames[ankle][:3, :3].T @ (point.real, 0, point.imag)
            parts.append(urdf.link(sole, _SLIGHT_KG, nowhere, (1e-8,) * 3, ball))
            parts.append(urdf.joint(sole, links[ankle][1], sole, (x, y, z), None))
    return urdf.extend(text, parts)


class TreadmillBody(Body):
    """The belt's surface is z = 0. `belt` gives its speed, in m/s, at some times."""

    def __init__(
        self,
        exoskeleton: Exoskeleton,
        wearer_kg: float,
        settings: TreadmillSettings,
        belt: Callable[[Vector], Vector],
        step: float,
        *,
        gui: bool = False,
    ) -> None:
        support = settings.weight_support
        super().__init__(mount(exoskeleton, wearer_kg, support), step, exoskeleton.joints, gui=gui)
        self._exoskeleton = exoskeleton
        self._settings = settings
        self._step = step
        carried = (1 - support) * wearer_kg + urdf.total_mass(exoskeleton.urdf)
        self.carried_weight = GRAVITY * carried
        self._all = self._joints + [self._index[name] for name in _SLIDES]
        self._soles = {self._index[f"sole_{name}"]: k for k, name in enumerate(PRESSURES)}
        self._tether = settings.tether_stiffness_n_per_m, settings.tether_damping_ns_per_m
        self._caught_below = self._height([0.0] * len(self._joints)) - settings.catch_m
        self._pelvis = (0.0, 0.0, 0.0, 0.0)
        self._belt_speeds = belt
        self._speed = 0.0
        self._coming: list[float] = []
        self._count = 0
        self._hold = max(round(1 / _BELT_HZ / step), 1)
        self._log: list[float] = []
        self.channels = dict.fromkeys(PRESSURES, 0.0)
        self._belt = self._lay_belt()
        if gui:
            client = self._client
            pybullet.resetDebugVisualizerCamera(1.6, 0, -5, (0, 0, 0.5), physicsClientId=client)

    def place(self, angle: Sequence[float], velocity: Sequence[float]) -> None:
        """Before the first step, it also stands the lowest sole on the belt."""
        super().place(angle, velocity)
        if self._count == 0:
            height = self._height(self.angle)
            self._pelvis = (0.0, 0.0, height, 0.0)
            pybullet.resetJointState(self._body, self._all[-1], height, 0, self._client)

    def step(self, torque: Sequence[float]) -> None:
        if self._count % self._hold == 0:
            self._drive_belt()
        self._count += 1
        x, forward, z, upward = self._pelvis
        stiffness, damping = self._tether
        pull = -stiffness * x - damping * forward
        lift = 0.0
        if self.caught or z < self._caught_below:
            self.caught = z < self._caught_below
            rope = _ROPE_N_PER_M * (self._caught_below - z) - _ROPE_NS_PER_M * upward
            lift = max(rope, 0.0) if self.caught else 0.0
        *states, along, up = self._advance(self._all, [*torque, pull, lift])
        self.angle = [state[0] for state in states]
        self.velocity = [state[1] for state in states]
        self._pelvis = along[0], along[1], up[0], up[1]
        pressure = [0.0] * len(PRESSURES)
        friction = [0.0] * len(PRESSURES)
        for contact in pybullet.getContactPoints(self._body, self._belt, -2, -2, self._client):
            sole = self._soles[contact[3]]
            pressure[sole] += contact[9]
            friction[sole] += contact[10] * contact[11][0] + contact[12] * contact[13][0]
        self.channels = dict(zip(PRESSURES, pressure, strict=True))
        self._log += (*pressure, x, z, pull, lift, self._speed, *friction)

    def drain(self) -> dict[str, Any]:
        rows = np.fromiter(self._log, float).reshape(-1, 2 * len(PRESSURES) + 5)
        self._log.clear()
        pressure = rows[:, :4]
        return {
            "ground/force": (pressure[:, ::2] + pressure[:, 1::2], "N"),
            "ground/pressure": (pressure, "N"),
            "ground/friction": (rows[:, 9:], "N"),
            "pelvis/position": (rows[:, 4:6], "m"),
            "harness/force": (rows[:, 6:8], "N"),
            "belt/speed": (rows[:, 8], "m/s"),
        }

    def _height(self, angle: Sequence[float]) -> float:
        """Where the vertical slide is when the lowest sole touches the belt."""
        frames = urdf.frames(self._exoskeleton.urdf)
        poses = np.reshape(angle, (-1, 3))
        return SOLE_RADIUS - min(
            frames[f"hip_{leg.side}"][2, 3] + leg.points(pose)[2:].imag.min()
            for leg, pose in zip(self._exoskeleton.legs, poses, strict=True)
        )

    def _lay_belt(self) -> int:
        client = self._client
        settings = self._settings
        plane = pybullet.createCollisionShape(pybullet.GEOM_PLANE, physicsClientId=client)
        # A massless multibody keeps its velocity. A rigid body (maximal coordinates) does not.
        belt: int = pybullet.createMultiBody(0, plane, physicsClientId=client)
        pybullet.changeDynamics(
            belt, -1, lateralFriction=1, linearDamping=0, angularDamping=0, physicsClientId=client
        )
        for link in self._index.values():
            if link in self._soles:
                pybullet.changeDynamics(
                    self._body,
                    link,
                    lateralFriction=settings.friction,
                    contactStiffness=settings.contact_stiffness_n_per_m,
                    contactDamping=settings.contact_damping_ns_per_m,
                    physicsClientId=client,
                )
            else:
                pybullet.setCollisionFilterGroupMask(self._body, link, 0, 0, client)
        return belt

    def _drive_belt(self) -> None:
        if not self._coming:
            times = (
                self._count + self._hold * np.arange(2 * _BELT_HZ, dtype=np.float64)
            ) * self._step
            self._coming = self._belt_speeds(times)[::-1].tolist()
        self._speed = self._coming.pop()
        pybullet.resetBaseVelocity(self._belt, (-self._speed, 0, 0), (0, 0, 0), self._client)
