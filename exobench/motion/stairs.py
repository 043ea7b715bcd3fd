"""The stride on stairs, one foot to a step.

The poses are assumed, after the curves that Riener, Rabuffetti and Frigo (2002) describe for a
slope of 30°. The hip is measured from an upright pelvis, as in level gait.
"""

import numpy as np

from exobench.motion.spline import periodic_spline
from exobench.signals import Vector

# Percent of the stride from initial contact, then hip, knee and ankle in degrees.
_POSES = {
    "stairs-up": (
        (0, 52, 66, 14),
        (12, 42, 58, 18),
        (30, 18, 29, 10),
        (50, 3, 13, 6),
        (62, 4, 16, -16),
        (72, 24, 62, -4),
        (83, 50, 92, 11),
        (92, 57, 80, 13),
    ),
    "stairs-down": (
        (0, 14, 12, -21),
        (14, 13, 26, 8),
        (32, 7, 32, 19),
        (50, 11, 62, 29),
        (62, 23, 88, 16),
        (74, 32, 78, 1),
        (86, 26, 36, -13),
    ),
}


def stair_spline(action: str, contacts: Vector) -> Vector:
    """The periodic spline of six joints, with the right and left foot landing at `contacts`."""
    from scipy.interpolate import CubicSpline

    poses = np.array([*_POSES[action], (100, *_POSES[action][0][1:])])
    leg = CubicSpline(poses[:, 0] / 100, np.radians(poses[:, 1:]), bc_type="periodic")
    return periodic_spline(lambda phase: np.hstack([leg(phase - contact) for contact in contacts]))
