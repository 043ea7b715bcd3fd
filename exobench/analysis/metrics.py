"""The figures of a run's scored time. docs/metrics.md defines them. None means "unknown"."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from exobench.analysis.reader import RunReader, blocks
from exobench.signals import Vector

_LAG_RANGE_S = 0.4
_STILL_RAD = math.radians(0.5)


@dataclass(frozen=True)
class JointMetrics:
    """One joint after `settle_s`. Each field has a requirement, named `max_` + field."""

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


@dataclass(frozen=True)
class LinkMetrics:
    """One link after `settle_s`. `loss` is a fraction of the packets sent."""

    sent: int
    lost: int
    loss: float | None
    delay_mean_ms: float | None
    delay_p99_ms: float | None
    delay_max_ms: float | None
    age_mean_ms: float | None
    age_max_ms: float | None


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
}
COUNT_LABELS = {"safety_events": "Safety events", "joint_stop_hits": "Joint stop hits"}
LINK_METRIC_LABELS = {
    "sent": "Packets sent",
    "lost": "Packets lost",
    "loss": "Loss (fraction)",
    "delay_mean_ms": "Delay, mean (ms)",
    "delay_p99_ms": "Delay, 99th percentile (ms)",
    "delay_max_ms": "Delay, largest (ms)",
    "age_mean_ms": "Data age, mean (ms)",
    "age_max_ms": "Data age, largest (ms)",
}


class _Summary:
    """Mean, RMS and peak magnitude of a stream. One value that is not finite voids them all."""

    def __init__(self, stream: Iterable[Vector], scale: float = 1.0) -> None:
        count, total, squares, peak = 0, 0.0, 0.0, 0.0
        for values in stream:
            count += len(values)
            total += float(values.sum())
            squares += float(np.square(values).sum())
            peak = max(peak, float(np.abs(values).max(initial=0)))
        known = count > 0 and math.isfinite(squares)
        self.total = total * scale if known else None
        self.mean = total / count * scale if known else None
        self.rms = math.sqrt(squares / count) * scale if known else None
        self.peak = peak * scale if known else None


def joint_metrics(run: RunReader, column: int) -> JointMetrics:
    def signal(name: str) -> Iterator[Vector]:
        return (values[:, column] for values in run.scored(name))

    pairs = zip(signal("exo/angle"), signal("human/angle"), strict=True)
    tracking = _Summary((exo - human for exo, human in pairs), math.degrees(1))
    strap, torque = _Summary(signal("straps/torque")), _Summary(signal("exo/torque"))
    rate = _Summary(_torque_rate(run, column))
    return JointMetrics(
        strap_rms_nm=strap.rms,
        strap_peak_nm=strap.peak,
        tracking_rms_deg=tracking.rms,
        tracking_peak_deg=tracking.peak,
        lag_ms=_lag_ms(run, column),
        forecast_rms_deg=_Summary(_present(signal("forecast/error")), math.degrees(1)).rms,
        torque_rms_nm=torque.rms,
        torque_peak_nm=torque.peak,
        torque_rate_rms_nm_per_s=rate.rms,
        torque_rate_peak_nm_per_s=rate.peak,
        saturated_s=_Summary(signal("exo/saturated"), 1 / run.rate).total,
    )


def link_metrics(run: RunReader, link: str) -> LinkMetrics:
    def delays() -> Iterator[Vector]:
        return (delay[sent >= run.settle - 1e-9] for sent, delay in run.packets(link))

    sent = sum(len(block) for block in delays())
    arrived = sum(len(block) for block in _present(delays()))
    # The nearest-rank 99th percentile is the least of the slowest hundredth.
    slowest = np.empty(0)
    for block in _present(delays()):
        slowest = np.sort(np.concatenate([slowest, block]))[-(arrived // 100 + 1) :]
    delay = _Summary(_present(delays()), 1000)
    age = _Summary(_present(run.scored(f"links/{link}/age")), 1000)
    return LinkMetrics(
        sent=sent,
        lost=sent - arrived,
        loss=(sent - arrived) / sent if sent else None,
        delay_mean_ms=delay.mean,
        delay_p99_ms=None if delay.peak is None else float(slowest[0]) * 1000,
        delay_max_ms=delay.peak,
        age_mean_ms=age.mean,
        age_max_ms=age.peak,
    )


def _present(stream: Iterable[Vector]) -> Iterator[Vector]:
    return (values[~np.isnan(values)] for values in stream)


def _torque_rate(run: RunReader, column: int) -> Iterator[Vector]:
    # Torque is held between ticks, so a difference over one physics step would overstate it.
    hold = run.rate // int(run.scenario["rates"]["control_hz"])
    for rows in blocks(run.first + hold, run.rows):
        torque = run.read("exo/torque", slice(rows.start - hold, rows.stop))[:, column]
        yield (torque[hold:] - torque[:-hold]) * run.rate / hold


def _lag_ms(run: RunReader, column: int) -> float | None:
    """The shift of the wearer's angle that correlates best with the exoskeleton's."""
    reach = min(round(_LAG_RANGE_S * run.rate), (run.rows - run.first) // 4)
    if reach < 2:
        return None
    sums = np.zeros((5, 2 * reach + 1))
    for rows in blocks(run.first + reach, run.rows - reach):
        exo = run.read("exo/angle", rows)[:, column]
        human = run.read("human/angle", slice(rows.start - reach, rows.stop + reach))[:, column]
        running = np.cumulative_sum([human, human**2], axis=1, include_initial=True)
        sums[0] += exo.sum()
        sums[1] += exo @ exo
        sums[2:4] += running[:, len(exo) :] - running[:, : -len(exo)]
        sums[4] += np.correlate(human, exo)
    e, ee, h, hh, he = sums / (run.rows - run.first - 2 * reach)
    exo_variance, human_variance = ee - e**2, hh - h**2
    if not (human_variance.min() > _STILL_RAD**2 and exo_variance.min() > 1e-12):
        return None
    correlation = (he - h * e) / np.sqrt(exo_variance * human_variance)
    best = int(correlation.argmax())
    if not 0 < best < 2 * reach:
        return None
    before, peak, after = correlation[best - 1 : best + 2]
    vertex = best + (before - after) / (2 * (before - 2 * peak + after))
    return float(reach - vertex) * 1000 / run.rate if math.isfinite(vertex) else None
