"""What surviving a kill costs: a run of `walk` against the same run into a scratch file."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

from exobench import load_scenario
from exobench.scenarios.build import build_simulation


def seconds(*, scratch: bool) -> float:
    scenario = load_scenario("walk", {"duration_s": 10, "predictor.name": "hold"})
    with TemporaryDirectory() as folder:
        start = process_time()
        options = {"overwrite": False, "gui": False, "scratch": scratch}
        with build_simulation(scenario, Path(folder), **options) as simulation:
            while simulation.step(100):
                pass
        return process_time() - start


if __name__ == "__main__":
    ratios = [seconds(scratch=False) / seconds(scratch=True) for _ in range(9)]
    print(f"A run takes {median(ratios):.2f} times the CPU time of a scratch run.")
