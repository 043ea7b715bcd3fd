"""The state of a walker under a gait model: how it moves on, is measured and is bounded."""

import math
from collections.abc import Sequence

import numpy as np

from exobench.jit import njit
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis
from exobench.signals import Vector

RATE, PHASE, LAG, LATENTS = range(4)
"""Places in a state: strides a second, the right leg's phase, s_l − s_r − ½, the first latent."""
RATE_BOUNDS = (0.4, 1.5)
SWITCHED = ("ic_r", "to_r", "ic_l", "to_l")
"""The events that foot switches measure."""

_LAG_BOUND = 0.05
_LATENT_BOUND = 5.0
_NEVER = 1e9
# The deviation at the start, its growth in a second, and the seconds over which it is forgotten.
_RATE = (0.08, 0.02, _NEVER)
_PHASE = (0.03, 0.01, _NEVER)
_LAG = (0.01, 0.01, 2.0)
_EVENT_BIAS = (0.03, 0.002, _NEVER)
_OFFSET_DRIFT = np.radians(0.3)
_LATENT_S = 200.0
_RESIDUAL_S = 0.2
_RESIDUAL_SCALE = 2.0
_NOISE_SCALE = 0.4
_SWITCH_NOISE = 0.012


class GaitState:
    """The state space of a walker under a gait model.

    x = (rate, phase, lag, latents, offsets, residuals, event biases): eq. 16, extended.

    Over a time t, each entry decays by exp(−`forgetting` t) and diffuses by `diffusion` a second,
    and the phase gains rate · t. A joint's angle is its Fourier `series`, weighted by 1 and the
    latents, at the phase (plus the lag if `left`), plus its offset and its residual.
    """

    def __init__(
        self, model: GaitModel, joints: Sequence[str], latents: int, switches: bool
    ) -> None:
        rows = [model.joints.index(joint) for joint in joints]
        count = len(rows)
        biases = len(SWITCHED) * switches
        self.series = np.vstack([model.mean[None], model.modes[:latents]])[:, rows]
        self.series = np.ascontiguousarray(self.series.transpose(1, 0, 2))
        """Shape (joints, 1 + latents, terms)."""
        self.velocity_series: Vector | None = None
        """Its derivative by the phase, if velocities are measured in place of angles."""
        self.left = np.array([joint.endswith("_l") for joint in joints], float)
        self._latents = slice(LATENTS, LATENTS + latents)
        self._offsets = LATENTS + latents + np.arange(count)
        self._residuals = self._offsets + count

        grid = np.linspace(0, 1, model.residual.shape[1], endpoint=False)
        unused = model.modes[latents:, rows] @ fourier_basis(grid, model.harmonics).T
        residual = np.sqrt(model.residual[rows] ** 2 + np.sum(unused**2, axis=0))
        self._noise = np.vstack(
            [_NOISE_SCALE * residual, np.full((biases, len(grid)), _SWITCH_NOISE)]
        ).T
        self.angle_noise = self.noise(0.0)
        """The variance of a measured angle about the model's, which no forecast gets below."""
        table = [_RATE, _PHASE, _LAG, *[_stationary(1, _LATENT_S)] * latents]
        table += [(spread, _OFFSET_DRIFT, _NEVER) for spread in model.offset_spread[rows]]
        table += [_stationary(_RESIDUAL_SCALE * each.mean(), _RESIDUAL_S) for each in residual]
        start, growth, memory = np.array(table + [_EVENT_BIAS] * biases).T
        self.start = start**2
        self.diffusion = growth**2
        self.forgetting = 1 / memory
        self.eventual = self.diffusion * memory / 2
        """The variance that each entry tends to when nothing is measured."""

        self.bounds = np.outer([-1, 1], np.full(len(start), np.inf))
        self.bounds[:, RATE] = RATE_BOUNDS
        self.bounds[:, LAG] = (-_LAG_BOUND, _LAG_BOUND)
        self.bounds[:, self._latents] = [[-_LATENT_BOUND], [_LATENT_BOUND]]

        self.events = model.events
        self.event_mean = model.event_mean
        self.event_rows = np.zeros((len(model.events), len(start)))
        """An event happens when its row times the state is its `event_mean`, modulo 1."""
        self.event_rows[:, PHASE] = 1
        self.event_rows[:, LAG] = [name.endswith("_l") for name in model.events]
        self.event_rows[:, self._latents] = -model.event_modes[:latents].T
        self.switched = [model.events.index(name) for name in SWITCHED[:biases]]
        self.event_rows[self.switched, len(start) - biases + np.arange(biases)] = -1
        self.linear = np.vstack([np.zeros((count, len(start))), self.event_rows[self.switched]])
        """The part of each measurement, angles and then switches, that is linear in the state."""
        self.linear[range(count), self._offsets] = self.linear[range(count), self._residuals] = 1

    def noise(self, phase: float) -> Vector:
        """The variance of each measurement at this phase."""
        return np.asarray(self._noise[int(phase * len(self._noise)) % len(self._noise)] ** 2)

    def advance(self, state: Vector, time: float) -> Vector:
        """The expected state `time` seconds on."""
        later = state * np.exp(-time * self.forgetting)
        later[PHASE] += time * state[RATE]
        return later

    def motion(self, state: Vector, covariance: Vector, time: float) -> tuple[Vector, Vector]:
        """Angle, velocity, acceleration and jerk `time` seconds on, and the angle's variance.

        Only the phase moves in the series: the slow states keep their values (eq. 31 to 34).
        """
        return _motion(
            state, covariance, float(time), self.series, self.left, self.forgetting, self.eventual
        )


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _motion(
    state: Vector,
    covariance: Vector,
    time: float,
    series: Vector,
    left: Vector,
    forgetting: Vector,
    eventual: Vector,
) -> tuple[Vector, Vector]:
    joints, curves, terms = series.shape
    size = len(state)
    ahead = max(time, 0.0)
    motion = np.empty((4, joints))
    variance = np.empty(joints)
    slopes = np.empty(size)
    gained = np.empty(size)
    for i in range(size):
        gained[i] = -eventual[i] * math.expm1(-2 * ahead * forgetting[i])
    gained[PHASE] += gained[RATE] * ahead * ahead / 3
    fading = math.exp(-ahead / _RESIDUAL_S)
    rate = state[RATE]
    for j in range(joints):
        phase = state[PHASE] + time * rate + left[j] * state[LAG]
        for i in range(size):
            slopes[i] = 0.0
        angle = slope = bend = twist = 0.0
        for term in range(terms):
            speed = 2 * math.pi * ((term + 1) // 2)
            wave = math.cos(speed * phase)
            turn = -math.sin(speed * phase)
            if term > 0 and term % 2 == 0:
                wave, turn = -turn, wave
            amount = series[j, 0, term]
            for curve in range(1, curves):
                amount += series[j, curve, term] * state[LATENTS + curve - 1]
                slopes[LATENTS + curve - 1] += series[j, curve, term] * wave
            angle += amount * wave
            slope += amount * turn * speed
            bend -= amount * wave * speed * speed
            twist -= amount * turn * speed * speed * speed
        offset = LATENTS + curves - 1 + j
        rest = state[offset + joints] * fading
        pull = -1 / _RESIDUAL_S if time >= 0 else 0.0
        motion[0, j] = angle + state[offset] + rest
        motion[1, j] = slope * rate + rest * pull
        motion[2, j] = bend * rate * rate + rest * pull * pull
        motion[3, j] = twist * rate * rate * rate + rest * pull * pull * pull
        slopes[PHASE] = slope
        slopes[LAG] = slope * left[j]
        slopes[offset] = slopes[offset + joints] = 1.0
        total = 0.0
        for i in range(size):
            total += slopes[i] * slopes[i] * gained[i]
        slopes[RATE] = slope * time
        slopes[offset + joints] = fading
        for i in range(size):
            for other in range(size):
                total += slopes[i] * covariance[i, other] * slopes[other]
        variance[j] = total
    return motion, variance


def _stationary(deviation: float, memory: float) -> tuple[float, float, float]:
    return deviation, deviation * (2 / memory) ** 0.5, memory
