"""`synergy` against every other predictor on real people, and heel strikes with foot switches.

Those to whom the network may be fitted are left out of it in three folds. The others are scored
with the bundled network. The folds' networks and the rivals' forecasts are kept in CACHE: empty it
when a predictor changes. The first run takes about half an hour on one core, and needs the extra
`fit`.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from ppca_accuracy import score, with_later_events, with_switches

from exobench import Sample
from exobench.predictors import FOR_GAIT
from exobench.predictors.synergy.kernel import BUNDLED_VARIED, Kernel
from exobench.signals import Vector
from exobench.sim.links import LinkSettings
from exobench.study.scoring.forecasting import forecast_series, make_predictor
from exobench.study.series import Series, read_series
from exobench.study.training import synergy_network
from exobench.study.training.people import public_recordings
from exobench.study.tune.takens_batch import TakensBatch

HORIZON_S = 0.2
FOLDS = 3
NEW = {"population": True}
OLD = "synergy"
"""Among the cached forecasts, those without the network. They are no rival."""


def error_deg(series: Series, forecast: Vector, start_s: float | None = None) -> float:
    """The mean RMSE of hips and knees, by default after the settling time of `exobench predict`."""
    rows = series.elapsed >= (series.settle_s if start_s is None else start_s)
    misses = (forecast - series.ahead(HORIZON_S))[rows][:, scored_joints(series)]
    return float(np.degrees(np.sqrt(np.nanmean(misses**2, axis=0))).mean())


def scored_joints(series: Series) -> list[bool]:
    return [not joint.startswith("ankle") for joint in series.joints]


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(ratios)))))


def tuned_takens(series: Series) -> Vector:
    """For each joint the best of 30 settings, chosen on the very part that is scored."""
    batch = TakensBatch(1 / series.rate_hz, HORIZON_S, 0.04, 0)
    sizes = list(product((2, 5, 10), (360, 1300)))
    rows = series.elapsed >= series.settle_s
    best = []
    for joint, truth in zip(series.joints, series.ahead(HORIZON_S).T, strict=True):
        known = np.isfinite(series.values[joint])
        values = np.interp(series.elapsed, series.elapsed[known], series.values[joint][known])
        tried = np.vstack([batch.forecasts(values, size, sizes) for size in (5, 10, 20, 40, 80)])
        best.append(tried[np.nanmean((tried - truth)[:, rows] ** 2, axis=1).argmin()])
    return np.column_stack(best)


def rivals(series: Series, cache: Path) -> Mapping[str, Vector]:
    path = cache / f"{series.name}.npz"
    if not path.exists():
        made = {n: forecast_series(n, None, series, [HORIZON_S]).angle[0] for n in FOR_GAIT}
        np.savez(path, **made, tuned=tuned_takens(series))
    return dict(np.load(path))


def fold_networks(data: Path, cache: Path) -> dict[str, Path]:
    """For each person who may be fitted to, a network that was fitted without them."""
    names = sorted({each.person for each in public_recordings(data) if each.may_fit})
    paths = [cache / f"fold{fold}.h5" for fold in range(FOLDS)]
    if not all(path.exists() for path in paths):
        people = synergy_network.fitted_people(data)
        examples = synergy_network.examples_by_person(people, Kernel.load(BUNDLED_VARIED))
        for fold, path in enumerate(paths):
            kept = {name: examples[name] for name in names if name not in names[fold::FOLDS]}
            synergy_network.fit_population(kept).save(path)
    return {name: paths[index % FOLDS] for index, name in enumerate(names)}


def person_figures(
    recordings: list[Series], settings: Mapping[str, Any], cache: Path
) -> list[float]:
    """The ratios with and without the network, settled and from the start, and the band's hits."""
    errors = defaultdict(list)
    inside = []
    for series in recordings:
        ours = forecast_series("synergy", settings, series, [HORIZON_S])
        for name, forecast in {**rivals(series, cache), "ours": ours.angle[0]}.items():
            errors[name].append([error_deg(series, forecast), error_deg(series, forecast, 0)])
        misses = abs(ours.angle[0] - series.ahead(HORIZON_S)) / ours.spread[0]
        misses = misses[:, scored_joints(series)]
        inside += list(misses[np.isfinite(misses)] < 1.96)
    means = {name: np.mean(each, axis=0) for name, each in errors.items()}
    both = np.array([means.pop("ours"), means.pop(OLD)])
    return [*(both / np.min(list(means.values()), axis=0)).T.ravel(), np.mean(inside)]


