"""The CPU time of `walk` in this checkout over that in another, such as the first release.

git worktree add ../release 9c57819 && python benchmarks/against_release.py ../release
"""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parents[1]
# It answers each line of its input with the CPU seconds of one run, so that the two take turns.
WORKER = """
import sys, time, exobench
for line in sys.stdin:
    start = time.process_time()
    exobench.run(line.strip(), {"duration_s": 20}, out=sys.argv[1], overwrite=True, report=False)
    print(time.process_time() - start, flush=True)
"""


def start(checkout: Path, out: Path) -> subprocess.Popen[str]:
    """A process that runs scenarios with the package of `checkout`."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", WORKER, str(out)],
        env=os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(worker: subprocess.Popen[str], scenario: str) -> float:
    """Building, running, writing run.h5 and the metrics; not imports or the report."""
    print(scenario, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("--pairs", type=int, default=9)
    options = parser.parse_args()
    release = options.release.resolve()
    stored = str(release / "exobench/scenarios/bundled/walk.toml")
    cases = {"the release's walk.toml": stored, "each one's own walk": "walk"}
    with (
        TemporaryDirectory() as folder,
        start(HERE, Path(folder, "ours")) as ours,
        start(release, Path(folder, "theirs")) as theirs,
    ):
        for label, scenario in cases.items():
            pairs = range(options.pairs + 1)  # The first pair compiles.
            ratios = [seconds(ours, scenario) / seconds(theirs, scenario) for _ in pairs][1:]
            print(
                f"{label}: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            )
