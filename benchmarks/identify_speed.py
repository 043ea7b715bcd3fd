"""The processor time of `identify` against that of a default `walk` run, and against its log."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from identify_mujoco import random_machine, write_log

import exobench


def seconds(job: Callable[[Path], object]) -> float:
    with TemporaryDirectory() as folder:
        start = time.process_time()
        job(Path(folder))
        return time.process_time() - start


with TemporaryDirectory() as logs:
    short, long = (write_log(Path(logs, f"{s}.csv"), random_machine(0), 0, s) for s in (10, 100))
    jobs = (
        lambda out: exobench.run("walk", out=out),
        lambda out: exobench.identify(short, out=out),
        lambda out: exobench.identify(long, out=out),
    )
    for job in jobs[:2]:
        seconds(job)  # Imports and compiling.
    rounds = [[seconds(job) for job in jobs] for _ in range(3)]
walk, fit, longer = map(median, zip(*rounds, strict=True))
print(f"A 10 s log at 500 Hz takes {fit / walk:.2f} runs of walk, which takes {walk:.2f} s.")
print(f"A 100 s log takes {longer / fit:.2f} times as long as the 10 s log.")
