"""The time that `exobench --help` takes, against Python's time to import NumPy."""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

HELP = [str(Path(sys.executable).with_name("exobench")), "--help"]
NUMPY = [sys.executable, "-c", "import numpy"]


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=15)
    # The first pair is dropped: it may have to compile the modules.
    pairs = [(seconds(HELP), seconds(NUMPY)) for _ in range(parser.parse_args().pairs + 1)][1:]
    ours, baseline = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [a / b for a, b in pairs]
    print(f"import numpy: {baseline * 1000:.0f} ms")
    print(f"exobench --help: {ours * 1000:.0f} ms")
    print(f"ratio: {statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})")
