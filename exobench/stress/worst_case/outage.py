"""The outage that a worst-case search adds to a link: how long it may be, and when it falls."""

import math
from typing import NamedTuple

from exobench.errors import InputError
from exobench.motion.strides import find_strides
from exobench.scenarios.build import resolve
from exobench.scenarios.schema import Scenario

SWING_MS = 400.0
LONGEST_MS = 60_000.0
_AFTERMATH_S = 1.0
"""The peak often comes when data return, so the run must go on for this long after an outage."""
_MARGIN_MS = 100.0


class Placement(NamedTuple):
    """When an outage begins."""

    start_s: float
    landmark: str
    """What phase 0 is."""
    duration_s: float | None
    """The run's length, if it has to grow to hold the outage."""


def timeout_ms(scenario: Scenario, link: str) -> float:
    """An outage longer than this is sure to make the supervisor time out."""
    timeout: float = getattr(scenario.safety, f"{link}_timeout_ms")
    if link != "sensor":
        return timeout
    # A sensor clock that is ahead makes its data look fresher than they are.
    drift_ms = scenario.imu.clock_drift_ppm * (scenario.duration_s or 0) / 1000
    return timeout + max(scenario.imu.clock_offset_ms + max(drift_ms, 0), 0)


def longest_outage_ms(scenario: Scenario, link: str) -> float:
    """Long enough for the supervisor to time out and fade out, and at least a swing phase."""
    needed = timeout_ms(scenario, link) + 1000 * scenario.safety.fade_s + _MARGIN_MS
    return max(needed, SWING_MS) if needed <= LONGEST_MS else SWING_MS


def place_outage(
    scenario: Scenario, phase: float, stride: int, length_ms: float, *, any_motion: bool
) -> Placement:
    """At `phase` of the whole `stride` (0 is the first) after settling.

    Generated gait is lengthened to hold the outage. In a recording it comes earlier instead.
    With `any_motion`, the scored time stands in for the stride of a wearer who takes none.
    """
    scenario, motion = resolve(scenario)
    settle = scenario.settle_s
    end = scenario.duration_s
    assert settle is not None and end is not None
    spans, landmark = find_strides(motion, scenario.plant.joints[0][-1], end)
    tail = SWING_MS / 1000 + _AFTERMATH_S
    usable = [(start, stop) for start, stop in spans if settle <= start and stop + tail <= end]
    needed = length_ms / 1000 + _AFTERMATH_S
    latest = max(settle, end - needed)
    if stride < len(usable) or (usable and any_motion):
        first, last = usable[min(stride, len(usable) - 1)]
    elif any_motion:
        first = settle
        last = latest
        landmark = "the end of settling, since this wearer takes no whole stride"
    else:
        raise InputError(
            f"The outage needs {stride + 1} whole stride(s) between settle_s ({settle:g} s) and"
            f" {tail:g} s before the end ({end:g} s), but the wearer takes {len(usable)}."
            " Lengthen the run or lower settle_s."
        )
    start = round(first + phase * (last - first), 6)
    if scenario.human.file:
        return Placement(min(start, round(latest, 6)), landmark, None)
    longer = math.ceil(10 * (start + needed)) / 10
    return Placement(start, landmark, longer if start + needed > end + 1e-6 else None)
