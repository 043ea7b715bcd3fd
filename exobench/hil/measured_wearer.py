"""The wearer on the bench, whose motion is known only as the run reaches it."""

import numpy as np

from exobench.hil.measured import MeasuredMotion
from exobench.scenarios.rig import Rig
from exobench.signals import Datasets, Vector
from exobench.wearers.prescribed import PrescribedWearer

_MOST_STEPS_AHEAD = 100


class MeasuredWearer(PrescribedWearer):
    """Keeps to the measured motion, and looks no further ahead than that is settled."""

    def __init__(self, rig: Rig, motion: MeasuredMotion) -> None:
        """`rig.motion` is `motion` with the joint offsets added."""
        self._motion = motion
        self._rate = rig.scenario.rates.physics_hz
        super().__init__(rig.intention(self._settled_times))

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        measured = self._motion.measured(times)[:, self.intention.columns].all(axis=1)
        table = {**super().drain(times, angle, strap_torque)}
        table["human/measured"] = np.asarray(measured, np.uint8), "1"
        if len(times):
            self._motion.forget(times[-1])
        return table

    def _settled_times(self, first: int) -> Vector:
        times = np.arange(first, first + _MOST_STEPS_AHEAD) / self._rate
        settled: Vector = times[self._motion.settled(times)]
        assert len(settled), "Session.step settles the motion first"
        return settled
