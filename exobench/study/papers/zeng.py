"""Zeng, Yang and Yin (2019): Table 1, and what each input is worth."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from exobench.errors import InputError
from exobench.predictors.emg.models import FORCE, NetworkModel, StateSpaceModel
from exobench.signals import Vector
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
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import Series
from exobench.study.training.emg import train_bpnn, train_gp_ssm
from exobench.study.training.emg_trials import PEOPLE, read_trial, rig_trial

TITLE = "Zeng, Yang and Yin (2019): Joint Angle Prediction from EMG and Interactive Force"

SSM = "gp-ssm"
BPNN = "bpnn"
NO_FORCE = "gp-ssm without force"
NO_EMG = "gp-ssm without EMG"
_TABLE_1 = (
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

Estimates = Mapping[str, Sequence[Vector]]
"""By method, the angle in each test trial."""
TrialScores = Mapping[str, Mapping[str, Vector]]
"""By person and method, RMSE, CC and FIT of shape (test trials, 3)."""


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
            person = PEOPLE[number]
            seeds = range(1000 * person, 1000 * person + _TRAINING + _TESTS)
            trials = [rig_trial(person, seed, duration_s or 40) for seed in seeds]
            training = trials[:_TRAINING]
            tests = trials[_TRAINING:]
        found = estimates(training, tests)
        figures[name] = {method: _scored(angles, tests) for method, angles in found.items()}
        plots.append(_figure_11(name, found, tests[0]))
    if files:
        method = (
            f"Each recording trains on its first {_TRAINING_SHARE:.0%} and is tested on the rest."
        )
    else:
        method = (
            f"Each person of knee-rig makes {_TRAINING} trials of {duration_s or 40:g} s to train"
            f" on and {_TESTS} to test, in an exoskeleton that carries its own weight."
        )
    method += (
        " The estimate is of the present angle at 100 Hz, from the rectus femoris and any force."
        " The true angle is never given, not even at the start."
    )
    tables = [_table(figures), _paper_table()]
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
    found = {}
    with TemporaryDirectory() as folder:
        for method, model in models.items():
            model.save(path := Path(folder, "model.h5"))
            name, blind = (BPNN, {}) if method == BPNN else (SSM, {"use_angle": False})
            found[method] = [
                forecast_series(name, {"model": path, **blind}, test, [0]).angle[0, :, 0]
                for test in tests
            ]
    return found


def claims(figures: TrialScores) -> Iterator[Judgement]:
    """The paper's claims, judged on our figures."""
    means = {
        name: {method: each.mean(axis=0) for method, each in methods.items()}
        for name, methods in figures.items()
    }

    def rmse_below(low: str, high: str) -> Iterator[tuple[str, float, float]]:
        for name, mean in means.items():
            yield name, mean[low][0], mean[high][0] if high in mean else np.nan

    yield Claim(
        "Table 1",
        "The state-space model follows every person closely.",
        "For each person, RMSE is below 0.11 rad.",
        "0.0513 to 0.1093 rad",
    ).judged(below((name, mean[SSM][0], 0.11) for name, mean in means.items()))
    yield Claim(
        "Table 1",
        "Its estimate correlates with every person's angle.",
        "For each person, CC is above 0.97.",
        "0.9697 to 0.9935",
    ).judged(below((name, 0.97, mean[SSM][1]) for name, mean in means.items()))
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


def _split(recording: Series) -> tuple[list[Series], list[Series]]:
    end = float(recording.elapsed[-1])
    if end < 10:
        raise InputError(f"{recording.name} lasts {end:.1f} s, but the experiment needs 10 s.")
    cut = _TRAINING_SHARE * end
    return [recording.between(0, cut)], [recording.between(cut + 1e-3, end)]


def _scored(angles: Sequence[Vector], tests: Sequence[Series]) -> Vector:
    return np.array(
        [
            [score(angle, test.angles[:, 0]) for score in (scores.rmse, scores.cc, scores.fit)]
            for angle, test in zip(angles, tests, strict=True)
        ]
    )


def _table(figures: TrialScores) -> PaperTable:
    def cell(values: Vector) -> str:
        return f"{values.mean():.3f}" + (f" ± {values.std(ddof=1):.3f}" if len(values) > 1 else "")

    rows: list[list[TableEntry]] = [
        [f"{name} {method}", *map(cell, trials.T)]
        for name, methods in figures.items()
        for method, trials in methods.items()
    ]
    return PaperTable("Ours, over the test trials", ["Person", "RMSE (rad)", "CC", "FIT"], rows)


def _paper_table() -> PaperTable:
    columns = ["Person", "SSM RMSE (rad)", "SSM CC", "BPNN RMSE (rad)", "BPNN CC"]
    return PaperTable("The paper's Table 1, of its own six people", columns, _TABLE_1)


def _figure_11(name: str, found: Estimates, test: Series) -> Plot:
    rows = slice(0, 2000, 4)
    lines = {"true": test.angles[:, 0], SSM: found[SSM][0], BPNN: found[BPNN][0]}
    panel = {label: np.degrees(angle[rows]).round(2).tolist() for label, angle in lines.items()}
    return Plot(
        f"{name}: a test trial", "Time (s)", test.times[rows].tolist(), {"Angle (°)": panel}
    )
