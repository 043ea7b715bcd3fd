"""The sampled loop with its delays as states, and its margins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.signals import Vector

_FREQUENCIES = 500
_LOWEST_RAD_S = 0.1
_SHORT_STEPS = 8


class Delays(NamedTuple):
    """Each link's delay in physics steps."""

    feedback: int
    command: int


class Loci(NamedTuple):
    """The eigenvalues of the loop's frequency response (MacFarlane's characteristic loci).

    Each column of `values` acts as one single-input loop.
    """

    rad_s: Vector
    values: NDArray[np.complex128]

    def gain_crossovers(self) -> Iterator[tuple[float, float]]:
        """Where a locus has size 1: the frequency, and the lag in radians that takes it to −1."""
        for locus in self.values.T:
            for rad_s, value in self._zeros(np.log(np.abs(locus) + 1e-300), locus):
                yield rad_s, float(np.angle(-value)) % math.tau

    def phase_margin_deg(self) -> float | None:
        """The least shift of phase, at all joints alike, that takes a locus through −1."""
        shifts = [min(lag, math.tau - lag) for _, lag in self.gain_crossovers()]
        return math.degrees(min(shifts)) if shifts else None

    def critical_gains(self) -> list[float]:
        """The factors above 1, in order, that would put a locus on −1."""
        real = [value for locus in self.values.T for _, value in self._zeros(locus.imag, locus)]
        # At rest and at the Nyquist frequency a locus meets the real axis without a change of sign.
        ends = self.values[[0, -1]].ravel()
        real += [value for value in ends if abs(value.imag) < 0.1 * abs(value.real)]
        return sorted(-1 / value.real for value in real if -1 < value.real < -1e-6)

    def _zeros(self, signal: Vector, locus: Any) -> Iterator[tuple[float, complex]]:
        for row in np.flatnonzero(signal[:-1] * signal[1:] < 0):
            fraction = signal[row] / (signal[row] - signal[row + 1])
            low, high = self.rad_s[row : row + 2]
            yield (
                low + fraction * (high - low),
                locus[row] * (locus[row + 1] / locus[row]) ** fraction,
            )


