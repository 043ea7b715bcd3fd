"""The measured wearer's effort, whose low-pass needs motion that is yet to come."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from exobench.motion import moment_model
from exobench.motion.moments import WearerMoments
from exobench.signals import Datasets, Motion, Vector
from exobench.sim.run_file import Sink
from exobench.wearers.intention import Intention
from exobench.wearers.low_pass import REACH_S, low_passed


class EffortSink:
    """A Sink that holds each block back until enough motion follows it, and sets /human/torque."""

    def __init__(self, file: Sink, intention: Intention, worn_kg: float | None = None) -> None:
        """With `worn_kg`, the mass of a worn device's wearer, it estimates their moments too."""
        self._file = file
        self._intention = intention
        self._past = _Past(intention.motion.joints)
        self._moments = None
        self._reach = REACH_S
        if worn_kg:
            self._moments = WearerMoments(cast(Motion, self._past), intention.joints, worn_kg)
            self._reach = moment_model.REACH_S
        self._waiting: deque[Datasets] = deque()

    def append(self, table: Datasets) -> None:
        self._waiting.append(table)
        if "time" in table:
            self._past.add(table["time"][0], table["human/pose"][0])
        self._release(self._reach)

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
                if times[-1] + followed_s > self._past.duration:
                    return
                table = {**table, **self._effort(times, table["straps/torque"][0])}
                self._past.forget(times[-1] - self._reach - REACH_S)
            elif "time" in table and self._moments:
                table = {**table, **self._moments.datasets(table["time"][0])}
            self._waiting.popleft()
            self._file.append(table)

    def _effort(self, times: Vector, strap_torque: Vector) -> Datasets:
        if self._moments:
            table = self._moments.datasets(times)
            return {**table, "human/torque": (table["human/moment"][0] + strap_torque, "N*m")}
        columns = self._intention.columns
        smooth = low_passed(lambda at: self._past.angles(at, columns), self._past.duration, times)
        return {"human/torque": (self._intention.limbs.torque(*smooth) + strap_torque, "N*m")}


class _Past:
    """The latest stretch of the wearer's pose, as the part of a Motion that the estimate reads."""

    channels = ()

    def __init__(self, joints: tuple[str, ...]) -> None:
        self.joints = joints
        self._times = np.empty(0)
        self._angles = np.empty((len(joints), 0))

    @property
    def duration(self) -> float:
        return float(self._times[-1])

    def add(self, times: Vector, pose: Vector) -> None:
        self._times = np.concatenate([self._times, times])
        self._angles = np.hstack([self._angles, pose.T])

    def forget(self, before: float) -> None:
        first = self._times.searchsorted(before)
        self._times = self._times[first:]
        self._angles = self._angles[:, first:]

    def angles(self, times: Vector, columns: Iterable[int]) -> Vector:
        return np.column_stack([np.interp(times, self._times, self._angles[k]) for k in columns])

    def kinematics(self, times: Vector) -> tuple[Vector]:
        return (self.angles(times, range(len(self.joints))),)