def people(data: Path, cache: Path) -> None:
    networks = fold_networks(data, cache)
    recordings = defaultdict(list)
    for path, person, _ in public_recordings(data):
        if {"hip_r", "knee_r"} <= set((series := read_series(path)).joints):
            recordings[person].append(series)
    groups = defaultdict(list)
    for person, own in recordings.items():
        figures = person_figures(own, NEW | {"population_file": networks.get(person)}, cache)
        print(person, *(f"{figure:.2f}" for figure in figures), flush=True)
        groups["Left out by folds" if person in networks else "Never fitted"].append(figures)
    groups["All"] = [figures for group in groups.values() for figures in group]
    print("| People | Count | Settled | From the start | Worst person | In the 95 % band |")
    for name, group in groups.items():
        table = np.array(group)
        new, old, whole_new, whole_old = map(geometric_mean, table.T[:4])
        print(
            f"| {name} | {len(group)} | {new:.3f} ({old:.3f}) | {whole_new:.3f} ({whole_old:.3f})"
            f" | {table[:, 0].max():.2f} ({table[:, 1].max():.2f})"
            f" | {100 * table[:, 4].mean():.1f} % |"
        )


def with_noise(series: Series) -> Series:
    random = np.random.default_rng(0)
    values = {
        joint: series.values[joint] + random.normal(0, np.radians(1), len(series.times))
        for joint in series.joints
    }
    return replace(series, name=f"{series.name}_noisy", values=values)


def with_gyros(series: Series, path: Path) -> Series:
    """Simulated gyros: each segment's turn over the last 10 ms, with 1°/s of noise and of bias."""
    random = np.random.default_rng(1)
    fine = read_series(path, 100)
    rates = {"pelvis": np.zeros(len(fine.times))}
    for joint in fine.joints:
        part, side = joint.split("_")
        above, below, sign = {
            "hip": ("pelvis", f"thigh_{side}", 1),
            "knee": (f"thigh_{side}", f"shank_{side}", -1),
            "ankle": (f"shank_{side}", f"foot_{side}", 1),
        }[part]
        rates[below] = rates[above] + sign * 100 * np.diff(fine.values[joint], prepend=np.nan)
    count = len(series.times)
    gyros = {
        f"gyro_{name}": rate[::2][:count] + np.radians(random.normal(random.normal(), 1, count))
        for name, rate in rates.items()
    }
    return replace(series, values={**series.values, **gyros})


def only(series: Series, *names: str) -> Series:
    kept = [joint.startswith(names) for joint in series.joints]
    joints = tuple(np.array(series.joints)[kept].tolist())
    values = {joint: series.values[joint] for joint in joints}
    return replace(series, values=values, joints=joints, angles=series.angles[:, kept])


def both_errors(series: Series, link: LinkSettings | None = None) -> list[float]:
    made = (forecast_series("synergy", each, series, [HORIZON_S], link) for each in (NEW, None))
    return [error_deg(series, each.angle[0]) for each in made]


def derivative_errors(series: Series, settings: Mapping[str, Any] | None) -> Vector:
    """The RMSE of velocity and acceleration 240 ms ahead, against the truth filtered at 6 Hz."""
    from scipy.signal import butter, sosfiltfilt

    predictor = make_predictor("synergy", settings, series)
    made = []
    for row, time in enumerate(series.elapsed[:-12].tolist()):
        predictor.observe(Sample(time, {j: series.values[j][row] for j in series.joints}))
        made.append(predictor.forecast(time + 0.24)[1:3])
    smooth = sosfiltfilt(butter(4, 6, fs=50, output="sos"), series.angles, axis=0)
    velocity = np.gradient(smooth, 0.02, axis=0)
    truth = np.stack([velocity, np.gradient(velocity, 0.02, axis=0)], axis=1)[12:]
    misses = (np.array(made) - truth)[..., scored_joints(series)]
    return np.degrees(np.sqrt(np.nanmean(misses**2, axis=0))).mean(axis=1)


