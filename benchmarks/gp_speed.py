"""The sparse `gp-ssm` against the exact one, both on 4000 training points of knee-rig.

A step is one sample in and one forecast out. The exact mode takes a few minutes.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from exobench import Sample
from exobench.study.scoring import scores
from exobench.study.scoring.forecasting import forecast_series, make_predictor
from exobench.study.series import Series
from exobench.study.training.emg import RATE_HZ, train_gp_ssm
from exobench.study.training.emg_trials import rig_trial

LATE = 10


def late_angle_steps(model: Path, test: Series) -> np.ndarray:
    """As on knee-rig: each angle is 100 ms late, so the filter goes back ten steps for it."""
    predictor, seconds = make_predictor("gp-ssm", {"model": model}, test), []
    for row in range(LATE, len(test.times)):
        now = Sample(row / RATE_HZ, {name: test.values[name][row] for name in test.channels})
        late = Sample((row - LATE) / RATE_HZ, {"knee_r": test.angles[row - LATE, 0]})
        start = perf_counter()
        predictor.observe(now)
        predictor.observe(late)
        predictor.forecast(now.time + 1 / RATE_HZ)
        seconds.append(perf_counter() - start)
    return np.array(seconds)


def report(name: str, seconds: np.ndarray) -> float:
    median, tail = np.percentile(seconds[100:], [50, 99])
    print(f"{name}: {median * 1e6:.0f} µs, 99th percentile {tail * RATE_HZ:.1%} of the period")
    return median


if __name__ == "__main__":
    *training, test = (rig_trial(1, seed) for seed in range(1000, 1005))
    with TemporaryDirectory() as folder:
        train_gp_ssm(training, ["emg_rf"], force=True, points=4000).save(model := Path(folder, "m"))
        steps, errors = {}, {}
        for mode in ("exact", "sparse"):
            settings = {"model": model, "mode": mode, "use_angle": False}
            made = forecast_series("gp-ssm", settings, test, [0])
            steps[mode] = report(mode, made.update_s)
            errors[mode] = scores.rmse(made.angle[0], test.angles)[0]
        report("sparse, with late angles", late_angle_steps(model, test))
    print(f"sparse is {steps['exact'] / steps['sparse']:.0f} times as fast")
    print(f"RMSE {errors['sparse']:.4f} rad, {errors['sparse'] / errors['exact']:.3f} of exact")
