"""Deadlines missed at 500 Hz with seven emulated IMUs at 100 Hz, against an empty loop.

The empty loop runs at the same time in a process of its own, so it meets the same disturbances.
"""

import argparse
import multiprocessing
import sys
from multiprocessing.sharedctypes import Synchronized
from multiprocessing.synchronize import Event
from tempfile import TemporaryDirectory

from exobench.devices.wire import SEGMENTS
from exobench.hil.pacer import Pacer, raised_priority
from exobench.hil.run import run_bench

CONTROL_HZ = 500
ALLOWED_POINTS = 1.0


def empty_loop(ticks: int, go: Event, missed: Synchronized) -> None:
    go.wait()
    pacer = Pacer(1 / CONTROL_HZ)
    with raised_priority():
        for _ in range(ticks):
            pacer.wait()
    missed.value = pacer.missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--predictor", default="synergy")
    options = parser.parse_args()
    seconds = options.seconds
    ticks = round(seconds * CONTROL_HZ)
    devices = {segment: node for node, segment in enumerate(SEGMENTS)}
    port = {"transport": "serial", "address": "emulated", "protocol": "exobench", "rate_hz": 100}
    changes = {
        "duration_s": seconds,
        "predictor.name": options.predictor,
        "rates.control_hz": CONTROL_HZ,
        "hil.ports": [port | {"devices": devices}],
    }
    context = multiprocessing.get_context("spawn")
    go, missed = context.Event(), context.Value("i")
    empty = context.Process(target=empty_loop, args=(ticks, go, missed), daemon=True)
    empty.start()
    with TemporaryDirectory() as folder:
        output = {"emulate": True, "out": folder, "report": False}
        bench = run_bench(
            "bench", changes, watchers=[lambda now: now.ticks > 1 or go.set()], **output
        ).bench
    empty.join()
    ours, floor = 100 * bench.missed_deadlines / bench.ticks, 100 * missed.value / ticks
    print(f"Bench:      {ours:.2f} % of {bench.ticks} ticks; slowest {bench.tick_max_ms:.1f} ms")
    print(f"Empty loop: {floor:.2f} % of {ticks} ticks")
    print(f"Difference: {ours - floor:.2f} points, of {ALLOWED_POINTS:g} allowed")
    return int(bench.ticks != ticks or ours - floor > ALLOWED_POINTS)


if __name__ == "__main__":
    sys.exit(main())
