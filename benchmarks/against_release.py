"""The CPU time of `walk` in this checkout over that in another, such as the first release.

git worktree add ../release 9c57819 && python benchmarks/against_release.py ../release
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parents[1]
# It answers each line of its input with the CPU seconds of one run, so that the two take turns.
LOOP = """
import sys, time, exobench
for line in sys.stdin:
    start = time.process_time()
    exobench.run(line.strip(), {"duration_s": 20}, out=sys.argv[1], overwrite=True, report=False)
    print(time.process_time() - start, flush=True)
"""
# A coarse grid and a weak claim, for both checkouts alike.
ENVELOPE = (
    "--x network.sensor.delay_ms=0:600:200 --y network.sensor.loss=0:0.6:0.3"
    " --probability 0.5 --confidence 0.8 --set duration_s=15 --workers 1"
)


def python(checkout: Path, *arguments: str) -> "subprocess.Popen[str]":
    """An interpreter with the package of `checkout`."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def loop_seconds(worker: "subprocess.Popen[str]", scenario: str) -> float:
    """Building, running, writing run.h5 and the metrics; not imports or the report."""
    assert worker.stdout
    print(scenario, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def command_seconds(checkout: Path, arguments: Sequence[str]) -> tuple[float, dict]:
    """A whole command with its worker processes, and what it prints with --json."""
    with (
        TemporaryDirectory() as folder,
        python(checkout, "-m", "exobench", *arguments, "--json", "--out", folder) as process,
    ):
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, result


def side_by_side(release: Path, *arguments: str) -> tuple[float, dict, dict]:
    """The ratio, then both results. They run at once, so that they meet the same load."""
    with ThreadPoolExecutor() as threads:
        ours, theirs = threads.map(command_seconds, (HERE, release), (arguments, arguments))
    return ours[0] / theirs[0], ours[1], theirs[1]


def show(label: str, ratios: Sequence[float]) -> None:
    """The median and the range."""
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(f"{label}: {statistics.median(ratios):.2f} ({spread})", flush=True)


def loops(release: Path, cases: dict[str, str], pairs: int) -> None:
    """20 s, in processes that are already warm."""
    with (
        TemporaryDirectory() as folder,
        python(HERE, "-c", LOOP, f"{folder}/ours") as ours,
        python(release, "-c", LOOP, f"{folder}/theirs") as theirs,
    ):
        for label, scenario in cases.items():
            turns = range(pairs + 1)  # The first pair compiles.
            ratios = [loop_seconds(ours, scenario) / loop_seconds(theirs, scenario) for _ in turns]
            show(f"loop, {label}", ratios[1:])


def commands(release: Path, cases: dict[str, str], pairs: int) -> None:
    """`exobench run` for 90 s, with imports and the report."""
    for label, scenario in cases.items():
        arguments = ("run", scenario, "--set", "duration_s=90")
        show(f"command, {label}", [side_by_side(release, *arguments)[0] for _ in range(pairs)])


def envelope(release: Path, scenario: str) -> None:
    """One envelope, and whether the two agree at every point."""
    ratio, *results = side_by_side(release, "envelope", scenario, *ENVELOPE.split())
    ours, theirs = (result["regions"][0]["points"] for result in results)
    differ = sum(a["state"] != b["state"] for a, b in zip(ours, theirs, strict=True))
    runs = [sum(point["runs"] for point in points) for points in (ours, theirs)]
    print(f"envelope: {ratio:.2f}, with {runs[0]} runs against {runs[1]}; {differ} points differ")
    print(f"{sum(point['passes'] for point in ours)} of our runs passed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("--only", choices=["loop", "command", "envelope"])
    parser.add_argument("--pairs", type=int, default=5)
    options = parser.parse_args()
    release = options.release.resolve()
    stored = str(release / "exobench/scenarios/bundled/walk.toml")
    cases = {"the release's walk.toml": stored, "each one's own walk": "walk"}
    if options.only in (None, "loop"):
        loops(release, cases, options.pairs)
    if options.only in (None, "command"):
        commands(release, cases, options.pairs)
    if options.only in (None, "envelope"):
        envelope(release, stored)
