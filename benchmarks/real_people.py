"""Whole-run strap torque over that with the drives off, on real people, with `walk`'s plant.

python benchmarks/real_people.py DATA table                  every recording, at 200 ms
python benchmarks/real_people.py DATA robust                 wrong masses, and drives with friction
python benchmarks/real_people.py DATA plot docs/people.png   against the sensor link's delay

`robust` and `plot` take only the people whom `synergy` was never fitted to, and the first 10 s of
each one's longest recording.
"""

import argparse
import logging
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import exobench
from exobench.study.training.people import public_recordings

FORCE = {
    "controller.name": "virtual-mass",
    "force_sensor.enabled": True,
    "network.feedback.delay_ms": 2,
}
TRUSTING = {"controller.trust": False, "reference.soft_start": False}
OURS = {"`walk` as bundled": {}, "`virtual-mass`": FORCE}
LINES = {
    "hold, fully trusted": TRUSTING | {"predictor.name": "hold"},
    "ppca-mhe (published), fully trusted": TRUSTING | {"predictor.name": "ppca-mhe"},
    "exobench, IMUs and encoders": {},
    "exobench, with a force sensor": FORCE,
}
DELAYS_MS = (50, 200, 400)
FLAWS = {
    "model 15 % light": {"controller.model_mass_scale": 0.85},
    "model 15 % heavy": {"controller.model_mass_scale": 1.15},
    "`quasi-direct` drives": {"actuator.model": "quasi-direct"},
}
STEADY = ("wang_walk", "moore", "fukuchi", "vanderzee", "uhlrich", "darmstadt")
"""Treadmill walking."""


def recordings(data: Path) -> list[tuple[str, Path]]:
    """Each recording that has a hip and a knee, with its person. The longest come first."""
    lengths = {}
    for path, person, _ in public_recordings(data):
        header, first, *_, last = path.read_text(encoding="utf-8").splitlines()
        if {"hip_r", "knee_r"} <= set(header.split(",")):
            lengths[person, path] = float(last.partition(",")[0]) - float(first.partition(",")[0])
    return sorted(lengths, key=lambda each: -lengths[each])


def gather(found: list[tuple[str, Path]], folder: Path) -> Path:
    """A folder for --people, in which each person counts once."""
    folder.mkdir()
    for _, path in found:
        (folder / path.name).symlink_to(path.resolve())
    rows = "".join(f"{path.name},{person}\n" for person, path in found)
    (folder / "index.csv").write_text(f"file,person\n{rows}", encoding="utf-8")
    return folder


def measure(people: Path, changes: dict[str, Any], workers: int | None) -> Any:
    """The answer of one sweep. Its limits are left out, since only the ratios are wanted."""
    with TemporaryDirectory() as out:
        changes = changes | {"require": {}}
        return exobench.sweep(
            "walk", out=out, people=people, overrides=changes, workers=workers, report=False
        ).people


def row(label: str, people: Any) -> None:
    """Print one line of a Markdown table."""
    rms = people.strap_rms_ratio
    peak = people.strap_peak_ratio
    print(
        f"| {label} | {rms.geometric_mean:.2f} | {rms.worst:.2f} ({rms.worst_person}) |"
        f" {peak.worst:.2f} ({peak.worst_person}) | {people.fought} of {len(people.results)} |",
        flush=True,
    )


def table(people: Path, workers: int | None, fitted: set[str]) -> None:
    """Our two controllers, and what the forecast adds to force feedback."""
    cases = OURS | {
        "`virtual-mass`, no forecast": FORCE
        | {"controller.forecast_fraction": 0, "predictor.name": "hold"}
    }
    results = []
    for label, changes in cases.items():
        answer = measure(people, changes, workers)
        row(label, answer)
        new: dict[str, list[float]] = {}
        for each in answer.results:
            if each.person not in fitted:
                new.setdefault(each.person, []).append(each.strap_rms_ratio)
        mean = geometric_mean(map(geometric_mean, new.values()))
        print(f"  The {len(new)} people whom synergy was never fitted to: {mean:.2f}")
        results.append({each.name: each.strap_rms_ratio for each in answer.results})
    print(f"{answer.persons} people. The worst with force feedback:")
    print(sorted(results[1].items(), key=lambda each: -each[1])[:6])
    change = {name: ratio / results[2][name] for name, ratio in results[1].items()}
    steady = [value for name, value in change.items() if name.startswith(STEADY)]
    worst = max(change, key=change.get)
    print(
        f"With over without a forecast, steady: {geometric_mean(steady):.2f}, top {max(steady):.2f}"
    )
    print(f"The same on any recording: at most {change[worst]:.2f} ({worst})")


def plot(people: Path, workers: int | None, picture: Path) -> None:
    """The geometric mean against delay, with a band up to the worst person."""
    from matplotlib import pyplot, ticker

    figure, axes = pyplot.subplots(figsize=(7, 4), layout="constrained")
    axes.axhline(1, color="black", linestyle="--", label="drives off")
    for label, changes in LINES.items():
        ratios = []
        for delay in DELAYS_MS:
            late = changes | {"duration_s": 10, "network.sensor.delay_ms": delay}
            answer = measure(people, late, workers)
            row(f"{label}, {delay} ms", answer)
            ratios.append(answer.strap_rms_ratio)
        (line,) = axes.plot(DELAYS_MS, [r.geometric_mean for r in ratios], "o-", label=label)
        axes.plot(DELAYS_MS, [r.worst for r in ratios], ":", color=line.get_color())
    axes.set_yscale("log")
    axes.set_yticks([0.2, 0.3, 0.5, 1, 2, 3, 5], minor=False)
    axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set_xlabel("Delay of the IMU link (ms), with 5 % loss")
    axes.set_ylabel("RMS strap torque over drives off")
    axes.set_title(
        f"{answer.persons} real people, none fitted to, start included. Dotted: the worst person.",
        size=10,
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("job", choices=["table", "robust", "plot"])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("people.png"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    found = recordings(options.data)
    fitted = {each.person for each in public_recordings(options.data) if each.may_fit}
    if options.job != "table":
        found = [each for each in dict(reversed(found)).items() if each[0] not in fitted]
    with TemporaryDirectory() as scratch:
        folder = gather(found, Path(scratch, "people"))
        print("| Case | RMS, geometric mean | RMS, worst | Peak, worst | Fought |")
        if options.job == "table":
            table(folder, options.workers, fitted)
        elif options.job == "plot":
            plot(folder, options.workers, options.picture)
        else:
            for name, own in OURS.items():
                for flaw, changes in FLAWS.items():
                    short = own | changes | {"duration_s": 10}
                    row(f"{name}, {flaw}", measure(folder, short, options.workers))
            held = {"predictor.name": "hold", "duration_s": 10}
            row("`walk` with `hold`", measure(folder, held, options.workers))
