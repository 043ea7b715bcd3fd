"""The one closed loop."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from exobench.errors import InputError
from exobench.events import Divergence, EventLog
from exobench.runtime.control_stack import ControlInputs, ControlStack
from exobench.runtime.external import ExternalController
from exobench.runtime.supervisor import Supervisor
from exobench.sensors.packing import FeedbackSource, SampleSource
from exobench.signals import Sample, Vector
from exobench.sim.clock import SECOND, Clock, Phase, Rates
from exobench.sim.links import NetworkSettings
from exobench.sim.links.network import Links
from exobench.sim.recorder import Log, Recorder
from exobench.sim.run_file import Sink
from exobench.sim.world import World


@dataclass(frozen=True)
class Parts:
    """All that a Simulation wires together."""

    duration: float
    rates: Rates
    world: World
    feedback: FeedbackSource
    sources: Sequence[SampleSource]
    """The sensors that sample by themselves. A real one comes through `Simulation.deliver`."""
    network: NetworkSettings
    stream: Callable[[str], np.random.Generator]
    """Gives the random generator of a named source."""
    stack: ControlStack
    supervisor: Supervisor
    events: EventLog
    logs: Sequence[Log] = ()
    """What else has rows for run.h5."""
    real_time: bool = False
    """Whether writing must be spread over the ticks, so that none takes long."""


class Simulation:
    """A run in progress, made by `exobench.simulate`. Leaving its `with` block closes run.h5."""

    def __init__(self, parts: Parts, folder: Path, file: Sink, resources: ExitStack) -> None:
        rates = parts.rates
        self.folder = folder
        self.joints = parts.world.plant.joints
        self.duration = parts.duration
        self._parts = parts
        self._world = parts.world
        self._resources = resources
        self._status = "incomplete"
        self._message = ""
        self._running = True
        self._sensed = False
        self._tick_ns = 0
        self._rows = max(round(parts.duration * rates.physics_hz), 1)
        self._rows_a_tick = rates.physics_hz // rates.control_hz
        self._rows_a_reading = rates.physics_hz // parts.feedback.rate_hz
        self._clock = Clock()
        receive = parts.stack.arrivals.receive
        self._network = Links(parts.network, self._clock, parts.stream, receive, parts.events)
        self._recorder = Recorder(
            file,
            rates,
            parts.world,
            parts.stack,
            parts.supervisor,
            self._network.links,
            parts.events,
            parts.logs,
            staged=parts.real_time,
        )
        resources.callback(lambda: self._recorder.close(self._status, self._message))
        resources.callback(self._network.close)
        for source in parts.sources:
            self._clock.every(source.rate_hz, Phase.MEASURE, partial(self._send_sample, source))
        # The plant is only read by the encoders, and only commanded at a tick. Between two such
        # events the physics steps on without the clock, which would cost a tenth of the run.
        event_hz = math.lcm(rates.control_hz, parts.feedback.rate_hz)
        self._rows_an_event = rates.physics_hz // event_hz
        self._event_ns: int | None = None
        self._clock.every(event_hz, Phase.TICK, self._note_event)

    def step(self, periods: int = 1) -> bool:
        """Advance this many control periods. False once the run has ended or diverged."""
        for _ in range(periods):
            if not self._sensed:
                self._attempt(self._sense)
            self._attempt(self._act)
        return self._running

    def _sense(self) -> None:
        """The first half of a control period: all that leads up to the controller."""
        self._recorder.write_when_due()
        now_ns = self._tick_ns = self._reach_next_event()
        self._parts.stack.prepare(now_ns / SECOND, self._network.feedback.newest)
        self._sensed = True

    def _act(self) -> None:
        """The second half: from the controller to the drives, then physics up to the next tick."""
        parts = self._parts
        link = self._network.command
        self._sensed = False
        command = parts.stack.command()
        link.send(self._tick_ns, command)
        torque = parts.supervisor.tick(command.time, link.newest, parts.feedback.velocity)
        self._world.plant.command(torque, parts.supervisor.saturated)
        self._recorder.add_tick(command)
        self._move()
        while self._world.row % self._rows_a_tick and self._running:
            self._reach_next_event()
            self._move()

    def _reach_next_event(self) -> int:
        """Let samples be taken and packets arrive, and read the encoders if due. Gives the time."""
        self._event_ns = None
        while self._event_ns is None:
            self._clock.step()
        if self._world.row % self._rows_a_reading == 0:
            packet = self._parts.feedback.read(self._event_ns / SECOND)
            self._network.feedback.send(self._event_ns, packet)
        return self._event_ns

    def _move(self) -> None:
        """Step the physics up to the next event."""
        world = self._world
        stop = min(world.row + self._rows_an_event, self._rows)
        while world.row < stop:
            self._recorder.add_step(world.step())
        if world.row == self._rows:
            self._status = "complete"
            self._running = False

    def _note_event(self, now_ns: int) -> None:
        self._event_ns = now_ns

    def _send_sample(self, source: SampleSource, now_ns: int) -> None:
        self._network.links[source.link].send(now_ns, source.read(now_ns / SECOND))

    def _attempt(self, half: Callable[[], None]) -> None:
        """Whatever goes wrong ends the run. Divergence is a result, and anything else an error."""
        if not self._running:
            return
        try:
            half()
        except Divergence as cause:
            self._running = False
            self._status = "diverged"
            self._message = f"Diverged at {self.time:.3f} s: {cause}."
            self._parts.events.add(self.time, "diverged", str(cause))
        except BaseException as error:
            self._abandon(error)
            raise

    def _abandon(self, error: BaseException | None) -> None:
        cause = "Interrupted" if isinstance(error, KeyboardInterrupt) else "Stopped"
        self.stop(str(error) if isinstance(error, InputError) else f"{cause} at {self.time:.3f} s.")

    @property
    def time(self) -> float:
        """Simulated seconds so far."""
        return self._world.time

    @property
    def angle(self) -> Vector:
        """The exoskeleton's true joint angles now, in radians."""
        return np.array(self._world.plant.state.angle)

    @property
    def velocity(self) -> Vector:
        """The exoskeleton's true joint velocities now, in rad/s."""
        return np.array(self._world.plant.state.velocity)

    @property
    def message(self) -> str:
        """Why the run ended early, if it did."""
        return self._message

    @property
    def fault(self) -> str:
        """Says so if the run has diverged or the wearer hangs in the harness."""
        if self._status == "diverged":
            return self._message
        trouble = self._world.plant.trouble
        return trouble and f"{trouble} at {self.time:.3f} s."

    @property
    def authority(self) -> float:
        """The controller's fraction of the drives: 0 in the safe mode, 1 when it has them alone."""
        return self._parts.supervisor.authority

    @property
    def strap_torque(self) -> list[float]:
        """On the exoskeleton during the last physics step, in N·m."""
        recent = self._world.recent
        return list(recent[-1].strap_torque) if recent else [math.nan] * len(self.joints)

    @property
    def effort(self) -> list[float]:
        """The wearer's own torque during the last physics step, in N·m."""
        return self._world.wearer.effort(max(self._world.row - 1, 0), self.strap_torque)

    def ask(self) -> ControlInputs | None:
        """For an agent: run until the controller would be called. None once the run has ended."""
        while self._running:
            if not self._sensed:
                self._attempt(self._sense)
            if self._parts.stack.inputs:
                return self._parts.stack.inputs
            self._attempt(self._act)
        return None

    def answer(self, torque: list[float]) -> list[float]:
        """Finish the control period that `ask` began. Returns all of its strap torques."""
        agent = self._parts.stack.controller
        assert self._sensed and isinstance(agent, ExternalController), "ask() comes first"
        agent.torque = np.array(torque, float)
        first = self._world.row
        self.step()
        states = list(self._world.recent)[len(self._world.recent) - (self._world.row - first) :]
        return [each for state in states for each in state.strap_torque]

    def deliver(self, arrived_ns: int, sample: Sample, source: SampleSource | None = None) -> None:
        """Put a real sample on the sensor link when the run reaches the time of its arrival.

        The simulated sensors of `source` add their readings to it then.
        """

        def forward() -> None:
            packet = source.complete(sample, self._clock.now_ns / SECOND) if source else sample
            self._network.links["sensor"].forward(round(sample.time * SECOND), packet)

        self._at(arrived_ns, forward)

    def note(self, time_ns: int, kind: str, detail: str) -> None:
        """Log an event when the run reaches its time."""
        events = self._parts.events
        self._at(time_ns, lambda: events.add(self._clock.now_ns / SECOND, kind, detail))

    def push(self, velocity: Vector) -> None:
        """Knock the exoskeleton: add this to its joint velocities, in rad/s."""
        self._world.plant.push(np.broadcast_to(velocity, len(self.joints)).tolist())

    def stop(self, message: str) -> None:
        """End a run early, as incomplete."""
        if self._running:
            self._running = False
            self._message = message

    def invalidate(self, message: str) -> None:
        """Mark a run as incomplete, also one that has reached its end. Divergence stands."""
        if self._status != "diverged":
            self._running = False
            self._status = "incomplete"
            self._message = message

    def _at(self, time_ns: int, action: Callable[[], None]) -> None:
        delay = max(time_ns - self._clock.now_ns, 0)
        self._clock.after(delay, Phase.MEASURE, lambda: action() if self._running else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._abandon(error)
        self._resources.__exit__(kind, error, traceback)
