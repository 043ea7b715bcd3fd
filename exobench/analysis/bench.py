"""What only a bench run has: deadlines, the bus's delay, and gaps in the measured motion."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exobench.analysis.reader import RunReader
from exobench.analysis.summary import Summary


@dataclass(frozen=True)
class BenchMetrics:
    """Over the whole run, settling included, except for `unmeasured_s`."""

    recording: str
    """The same for a bench run and its replays."""
    emulated: bool
    replayed: bool
    ticks: int
    missed_deadlines: int
    tick_max_ms: float | None
    """The longest time from when a tick was due to its end."""
    world_lag_ms: float
    assumed_latency_ms: float
    bus_delay_mean_ms: float | None
    bus_delay_max_ms: float | None
    unmeasured_s: float
    """Scored time in which a driven joint of the wearer was not the measured one."""

    def statements(self) -> Iterator[str]:
        """What a reader must know of any bench run."""
        source = "emulated sensors, not from hardware" if self.emulated else "the sensors"
        yield (
            f"The wearer's motion is the measured one, from {source}. Their errors therefore do"
            " not count as tracking error. The simulated world runs"
            f" {self.world_lag_ms:g} ms behind the wall clock, which adds no delay to the loop."
        )
        measured = "none arrived"
        if self.bus_delay_mean_ms is not None:
            measured = f"mean {self.bus_delay_mean_ms:.1f} ms, most {self.bus_delay_max_ms:.1f} ms"
        yield (
            f"Latency from a sample's stamp to its arrival: {measured}. Of that,"
            f" {self.assumed_latency_ms:g} ms is assumed rather than measured: the constant delay"
            " of the sensor's filter and the quickest transfer, which no stamp shows."
            " What network.sensor sets is emulated on top."
        )
        whose = "Missed deadlines in the recorded run" if self.replayed else "Missed deadlines"
        slowest = f" The slowest took {self.tick_max_ms:.1f} ms." if self.tick_max_ms else ""
        fraction = 100 * self.missed_deadlines / max(self.ticks, 1)
        yield f"{whose}: {self.missed_deadlines} of {self.ticks} ticks ({fraction:.2f} %).{slowest}"

    def warnings(self) -> Iterator[str]:
        if self.missed_deadlines:
            yield (
                f"Ticks that missed their deadline: {self.missed_deadlines}. The simulated plant"
                " waited for them, as a real one would not."
            )
        if self.unmeasured_s:
            yield (
                f"The wearer was not measured for {self.unmeasured_s:g} s of the scored time. The"
                " simulated wearer then coasts to rest, so strap torque there is not the real one."
            )


def bench_metrics(run: RunReader) -> BenchMetrics | None:
    """How well a bench run kept time and measured the wearer. None for any other run."""
    if "bench" not in run.fitted:
        return None
    rate = run.scenario["rates"]["control_hz"]
    tick = Summary(1)
    delay = Summary(1)
    ticks = missed = 0
    for seconds in run.whole("bench/tick_time"):
        tick.add(1000 * seconds[None])
        ticks += len(seconds)
        missed += int((seconds > 1 / rate).sum())
    for seconds in run.whole("bench/bus_delay"):
        delay.add(1000 * seconds[None])
    unmeasured = sum(int(np.sum(block == 0)) for block in run.scored("human/measured"))
    return BenchMetrics(
        **run.fitted["bench"],
        ticks=ticks,
        missed_deadlines=missed,
        tick_max_ms=tick.highest(),
        bus_delay_mean_ms=delay.mean(),
        bus_delay_max_ms=delay.highest(),
        unmeasured_s=unmeasured / run.rate,
    )