@dataclass(frozen=True)
class SampledLoop:
    """Plant, encoders with their backward difference, links, and τ = −gains (q, q̇), held.

    It is broken at the controller's output. Where encoders and controller run at different rates
    it is lifted: one step of the model is a frame, after which their pattern repeats.
    """

    plant: Any
    gains: Vector
    steps_a_tick: int
    steps_a_reading: int

    def stable(self, delays: Delays) -> bool:
        """Whether all poles of the closed loop lie inside the unit circle."""
        import control

        loop, frames = self._open(delays)
        if frames:
            width = loop.ninputs
            states = width * frames
            shift = np.eye(states, k=-width), np.eye(states, width)
            oldest = np.eye(width, states, states - width)
            loop = control.series(loop, control.ss(*shift, oldest, 0, loop.dt))
        return bool(np.abs(control.feedback(loop, np.eye(loop.ninputs)).poles()).max() < 1)

    def loci(self, delays: Delays) -> Loci:
        """The open loop's eigenvalues against frequency, at these delays."""
        from scipy.optimize import linear_sum_assignment

        loop, frames = self._open(delays)
        nyquist = math.pi / loop.dt
        # A long delay turns the phase fast, and a light damper makes a narrow peak.
        even = np.linspace(_LOWEST_RAD_S, nyquist, 4 * frames + 2)
        peaks = np.abs(np.angle(np.linalg.eigvals(self.plant.A))) / self.plant.dt
        peaks = np.outer(peaks, 1 + np.linspace(-0.05, 0.05, 20)).ravel()
        spread = np.geomspace(_LOWEST_RAD_S, nyquist, _FREQUENCIES)
        rad_s = np.unique(np.clip(np.concatenate([spread, even, peaks]), _LOWEST_RAD_S, nyquist))
        z = np.exp(1j * rad_s * loop.dt)
        values = np.linalg.eigvals(np.moveaxis(loop(z, squeeze=False), -1, 0))
        # Readings that are slower than the controller leave the other eigenvalues at zero.
        rank = len(self.gains) * (self._frame // max(self.steps_a_tick, self.steps_a_reading))
        values = np.take_along_axis(values, np.argsort(-np.abs(values))[:, :rank], axis=1)
        # Followed on the Riemann sphere, since an undamped mode sends a locus through infinity.
        points = np.dstack([values.real, values.imag, np.ones(values.shape)])
        points /= 1 + np.abs(values[:, :, None]) ** 2
        for row in range(1, len(values)):
            distance = ((points[row - 1][:, None] - points[row]) ** 2).sum(axis=2)
            order = linear_sum_assignment(distance)[1]
            values[row] = values[row, order]
            points[row] = points[row, order]
        return Loci(rad_s, values * z[:, None] ** -frames)

    def gain_margin_db(self, delays: Delays) -> float | None:
        """The least rise in gain, at all joints alike, that makes a stable loop unstable."""
        for factor in self.loci(delays).critical_gains():
            if not replace(self, gains=1.02 * factor * self.gains).stable(delays):
                return 20 * math.log10(factor)
        return None

    def delay_margin(self, link: str, delays: Delays, step: int, limit: int) -> int | None:
        """The delay of `link`, a multiple of `step`, up to which a stable loop stays stable.

        None if it does so up to `limit`. A pole crosses the unit circle only where delay turns a
        gain crossover onto −1, so poles are computed only around such delays, and at short ones.
        """

        def stable(count: int) -> bool:
            return self.stable(delays._replace(**{link: count * step}))

        last = limit // step
        suspects = set(range(1, _SHORT_STEPS))
        for rad_s, lag in self.loci(delays._replace(**{link: 0})).gain_crossovers():
            counts_a_radian = 1 / (rad_s * self.plant.dt * step)
            for crossing in np.arange(lag, last / counts_a_radian, math.tau) * counts_a_radian:
                suspects |= {math.ceil(crossing), math.ceil(crossing) + self._frame // step}
        for count in sorted(suspects):
            if count <= last and not stable(count):
                while count > 1 and not stable(count - 1):
                    count -= 1
                return (count - 1) * step
        return None

    @property
    def _frame(self) -> int:
        return math.lcm(self.steps_a_tick, self.steps_a_reading)

    def _open(self, delays: Delays) -> tuple[Any, int]:
        """The open loop with the delays' parts of a frame, and the whole frames that are left."""
        import control

        plant = self.plant
        tick = self.steps_a_tick
        reading = self.steps_a_reading
        frame = self._frame
        joints = plant.ninputs
        feedback_frames, age = divmod(delays.feedback, frame)
        command_frames, queued = divmod(math.ceil(delays.command / tick), frame // tick)
        kept = math.ceil(age / reading) + 1
        # Each signal is a matrix: its dependence on the state and the inputs at the frame's start.
        states = plant.nstates + (kept + queued) * joints
        basis = np.eye(states + frame // tick * joints)
        state = basis[: plant.nstates]
        blocks = basis[plant.nstates :].reshape(-1, joints, len(basis))
        readings = list(blocks[:kept])
        torques = blocks[kept:]
        outputs = []
        for now in range(frame):
            if now % reading == 0:
                readings.append(plant.C @ state)
            if now % tick == 0:
                newest = kept + (now - age) // reading
                velocity = (readings[newest] - readings[newest - 1]) / (reading * plant.dt)
                outputs.append(self.gains @ np.vstack([readings[newest], velocity]))
            state = plant.A @ state + plant.B @ torques[now // tick]
        after = np.vstack([state, *readings[-kept:], *torques[frame // tick :]])
        matrices = *np.hsplit(after, [states]), *np.hsplit(np.vstack(outputs), [states])
        return control.ss(*matrices, frame * plant.dt), feedback_frames + command_frames
