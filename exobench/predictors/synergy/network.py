"""The population network: what people do next, and how far their own past can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.predictors.model_file import ModelFile, read_model, write_model
from exobench.predictors.synergy.network_inputs import INPUTS

BUNDLED_NETWORK = Path(__file__).with_name("network.h5")
KNOTS = np.array([0, 1, 2, 3, 5, 7, 10, 13, 16, 20, 25, 32, 40, 50])
"""The steps ahead for which it has outputs."""
UNITS = np.radians(np.minimum(1 + 0.9 * KNOTS, 12), dtype=np.float32)[:, None]
"""The size of a usual change at each knot."""
SIZES = (INPUTS, 192, 192, 192, 3 * len(KNOTS) * 3)
"""Of the inputs, the hidden layers and the outputs."""
_NAMES = [f"{part}_{layer}" for layer in range(len(SIZES) - 1) for part in ("weights", "biases")]

Layers = Sequence[tuple[Any, Any]]
"""The weights and the biases of each layer, as arrays of NumPy or JAX."""


def network_outputs(layers: Layers, inputs: Any, library: ModuleType = np) -> tuple[Any, Any, Any]:
    """The gain, the offset and the error's logarithm, each of shape (..., KNOTS, a leg's joints).

    A joint is expected to change by gain × the neighbours' change + offset, and to miss that by
    the error on average. Offset and error are in UNITS. Training gives `jax.numpy` as `library`.
    """
    hidden = inputs
    for index, (weights, biases) in enumerate(layers[:-1]):
        total = hidden @ weights + biases
        active = total * (0.5 + 0.5 * library.tanh(total / 2))
        hidden = hidden + active if index else active
    outputs = hidden @ layers[-1][0] + layers[-1][1]
    outputs = outputs.reshape(*outputs.shape[:-1], 3, len(KNOTS), 3)
    gain = 0.5 + 0.5 * library.tanh(outputs[..., 0, :, :])
    return gain, outputs[..., 1, :, :], outputs[..., 2, :, :] - 1


@dataclass(frozen=True, eq=False)
class PopulationNetwork:
    """A trained network, and what it was trained on."""

    layers: Layers
    trained_on: Mapping[str, Any]

    def save(self, path: Path) -> None:
        """Write it as a model file, at half precision."""
        arrays = [np.asarray(array, np.float16) for layer in self.layers for array in layer]
        named = dict(zip(_NAMES, arrays, strict=True))
        write_model(path, ModelFile("synergy", named, self.trained_on))

    @classmethod
    def load(cls, path: Path) -> "PopulationNetwork":
        """Read a file that `save` wrote."""
        remedy = "Leave predictor.network unset to use the bundled one."
        stored = read_model(path, "synergy", _NAMES, remedy)
        arrays = [stored.arrays[name] for name in _NAMES]
        for index, array in enumerate(arrays):
            shape = SIZES[index // 2 + index % 2 : index // 2 + 2]
            if array.shape != shape or array.dtype != np.float16:
                raise InputError(f"{path} is damaged: its numbers do not fit synergy. {remedy}")
        arrays = [array.astype(np.float32) for array in arrays]
        return cls(list(zip(arrays[::2], arrays[1::2], strict=True)), stored.trained_on)
