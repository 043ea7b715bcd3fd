"""The wearer's own legs: their masses, and the torque that it takes to move them."""

import numpy as np

from exobench.plants import rods, urdf
from exobench.signals import GRAVITY, Vector

# Winter's table, as quoted: fraction of body mass, then centre of mass and radius of gyration about
# it as fractions of the segment's length.
_THIGH = (0.100, 0.433, 0.323)
_SHANK = (0.0465, 0.433, 0.302)
_FOOT = (0.0145, 0.5, 0.475)
SHANK_AND_FOOT = (0.061, 0.606, 0.416)
SHANK_LENGTH = 0.246
# From each joint to the next, and to the ball of the foot, as x + iz in body heights.
SEGMENT_SPANS = (-0.245j, -SHANK_LENGTH * 1j, 0.085 - 0.039j)
_STOPS_DEG = ((-50.0, 140.0), (-20.0, 160.0), (-60.0, 50.0))
_PARTS = ("hip", "knee", "ankle")
_SIGNS = (1, -1, 1)


class Limbs:
    """Legs that hang from a fixed pelvis. Without an ankle, the foot is part of the shank.

    Vectors are in the order of `joints`, which may be any. The other joints are held straight.
    """

    def __init__(self, mass: float, height: float, joints: tuple[str, ...]) -> None:
        self._sides = "".join(dict.fromkeys(joint[-1] for joint in joints))
        has_ankle = any(joint.startswith("ankle") for joint in joints)
        table = (_THIGH, _SHANK, _FOOT) if has_ankle else (_THIGH, SHANK_AND_FOOT)
        chain = [f"{part}_{side}" for side in self._sides for part in _PARTS[: len(table)]]
        self._columns = [chain.index(joint) for joint in joints]
        self._held = [joint for joint in chain if joint not in joints]
        self._segments = []
        for name, (fraction, along, gyration), span, stops in zip(
            ("thigh", "shank", "foot"), table, SEGMENT_SPANS, _STOPS_DEG, strict=False
        ):
            centre = along * span * height
            length = abs(span) * height
            inertia = (fraction * mass * (gyration * length) ** 2,) * 3
            place = (centre.real, 0, centre.imag)
            shape = '<sphere radius="0.01"/>'
            self._segments.append(
                rods.BodySegment(name, fraction * mass, place, inertia, shape, length, stops)
            )

    @property
    def urdf(self) -> str:
        """The legs as a body, in which only `joints` move."""
        return urdf.fix_joints(rods.legs_urdf(self._segments, self._sides), self._held)

    def torque(self, angle: Vector, velocity: Vector, acceleration: Vector) -> Vector:
        """H(q) q̈ + C(q, q̇) q̇ + G(q) in N·m, for many rows at once, by Newton and Euler."""
        count = len(self._segments)
        legs = np.zeros((3, *angle.shape[:-1], count * len(self._sides)))
        legs[..., self._columns] = angle, velocity, acceleration
        q, v, a = (each.reshape(-1, count).T for each in legs)
        tilt = rate = gain = np.zeros(q.shape[1])
        origin = np.full(q.shape[1], 1j * GRAVITY)
        loads = []
        for k, segment in enumerate(self._segments):
            sign = _SIGNS[k]
            tilt = tilt + sign * q[k]
            rate = rate + sign * v[k]
            gain = gain + sign * a[k]
            turn = np.exp(1j * tilt)
            whirl = 1j * gain - rate**2
            centre = complex(*segment.centre[::2]) * turn
            span = -1j * segment.length * turn
            force = segment.mass * (origin + whirl * centre)
            loads.append((force, segment.inertia[1] * gain + (centre.conj() * force).imag, span))
            origin = origin + whirl * span
        torque = np.empty(q.shape)
        below = np.zeros_like(origin)
        moment = np.zeros_like(tilt)
        for k in reversed(range(count)):
            force, own, span = loads[k]
            moment = moment + own + (span.conj() * below).imag
            below = below + force
            torque[k] = _SIGNS[k] * moment
        return torque.T.reshape(legs.shape[1:])[..., self._columns]
