"""Zeng, Yang and Yin (2019): Table 1, velocities, the tilted bed, and each input's worth."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from exobench.errors import InputError
from exobench.predictors.emg.models import FORCE, NetworkModel, StateSpaceModel
from exobench.signals import Sample, Vector
from exobench.study.papers.findings import (
    Claim,
    Findings,
    Judgement,
    PaperTable,
    Plot,
    TableEntry,
    below,
)
from exobench.study.papers.subject import Subject
from exobench.study.scoring import scores
from exobench.study.scoring.forecasting import make_predictor
from exobench.study.series import Series
from exobench.study.training.emg import train_bpnn, train_gp_ssm
from exobench.study.training.emg_trials import PEOPLE, read_trial, rig_trial

TITLE = "Zeng, Yang and Yin (2019): Joint Angle Prediction from EMG and Interactive Force"

SSM = "gp-ssm"
BPNN = "bpnn"
NO_FORCE = "gp-ssm without force"
NO_EMG = "gp-ssm without EMG"
TILTED = "gp-ssm on the tilted bed"
TABLE_1 = (
    ("S1", "0.0513", "0.9935", "0.1217", "0.9681"),
    ("S2", "0.1017", "0.9817", "0.1982", "0.9207"),
    ("S3", "0.0588", "0.9738", "0.1942", "0.6699"),
    ("S4", "0.0607", "0.9704", "0.0938", "0.9065"),
    ("S5", "0.1093", "0.9697", "0.2294", "0.8516"),
    ("S6", "0.1061", "0.9751", "0.1961", "0.8838"),
)
_TRAINING = 4
_TESTS = 3
_TRAINING_SHARE = 0.6
_MUSCLE = "emg_rf"
_BED = {"plant.thigh_tilt_deg": 30, "human.extensions.range_deg": [10, 55]}
"""Section 4.4. At rest the shank hangs 5° from the vertical, as it does below a level thigh."""
_SLOPE_SAMPLES = 11

Estimates = Mapping[str, Sequence[Vector]]
"""By method, the angle and velocity in each test trial, as (samples, 2)."""
TrialScores = Mapping[str, Mapping[str, Vector]]
"""By person and method, RMSE, CC and FIT of the angle and then of the velocity, for each trial."""


def run_together(
    files: Sequence[Path], duration_s: float | None, progress: Callable[[float], None] | None
) -> list[tuple[Subject, Findings]]:
    """Run Zeng's experiments on several people.

    Each file is a person, split in time. Without files, the six people of knee-rig.
    """
    recordings = [read_trial(file).between(0, duration_s or np.inf) for file in files]
    subject = Subject(files[0] if files else None, duration_s, progress, len(files or PEOPLE))
    figures = {}
    plots = []
    for number in subject.counted(range(subject.people)):
        if files:
            name, (training, tests) = (
                f"{number + 1}: {files[number].stem}",
                _split(recordings[number]),
            )
        else:
            name = f"S{PEOPLE[number]}"
            training, tests = _trials(PEOPLE[number], duration_s or 40, {})
        found = estimates(training, tests)
        figures[name] = {method: _scored(states, tests) for method, states in found.items()}
        plots.append(_figure_11(name, found, tests[0]))
        if not files:
            training, tests = _trials(PEOPLE[number], duration_s or 40, _BED)
            model = train_gp_ssm(training, [_MUSCLE], True)
            figures[name][TILTED] = _scored(_estimated(model, tests), tests)
    if files:
        method = (
            f"Each recording trains on its first {_TRAINING_SHARE:.0%} and is tested on the rest."
        )
    else:
        method = (
            f"Each person of knee-rig makes {_TRAINING} trials of {duration_s or 40:g} s to train"
            f" on and {_TESTS} to test, in an exoskeleton that carries its own weight. They do"
            " so again on the tilted bed, with the thigh 30° below level, for a model of its own."
        )
    method += (
        " The estimate is of the present angle at 100 Hz, from the rectus femoris and any force."
        " The true angle is never given, not even at the start. The true velocity is the"
        " angle's slope over 0.1 s."
    )
    tables = [
        _table(figures, "angle", "rad", slice(3)),
        _paper_table(),
        _table(figures, "velocity", "rad/s", slice(3, 6)),
    ]
    return [(subject, Findings(method, list(claims(figures)), tables, plots))]


def estimates(training: Sequence[Series], tests: Sequence[Series]) -> Estimates:
    """Each method's estimates on the test trials, after training on the others."""
    force = FORCE in training[0].channels
    models: dict[str, StateSpaceModel | NetworkModel] = {
        SSM: train_gp_ssm(training, [_MUSCLE], force),
        BPNN: train_bpnn(training, [_MUSCLE], force),
    }
    if force:
        models[NO_FORCE] = train_gp_ssm(training, [_MUSCLE], False)
        models[NO_EMG] = train_gp_ssm(training, [], True)
    return {method: _estimated(model, tests) for method, model in models.items()}


def _estimated(model: StateSpaceModel | NetworkModel, tests: Sequence[Series]) -> list[Vector]:
    """The model's angle and velocity at each sample of each trial. It is given channels alone."""
    name, blind = (BPNN, {}) if isinstance(model, NetworkModel) else (SSM, {"use_angle": False})
    found = [np.full((len(test.times), 2), np.nan) for test in tests]
    with TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.h5"))
        for test, states in zip(tests, found, strict=True):
            predictor = make_predictor(name, {"model": path, **blind}, test)
            columns = {channel: test.values[channel].tolist() for channel in test.channels}
            for row, now in enumerate(test.elapsed.tolist()):
                values = {key: each[row] for key, each in columns.items() if isfinite(each[row])}
                predictor.observe(Sample(now, values))
                if forecast := predictor.forecast(now):
                    states[row] = forecast.angle[0], forecast.velocity[0]
    return found


