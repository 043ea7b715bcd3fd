"""The measured wearer's effort, whose low-pass needs motion that is yet to come."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from exobench.signals import Datasets, Vector
from exobench.sim.run_file import Sink
from exobench.wearers.limbs import Limbs
from exobench.wearers.low_pass import REACH_S, low_passed


class EffortSink:
    """A Sink that holds each block back until enough motion follows it, and sets /human/torque."""

    def __init__(self, file: Sink, limbs: Limbs, joints: int) -> None:
        self._file = file
        self._limbs = limbs
        self._waiting: deque[Datasets] = deque()
        self._times = np.empty(0)
        self._angles = np.empty((0, joints))

    def append(self, table: Datasets) -> None:
        self._waiting.append(table)
        if "time" in table:
            self._times = np.concatenate([self._times, table["time"][0]])
            self._angles = np.concatenate([self._angles, table["human/angle"][0]])
        self._release(REACH_S)

    def name_columns(self, dataset: str, joints: Sequence[str]) -> None:
        self._file.name_columns(dataset, joints)

    def close(self, status: str, message: str) -> None:
        try:
            self._release(0.0)
        finally:
            self._file.close(status, message)

    def _release(self, followed_s: float) -> None:
        """Write the blocks that are followed by this much motion."""
        while self._waiting:
            table = self._waiting[0]
            if "time" in table and len(times := table["time"][0]):
                if times[-1] + followed_s > self._times[-1]:
                    return
                own = self._limbs.torque(*low_passed(self._angles_at, self._times[-1], times))
                table = {**table, "human/torque": (own + table["straps/torque"][0], "N*m")}
                needed = self._times > times[-1] - 2 * REACH_S
                self._times = self._times[needed]
                self._angles = self._angles[needed]
            self._waiting.popleft()
            self._file.append(table)

    def _angles_at(self, times: Vector) -> Vector:
        return np.column_stack([np.interp(times, self._times, each) for each in self._angles.T])
