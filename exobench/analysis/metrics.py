"""The figures of a run's joints and feet. docs/metrics.md defines them. None means "unknown"."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.analysis.reader import RunReader, blocks
from exobench.analysis.summary import LAG_RANGE_S, Lag, Summary
from exobench.scenarios.requirements import ALWAYS
from exobench.signals import STANCE_N, Vector

_SIDES = ("r", "l")
_AS_STORED = ("straps/torque", "exo/saturated")
_IF_STORED = ("straps/force", "human/torque", "drive/temperature")

_Signals = dict[str, tuple[Vector, NDArray[np.bool_] | None]]
"""By name: values of shape (columns, rows), and which of them count if not all do."""


@dataclass(frozen=True)
class JointMetrics:
    """One joint over some stretch of a run. Each field has a requirement, named `max_` + field."""

    strap_rms_nm: float | None
    strap_peak_nm: float | None
    tracking_rms_deg: float | None
    tracking_peak_deg: float | None
    lag_ms: float | None
    forecast_rms_deg: float | None
    torque_rms_nm: float | None
    torque_peak_nm: float | None
    torque_rate_rms_nm_per_s: float | None
    torque_rate_peak_nm_per_s: float | None
    saturated_s: float | None
    strap_swing_rms_nm: float | None
    strap_stance_rms_nm: float | None
    strap_force_peak_n: float | None
    effort_rms_nm: float | None
    temperature_peak_c: float | None
    deviation_rms_deg: float | None = None
    deviation_peak_deg: float | None = None
    flexion_deg: float | None = None
    extension_deg: float | None = None


@dataclass(frozen=True)
class GroundMetrics:
    """The vertical force under one foot after `settle_s`."""

    force_mean_n: float | None
    force_peak_n: float | None
    stance_share: float | None


@dataclass(frozen=True)
class SegmentMetrics:
    """The part of a labelled segment that was scored, from `start_s` up to `stop_s`."""

    label: str
    irregular: bool
    start_s: float
    stop_s: float
    joints: dict[str, JointMetrics]
    ground: dict[str, GroundMetrics]


JOINT_METRIC_LABELS = {
    "strap_rms_nm": "Strap torque, RMS (N·m)",
    "strap_peak_nm": "Strap torque, peak (N·m)",
    "tracking_rms_deg": "Tracking error, RMS (°)",
    "tracking_peak_deg": "Tracking error, peak (°)",
    "lag_ms": "Lag (ms)",
    "forecast_rms_deg": "Forecast error, RMS (°)",
    "torque_rms_nm": "Drive torque, RMS (N·m)",
    "torque_peak_nm": "Drive torque, peak (N·m)",
    "torque_rate_rms_nm_per_s": "Torque rate, RMS (N·m/s)",
    "torque_rate_peak_nm_per_s": "Torque rate, peak (N·m/s)",
    "saturated_s": "Time saturated (s)",
    "strap_swing_rms_nm": "Strap in swing, RMS (N·m)",
    "strap_stance_rms_nm": "Strap in stance, RMS (N·m)",
    "strap_force_peak_n": "Cuff force, peak (N)",
    "effort_rms_nm": "Wearer's effort, RMS (N·m)",
    "temperature_peak_c": "Winding, peak (°C)",
    "deviation_rms_deg": "Off intention, RMS (°)",
    "deviation_peak_deg": "Off intention, peak (°)",
    "flexion_deg": "Most flexion (°)",
    "extension_deg": "Most extension (°)",
}
OPTIONAL_METRICS = (
    "strap_swing_rms_nm",
    "strap_stance_rms_nm",
    "strap_force_peak_n",
    "effort_rms_nm",
    "temperature_peak_c",
    "deviation_rms_deg",
    "deviation_peak_deg",
)
"""The joint metrics that only some plants, wearers and drives have."""
GROUND_METRIC_LABELS = {
    "force_mean_n": "Ground force, mean (N)",
    "force_peak_n": "Ground force, peak (N)",
    "stance_share": "Stance (fraction)",
}
COUNT_LABELS = {"safety_events": "Safety events", "joint_stop_hits": "Joint stop hits"}
DEVICE_METRIC_LABELS = {
    "strap_rms_ratio": "Strap torque over drives off, RMS",
    "strap_peak_ratio": "Strap torque over drives off, peak",
    **COUNT_LABELS,
    "missed_deadline_fraction": "Missed deadlines (fraction)",
    "unmeasured_s": "Time without a measurement (s)",
}
FIGURE_LABELS = DEVICE_METRIC_LABELS | {
    ALWAYS + key: f"Whole run: {label}"
    for key, label in {
        "strap_rms_nm": "Strap torque, RMS over all joints (N·m)",
        "strap_peak_nm": JOINT_METRIC_LABELS["strap_peak_nm"],
        **DEVICE_METRIC_LABELS,
    }.items()
}
"""Of `RunResult.figures`."""


class _Window:
    """The figures of some rows of a run."""

    def __init__(self, run: RunReader, rows: slice) -> None:
        self._run = run
        self._rows = rows
        self._sums: dict[str, Summary] = defaultdict(lambda: Summary(len(run.joints)))
        self._feet = {name: Summary(len(_SIDES)) for name in ("force", "standing")}
        self.lag = Lag(rows, run.rate, len(run.joints))
        # A rate needs the torque of one tick earlier, which must not come from the settling time.
        self._first_rate = (run.first if rows.start >= run.first else 0) + run.rows_a_tick

    def add(self, block: slice, signals: _Signals) -> None:
        last = min(block.stop, self._rows.stop)
        for name, (values, counted) in signals.items():
            first = max(block.start, self._rows.start, self._first_rate if name == "rate" else 0)
            if first < last:
                part = np.s_[:, first - block.start : last - block.start]
                summary = self._feet.get(name) or self._sums[name]
                summary.add(values[part], None if counted is None else counted[part])

    def joints(self) -> dict[str, JointMetrics]:
        sums = self._sums
        return {
            joint: JointMetrics(
                strap_rms_nm=sums["straps/torque"].rms(column),
                strap_peak_nm=sums["straps/torque"].peak(column),
                tracking_rms_deg=sums["tracking"].rms(column),
                tracking_peak_deg=sums["tracking"].peak(column),
                lag_ms=self.lag.milliseconds(column),
                forecast_rms_deg=sums["forecast"].rms(column),
                torque_rms_nm=sums["torque"].rms(column),
                torque_peak_nm=sums["torque"].peak(column),
                torque_rate_rms_nm_per_s=sums["rate"].rms(column),
                torque_rate_peak_nm_per_s=sums["rate"].peak(column),
                saturated_s=self._seconds(sums["exo/saturated"].total(column)),
                strap_swing_rms_nm=sums["swing"].rms(column),
                strap_stance_rms_nm=sums["stance"].rms(column),
                strap_force_peak_n=sums["straps/force"].peak(column),
                effort_rms_nm=sums["human/torque"].rms(column),
                temperature_peak_c=sums["drive/temperature"].highest(column),
                deviation_rms_deg=sums["deviation"].rms(column),
                deviation_peak_deg=sums["deviation"].peak(column),
                flexion_deg=sums["flexion"].highest(column),
                extension_deg=sums["extension"].highest(column),
            )
            for column, joint in enumerate(self._run.joints)
        }

    def ground(self) -> dict[str, GroundMetrics]:
        force = self._feet["force"]
        standing = self._feet["standing"]
        return {
            side: GroundMetrics(force.mean(foot), force.peak(foot), standing.mean(foot))
            for foot, side in enumerate(_SIDES)
            if _has_ground(self._run)
        }

    def _seconds(self, rows: float | None) -> float | None:
        return None if rows is None else rows / self._run.rate


class RunFigures(NamedTuple):
    """The joints, feet and segments after `settle_s`, and the joints from time 0."""

    joints: dict[str, JointMetrics]
    ground: dict[str, GroundMetrics]
    segments: tuple[SegmentMetrics, ...]
    whole_joints: dict[str, JointMetrics]


def measure(run: RunReader) -> RunFigures:
    """Every figure of the joints and feet, from one pass over the file."""

    def row(time: float) -> int:
        return max(math.ceil(min(time, run.end) * run.rate - 1e-6), run.first)

    scored = run.first, run.rows
    whole = 0, run.rows
    spans = [(s, (row(s.start), row(s.stop))) for s in run.segments() if row(s.start) < row(s.stop)]
    windows = {
        span: _Window(run, slice(*span)) for span in (scored, whole, *(span for _, span in spans))
    }
    reach = round(LAG_RANGE_S * run.rate)
    for rows in chain(blocks(0, run.first), blocks(*scored)):
        wide = slice(max(rows.start - reach, 0), min(rows.stop + reach, run.rows))
        exo = _read(run, "exo/angle", rows)
        human = _read(run, "human/angle", wide)
        own = human[:, rows.start - wide.start : rows.stop - wide.start]
        signals = _signals(run, rows) | _angles(run, rows, exo, own)
        for window in windows.values():
            window.add(rows, signals)
            window.lag.add(exo, rows.start, human, wide.start)
    segments = tuple(
        SegmentMetrics(
            label,
            irregular,
            span[0] / run.rate,
            span[1] / run.rate,
            windows[span].joints(),
            windows[span].ground(),
        )
        for (_, _, label, irregular), span in spans
    )
    return RunFigures(
        windows[scored].joints(), windows[scored].ground(), segments, windows[whole].joints()
    )


def _angles(run: RunReader, rows: slice, exo: Vector, human: Vector) -> _Signals:
    angles = {"tracking": exo - human, "flexion": exo, "extension": -exo}
    if run.has("human/intended"):
        angles["deviation"] = human - _read(run, "human/intended", rows)
    return {name: (np.degrees(values), None) for name, values in angles.items()}


def _has_ground(run: RunReader) -> bool:
    # Legs that hang have a ground/force too, of zeros.
    return bool(run.has("ground/pressure"))


def _read(run: RunReader, name: str, rows: slice) -> Vector:
    return np.ascontiguousarray(run.read(name, rows).T)


def _forecast_error(run: RunReader, rows: slice) -> Vector:
    """The stored error is against the intention, from which a wearer driven by muscle strays."""
    if not run.has("human/activation"):
        return _read(run, "forecast/error", rows)
    hold = run.rows_a_tick
    lead = round(run.scenario["reference"]["lead_ms"] * run.rate / 1000)
    targets = np.arange(rows.start, rows.stop) // hold * hold + lead
    reached = slice(min(int(targets[0]), run.rows), min(int(targets[-1]) + 1, run.rows))
    angle = np.pad(_read(run, "human/angle", reached), ((0, 0), (0, 1)), constant_values=np.nan)
    return _read(run, "forecast/angle", rows) - angle.take(targets - reached.start, 1, mode="clip")


def _signals(run: RunReader, rows: slice) -> _Signals:
    stored = (*_AS_STORED, *filter(run.has, _IF_STORED))
    signals: _Signals = {name: (_read(run, name, rows), None) for name in stored}
    error = np.degrees(_forecast_error(run, rows))
    signals["forecast"] = error, ~np.isnan(error)

    # Torque is held between ticks, so a difference over one physics step would overstate it.
    hold = run.rows_a_tick
    back = min(hold, rows.start)
    torque = _read(run, "exo/torque", slice(rows.start - back, rows.stop))
    rate = np.zeros_like(torque)
    rate[:, hold:] = (torque[:, hold:] - torque[:, :-hold]) * run.rate / hold
    signals["torque"] = torque[:, back:], None
    signals["rate"] = rate[:, back:], None

    if _has_ground(run):
        force = _read(run, "ground/force", rows)
        strap = signals["straps/torque"][0]
        own = force[[_SIDES.index(joint[-1]) for joint in run.joints]]
        signals["swing"] = (strap, own <= STANCE_N)
        signals["stance"] = (strap, own > STANCE_N)
        signals["force"] = force, None
        signals["standing"] = np.heaviside(force - STANCE_N, 0), None
    return signals
