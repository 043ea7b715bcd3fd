"""The trained models of `gp-ssm` and `bpnn`, and their files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError
from exobench.predictors.emg.gp import GaussianProcess
from exobench.predictors.emg.network import Network
from exobench.predictors.model_file import ModelFile, read_model, write_model
from exobench.signals import JOINTS, Vector

FORCE = "force"
_MOST_POINTS = 10_000
"""The exact process holds a square of this many numbers."""
_Arrays = Mapping[str, NDArray[Any]]
_INPUTS = ("joint", "emg", "period", "smoothing", "ceiling")
_PROCESS = ("inputs", "targets", "trend", "lengths", "prior", "noise")


class EmgInputs(NamedTuple):
    """What a model listens to."""

    joint: str
    emg: tuple[str, ...]
    """The channels that hold EMG features, in mV."""
    period: float
    """The model's time step."""
    smoothing: float
    """The time constant of the low-pass filter that turns a feature into an activation."""
    ceiling: Vector
    """Each feature's highest value in training. Anything higher is cut to it."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.asarray(value) for name, value in self._asdict().items()} | {
            "emg": np.array(self.emg, dtype=str)
        }

    @classmethod
    def stored(cls, arrays: _Arrays) -> "EmgInputs":
        joint, emg, period, smoothing, ceiling = (arrays[name] for name in _INPUTS)
        inputs = cls(str(joint), tuple(emg.tolist()), float(period), float(smoothing), ceiling)
        _need(inputs.joint in JOINTS and ceiling.shape == emg.shape and (ceiling > 0).all())
        _need(1e-3 <= inputs.period <= 1 and inputs.smoothing > 0)
        return inputs


class Noises(NamedTuple):
    """What the models leave unexplained."""

    acceleration: float
    """The variance of the state model's residual."""
    memory: float
    """How long that residual stays correlated, in seconds."""
    force: float
    """The variance that the filter grants a force sample. Zero if the model has no force."""


@dataclass(frozen=True, eq=False)
class StateSpaceModel:
    """The trained model of `gp-ssm`: how a joint moves with its muscles, and the force."""

    inputs: EmgInputs
    process: GaussianProcess
    """From angle, velocity and activations to the mean acceleration over the next step."""
    force: Network
    """From angle and velocity to the interaction force at a steady speed."""
    inertia: float
    """What the force gains with acceleration, in N per rad/s²."""
    noises: Noises
    start: Vector
    """The mean and the variance of angle and velocity in training, of shape (2, 2)."""
    trained_on: Mapping[str, Any]

    def save(self, path: str | Path) -> None:
        arrays = self.inputs.arrays() | self.force._asdict()
        arrays |= {name: np.asarray(getattr(self.process, name)) for name in _PROCESS}
        arrays |= {"noises": np.array(self.noises), "start": self.start}
        arrays["inertia"] = np.array(self.inertia)
        write_model(path, ModelFile("gp-ssm", arrays, self.trained_on))

    @classmethod
    def load(cls, path: str | Path) -> "StateSpaceModel":
        names = (*_INPUTS, *_PROCESS, *Network._fields, "inertia", "noises", "start")
        _, arrays, trained_on = read_model(path, "gp-ssm", names)
        try:
            inputs = EmgInputs.stored(arrays)
            force = Network(arrays["hidden"], arrays["output"])
            x, y, trend, lengths, prior, noise = (arrays[name] for name in _PROCESS)
            noises = Noises(*arrays["noises"])
            start = arrays["start"]
            width = 2 + len(inputs.emg)
            _need(x.shape == (len(y), width) and y.ndim == 1 and 0 < len(y) <= _MOST_POINTS)
            _need(lengths.shape == (width,) and trend.shape == (width + 1,))
            _need(min(*lengths, prior, noise, noises.memory) > 0 and min(noises) >= 0)
            _need(force.fits(2, 1) and start.shape == (2, 2))
            process = GaussianProcess(x, y, trend, lengths, float(prior), float(noise))
            return cls(inputs, process, force, float(arrays["inertia"]), noises, start, trained_on)
        except (TypeError, ValueError) as error:
            raise _damaged(path) from error


@dataclass(frozen=True, eq=False)
class NetworkModel:
    """The trained model of `bpnn`."""

    inputs: EmgInputs
    network: Network
    """From activations, then the force if it has one more input, to angle and velocity."""
    trained_on: Mapping[str, Any]

    @property
    def has_force(self) -> bool:
        return self.network.fits(len(self.inputs.emg) + 1, 2)

    def save(self, path: str | Path) -> None:
        arrays = self.inputs.arrays() | self.network._asdict()
        write_model(path, ModelFile("bpnn", arrays, self.trained_on))

    @classmethod
    def load(cls, path: str | Path) -> "NetworkModel":
        _, arrays, trained_on = read_model(path, "bpnn", (*_INPUTS, *Network._fields))
        try:
            network = Network(arrays["hidden"], arrays["output"])
            model = cls(EmgInputs.stored(arrays), network, trained_on)
            _need(model.has_force or network.fits(len(model.inputs.emg), 2))
        except (TypeError, ValueError) as error:
            raise _damaged(path) from error
        return model


def _need(condition: object) -> None:
    if not condition:
        raise ValueError


def _damaged(path: str | Path) -> InputError:
    return InputError(f"{path} is damaged: its arrays do not fit together. Train it again.")
