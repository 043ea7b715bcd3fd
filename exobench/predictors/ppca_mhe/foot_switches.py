"""Initial contact and toe off from foot switches or pressure under the feet."""

import math
from collections.abc import Collection, Iterator, Mapping

from exobench.signals import STANCE_N, GaitEvent, Sample

_BOUNCE_S = 0.12
"""A change counts only if the foot had been as it was for this long."""
_LONGEST_GAP_S = 0.07
"""Between samples further apart than this, a change cannot be timed."""


class FootSwitches:
    """A detector of gait events in the signals from under the feet.

    Reads `contact_r` (0 or 1), or else `heel_r` and `toe_r` in N, and the left ones.
    """

    def __init__(self, channels: Collection[str]) -> None:
        self.sides = [s for s in "rl" if _stands(dict.fromkeys(channels, 0.0), s) is not None]
        self._last: dict[str, tuple[float, bool]] = {}
        self._changed = dict.fromkeys(self.sides, -math.inf)

    def events(self, sample: Sample) -> Iterator[GaitEvent]:
        """The events since the sample before, each timed halfway between the two."""
        for side in self.sides:
            stands = _stands(sample.values, side)
            before, stood = self._last.get(side, (-math.inf, stands))
            if stands is None or sample.time <= before:
                continue
            self._last[side] = sample.time, stands
            if stands != stood:
                settled = sample.time - self._changed[side] > _BOUNCE_S
                self._changed[side] = sample.time
                if settled and sample.time - before < _LONGEST_GAP_S:
                    name = f"{'ic' if stands else 'to'}_{side}"
                    yield GaitEvent((before + sample.time) / 2, name)


def _stands(values: Mapping[str, float], side: str) -> bool | None:
    if math.isfinite(contact := values.get(f"contact_{side}", math.nan)):
        return contact > 0.5
    force = values.get(f"heel_{side}", math.nan) + values.get(f"toe_{side}", math.nan)
    return force > STANCE_N if math.isfinite(force) else None
