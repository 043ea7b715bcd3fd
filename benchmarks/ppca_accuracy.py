"""The tables of docs/ppca-mhe.md: `ppca-mhe` at 50 Hz on people left out of its training."""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from exobench import Sample
from exobench.signals import GaitEvent, Vector
from exobench.study.scoring.forecasting import forecast_series, make_predictor
from exobench.study.series import Series, read_series
from exobench.study.strides import find_contacts
from exobench.study.training.bundled_gait import leave_out

WALKS = {
    "moore": ("moore_stop", 0, 45),
    "wang": ("wang_walk_1.0", 0, 45),
    "vanderzee": ("vanderzee", 5, 50),
    "fukuchi19": ("fukuchi19_slow", 0, 30),
    "fukuchi42": ("fukuchi42_slow", 0, 30),
    "darmstadt": ("darmstadt_fast", 0, 16),
    "stanford": ("stanford_disturbed_a", 0, 9.5),
}
"""Each person's recording, and the seconds between which they walk steadily."""
SETTLE_S, LEAD_S, STARTS, LOCKED = 5.0, 0.2, 12, 0.05


def part(series: Series, start: float, stop: float) -> Series:
    rows = (series.elapsed >= start) & (series.elapsed < stop)
    values = {name: column[rows] for name, column in series.values.items()}
    return replace(series, times=series.times[rows], values=values, angles=series.angles[rows])


def stride_time(series: Series) -> float:
    return float(np.median(np.diff(find_contacts(series, "r").ic)))


def with_switches(series: Series) -> Series:
    """Adds the contact channels that the recording's measured events imply."""
    values = dict(series.values)
    for side in "rl":
        ic, to, _ = find_contacts(series, side)
        landed, lifted = (
            np.append(-np.inf, t)[np.searchsorted(t, series.times, "right")] for t in (ic, to)
        )
        values[f"contact_{side}"] = (landed > lifted).astype(float)
    return replace(series, values=values)


def with_later_events(series: Series, delay: float) -> Series:
    """As from a lab whose switches close and open later in the stride."""
    events = [
        GaitEvent(time + delay, f"{kind}_{side}")
        for side in "rl"
        for kind, times in zip(("ic", "to"), find_contacts(series, side)[:2], strict=True)
        for time in times
    ]
    return replace(series, events=tuple(sorted(events)))


def score(series: Series, settings: dict[str, object]) -> tuple[Vector, Vector, list[Vector]]:
    """Error SD in % of range by kind of joint, % in the band by horizon, and event errors in ms."""
    horizons = [share * stride_time(series) for share in (0.1, 0.5, 1)]
    made = forecast_series("ppca-mhe", settings, series, horizons)
    scored = series.elapsed >= SETTLE_S
    errors = (made.angle - [series.ahead(horizon) for horizon in horizons])[:, scored]
    angles = series.angles[scored]
    shares = 100 * np.nanstd(errors[0], axis=0) / (np.nanmax(angles, 0) - np.nanmin(angles, 0))
    inside = (abs(errors) <= 1.96 * made.spread[:, scored]).sum(axis=(1, 2))
    timing: list[list[float]] = [[], []]
    for side in "rl":
        ic, to, origin = find_contacts(series, side)
        for found, kind, times in zip(timing, ("ic", "to"), (ic, to), strict=True):
            if origin != "kinematics":
                times = times[(times > series.times[0] + SETTLE_S) & (times < series.times[-1])]
                rows = np.searchsorted(series.times, times - LEAD_S, "right") - 1
                found += list(series.times[rows] + made.events[f"{kind}_{side}"][rows] - times)
    coverage = 100 * inside / np.isfinite(errors).sum(axis=(1, 2))
    return shares.reshape(2, -1).mean(axis=0), coverage, [1000 * np.array(t) for t in timing]


def phases(series: Series, settings: dict[str, object]) -> Vector:
    predictor, told = make_predictor("ppca-mhe", settings, series), []
    for row, time in enumerate(series.times):
        predictor.observe(Sample(time, {name: y[row] for name, y in series.values.items()}))
        told.append(predictor.indicators().get("gait_phase", np.nan))
    return np.array(told)


def lock_on(series: Series, settings: dict[str, object], starts: int = STARTS) -> float:
    """The most strides, over starts spread through one, until it conforms and keeps the phase.

    The true phase is taken from a run that began SETTLE_S earlier, and is followed for 3 strides.
    """
    stride, slowest = stride_time(series), 0.0
    series = part(series, 0, SETTLE_S + 4 * stride)
    settled = phases(series, settings)
    for start in SETTLE_S + stride * np.arange(starts) / starts:
        late = part(series, start, start + 3 * stride)
        truth = settled[np.isin(series.times, late.times)]
        locked = abs((phases(late, settings) - truth + 0.5) % 1 - 0.5) < LOCKED
        slowest = max(slowest, late.elapsed[~locked][-1] / stride)
    return slowest


def cells(values: Vector) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def timed(errors: Vector) -> str:
    """Median absolute error (median error). An event that was not predicted counts as infinite."""
    size = np.where(np.isnan(errors), np.inf, abs(errors))
    return f"{np.median(size):.0f} ({np.nanmedian(errors):+.0f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folders gait and population")
    data, rows, events = parser.parse_args().data, {}, {}
    print("| Person | Hip / knee / ankle | Mean alone | Window of one | In band | Lock-on |")
    for person, (name, start, stop) in WALKS.items():
        series = part(read_series(data / "gait" / f"{name}.csv"), start, stop)
        with TemporaryDirectory() as folder:
            leave_out(person, data).save(path := Path(folder, "model.h5"))
            settings: dict[str, object] = {"model": path}
            shares, coverage, timing = score(series, settings)
            plain = [score(series, settings | less)[0] for less in ({"latents": 0}, {"window": 1})]
            rows[person] = np.array([shares, *plain, coverage])
            if len(timing[0]):
                events[person] = timing + score(with_switches(series), settings)[2]
            strides = lock_on(series, settings)
        print(f"| {person} | {' | '.join(map(cells, rows[person]))} | {strides:.1f} |", flush=True)
    print(f"| Mean | {' | '.join(map(cells, np.mean(list(rows.values()), axis=0)))} | |")
    events["All"] = [np.concatenate(each) for each in zip(*events.values(), strict=True)]
    print("\n| Person | Contact | Toe off | Contact, switches | Toe off, switches |")
    for person, timing in events.items():
        print(f"| {person} | {' | '.join(map(timed, timing))} |")
    for label, errors in zip(("Angles", "Switches"), (slice(2), slice(2, 4)), strict=True):
        size = abs(np.concatenate(events["All"][errors]))
        silent, worst = np.isnan(size).sum(), np.nanmax(size)
        print(f"{label}: {len(size)} events, {silent} not predicted, worst {worst:.0f} ms")


if __name__ == "__main__":
    main()
