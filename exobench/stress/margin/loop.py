"""The sampled loop with its delays as states, and its margins."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.signals import Vector
from exobench.stress.margin.search import first_unstable

_FREQUENCIES = 500
_LOWEST_RAD_S = 0.1
_SHORT_STEPS = 8


class Delays(NamedTuple):
    """Each link's delay in physics steps."""

    feedback: int
    command: int


class ForceTerm(NamedTuple):
    """τ = −gains x, where x goes the fraction `smoothing` of the way to strap torque each tick."""

    gains: Vector
    smoothing: float
    steps_a_reading: int
    """Of the force sensor: a multiple of the encoders'."""


class AccelerationTerm(NamedTuple):
    """τ = −α gains x, where x is the filtered difference of the velocities in two packets."""

    gains: Vector
    filter_s: float
    fraction: Callable[[float], float]
    """α, for the lag in seconds that the controller sees."""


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
    term: ForceTerm | AccelerationTerm | None = None
    """What the controller adds from a filter. With force, the plant's outputs end with it."""
    growth_per_s: float = 0.0
    """A pole that grows more slowly than this counts as stable."""
    strap_input: Vector | None = None
    """The plant's input matrix for a further torque from the straps."""
    scale: float = 1.0
    """Multiplies the whole torque."""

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
        radius = np.abs(control.feedback(loop, np.eye(loop.ninputs)).poles()).max()
        return bool(radius < math.exp(self.growth_per_s * loop.dt))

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
            if not replace(self, scale=1.02 * factor).stable(delays):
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
        if isinstance(self.term, AccelerationTerm):  # Its gain, and so its loci, move with delay.
            first = first_unstable(stable, last, suspects)
            return None if first is None else (first - 1) * step
        for rad_s, lag in self.loci(delays._replace(**{link: 0})).gain_crossovers():
            counts_a_radian = 1 / (rad_s * self.plant.dt * step)
            for crossing in np.arange(lag, last / counts_a_radian, math.tau) * counts_a_radian:
                suspects |= {math.ceil(crossing), math.ceil(crossing) + self._frame // step}
        if self.growth_per_s:  # The pole then leaves a wider circle, some time after a crossing.
            first = first_unstable(stable, last, {*range(_SHORT_STEPS), *sorted(suspects)[:30]})
            return None if first is None else (first - 1) * step
        for count in sorted(suspects):
            if count <= last and not stable(count):
                while count > 1 and not stable(count - 1):
                    count -= 1
                return (count - 1) * step
        return None

    def law_response(self, delays: Delays, rad_s: float) -> NDArray[np.complex128]:
        """The held torque's fundamental for a sine in each of the plant's outputs, with force.

        It leaves out aliases, so it holds well below the sampling rates.
        """
        assert isinstance(self.term, ForceTerm)
        tick = self.steps_a_tick
        reading = self.steps_a_reading
        ticks = np.arange(0, self._frame, tick)

        def late(steps: Any) -> complex:
            return complex(np.exp(-1j * rad_s * self.plant.dt * np.asarray(steps)).mean())

        def aged(period: int) -> complex:
            return late(delays.feedback + (ticks - delays.feedback) % period)

        stiffness, damping = np.hsplit(self.gains, 2)
        motion = stiffness + damping * (1 - late(reading)) / (reading * self.plant.dt)
        gains, smoothing, force_reading = self.term
        force = gains * smoothing / (1 - (1 - smoothing) * late(tick))
        held = late(math.ceil(delays.command / tick) * tick + np.arange(tick))
        return -held * np.hstack([aged(reading) * motion, aged(force_reading) * force])

    @property
    def _force_reading(self) -> int:
        term = self.term
        return term.steps_a_reading if isinstance(term, ForceTerm) else self.steps_a_reading

    @property
    def _frame(self) -> int:
        return math.lcm(self.steps_a_tick, self._force_reading)

    def _open(self, delays: Delays) -> tuple[Any, int]:
        """The open loop with the delays' parts of a frame, and the whole frames that are left."""
        import control

        plant = self.plant
        term = self.term
        tick = self.steps_a_tick
        reading = self.steps_a_reading
        frame = self._frame
        joints = plant.ninputs
        feedback_frames, age = divmod(delays.feedback, frame)
        command_frames, queued = divmod(math.ceil(delays.command / tick), frame // tick)
        kept = math.ceil((age + tick * isinstance(term, AccelerationTerm)) / reading) + 1
        kept_forces = math.ceil(age / self._force_reading) * isinstance(term, ForceTerm)
        sizes = [kept, kept_forces, int(term is not None)]
        # Each signal is a matrix: its dependence on the state and the inputs at the frame's start.
        states = plant.nstates + (sum(sizes) + queued) * joints
        basis = np.eye(states + frame // tick * joints)
        state = basis[: plant.nstates]
        blocks = basis[plant.nstates :].reshape(-1, joints, len(basis))
        readings, forces, filtered, torques = map(list, np.split(blocks, np.cumsum(sizes)))

        def velocity(index: int) -> Vector:
            return (readings[index] - readings[index - 1]) / (reading * plant.dt)

        outputs = []
        for now in range(frame):
            if now % reading == 0:
                readings.append(plant.C[:joints] @ state)
            if now % self._force_reading == 0:
                forces.append(plant.C[joints:] @ state)
            if now % tick == 0:
                newest = kept + (now - age) // reading
                output = self.gains @ np.vstack([readings[newest], velocity(newest)])
                if isinstance(term, ForceTerm):
                    force = forces[kept_forces + (now - age) // term.steps_a_reading]
                    filtered[0] = filtered[0] + term.smoothing * (force - filtered[0])
                    output += term.gains @ filtered[0]
                elif term:
                    before = kept + (now - tick - age) // reading
                    if gap := (newest - before) * reading * plant.dt:
                        change = (velocity(newest) - velocity(before)) / gap - filtered[0]
                        filtered[0] = filtered[0] - math.expm1(-gap / term.filter_s) * change
                    output += term.fraction(self._lag(delays) + term.filter_s) * (
                        term.gains @ filtered[0]
                    )
                outputs.append(self.scale * output)
            state = plant.A @ state + plant.B @ torques[now // tick]
        stored = *readings[-kept:], *forces[len(forces) - kept_forces :], *filtered
        after = np.vstack([state, *stored, *torques[frame // tick :]])
        matrices = *np.hsplit(after, [states]), *np.hsplit(np.vstack(outputs), [states])
        return control.ss(*matrices, frame * plant.dt), feedback_frames + command_frames

    def _lag(self, delays: Delays) -> float:
        """The longest lag of a difference of velocities, in seconds, with half a tick of hold."""
        tick = self.steps_a_tick
        reading = self.steps_a_reading
        ticks = np.arange(0, self._frame, tick)
        stamps_before = (ticks - tick - delays.feedback) // reading * reading
        return float((ticks - stamps_before).max() + tick / 2) * self.plant.dt
