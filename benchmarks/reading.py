"""Time and memory to read an hour of gait at 200 Hz, against six minutes. Linear growth is 10."""

import resource
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

from exobench.motion.reading import read_recording
from exobench.signals import JOINTS

RATE_HZ = 200


def write(path: Path, seconds: int) -> None:
    times = np.arange(seconds * RATE_HZ) / RATE_HZ
    angles = 25 + 20 * np.sin(np.add.outer(5.6 * times, range(6)))
    header = ",".join(("time", *JOINTS))
    np.savetxt(path, np.column_stack([times, angles]), "%.4f", ",", header=header, comments="")


def cost(path: Path) -> tuple[float, float]:
    """CPU seconds, and the growth of peak memory in MB, until it is ready to play."""

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    before, start = peak(), process_time()
    read_recording(path).kinematics(np.zeros(1))
    return process_time() - start, peak() - before


if __name__ == "__main__":
    costs = []
    # A process for each task, since a peak of memory is inherited and never falls.
    with TemporaryDirectory() as folder, get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for minutes in (6, 60):
            pool.apply(write, (path := Path(folder, "walk.csv"), 60 * minutes))
            costs.append(pool.apply(cost, (path,)))
            print(f"{minutes} min: {costs[-1][0]:.2f} s, {costs[-1][1]:.0f} MB")
    print(
        "An hour takes {:.1f} times the time and {:.1f} times the memory".format(
            *np.divide(*costs[::-1])
        )
    )
