"""What `gp-ssm` and `bpnn` share: muscle activation from EMG features, and their checks."""

import logging
import math

from exobench.errors import InputError
from exobench.jit import njit
from exobench.predictors.base import PredictorSetup
from exobench.predictors.emg.models import FORCE, EmgInputs
from exobench.signals import Sample, Vector

MEMORY_S = 3.0
"""A sample that is later than this, against the newest of any channel, is dropped."""


def check_setup(name: str, inputs: EmgInputs, force: bool, setup: PredictorSetup) -> None:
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


class EmgWatch:
    """A monitor of the EMG channels.

    Knows when EMG last came, and warns once of features far beyond those of training.
    """

    def __init__(self, inputs: EmgInputs) -> None:
        self._ceilings = dict(zip(inputs.emg, inputs.ceiling.tolist(), strict=True))
        self._times = dict.fromkeys(inputs.emg, -math.inf)
        self._beyond = 0

    @property
    def newest(self) -> float:
        """The time of the newest feature of the muscle that has been silent longest."""
        return min(self._times.values(), default=math.inf)

    def observe(self, sample: Sample) -> None:
        for name, ceiling in self._ceilings.items():
            if not math.isfinite(sample.time + (value := sample.values.get(name, math.nan))):
                continue
            self._times[name] = max(self._times[name], sample.time)
            if value > 5 * ceiling:
                self._beyond += 1
                if self._beyond == 100:
                    logging.getLogger(__name__).warning(
                        "%r reaches %.3g, but the model saw at most %.3g. Check its unit.",
                        *(name, value, ceiling),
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
