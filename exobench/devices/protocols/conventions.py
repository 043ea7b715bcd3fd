"""From vendors' units, angles and world frames to those of a Reading."""

from collections.abc import Sequence
from math import atan2, cos, hypot, isfinite, pi, remainder, sin, sqrt, tau

from exobench.devices.wire import Triple

Quaternion = tuple[float, float, float, float]

STANDARD_GRAVITY = 9.80665
ROUND_GRAVITY = 9.8
"""One g in the software of WitMotion and HiPNUC."""
DEGREE = pi / 180
_HALF = sqrt(0.5)


def vector(values: Sequence[float], scale: float = 1.0) -> Triple | None:
    """None unless all three are finite."""
    x, y, z = values
    return (x * scale, y * scale, z * scale) if isfinite(x + y + z) else None


def unit(values: Sequence[float], scale: float = 1.0) -> Quaternion | None:
    """Normalised. None if far from unit length, as from a filter that has not started."""
    w, x, y, z = values
    norm = hypot(w, x, y, z)
    return (w / norm, x / norm, y / norm, z / norm) if 0.9 < norm * scale < 1.1 else None


def from_euler(angles: Sequence[float], scale: float = 1.0) -> Quaternion | None:
    """Rz(yaw) Ry(pitch) Rx(roll), from roll, pitch and yaw in units of `scale` radians."""
    if (halves := vector(angles, scale / 2)) is None:
        return None
    cr, cp, cy = map(cos, halves)
    sr, sp, sy = map(sin, halves)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


def to_euler(quaternion: Quaternion) -> Triple:
    """Roll, pitch and yaw, from half sums and differences, which stay exact at ±90° of pitch."""
    w, x, y, z = quaternion
    total = atan2(x + z, w - y)
    difference = atan2(x - z, w + y)
    pitch = 2 * atan2(hypot(w + y, x - z), hypot(w - y, x + z)) - pi / 2
    return remainder(total + difference, tau), pitch, remainder(total - difference, tau)


def swap_ned_enu(quaternion: Quaternion) -> Quaternion:
    """The same attitude in the other of the worlds north-east-down and east-north-up."""
    w, x, y, z = quaternion
    return (-_HALF * (x + y), _HALF * (w + z), _HALF * (w - z), _HALF * (y - x))


def nwu_to_enu(quaternion: Quaternion) -> Quaternion:
    """An orientation in a north-west-up world, turned into the east-north-up one."""
    w, x, y, z = quaternion
    return (_HALF * (w - z), _HALF * (x - y), _HALF * (x + y), _HALF * (w + z))
