"""A network with one layer of logistic neurons and linear outputs."""

import math
from typing import NamedTuple

from exobench.jit import njit
from exobench.signals import Vector


class Network(NamedTuple):
    """A network with one hidden layer.

    Each row holds a neuron's weights, then its bias. Inputs and outputs are in SI.
    """

    hidden: Vector
    output: Vector

    def fits(self, inputs: int, outputs: int) -> bool:
        """Whether its arrays are those of a network of this size."""
        shapes = self.hidden.shape[1:], self.output.shape
        return shapes == ((inputs + 1,), (outputs, self.hidden.size // (inputs + 1) + 1))


@njit(cache=True, error_model="numpy")
def respond(network: Network, x: Vector, output: int) -> float:
    """One output for the first inputs in `x`."""
    neurons, width = network.hidden.shape
    total = network.output[output, neurons]
    for neuron in range(neurons):
        drive = network.hidden[neuron, width - 1]
        for axis in range(width - 1):
            drive += network.hidden[neuron, axis] * x[axis]
        total += network.output[output, neuron] / (1 + math.exp(-drive))
    return total
