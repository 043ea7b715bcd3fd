"""Training a predictor's model on files: the work of `exobench train`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError, suggestion
from exobench.files.output import check_writable
from exobench.predictors.emg.models import FORCE
from exobench.study.series import read_series, read_settings
from exobench.study.strides import Cut, cut_strides
from exobench.study.training.emg import train_bpnn, train_gp_ssm
from exobench.study.training.emg_trials import read_trial
from exobench.study.training.ppca import train_gait_model

_GAIT_RATE_HZ = 100


@dataclass(frozen=True)
class GaitTraining:
    """A model of `ppca-mhe` that was written to `file`, and the strides that it learnt from."""

    file: Path
    joints: tuple[str, ...]
    events: tuple[str, ...]
    latents: int
    recordings: Sequence[Cut]
    trained_on: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        contents = {"joints": self.joints, "events": self.events, "latents": self.latents}
        return {"model": str(self.file), **contents, **self.trained_on}


@dataclass(frozen=True)
class EmgTraining:
    """A model of `gp-ssm` or `bpnn` that was written to `file`, and what it learnt from."""

    file: Path
    joint: str
    channels: list[str]
    uses_force: bool
    duration_s: float
    trained_on: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        contents = {"joint": self.joint, "channels": self.channels}
        return {"model": str(self.file), **contents, **self.trained_on}


def train_gait(
    files: Sequence[str | Path],
    out: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    people: Sequence[str] | None = None,
    modes: int = 14,
    overwrite: bool = False,
) -> GaitTraining:
    """Fit a model for `ppca-mhe` to recordings of walking, and write it to `out`.

    `people` names who walks in each file. By default they all differ. `overrides` has keys of
    `human.read`.
    """
    paths = _checked(files, out, overwrite)
    if people and len(people) != len(paths):
        raise InputError(
            f"Give --person once for each file: there are {len(people)} for {len(paths)} files."
        )
    stems = [path.stem for path in paths]
    # Labs often give each person a folder, and the files in them the same names.
    names = people or (stems if len(set(stems)) == len(set(paths)) else map(str, paths))
    reading = read_settings(overrides or {})
    cuts = [
        cut_strides(read_series(path, _GAIT_RATE_HZ, reading), name)
        for path, name in zip(paths, names, strict=True)
    ]
    model = train_gait_model(cuts, modes)
    model.save(out)
    return GaitTraining(
        Path(out), model.joints, model.events, len(model.modes), cuts, model.trained_on
    )


def train_emg(
    files: Sequence[str | Path],
    out: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    predictor: str = "gp-ssm",
    emg: Sequence[str] | None = None,
    force: bool | None = None,
    joint: str | None = None,
    overwrite: bool = False,
) -> EmgTraining:
    """Fit a model for `gp-ssm` or `bpnn` to runs or recordings, and write it to `out`.

    By default it uses every channel whose name begins with `emg`, and the channel `force` if every
    file has it. `joint` chooses among several. `overrides` has keys of `human.read`.
    """
    kinds = ("gp-ssm", "bpnn")
    if predictor not in kinds:
        raise InputError(f"{predictor} is not trained on EMG. {suggestion(predictor, kinds)}")
    paths = _checked(files, out, overwrite)
    reading = read_settings(overrides or {})
    trials = [read_trial(path, joint, reading) for path in paths]
    emg = list(emg or (name for name in trials[0].channels if name.startswith("emg")))
    if not emg:
        held = ", ".join((*trials[0].joints, *trials[0].channels))
        raise InputError(f"{paths[0]} has no channel emg…, only {held}. Name one with --emg.")
    if force is None:
        force = all(FORCE in trial.channels for trial in trials)
    model = (train_bpnn if predictor == "bpnn" else train_gp_ssm)(trials, emg, force)
    model.save(out)
    channels = [*emg, FORCE] if force else emg
    duration = float(sum(trial.elapsed[-1] for trial in trials))
    return EmgTraining(Path(out), model.inputs.joint, channels, force, duration, model.trained_on)


def _checked(files: Sequence[str | Path], out: str | Path, overwrite: bool) -> list[Path]:
    if not files:
        raise InputError("Name at least one file to train on.")
    check_writable(Path(out), overwrite, ".h5")
    return [Path(file) for file in ([files] if isinstance(files, str) else files)]