def claims(figures: TrialScores) -> Iterator[Judgement]:
    """The paper's claims, judged on our figures."""
    means = {
        name: {method: each.mean(axis=0) for method, each in methods.items()}
        for name, methods in figures.items()
    }

    def rmse_below(low: str, high: str, column: int = 0) -> Iterator[tuple[str, float, float]]:
        for name, mean in means.items():
            yield name, mean[low][column], mean[high][column] if high in mean else np.nan

    yield Claim(
        "Table 1",
        "The state-space model follows every person closely.",
        "For each person, RMSE is below 0.11 rad.",
        "0.0513 to 0.1093 rad",
    ).judged(below((name, mean[SSM][0], 0.11) for name, mean in means.items()))
    yield Claim(
        "Table 1",
        "Its estimate correlates with every person's angle.",
        "For each person, CC is above 0.965, so that it rounds to 0.97 or more.",
        "0.9697 to 0.9935",
    ).judged(below((name, 0.965, mean[SSM][1]) for name, mean in means.items()))
    yield Claim(
        "Table 1",
        "It beats the network for every person.",
        "For each person, the RMSE of gp-ssm is below that of bpnn.",
        "0.30 to 0.65 of the network's RMSE",
    ).judged(below(rmse_below(SSM, BPNN)))
    yield Claim(
        "Section 4.3",
        "The interaction force improves the estimate.",
        "For each person, RMSE is lower with force than without.",
        "Stated, and not measured.",
    ).judged(below(rmse_below(SSM, NO_FORCE)))
    yield Claim(
        "Section 4.3",
        "Its estimate of the velocity is good too.",
        "For the median person, CC of the velocity is above 0.98.",
        "0.9890 and 0.9879, in one trial each of two people",
    ).judged(below([("CC", 0.98, float(np.median([mean[SSM][4] for mean in means.values()])))]))
    yield Claim(
        "Section 4.3",
        "It beats the network on velocity.",
        "For each person, the velocity's RMSE with gp-ssm is below that with bpnn.",
        "0.0252 against 0.0738 for one person, in no stated unit",
    ).judged(below(rmse_below(SSM, BPNN, 3)))
    yield Claim(
        "Section 4.4",
        "It works on a bed tilted by 30°.",
        "For each person, CC is above 0.95.",
        "All above 0.95",
    ).judged(below((n, 0.95, m[TILTED][1] if TILTED in m else np.nan) for n, m in means.items()))


def _trials(
    person: int, duration_s: float, changes: Mapping[str, object]
) -> tuple[list[Series], list[Series]]:
    """Runs of knee-rig to train on, and others to test on."""
    seeds = range(1000 * person, 1000 * person + _TRAINING + _TESTS)
    trials = [rig_trial(person, seed, duration_s, changes) for seed in seeds]
    return trials[:_TRAINING], trials[_TRAINING:]


def _split(recording: Series) -> tuple[list[Series], list[Series]]:
    end = float(recording.elapsed[-1])
    if end < 10:
        raise InputError(f"{recording.name} lasts {end:.1f} s, but the experiment needs 10 s.")
    cut = _TRAINING_SHARE * end
    return [recording.between(0, cut)], [recording.between(cut + 1e-3, end)]


def _true_states(test: Series) -> Vector:
    """Angle and velocity, as (samples, 2). The velocity is missing near an end or a gap."""
    from scipy.signal import savgol_coeffs

    angle = test.angles[:, 0]
    padded = np.pad(angle, _SLOPE_SAMPLES // 2, constant_values=np.nan)
    taps = savgol_coeffs(_SLOPE_SAMPLES, 2, 1, 1 / test.rate_hz)
    return np.column_stack([angle, np.convolve(padded, taps, "valid")])


def _scored(found: Sequence[Vector], tests: Sequence[Series]) -> Vector:
    measures = (scores.rmse, scores.cc, scores.fit)
    return np.array(
        [
            np.column_stack([score(states, truth) for score in measures]).ravel()
            for states, truth in zip(found, map(_true_states, tests), strict=True)
        ]
    )


def _table(figures: TrialScores, signal: str, unit: str, columns: slice) -> PaperTable:
    def cell(values: Vector) -> str:
        return f"{values.mean():.3f}" + (f" ± {values.std(ddof=1):.3f}" if len(values) > 1 else "")

    rows: list[list[TableEntry]] = [
        [f"{name} {method}", *map(cell, trials.T[columns])]
        for name, methods in figures.items()
        for method, trials in methods.items()
    ]
    title = f"Our {signal}, over the test trials"
    return PaperTable(title, ["Person", f"RMSE ({unit})", "CC", "FIT"], rows)


def _paper_table() -> PaperTable:
    columns = ["Person", "SSM RMSE (rad)", "SSM CC", "BPNN RMSE (rad)", "BPNN CC"]
    return PaperTable("The paper's Table 1, of its own six people", columns, TABLE_1)


def _figure_11(name: str, found: Estimates, test: Series) -> Plot:
    rows = slice(0, 2000, 4)
    lines = {"true": _true_states(test), SSM: found[SSM][0], BPNN: found[BPNN][0]}
    panels = {
        title: {label: np.degrees(each[rows, k]).round(2).tolist() for label, each in lines.items()}
        for k, title in enumerate(("Angle (°)", "Velocity (°/s)"))
    }
    return Plot(f"{name}: a test trial", "Time (s)", test.times[rows].tolist(), panels)
