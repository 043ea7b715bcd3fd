"""A probabilistic model of a stride and its events, after Tanghe et al. (2020)."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.predictors.model_file import ModelFile, read_model, write_model
from exobench.signals import JOINTS, Vector

BUNDLED = Path(__file__).with_name("gait_model.h5")
_KIND = "ppca-mhe"


def fourier_basis(phase: Vector | float, harmonics: int, derivative: int = 0) -> Vector:
    """1, cos 2πs, sin 2πs, cos 4πs, sin 4πs, ... in a new last axis, or their derivative by s."""
    terms = np.arange(2 * harmonics + 1)
    rates = 2 * np.pi * ((terms + 1) // 2)
    quarters = derivative - ((terms % 2 == 0) & (terms > 0))
    return rates**derivative * np.cos(np.multiply.outer(phase, rates) + quarters * np.pi / 2)


@dataclass(frozen=True, eq=False)
class GaitModel:
    """A model of both legs' angles and events over one stride.

    angles(s) = (mean + Σ xᵢ modesᵢ) · fourier_basis(s) + offset + residual, in radians.

    The phase s is in strides, with 0 at right initial contact, for the joints of both legs.
    The latents x have the prior N(0, I). They are sorted, so the first m make a smaller model.
    """

    joints: tuple[str, ...]
    """Both legs' joints, in the order of JOINTS. A kind that no recording held is absent."""
    mean: Vector
    """Shape (joints, 2 harmonics + 1)."""
    modes: Vector
    """Shape (latents, joints, 2 harmonics + 1). Their constant terms are zero."""
    offset_spread: Vector
    """The prior deviation of each joint's own constant offset: zeros differ between labs."""
    residual: Vector
    """The deviation that all modes leave, of shape (joints, n), at the phases 0, 1/n, ..."""
    events: tuple[str, ...]
    """ic_r, ff_r, ho_r, to_r, then the left ones. Without ankles, ff and ho are absent."""
    event_mean: Vector
    """The events' phases are event_mean + x @ event_modes, modulo 1."""
    event_modes: Vector
    """Shape (latents, events)."""
    event_residual: Vector
    """The deviation of each event's phase that all modes leave."""
    trained_on: Mapping[str, Any]

    @property
    def harmonics(self) -> int:
        """The highest multiple of the stride rate in the series."""
        return int(self.mean.shape[1]) // 2

    def save(self, path: str | Path) -> None:
        """Write the model as HDF5."""
        arrays = {name: np.asarray(getattr(self, name)) for name in _ARRAYS}
        write_model(path, ModelFile(_KIND, arrays, self.trained_on))

    @classmethod
    def load(cls, path: str | Path) -> "GaitModel":
        """The model that `save` or `exobench train ppca-mhe` wrote."""
        file = read_model(path, _KIND, _ARRAYS)
        values: dict[str, Any] = dict(file.arrays)
        values |= {name: tuple(values[name].ravel().tolist()) for name in ("joints", "events")}
        model = cls(**values, trained_on=file.trained_on)
        if not model._consistent():
            raise InputError(f"{path} is damaged: its arrays do not fit together. Train it again.")
        return model

    @staticmethod
    def bundled() -> "GaitModel":
        """The model of healthy walking that comes with exobench."""
        return GaitModel.load(BUNDLED)

    def _consistent(self) -> bool:
        joints = (len(self.joints),)
        events = (len(self.events),)
        return (
            set(self.joints) <= set(JOINTS)
            and self.mean.shape[:-1] == self.residual.shape[:-1] == joints
            and self.offset_spread.shape == joints
            and self.modes.shape[1:] == self.mean.shape
            and self.event_mean.shape == self.event_residual.shape == events
            and self.event_modes.shape == self.modes.shape[:1] + events
        )


_ARRAYS = [field.name for field in fields(GaitModel) if field.name != "trained_on"]
