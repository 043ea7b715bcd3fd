"""The one closed loop."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy import array

from exobench.errors import InputError
from exobench.events import EventLog
from exobench.plants.actuator import Actuator, Drives
from exobench.plants.body import Body
from exobench.plants.straps import Straps
from exobench.runtime.control_stack import Command, ControlStack, Question
from exobench.runtime.supervisor import SafetySettings, Supervisor
from exobench.sensors.encoders import Encoders
from exobench.sensors.leg_sensors import LegSensors
from exobench.signals import Datasets, Feedback, Sample, Vector, record
from exobench.sim.clock import SECOND, Clock, Phase, Rates
from exobench.sim.links import Link, NetworkSettings
from exobench.sim.links.can import CanBus
from exobench.sim.recorder import Recorder, floats
from exobench.sim.run_file import Sink
from exobench.sim.taps import Taps
from exobench.wearers.intention import LiveWearer, Measurement, Wearer
from exobench.wearers.limbs import Limbs

# No leg moves this fast. PyBullet clamps at 100 rad/s, which makes divergence look bounded.
DIVERGED_RAD_S = 50.0
_STOP_MARGIN = 1e-6
# On the bench blocks are short, so that each stage of writing one fits in a control period.
_MEASURED_BLOCK_TICKS = 200

Reading = tuple[float, list[float], list[float], list[float] | None]
"""A packet on the feedback link, with the fields of Feedback."""


@dataclass(frozen=True)
class Parts:
    """All that a Simulation wires together."""

    joints: tuple[str, ...]
    duration: float
    rates: Rates
    wearer: Wearer
    limbs: Limbs
    live: LiveWearer | None
    taps: Taps | None
    samples: Iterator[Sample]
    sample_rate_hz: float
    network: NetworkSettings
    stream: Callable[[str], np.random.Generator]
    stack: ControlStack
    safety: SafetySettings
    actuator: Actuator
    drives: Drives | None
    straps: Straps
    body: Body
    encoders: Encoders
    measurement: Measurement | None = None
    """On the bench. Samples then come through `Simulation.deliver`, and not from `samples`."""
    leg_sensors: LegSensors | None = None
    """On the knee rig. They are read whenever the IMUs are."""


class Simulation:
    """A run in progress, made by `exobench.simulate`. Leaving its `with` block closes run.h5."""

    def __init__(self, parts: Parts, folder: Path, file: Sink, resources: ExitStack) -> None:
        self.folder = folder
        self.joints = parts.joints
        self.duration = parts.duration
        self._parts, self._body, self._resources = parts, parts.body, resources
        self._status, self._message, self._running = "incomplete", "", True
        rates = parts.rates
        self._row = 0
        self._rows = max(round(parts.duration * rates.physics_hz), 1)
        self._rows_a_tick = rates.physics_hz // rates.control_hz
        self._events = EventLog()
        self._supervisor = Supervisor(
            parts.safety, parts.joints, 1 / rates.control_hz, self._events
        )
        self._straps = parts.straps.stiffness_nm_per_rad, parts.straps.damping_nms_per_rad
        self._max_torque = parts.actuator.figures.max_torque_nm
        self._torque = [0.0] * len(parts.joints)
        self._stops = [
            (joint, low + _STOP_MARGIN, high - _STOP_MARGIN)
            for joint, (low, high) in enumerate(parts.body.stops)
        ]
        clock = self._clock = Clock()
        network = parts.network
        on_can = any(network.link(name).preset == "can" for name in network.names)
        self._bus = CanBus(clock, network.can, parts.stream("can")) if on_can else None
        self._sensor: Link[Sample] = self._link("sensor", parts.stack.receive)
        self._feedback: Link[Reading] = self._link("feedback")
        self._command: Link[Command] = self._link("command")
        links: dict[str, Link[Any]] = {
            "sensor": self._sensor,
            "feedback": self._feedback,
            "command": self._command,
        }
        self._emg: Link[Sample] | None = None
        if network.emg:
            self._emg = links["emg"] = self._link("emg", parts.stack.receive_channels)
        self._drained = 0
        self._recorder = Recorder(
            file, rates, parts.wearer, parts.stack.lead, links, self._events, self._drain
        )
        resources.callback(lambda: self._recorder.close(self._status, self._message))
        resources.callback(self._drop_unfinished_step)
        # Before the recorder closes: a packet in a queue has no row in the log yet.
        resources.callback(clock.run_out)
        self._block_end = 0
        self._wearer_states = _states_of(parts.live) if parts.live else iter(())
        self._step_bodies = self._step_tapped if parts.taps else parts.body.step
        self._unanswered: Command | None = None
        # One event serves encoders, control, drives and the physics steps up to the next one:
        # nothing reads the plant in between, and an event for each would cost a tenth of the run.
        tick_hz = math.lcm(rates.control_hz, parts.encoders.rate_hz)
        self._rows_an_event = rates.physics_hz // tick_hz
        self._rows_a_reading = rates.physics_hz // parts.encoders.rate_hz
        if parts.measurement:
            self._wearer_states = parts.measurement.states()
        else:
            clock.every(parts.sample_rate_hz, Phase.MEASURE, self._measure_wearer)
        clock.every(tick_hz, Phase.TICK, self._tick)

    @property
    def time(self) -> float:
        """Simulated seconds so far."""
        return self._row / self._parts.rates.physics_hz

    @property
    def angle(self) -> Vector:
        """The exoskeleton's true joint angles now, in radians."""
        return array(self._body.angle)

    @property
    def velocity(self) -> Vector:
        """The exoskeleton's true joint velocities now, in rad/s."""
        return array(self._body.velocity)

    @property
    def message(self) -> str:
        """Why the run ended early, if it did."""
        return self._message

    @property
    def fault(self) -> str:
        """Says so if the run has diverged or the wearer hangs in the harness."""
        if self._status == "diverged":
            return self._message
        return f"Fell into the harness at {self.time:.3f} s." if self._body.caught else ""

    @property
    def authority(self) -> float:
        """The controller's share of the drives: 0 in the safe mode, 1 when it has them alone."""
        return self._supervisor.authority

    @property
    def strap_torque(self) -> list[float]:
        """On the exoskeleton during the last physics step, in N·m."""
        return self._recorder.steps[2 - 3 * len(self.joints) :: 3] or [math.nan] * len(self.joints)

    def deliver(self, arrived_ns: int, sample: Sample) -> None:
        """Put a real sample on the sensor link when the run reaches the time of its arrival."""
        self._at(arrived_ns, lambda: self._sensor.forward(round(sample.time * SECOND), sample))

    def note(self, time_ns: int, kind: str, detail: str) -> None:
        """Log an event when the run reaches its time."""
        self._at(time_ns, lambda: self._events.add(self._clock.now_ns / SECOND, kind, detail))

    def stop(self, message: str) -> None:
        """End a run early, as incomplete."""
        if self._running:
            self._running, self._message = False, message

    def invalidate(self, message: str) -> None:
        """Mark a run as incomplete, also one that has reached its end. Divergence stands."""
        if self._status != "diverged":
            self._running = False
            self._status = "incomplete"
            self._message = message

    def push(self, velocity: Vector) -> None:
        """Knock the exoskeleton: add this to its joint velocities, in rad/s."""
        self._body.place(self._body.angle, (self.velocity + velocity).tolist())

    def step(self, periods: int = 1) -> bool:
        """Advance this many control periods. False once the run has ended or diverged."""
        advance, target = self._clock.step, self._row + periods * self._rows_a_tick
        target = min(target - target % self._rows_a_tick, self._rows)
        try:
            while self._row < target and self._running and not self._unanswered:
                if self._row == self._block_end:
                    self._block_end += self._next_block()
                elif self._recorder.flushing:
                    self._recorder.resume()
                stop = min(target, self._block_end)
                while self._row < stop and self._running and not self._unanswered:
                    advance()
        except BaseException as error:
            self._running = False
            self._explain(error)
            raise
        if self._running and self._row == self._rows:
            self._status, self._running = "complete", False
        return self._running

    def ask(self) -> Question | None:
        """For an agent: run until the controller would be called. None once the run has ended."""
        while not self._unanswered and self.step():
            pass
        return self._parts.stack.question

    def answer(self, torque: list[float]) -> list[float]:
        """Finish the control period that `ask` began. Returns all of its strap torques."""
        assert self._unanswered, "ask() comes first"
        command, self._unanswered = self._parts.stack.answer(self._unanswered, torque), None
        first = len(self._recorder.steps)
        self._command.send(self._clock.now_ns, command)
        self._drive(command.time)
        self._move(command.time)
        if self._row % self._rows_a_tick or self._row == self._rows:
            self.step()
        return self._recorder.steps[first + 2 :: 3]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._running:
            self._running = False
            self._explain(error)
        self._resources.close()

    def _at(self, time_ns: int, action: Callable[[], None]) -> None:
        delay = max(time_ns - self._clock.now_ns, 0)
        self._clock.after(delay, Phase.MEASURE, lambda: action() if self._running else None)

    def _next_block(self) -> int:
        """Write the rows so far. Returns how many the next block has."""
        if self._parts.measurement:
            self._recorder.begin_flush()
            return _MEASURED_BLOCK_TICKS * self._rows_a_tick
        block = self._recorder.next_block()
        if not self._parts.live:
            # A view makes each float as it is needed: a list of them would outgrow the cache.
            self._wearer_states = iter(block.ravel().data)
        return len(block)

    def _link(self, name: str, on_arrival: Callable[[Any], None] | None = None) -> Link[Any]:
        def overflow() -> None:
            if self._running:
                time, detail = self._clock.now_ns / SECOND, "link drops packets: its queue is full"
                self._events.add_recurring(time, "queue_full", name, detail)

        settings, rng = self._parts.network.link(name), self._parts.stream(name)
        return Link(self._clock, settings, rng, on_arrival, bus=self._bus, on_overflow=overflow)

    def _explain(self, error: BaseException | None) -> None:
        cause = "Interrupted" if isinstance(error, KeyboardInterrupt) else "Stopped"
        ours = isinstance(error, InputError)
        self._message = str(error) if ours else f"{cause} at {self.time:.3f} s."

    def _measure_wearer(self, now: int) -> None:
        sample, leg_sensors = next(self._parts.samples), self._parts.leg_sensors
        if leg_sensors and self._emg:
            self._emg.send(now, leg_sensors.measure())
        elif leg_sensors:
            sample = Sample(sample.time, {**sample.values, **leg_sensors.measure().values})
        self._sensor.send(now, sample)

    def _tick(self, now: int) -> None:
        parts, row, time = self._parts, self._row, now / SECOND
        if row % self._rows_a_reading == 0:
            encoders = parts.encoders
            encoders.read(self._body.angle)
            self._feedback.send(now, (time, encoders.angle, encoders.velocity, self._body.pressure))
        if row % self._rows_a_tick == 0:
            reading = self._feedback.newest
            # New arrays at each tick, so a controller that edits them cannot spoil a held reading.
            feedback = None
            if reading:
                stamp, angle, velocity, soles = reading
                pressure = None if soles is None else array(soles)
                feedback = record(Feedback, (stamp, array(angle), array(velocity), pressure))
            command = parts.stack.tick(time, feedback)
            if parts.stack.question:
                self._unanswered = command
                return
            self._command.send(now, command)
            self._drive(time)
        self._move(time)

    def _drive(self, time: float) -> None:
        """From the newest command to the torque within the drives' limit, and the tick's log."""
        parts, supervisor, limit = self._parts, self._supervisor, self._max_torque
        torque = supervisor.tick(time, self._command.newest, parts.encoders.velocity)
        saturated = supervisor.saturated
        if not parts.actuator.enabled:
            torque = [0.0] * len(torque)
        # One test clears nearly every tick: the norm bounds each torque, and NaN fails it.
        if not math.hypot(*torque) < limit:
            for joint, asked in zip(self.joints, torque, strict=True):
                if not math.isfinite(asked):
                    self._diverge(f"the torque command for {joint} is {asked}")
                    return
            pairs = zip(saturated, torque, strict=True)
            saturated = [limited or abs(asked) > limit for limited, asked in pairs]
            torque = [min(max(asked, -limit), limit) for asked in torque]
        self._torque = torque
        self._recorder.ticks += self._recorder.tick_format.pack(
            *parts.stack.trace,
            *torque,
            *saturated,
            supervisor.authority,
            parts.stack.unmeasured(time),
            parts.stack.authority,
            self._sensor.newest_sent_ns,
            self._feedback.newest_sent_ns,
            self._command.newest_sent_ns,
            self._emg.newest_sent_ns if self._emg else math.nan,
        )

    def _move(self, time: float) -> None:
        """Step the physics up to the next event.

        The straps put K (q_h − q_e) + D (q̇_h − q̇_e) on the exoskeleton, after Zha et al. (2021),
        eq. 21, with damping added. The wearer feels the opposite.
        """
        if not self._running:
            return
        body, wearer, drive = self._body, self._wearer_states, self._torque
        (stiffness, damping), log = self._straps, self._recorder.steps
        stop, drives = self._row + self._rows_an_event, self._parts.drives
        step = self._step_bodies
        while self._row < stop and self._row < self._rows:
            angles, velocities, total = body.angle, body.velocity, []
            if drives:
                drive = drives.step(self._torque, angles, velocities)
            for joint, low, high in self._stops:
                angle, velocity = angles[joint], velocities[joint]
                if not -DIVERGED_RAD_S < velocity < DIVERGED_RAD_S:
                    self._diverge(
                        f"{self.joints[joint]} moves at {velocity:.0f} rad/s. The loop is unstable,"
                        " or rates.physics_hz is too low for the straps"
                    )
                    return
                if not low < angle < high:
                    detail = f"is on its stop at {math.degrees(angle):.0f}°"
                    self._events.add_recurring(self.time, "joint_stop", self.joints[joint], detail)
                strap = stiffness * (next(wearer) - angle) + damping * (next(wearer) - velocity)
                log += (angle, velocity, strap)
                total.append(drive[joint] + strap)
            step(total)
            self._row += 1
        if body.caught:
            self._events.add_recurring(time, "harness_catch", "pelvis", "hangs in the harness")

    def _step_tapped(self, torque: Sequence[float]) -> None:
        live, taps = self._parts.live, self._parts.taps
        assert taps
        self._body.step(torque)
        if live:
            live.feel(self._recorder.steps[2 - 3 * len(torque) :: 3])
            for joint, velocity in zip(self.joints, live.velocity, strict=True):
                if not -DIVERGED_RAD_S < velocity < DIVERGED_RAD_S:
                    self._diverge(
                        f"the wearer's {joint} moves at {velocity:.0f} rad/s. The loop is unstable,"
                        " or rates.physics_hz is too low for the straps and the wearer's stiffness"
                    )
        taps.keep()

    def _drain(self) -> list[Callable[[], Datasets]]:
        """The parts' datasets. A step that was begun and not finished is dropped from them all."""
        parts, joints = self._parts, len(self.joints)
        times = np.arange(self._drained, self._row, dtype=np.float64) / parts.rates.physics_hz
        rows, self._drained = len(times), self._row
        logged = self._recorder.steps[2::3] if rows else ()
        plant = parts.body.drain() | (parts.drives.drain() if parts.drives else {})
        told = {**parts.stack.drain(), **(parts.leg_sensors.drain() if parts.leg_sensors else {})}

        def datasets() -> Datasets:
            straps = floats(logged[: rows * joints]).reshape(rows, joints)
            table = parts.wearer.datasets(times, straps, parts.limbs, parts.live)
            table["straps/force"] = straps / parts.straps.lever_arms(self.joints), "N"
            return {name: (values[:rows], unit) for name, (values, unit) in (table | plant).items()}

        if parts.measurement:
            return [datasets, lambda: told, partial(parts.measurement.drain, times)]
        return [datasets, lambda: told]

    def _drop_unfinished_step(self) -> None:
        del self._recorder.steps[(self._row - self._drained) * 3 * len(self.joints) :]

    def _diverge(self, cause: str) -> None:
        if not self._running:
            return
        self._status, self._running = "diverged", False
        self._message = f"Diverged at {self.time:.3f} s: {cause}."
        self._events.add(self.time, "diverged", cause)


def _states_of(live: LiveWearer) -> Iterator[float]:
    """Angle and velocity, joint by joint, as they are when each step asks for them."""
    while True:
        for state in zip(live.angle, live.velocity, strict=True):
            yield from state
