"""The figures of a run's links. docs/metrics.md defines them. None means "unknown"."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from exobench.analysis.reader import RunReader
from exobench.analysis.summary import Summary
from exobench.signals import Vector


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


def link_metrics(run: RunReader, link: str) -> LinkMetrics:
    """One link's loss, delay and age of data, over the packets sent after `settle_s`."""

    def delays() -> Iterator[Vector]:
        return (delay[sent >= run.settle - 1e-9] for sent, delay in run.packets(link))

    sent = sum(len(block) for block in delays())
    arrived = sum(len(block) for block in _present(delays()))
    # The nearest-rank 99th percentile is the least of the slowest hundredth.
    slowest = np.empty(0)
    for block in _present(delays()):
        slowest = np.sort(np.concatenate([slowest, block]))[-(arrived // 100 + 1) :]
    delay = _in_ms(delays())
    age = _in_ms(run.scored(f"links/{link}/age"))
    return LinkMetrics(
        sent=sent,
        lost=sent - arrived,
        loss=(sent - arrived) / sent if sent else None,
        delay_mean_ms=delay.mean(),
        delay_p99_ms=None if delay.peak() is None else float(slowest[0]) * 1000,
        delay_max_ms=delay.peak(),
        age_mean_ms=age.mean(),
        age_max_ms=age.peak(),
    )


def _present(stream: Iterable[Vector]) -> Iterator[Vector]:
    return (values[~np.isnan(values)] for values in stream)


def _in_ms(stream: Iterable[Vector]) -> Summary:
    summary = Summary(1)
    for seconds in _present(stream):
        summary.add(1000 * seconds[None])
    return summary
