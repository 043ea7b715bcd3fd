"""The estimator as Tanghe et al. (2020) state it: on joint velocities, eq. 25 to 30."""

from collections.abc import Sequence

import numpy as np

from exobench.predictors.ppca_mhe.gait_model import GaitModel
from exobench.predictors.ppca_mhe.gait_state import LAG, LATENTS, GaitState
from exobench.predictors.ppca_mhe.mhe import Belief
from exobench.signals import Vector

_DIFFUSION = 1e-4
"""Table II has a variance of 1e-6 in each step of 0.01 s."""
_FORGETTING = 1e-9


class VelocityState(GaitState):
    """A state of rate, phases and latents alone, which is measured by joint velocities.

    Residuals stay at zero. The offsets are not estimated: they are the constants of integration,
    which `anchored` takes from the newest angles.
    """

    def __init__(self, model: GaitModel, joints: Sequence[str], latents: int) -> None:
        super().__init__(model, joints, latents, switches=False)
        self.start[LATENTS + latents :] = 0
        self.diffusion = _DIFFUSION * (self.start > 0)
        self.diffusion[LAG] *= 2  # The difference of two phases.
        self.forgetting[:] = _FORGETTING
        self.eventual = self.diffusion / (2 * _FORGETTING)
        self.linear[:] = 0
        self.velocity_series = _by_phase(self.series)
        # The model keeps its residual as an angle. We give it the frequency of the weakest mode.
        weakest = model.modes[-1]
        frequency = np.linalg.norm(_by_phase(weakest)) / np.linalg.norm(weakest)
        unused = _by_phase(model.modes[latents:])
        variance = np.mean((frequency * model.residual) ** 2) + np.sum(unused**2) / 2 / len(weakest)
        self._noise = np.full_like(self._noise, np.sqrt(variance))

    def anchored(self, belief: Belief, stamps: Vector, angles: Vector) -> Belief:
        """The belief with offsets such that each joint passes through its angle at its stamp."""
        mean = belief.mean.copy()
        for stamp in set(stamps[np.isfinite(stamps)].tolist()):
            motion, _ = self.motion(belief.mean, belief.covariance, stamp - belief.time)
            then = stamps == stamp
            mean[self._offsets[then]] += (angles - motion[0])[then]
        return belief._replace(mean=mean)


def _by_phase(series: Vector) -> Vector:
    """The derivative of Fourier series, whose terms are along the last axis."""
    rates = 2 * np.pi * np.arange(1, series.shape[-1] // 2 + 1)
    derived = np.zeros_like(series)
    derived[..., 1::2] = rates * series[..., 2::2]
    derived[..., 2::2] = -rates * series[..., 1::2]
    return derived