def band_after_freezing(series: Series, settings: Mapping[str, Any] | None) -> Vector:
    """The spread three samples after the walker freezes in mid swing, over that if they walk on."""
    knee = series.angles[:, series.joints.index("knee_r")]
    middle = len(knee) // 2
    row = middle + int(np.nanargmax(np.diff(knee[middle : middle + 60])))
    walking = series.between(0, series.elapsed[row + 3])
    held = np.arange(row + 4).clip(max=row)
    frozen = replace(walking, values={n: each[held] for n, each in walking.values.items()})
    after, usual = (
        forecast_series("synergy", settings, each, [HORIZON_S]).spread[0, -1]
        for each in (frozen, walking)
    )
    return (after / usual)[series.joints.index("knee_r")]


def conditions(data: Path, cache: Path) -> None:
    """Every ninth person who was never fitted to, for up to 15 s of one recording."""
    last = {each.person: each.path for each in public_recordings(data) if not each.may_fit}
    paths = [path for path in last.values() if "knee_r" in read_series(path).joints][::9]
    lossy = LinkSettings(loss=0.2, burst_length=5)
    rows = defaultdict(list)
    for path in paths:
        series = read_series(path).between(0, 15)
        noisy = with_noise(series)
        best = min(error_deg(noisy, f) for n, f in rivals(noisy, cache).items() if n != OLD)
        for label, errors in {
            "As recorded (°)": both_errors(series),
            "With gyros (°)": both_errors(with_gyros(series, path)),
            "1° of noise (°)": (in_noise := both_errors(noisy)),
            "1° of noise, to the best other predictor": np.divide(in_noise, best),
            "1° of noise, with gyros (°)": both_errors(with_gyros(noisy, path)),
            "20 % loss in bursts of five (°)": both_errors(series, lossy),
            "25 Hz (°)": both_errors(read_series(path, 25).between(0, 15)),
            "One hip and knee (°)": both_errors(only(series, "hip_r", "knee_r")),
            "Hips only (°)": both_errors(only(series, "hip")),
            "Spread after freezing": [band_after_freezing(series, each) for each in (NEW, None)],
        }.items():
            rows[label].append(errors)
        velocity, acceleration = np.transpose([derivative_errors(series, s) for s in (NEW, None)])
        rows["Velocity (°/s)"].append(velocity)
        rows["Acceleration (°/s²)"].append(acceleration)
    print(f"| {len(paths)} people | With the network | Without |")
    for label, figures in rows.items():
        print(f"| {label} |", *(f"{geometric_mean(each):.3g} |" for each in np.transpose(figures)))


def heel_strikes(data: Path, cache: Path) -> None:
    """`ppca-mhe` on a lab that its model was not fitted to, with switches from the force plates."""
    recorded = read_series(data / "people/uhlrich_walk.csv").between(0, 30)
    print("| Heel strikes | Count | Angles alone | With switches |")
    for label, delay in (("As measured", 0), ("Moved 100 ms later", 0.1)):
        series = with_later_events(recorded, delay)
        errors = [score(each, {})[2][0] for each in (series, with_switches(series))]
        cells = (f"{abs(each).mean():.0f} ({each.mean():+.0f}) |" for each in errors)
        print(f"| {label} | {len(errors[0])} |", *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folders people and gait")
    parser.add_argument("cache", type=Path)
    parser.add_argument("--only", choices=["people", "conditions", "heel_strikes"])
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    for table in (people, conditions, heel_strikes):
        if arguments.only in (None, table.__name__):
            table(arguments.data, arguments.cache)
