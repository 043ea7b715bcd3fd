"""What `gp-ssm` and `bpnn` share: muscle activation from EMG features, and their checks."""

import math

from numba import njit

from exobench.errors import InputError
from exobench.predictors.base import PredictorSetup
from exobench.predictors.emg_models import FORCE, Inputs
from exobench.signals import Vector

MEMORY_S = 3.0
"""A sample that is later than this, against the newest of any channel, is dropped."""


def check_setup(name: str, inputs: Inputs, force: bool, setup: PredictorSetup) -> None:
    """Refuse joints and channels that the model was not trained for."""
    part = inputs.joint.partition("_")[0]
    if [joint.partition("_")[0] for joint in setup.joints] != [part]:
        raise InputError(
            f"This {name} model forecasts one {part} from its EMG, but here it would have to"
            f" forecast {', '.join(setup.joints)}. Use it on knee-rig, or on a recording of that"
            " joint alone."
        )
    needed = (*inputs.emg, FORCE) if force else inputs.emg
    if missing := [channel for channel in needed if channel not in setup.channels]:
        raise InputError(
            f"This {name} model needs the channel {missing[0]}, but the samples hold only"
            f" {', '.join(setup.channels)}. Supply it, or train a model without it."
        )


@njit(cache=True, error_model="numpy")
def activate(
    features: Vector, ceiling: Vector, rate: float, held: Vector, activation: Vector
) -> None:
    """One step of a first-order low-pass on the newest features, scaled from 0 to 1.

    `rate` is the step over the time constant. A missing feature is `held` at its last value.
    """
    for muscle in range(len(ceiling)):
        if not math.isnan(features[muscle]):
            held[muscle] = min(max(features[muscle] / ceiling[muscle], 0.0), 1.0)
        activation[muscle] += (1 - math.exp(-rate)) * (held[muscle] - activation[muscle])
