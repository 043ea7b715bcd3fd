"""How wrong the recent references were, as the late samples reveal it."""

import math
from collections import deque
from collections.abc import Sequence

from exobench.runtime.blend import FlatState
from exobench.signals import Sample

_KEPT_S = 3.0
_RISE_S = 0.03
_FALL_S = 0.25


class ForecastErrors:
    """Holds each sample against the reference that was made for its time, before it arrived.

    A mean square follows a larger error within a few samples, and forgets it more slowly.
    """

    def __init__(self, joints: Sequence[str], period: float, sample_period: float) -> None:
        self._joints = joints
        self._period = period
        self._sample_period = sample_period
        self._rise = -math.expm1(-sample_period / _RISE_S)
        self._fall = -math.expm1(-sample_period / _FALL_S)
        self._made: deque[tuple[float, FlatState, list[float]]] = deque(
            maxlen=math.ceil(_KEPT_S / period)
        )
        self._newest = [math.nan] * len(joints)
        self._squares = [0.0] * len(joints)
        self._hold_squares = [0.0] * len(joints)
        self.evidence_s = 0.0
        """How long a stretch of samples the errors rest on."""
        self.rms = [0.0] * len(joints)
        """Each joint's recent error, in radians."""

    @property
    def hold_rms(self) -> list[float]:
        """The error that the newest sample itself would have had as the reference."""
        return [math.sqrt(square) for square in self._hold_squares]

    def keep(self, target: float, reference: FlatState) -> None:
        """Remember this tick's reference, which is meant for the time `target`."""
        self._made.append((target, reference, self._newest))

    def observe(self, sample: Sample) -> None:
        """Score a sample that has just arrived. One without angles is passed over."""
        if sample.values.keys().isdisjoint(self._joints):
            return
        angles = [sample.values.get(joint, math.nan) for joint in self._joints]
        self._score(sample.time, angles)
        pairs = zip(angles, self._newest, strict=True)
        self._newest = [new if math.isfinite(new) else old for new, old in pairs]

    def forget(self) -> None:
        """Ask for new evidence, since the samples have stopped."""
        self.evidence_s = 0.0

    def _score(self, time: float, angles: list[float]) -> None:
        if not (self._made and math.isfinite(time)):
            return
        back = max(round((self._made[-1][0] - time) / self._period), 0)
        if back >= len(self._made):
            return
        target, reference, held = self._made[-1 - back]
        for joint, angle in enumerate(angles):
            expected = reference[joint] + (time - target) * reference[len(angles) + joint]
            self._follow(self._squares, joint, expected - angle)
            self._follow(self._hold_squares, joint, held[joint] - angle)
        self.rms = [math.sqrt(square) for square in self._squares]
        self.evidence_s += self._sample_period

    def _follow(self, squares: list[float], joint: int, error: float) -> None:
        if math.isfinite(change := error * error - squares[joint]):
            squares[joint] += change * (self._rise if change > 0 else self._fall)
