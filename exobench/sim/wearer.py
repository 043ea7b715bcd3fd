"""The wearer's true motion at the plant's joints, computed a block at a time."""

import numpy as np

from exobench.signals import Forecast, Motion, Vector

_BLOCK = 1000


class Wearer:
    """One who moves exactly as generated or recorded, whatever the straps do."""

    def __init__(self, motion: Motion, joints: tuple[str, ...], period: float) -> None:
        self.motion = motion
        self.columns = [motion.joints.index(joint) for joint in joints]
        self._period = period
        self._start = 0.0
        self._block = np.empty((0, 3, len(joints)))

    def states(self, times: Vector) -> Vector:
        """Angle, velocity and acceleration, of shape (times, 3, joints)."""
        return np.stack(self.motion.kinematics(times), axis=1)[:, :, self.columns]

    def truth(self, time: float) -> Forecast:
        """For the oracle. It is quick when calls come one period apart."""
        ticks = (time - self._start) / self._period
        row = round(ticks)
        if not 0 <= row < len(self._block) or abs(ticks - row) > 1e-4:
            self._start, row = time, 0
            self._block = self.states(time + np.arange(_BLOCK, dtype=np.float64) * self._period)
        return Forecast(*self._block[row])
