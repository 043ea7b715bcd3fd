"""The wearer's own legs: their masses, and the torque that it takes to move them."""

import numpy as np

from exobench.plants import rods
from exobench.signals import GRAVITY, Vector

# Winter's table, as quoted: share of body mass, then centre of mass and radius of gyration about
# it as shares of the segment's length.
_THIGH, _SHANK, _FOOT = (0.100, 0.433, 0.323), (0.0465, 0.433, 0.302), (0.0145, 0.5, 0.475)
SHANK_AND_FOOT = (0.061, 0.606, 0.416)
SHANK_LENGTH = 0.246
# From each joint to the next, and to the ball of the foot, as x + iz in body heights.
_SPANS = (-0.245j, -SHANK_LENGTH * 1j, 0.085 - 0.039j)
_STOPS_DEG = ((-50.0, 140.0), (-20.0, 160.0), (-60.0, 50.0))
_SIGNS = (1, -1, 1)


class Limbs:
    """Legs that hang from a fixed pelvis. Without an ankle, the foot is part of the shank."""

    def __init__(self, mass: float, height: float, joints: tuple[str, ...]) -> None:
        self._sides = "".join(dict.fromkeys(joint[-1] for joint in joints))
        has_ankle = len(joints) == 3 * len(self._sides)
        table = (_THIGH, _SHANK, _FOOT) if has_ankle else (_THIGH, SHANK_AND_FOOT)
        self._segments = []
        for name, (share, along, gyration), span, stops in zip(
            ("thigh", "shank", "foot"), table, _SPANS, _STOPS_DEG, strict=False
        ):
            centre, length = along * span * height, abs(span) * height
            inertia = (share * mass * (gyration * length) ** 2,) * 3
            place, shape = (centre.real, 0, centre.imag), '<sphere radius="0.01"/>'
            self._segments.append(
                rods.Segment(name, share * mass, place, inertia, shape, length, stops)
            )

    @property
    def urdf(self) -> str:
        return rods.legs_urdf(self._segments, self._sides)

    def torque(self, angle: Vector, velocity: Vector, acceleration: Vector) -> Vector:
        """H(q) q̈ + C(q, q̇) q̇ + G(q) in N·m, for many rows at once, by Newton and Euler."""
        count = len(self._segments)
        q, v, a = (each.reshape(-1, count).T for each in (angle, velocity, acceleration))
        tilt = rate = gain = np.zeros(q.shape[1])
        origin = np.full(q.shape[1], 1j * GRAVITY)
        loads = []
        for k, segment in enumerate(self._segments):
            sign = _SIGNS[k]
            tilt, rate, gain = tilt + sign * q[k], rate + sign * v[k], gain + sign * a[k]
            turn, whirl = np.exp(1j * tilt), 1j * gain - rate**2
            centre, span = complex(*segment.centre[::2]) * turn, -1j * segment.length * turn
            force = segment.mass * (origin + whirl * centre)
            loads.append((force, segment.inertia[1] * gain + (centre.conj() * force).imag, span))
            origin = origin + whirl * span
        torque = np.empty(q.shape)
        below, moment = np.zeros_like(origin), np.zeros_like(tilt)
        for k in reversed(range(count)):
            force, own, span = loads[k]
            moment = moment + own + (span.conj() * below).imag
            below = below + force
            torque[k] = _SIGNS[k] * moment
        return torque.T.reshape(angle.shape)
