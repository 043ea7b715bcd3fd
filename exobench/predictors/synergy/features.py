"""What the experts know of a moment, as seen from each leg."""

from itertools import pairwise

import numpy as np

from exobench.signals import Vector

_LAGS = (0, 1, 2, 3, 5, 8, 12, 18, 27, 40)
PAST = np.arange(_LAGS[-1] + 1)
"""How many steps back each row of a history lies."""
LEGS = np.array([[0, 1, 2, 3, 4, 5], [3, 4, 5, 0, 1, 2]])
"""A leg's own joints, then the other's. Thus each leg learns from both."""


def _taps() -> Vector:
    """The angle, its mean speed between each two lags, and its acceleration, all of like size."""
    unit = np.eye(len(PAST))
    speeds = [(unit[new] - unit[old]) / (old - new) for new, old in pairwise(_LAGS)]
    return np.degrees([unit[0] / 10, *speeds, 2 * (unit[0] - 2 * unit[1] + unit[2])])


_TAPS = _taps()
WIDTH = len(_TAPS) * LEGS.shape[1]
_BY_LEG = np.arange(WIDTH).reshape(len(_TAPS), -1)[:, LEGS].swapaxes(0, 1).reshape(-1, WIDTH)
"""Where each leg's features lie among those of all joints."""


def features(history: Vector) -> Vector:
    """The features of a moment, from its history.

    From angles of shape (..., PAST, joints) to (..., legs, WIDTH).
    """
    return (_TAPS @ history).reshape(*history.shape[:-2], WIDTH).take(_BY_LEG, axis=-1)
