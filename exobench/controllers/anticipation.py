"""How near a predicted gait event is."""

import math

_NEXT_STRIDE_S = 0.35


class Anticipation:
    """Rises smoothly from 0 to 1 over the `ahead` seconds before an event is due.

    It waits as long again for an event that is late, and then falls back. However the prediction
    jumps or vanishes, it moves no faster than on its way up.
    """

    def __init__(self, ahead: float, period: float) -> None:
        self._ahead = ahead
        self._step = period / ahead
        self._due = -math.inf
        self._level = 0.0

    def advance(self, time: float, due: float) -> float:
        """The nearness at this tick. `due` is NaN while there is no prediction."""
        # A predictor turns to the next stride once its time has passed, event or no event.
        waiting = abs(time - self._due) < self._ahead and due > self._due + _NEXT_STRIDE_S
        if not waiting:
            self._due = due
        step = self._step if abs(time - self._due) < self._ahead else -self._step
        self._level = level = min(max(self._level + step, 0.0), 1.0)
        return level * level * (3 - 2 * level)
