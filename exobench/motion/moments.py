"""The moments that the wearer's joints need without a device: recorded, or else estimated."""

import numpy as np

from exobench.motion.moment_model import MomentModel
from exobench.motion.recording import Recording
from exobench.signals import Datasets, Motion, Vector, moment_channel

_LONGEST_GAP_S = 0.1


class WearerMoments:
    """A recording's own moments where it has them, and the estimate at all other times."""

    def __init__(self, motion: Motion, joints: tuple[str, ...], mass_kg: float) -> None:
        self._joints = joints
        self._model = MomentModel(motion, mass_kg)
        self._recorded: dict[str, tuple[Vector, Vector]] = {}
        self._longest_gap = _LONGEST_GAP_S
        if isinstance(motion, Recording):
            stamps = (motion.stamps - motion.stamps[0]).round(9)
            self._longest_gap = max(_LONGEST_GAP_S, float(np.diff(stamps).max()) + 1e-6)
            for joint in joints:
                values = motion.columns.get(moment_channel(joint), np.empty(0))
                if (known := np.isfinite(values)).sum() > 1:
                    self._recorded[joint] = stamps[known], values[known]

    def datasets(self, times: Vector) -> Datasets:
        """The moments in N·m, where they are estimated, and the right leg's gait phase."""
        moments = np.empty((len(times), len(self._joints)))
        estimated = np.ones(moments.shape, np.uint8)
        phase = np.empty(0)
        if len(times):
            cycle = self._model.cycle(times)
            phase = np.where(cycle.walking > 0.5, cycle.phase("r"), np.nan)
            for column, joint in enumerate(self._joints):
                own = self._own(joint, times)
                estimated[:, column] = missing = np.isnan(own)
                if missing.any():
                    own = np.where(missing, self._model.moment(joint, times, cycle), own)
                moments[:, column] = own
        return {
            "human/moment": (moments, "N*m"),
            "human/moment_estimated": (estimated, "1"),
            "human/gait_phase": (phase, "1"),
        }

    def _own(self, joint: str, times: Vector) -> Vector:
        """The recording's moment, or NaN where it has none."""
        if joint not in self._recorded:
            return np.full(len(times), np.nan)
        stamps, values = self._recorded[joint]
        after = stamps.searchsorted(times).clip(1, len(stamps) - 1)
        bridged = stamps[after] - stamps[after - 1] <= self._longest_gap
        return np.where(bridged, np.interp(times, stamps, values, np.nan, np.nan), np.nan)
