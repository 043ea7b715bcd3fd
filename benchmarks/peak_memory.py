"""Peak memory of `exobench run walk` for 300 s against 30 s, each in a new process."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory


def peak(duration_s: int, report: str) -> int:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "exobench", "run", "walk", report, "--out", folder]
        command += ["--set", f"duration_s={duration_s}", "--set", "require={}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The {duration_s} s run failed.")
    return usage.ru_maxrss


if __name__ == "__main__":
    for report in ("--report", "--no-report"):
        print(f"{report}: {peak(300, report) / peak(30, report):.2f}")
