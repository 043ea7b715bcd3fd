"""`synergy` against the papers' methods, leaving each person out: python synergy.py DATA_FOLDER

The kernel of `synergy` and the model of `ppca-mhe` are fitted without the person who is scored.
It takes about ten minutes on two cores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import exobench
from exobench.predictors import FOR_GAIT
from exobench.signals import Vector
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import read_series
from exobench.study.training.bundled_gait import WALKS, leave_out
from exobench.study.training.synergy_kernel import fit_kernel, save_kernel

HORIZONS_S, HIPS_AND_KNEES = (0.1, 0.2), [0, 1, 3, 4]
PUBLISHED = [name for name in FOR_GAIT if name not in ("synergy", "hold", "oscillator")]
CHANGES = {"moore_start": (0, 10), "moore_stop": (55, 66)}
"""Seconds in which the walker starts or stops."""
LOSSY = {"preset": "wifi-default", "delay_ms": 0, "jitter_ms": 0, "loss": 0.2, "burst_length": 5}

Settings = dict[str, dict[str, Path]]


def open_loop(file: Path, settings: Settings) -> tuple[Vector, str]:
    series = read_series(file)
    truth = np.array([series.ahead(horizon) for horizon in HORIZONS_S])
    made = {
        name: forecast_series(name, settings.get(name), series, HORIZONS_S)
        for name in (*PUBLISHED, "synergy", "hold")
    }

    def errors(name: str, start: float = 10, stop: float = np.inf) -> Vector:
        rows = (start <= series.elapsed) & (series.elapsed < stop)
        misses = (made[name].angle - truth)[:, rows][..., HIPS_AND_KNEES]
        return np.degrees(np.sqrt(np.nanmean(misses**2, axis=1))).mean(axis=1)

    ours, others = errors("synergy"), np.array([errors(name) for name in PUBLISHED])
    scored = (series.elapsed >= 10) & ~np.isnan(truth[-1, :, 0])
    inside = abs(made["synergy"].angle - truth) < 1.96 * made["synergy"].spread
    spans = [(0, 5), *([CHANGES[file.stem]] if file.stem in CHANGES else [])]
    cells = [
        pair(ours),
        " / ".join(f"`{PUBLISHED[best]}`" for best in others.argmin(axis=0)),
        pair(ratios := ours / others.min(axis=0)),
        pair(100 * inside[:, scored][..., HIPS_AND_KNEES].mean(axis=(1, 2)), 0),
        ", ".join(pair(errors("synergy", *span) / errors("hold", *span)) for span in spans),
    ]
    return ratios, f"| {file.stem} | {' | '.join(cells)} |"


def closed_loop(file: Path, settings: Settings) -> str:
    def torque(name: str) -> float:
        predictor = {"name": name, **settings.get(name, {})}
        changes = {"human.file": file, "network.sensor": LOSSY, "predictor": predictor}
        changes["duration_s"] = min(30.0, read_series(file).elapsed[-1])
        with TemporaryDirectory() as folder:
            result = exobench.run("walk", changes, out=folder, report=False)
        return float(np.mean([joint.strap_rms_nm for joint in result.joints.values()]))

    torques = {name: torque(name) for name in FOR_GAIT}
    ours, best = torques.pop("synergy"), min(torques, key=torques.__getitem__)
    return f"| {file.stem} | {ours:.2f} | {torques[best]:.2f}, `{best}` | {torques['hold']:.2f} |"


def person_rows(data: Path, person: str) -> list[tuple[Vector, str, str]]:
    with TemporaryDirectory() as folder:
        kernel, model = Path(folder, "kernel.json"), Path(folder, "model.h5")
        save_kernel(fit_kernel(data / "gait", without=person), kernel)
        leave_out(person, data).save(model)
        settings = {"synergy": {"kernel": kernel}, "ppca-mhe": {"model": model}}
        files = sorted((data / "gait").glob(f"{person}_*.csv")) or [data / f"gait/{person}.csv"]
        walks = [file for file in files if file.stem != "wang_run" and "events" not in file.name]
        return [(*open_loop(file, settings), closed_loop(file, settings)) for file in walks]


def pair(values: Vector, digits: int = 2) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with ProcessPoolExecutor() as pool:
        people = pool.map(partial(person_rows, Path(sys.argv[1])), WALKS)
        ratios, forecasts, torques = zip(*(row for rows in people for row in rows), strict=True)
    print("| Recording | RMSE (°) | Best published | Share of it | In band (%) | Share of `hold` |")
    logs = np.log(ratios)
    print(*forecasts, f"Geometric mean: {pair(np.exp(logs.mean(axis=0)), 3)}", sep="\n")
    print(f"Over both horizons: {np.exp(logs.mean()):.3f}")
    print("| Recording | `synergy` (N·m) | Best other | `hold` |", *torques, sep="\n")
