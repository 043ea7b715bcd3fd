"""A sweep's speed on two workers against one, and its driver's memory from 100 to 1000 cells."""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory

from exobench.stress.sweep import sweep


def measure(cells: int, duration_s: float, workers: int) -> tuple[float, float]:
    """The seconds and the driver's peak MiB of a whole sweep, with start-up and report."""
    vary = {"network.sensor.delay_ms": [100 * k / cells for k in range(cells)]}
    overrides = {"duration_s": duration_s, "predictor.name": "takens", "require.always": {}}
    overrides |= {"controller.trust": False, "reference.soft_start": False}
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = sweep("walk", vary, out=folder, overrides=overrides, workers=workers)
        seconds = time.perf_counter() - start
    if "ERROR" in result.verdicts:
        raise SystemExit(f"Some runs were not measured: {result.verdicts}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def afresh(cells: int, duration_s: float, workers: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(measure, cells, duration_s, workers).result()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "memory"])
    parser.add_argument("--cells", type=int, default=16, help="30 s runs to time (default: 16)")
    options = parser.parse_args()
    if options.only != "memory":
        afresh(1, 5, 1)  # Fills the cache of compiled code, which would slow the first alone.
        # The order one, two, two, one cancels a steady drift in the machine's speed.
        a, b, c, d = (afresh(options.cells, 30, workers)[0] for workers in (1, 2, 2, 1))
        print(f"Two workers: {(a + d) / (b + c):.2f} times one ({a / b:.2f} and {d / c:.2f})")
    if options.only != "speed":
        few, many = (afresh(cells, 0.1, 2)[1] for cells in (100, 1000))
        print(f"Driver: {few:.1f} MiB for 100 cells, {many:.1f} MiB for 1000: {many / few:.2f}")
