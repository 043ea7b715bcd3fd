"""A run's warnings: what makes its figures misleading, even on a pass."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from exobench.analysis.metrics import COUNT_LABELS, GroundMetrics, JointMetrics
from exobench.analysis.reader import RunReader
from exobench.analysis.verdict import SpanFigures
from exobench.events import Event
from exobench.runtime.external import EXTERNAL

_MUCH_WORSE = 2
_FELT_NM = 1.0
_FELT_DEG = 5.0
_USUAL_OFFSET_DEG = 25
_DRAGGING_FRACTION = 0.85
_USUAL_BELT_ERROR = 0.25


def hidden_by_settling(
    scored: SpanFigures, whole: SpanFigures, off_peak_nm: float | None
) -> Iterator[str]:
    """What was much worse before `settle_s` than after it.

    A start that the wearer feels no more than a leg that is switched off is not worth a warning.
    """
    peak = whole.device.strap_peak_nm
    later = scored.device.strap_peak_nm
    if peak and later is not None and peak > max(_MUCH_WORSE * later, off_peak_nm or _FELT_NM):
        yield (
            f"Settling hid a strap torque of {peak:.1f} N·m, at {whole.device.strap_peak_joint} at"
            f" {whole.device.strap_peak_time_s:.2f} s. The scored peak is {later:.1f} N·m."
            " Only the limits in [require.always] cover the settling time."
        )
    for joint, metrics in whole.joints.items():
        pushed = metrics.deviation_peak_deg
        later = scored.joints[joint].deviation_peak_deg
        if pushed and later is not None and pushed > max(_MUCH_WORSE * later, _FELT_DEG):
            yield f"Settling hid that the wearer's {joint} was pushed {pushed:.0f}° off course."
    for key, label in COUNT_LABELS.items():
        if (hidden := getattr(whole.device, key) - getattr(scored.device, key)) > 0:
            yield f"Settling hid {label.lower()}: {hidden} before settle_s."


def run_warnings(
    run: RunReader,
    joints: Mapping[str, JointMetrics],
    ground: Mapping[str, GroundMetrics],
    events: Sequence[Event],
    scored: Sequence[Event],
) -> Iterator[str]:
    """`scored` are those of the `events` that follow `settle_s`."""
    yield from run.fitted.get("idle_keys", ())
    yield from run.fitted.get("plant_warnings", ())
    yield from _control_warnings(run, joints, sum(event.kind == "joint_stop" for event in scored))
    yield from _link_warnings(run, scored)
    yield from _fit_warnings(run.fitted)
    yield from _gait_warnings(run, ground)
    yield from _device_warnings(events)


def _device_warnings(events: Sequence[Event]) -> Iterator[str]:
    alike: dict[tuple[str, str], list[Event]] = {}
    for event in events:
        alike.setdefault((event.kind, event.detail), []).append(event)
    for (kind, _), (event, *more) in alike.items():
        later = len({round(each.time, 1) for each in more} - {round(event.time, 1)})
        when = f"at {event.time:.2f} s" + (f", and {later} more times" if later else "")
        if kind == "reader_restarted":
            yield f"{event.detail} It was restarted {when}. Until then nothing was measured."
        elif kind == "clock_reset":
            yield f"The clock of {event.detail} jumped, and was resynchronised {when}."
        elif kind == "gyro_clipped":
            yield (
                f"The gyro of {event.detail} reached the end of its range. Angles that rest on"
                " it can be tens of degrees off: set the sensor to a wider range."
            )


def _control_warnings(
    run: RunReader, joints: Mapping[str, JointMetrics], stops: int
) -> Iterator[str]:
    if run.rows == run.first:
        yield f"The run ended before settle_s ({run.settle:g} s), so it has no metrics."
        return
    if not run.scenario["actuator"].get("enabled", True):
        yield "The drives were off, so the figures say nothing of the controller."
    of_scored = f"of the {(run.rows - run.first) / run.rate:g} s scored"
    if rows := sum(int((block < 1).sum()) for block in run.authority()):
        yield (
            f"The controller lacked full authority for {rows / run.rate:g} s {of_scored},"
            " so the figures partly describe a leg that it did not drive."
        )
    rows = sum(int(np.isnan(b).any(axis=1).sum()) for b in run.scored("forecast/angle"))
    if rows and run.scenario["predictor"]["name"] != EXTERNAL:
        yield (
            f"There was no forecast for {rows / run.rate:g} s {of_scored}."
            " The forecast error leaves that time out."
        )
    if stops:
        yield f"Joint stop hits: {stops}. A stop, not the controller, held the joint there."
    for joint, metrics in joints.items():
        if metrics.saturated_s:
            yield f"{joint} was at its torque limit for {metrics.saturated_s:g} s {of_scored}."
        if None in (metrics.strap_rms_nm, metrics.tracking_rms_deg, metrics.torque_rms_nm):
            yield f"{joint} has values that are not finite, so some of its metrics are unknown."


def _fit_warnings(fitted: Mapping[str, Any]) -> Iterator[str]:
    for joint, offset in fitted.get("offsets_deg", {}).items():
        if abs(offset) > _USUAL_OFFSET_DEG:
            yield (
                f"{joint} is offset by {offset:.0f}°, more than labs' zeros differ."
                " Check the sign and the zero of that angle."
            )
    if abs((scale := fitted.get("belt_scale", 1)) - 1) > _USUAL_BELT_ERROR:
        yield (
            f"The belt ran at {scale:.2f} times the given speed, to match these legs."
            " Check the speed's unit and human.height_m."
        )
    if abs((ratio := fitted.get("belt_over_feet", 1)) - 1) > _USUAL_BELT_ERROR:
        yield (
            f"The belt ran at {ratio:.2f} times the speed of the standing feet, so they skidded."
            " That strains the straps whatever the controller does. Check the belt's speed."
        )


def _gait_warnings(run: RunReader, ground: Mapping[str, GroundMetrics]) -> Iterator[str]:
    """Swing and stance are told by the simulated force, which is void once walking breaks down."""
    fractions = [foot.stance_share for foot in ground.values() if foot.stance_share is not None]
    if not fractions or "belt_over_feet" not in run.fitted:
        return
    if max(fractions) > _DRAGGING_FRACTION:
        yield (
            f"A foot was on the belt {100 * max(fractions):.0f} % of the time. Unless the wearer"
            " stood, it dragged, and the swing figures leave that out."
        )
    if sum(fractions) < 1:
        yield "Both feet were off the belt at times. Unless the wearer ran, the body hopped."


def _link_warnings(run: RunReader, scored: Sequence[Event]) -> Iterator[str]:
    for detail in dict.fromkeys(event.detail for event in scored if event.kind == "queue_full"):
        yield f"The {detail}. They count as lost."
    for link in run.links:
        for outage in run.scenario["network"][link].get("outages", ()):
            if outage["start_s"] + outage["duration_ms"] / 1000 < run.settle:
                yield (
                    f"The {link} link's outage at {outage['start_s']:g} s is over before"
                    f" settle_s ({run.settle:g} s), so it is not scored."
                )
