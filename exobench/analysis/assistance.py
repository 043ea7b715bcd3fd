"""The figures of a worn device's help. docs/assistance.md defines them. None means "unknown"."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from exobench.analysis.reader import RunReader, blocks
from exobench.analysis.straps import ratio
from exobench.analysis.stride_timing import StrideTiming, stride_timings
from exobench.signals import Vector

ASSIST_METRIC_LABELS = {
    "effort_fraction": "Effort over wearing nothing",
    "effort_ratio": "Effort over drives off",
    "benefit_kept": "Benefit kept, of that with ideal links",
    "positive_power_w": "Positive power (W)",
    "negative_power_w": "Negative power (W)",
    "positive_work_j": "Positive work a stride (J)",
    "negative_work_j": "Negative work a stride (J)",
    "timing_error_ms": "Timing error of the peak (ms)",
    "timing_error_percent": "Timing error of the peak (% of stride)",
    "missed_fraction": "Strides missed (fraction)",
    "mistimed_fraction": "Strides mistimed (fraction)",
    "asymmetry_percent": "Left-right asymmetry (%)",
    "unknown_phase_s": "Time with the phase unknown (s)",
    "standing_torque_nm": "Drive torque while not walking, RMS (N·m)",
}
_PER_JOINT = ("effort_fraction", "positive_", "negative_", "timing_", "missed_", "mistimed_")
JOINT_ASSIST_LABELS = {
    "moment_rms_nm": "Effort wearing nothing, RMS (N·m)",
    "effort_rms_nm": "Effort with the device, RMS (N·m)",
    **{key: label for key, label in ASSIST_METRIC_LABELS.items() if key.startswith(_PER_JOINT)},
    "estimated_fraction": "Moment estimated (fraction of time)",
}
NO_ADAPTATION = (
    "The wearer does not adapt: they walk as they did without the device. Effort is joint torque,"
    " and is no metabolic cost."
)
_MISTIMED_PERCENT = 10.0
_RUNNING_S = 0.8
_LEAST_BENEFIT = 0.01
_PHASE_KNOWN = "controller/phase_known"


@dataclass(frozen=True)
class AssistFigures:
    """What one joint, or all of them together, gets from the device."""

    moment_rms_nm: float | None
    """The wearer's effort when wearing nothing."""
    effort_rms_nm: float | None
    effort_fraction: float | None
    positive_power_w: float | None
    negative_power_w: float | None
    """What the device takes from the wearer, as a number above 0."""
    positive_work_j: float | None
    negative_work_j: float | None
    timing_error_ms: float | None
    """Above 0 if the device is late."""
    timing_error_percent: float | None
    missed_fraction: float | None
    mistimed_fraction: float | None
    estimated_fraction: float | None
    """How much of the time the wearer's moment is estimated, and not recorded."""


@dataclass(frozen=True)
class Assistance(AssistFigures):
    """A worn device over some stretch of a run. Power and work are sums over its joints."""

    effort_ratio: float | None
    """To the same run with the drives off. None if that run was not made."""
    benefit_kept: float | None
    """The effort saved, over that saved with ideal links. None if that run was not made."""
    asymmetry_percent: float | None
    unknown_phase_s: float | None
    """None unless the controller logs `phase_known`."""
    standing_torque_nm: float | None
    not_walking_s: float
    running_s: float
    """The time in strides so short that an adult would be running."""
    joints: dict[str, AssistFigures]


class _Means(NamedTuple):
    """Over the rows, with a column for each joint."""

    moment_square: Vector
    effort_square: Vector
    positive_power: Vector
    negative_power: Vector
    estimated: Vector
    standing_square: Vector
    standing: Vector


def is_worn(run: RunReader) -> bool:
    """Whether the run is of a device that assists."""
    return bool(run.scenario["plant"]["model"] == "worn")


def effort_rms(run: RunReader, first: int) -> float | None:
    """The wearer's RMS torque over all joints of a worn device, from the row `first` on."""
    if not is_worn(run) or first >= run.rows:
        return None
    return _root(_means(run, first).effort_square)


def measure_assistance(
    run: RunReader, first: int, drives_off_nm: float | None, ideal_links_nm: float | None
) -> Assistance | None:
    """From the row `first` on. The last two are `effort_rms` of the runs to compare with."""
    if not is_worn(run) or first >= run.rows:
        return None
    means = _means(run, first)
    timings = [stride_timings(run, column, first / run.rate) for column in range(len(run.joints))]
    plant = run.scenario["plant"]
    pushing = (*plant.get("driven", ()), *plant.get("springs", ()))
    idle = [k for k, joint in enumerate(run.joints) if joint not in pushing]
    joints = {joint: _figures(means, timings, [k], idle) for k, joint in enumerate(run.joints)}
    device = _figures(means, timings, range(len(run.joints)), idle)
    standing = float(means.standing.mean())
    return Assistance(
        **vars(device),
        effort_ratio=ratio(device.effort_rms_nm, drives_off_nm),
        benefit_kept=_benefit_kept(device, ideal_links_nm),
        asymmetry_percent=_asymmetry(joints),
        unknown_phase_s=_unknown_phase_s(run, first),
        standing_torque_nm=_root(means.standing_square / standing) if standing else 0.0,
        not_walking_s=standing * (run.rows - first) / run.rate,
        running_s=sum(each.length_s for each in timings[0] if each.length_s < _RUNNING_S),
        joints=joints,
    )


def assistance_notes(figures: Assistance) -> Iterator[str]:
    """Where the moments came from, and what the figures cannot say."""
    if not (estimated := figures.estimated_fraction):
        yield "The wearer's joint moments are the recording's own."
    else:
        when = "" if estimated > 0.995 else f" for {max(100 * estimated, 1):.0f} % of the time"
        yield f"The wearer's joint moments are estimated{when}, by a model of level walking."
        if figures.not_walking_s:
            yield (
                f"For {figures.not_walking_s:.1f} s the wearer did not walk. The estimate is then"
                " that of quiet standing, whatever they did."
            )
        if figures.running_s:
            yield (
                f"For {figures.running_s:.1f} s the strides were as short as a runner's. The"
                " estimate does not hold for running."
            )
    yield NO_ADAPTATION


def _means(run: RunReader, first: int) -> _Means:
    sums = np.zeros((len(_Means._fields), len(run.joints)))
    for rows in blocks(first, run.rows):
        power = -run.read("straps/torque", rows) * run.read("human/velocity", rows)
        standing = np.isnan(run.read("human/gait_phase", rows))[:, None] * np.ones(power.shape)
        terms = _Means(
            run.read("human/moment", rows) ** 2,
            run.read("human/torque", rows) ** 2,
            np.maximum(power, 0),
            np.maximum(-power, 0),
            run.read("human/moment_estimated", rows),
            standing * run.read("exo/torque", rows) ** 2,
            standing,
        )
        sums += np.sum(terms, axis=1)
    return _Means(*sums / (run.rows - first))


def _figures(
    means: _Means,
    timings: Sequence[Sequence[StrideTiming]],
    columns: Sequence[int],
    idle: Sequence[int],
) -> AssistFigures:
    """The `idle` joints have neither drive nor spring, so they miss no stride."""
    own = _Means(*(each[list(columns)] for each in means))
    judged = [stride for k in columns if k not in idle for stride in timings[k]]
    errors = [(s.error_s, 100 * s.error_s / s.length_s) for s in judged if s.error_s is not None]
    moment = _root(own.moment_square)
    effort = _root(own.effort_square)

    def work(name: str) -> float | None:
        if not all(timings[k] for k in columns):
            return None
        return _finite(sum(fmean(getattr(s, name) for s in timings[k]) for k in columns))

    def fraction(count: int) -> float | None:
        return count / len(judged) if judged else None

    return AssistFigures(
        moment_rms_nm=moment,
        effort_rms_nm=effort,
        effort_fraction=ratio(effort, moment),
        positive_power_w=_finite(own.positive_power.sum()),
        negative_power_w=_finite(own.negative_power.sum()),
        positive_work_j=work("positive_work_j"),
        negative_work_j=work("negative_work_j"),
        timing_error_ms=1000 * float(np.median([s for s, _ in errors])) if errors else None,
        timing_error_percent=float(np.median([p for _, p in errors])) if errors else None,
        missed_fraction=fraction(len(judged) - len(errors)),
        mistimed_fraction=fraction(sum(abs(p) > _MISTIMED_PERCENT for _, p in errors)),
        estimated_fraction=_finite(own.estimated.mean()),
    )


def _benefit_kept(device: AssistFigures, ideal_links_nm: float | None) -> float | None:
    ideal = ratio(ideal_links_nm, device.moment_rms_nm)
    if device.effort_fraction is None or ideal is None or 1 - ideal < _LEAST_BENEFIT:
        return None
    return (1 - device.effort_fraction) / (1 - ideal)


def _asymmetry(joints: Mapping[str, AssistFigures]) -> float | None:
    """The symmetry index of positive work a stride: |right − left| over their mean."""
    work = {joint[-1]: 0.0 for joint in joints}
    for joint, figures in joints.items():
        if figures.positive_work_j is None:
            return None
        work[joint[-1]] += figures.positive_work_j
    total = sum(work.values())
    return 200 * abs(work["r"] - work["l"]) / total if len(work) == 2 and total else None


def _unknown_phase_s(run: RunReader, first: int) -> float | None:
    """Ticks at which the controller was not asked count too."""
    if not run.has(_PHASE_KNOWN):
        return None
    start = first / run.rate
    logged = run.logged(_PHASE_KNOWN, "value")
    known = sum(int(np.count_nonzero(values[times >= start - 1e-9])) for times, values in logged)
    return max(run.rows - first - known * run.rows_a_tick, 0) / run.rate


def _root(squares: Vector) -> float | None:
    return _finite(np.sqrt(squares.mean()))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
