"""Turning the loop's steps and ticks into the datasets of run.h5."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

import numpy as np

from exobench.events import EventLog
from exobench.runtime.control_stack import ControlStack
from exobench.runtime.packets import Command
from exobench.runtime.supervisor import Supervisor
from exobench.sensors.truth import WorldState
from exobench.signals import Datasets, GaitEvent, MotionSegment, Vector
from exobench.sim.clock import SECOND, Rates
from exobench.sim.footfalls import Footfalls
from exobench.sim.links import Link
from exobench.sim.run_file import Sink, text_column, uninterrupted
from exobench.sim.world import World
from exobench.wearers.intention import BLOCK_S

# In real time, blocks are short, so that each stage of writing one fits in a control period.
_STAGED_BLOCK_TICKS = 200


class Log(Protocol):
    """A part that has rows of its own for run.h5."""

    def drain(self) -> Datasets:
        """The rows since the last call."""


class _Tick(NamedTuple):
    forecast: list[float]
    spread: list[float]
    reference: list[float]
    command: list[float]
    safety_authority: float
    reference_authority: float
    unmeasured: bool
    newest_sent_ns: list[float]


class Recorder:
    """Keeps a block of steps and ticks, and writes it with what the parts have logged."""

    def __init__(
        self,
        file: Sink,
        rates: Rates,
        world: World,
        stack: ControlStack,
        supervisor: Supervisor,
        links: Mapping[str, Link[Any]],
        events: EventLog,
        logs: Sequence[Log],
        *,
        staged: bool,
    ) -> None:
        """A `staged` recorder spreads the writing of a block over the ticks that follow it."""
        self._file = file
        self._rates = rates
        self._world = world
        self._intention = world.wearer.intention
        self._stack = stack
        self._supervisor = supervisor
        self._links = links
        self._events = events
        self._logs = (stack, *logs)
        self._staged = staged
        self._block_ticks = _STAGED_BLOCK_TICKS if staged else BLOCK_S * rates.control_hz
        self._footfalls = Footfalls()
        self._stages: Iterator[bool] = iter(())
        self._busy = False
        self._written = 0
        self._unknown = [math.nan] * len(world.plant.joints)
        self._steps: list[WorldState] = []
        self._ticks: list[_Tick] = []
        self.add_step = self._steps.append
        """Keep the state in which a physics step began."""
        file.append(_segments(self._intention.motion.segments))
        self._flush()
        file.name_columns("human/pose", self._intention.motion.joints)

    def add_tick(self, command: Command) -> None:
        """Keep what the control stack and the supervisor made of this tick."""
        stack = self._stack
        unknown = self._unknown
        forecast = stack.forecaster.raw if stack.has_feedback else None
        self._ticks.append(
            _Tick(
                forecast.state[: len(unknown)] if forecast else unknown,
                unknown if not forecast or forecast.spread is None else forecast.spread.tolist(),
                stack.reference_angle,
                command.torque or unknown,
                self._supervisor.authority,
                stack.authority,
                stack.arrivals.overdue_s(command.time) > 0,
                [link.newest_sent_ns for link in self._links.values()],
            )
        )

    def write_when_due(self) -> None:
        """Call it before each tick."""
        if len(self._ticks) < self._block_ticks:
            if self._busy:
                with uninterrupted():
                    self._busy = next(self._stages, False)
        elif self._staged:
            with uninterrupted():
                for _ in self._stages:
                    pass
                self._stages = self._write_block()
                self._busy = next(self._stages)
        else:
            self._flush()

    def close(self, status: str, message: str) -> None:
        """Write the rest, and close the file."""
        with uninterrupted():
            try:
                self._flush()
            except BaseException:
                status = "incomplete"
                raise
            finally:
                self._file.close(status, message)

    def _flush(self) -> None:
        with uninterrupted():
            for _ in chain(self._stages, self._write_block()):
                pass

    def _write_block(self) -> Iterator[bool]:
        """The loop may go on at each yield. A step that was begun and not finished is left out."""
        steps = self._steps.copy()
        ticks = self._ticks.copy()
        self._steps.clear()
        self._ticks.clear()
        time = np.arange(self._written, self._written + len(steps)) / self._rates.physics_hz
        plant = self._world.plant.drain()
        logs = self._own_logs(len(steps))
        self._written += len(steps)
        yield True
        table = self._from_steps(steps)
        yield True
        table |= self._from_ticks(time, ticks)
        yield True
        table |= plant
        table |= self._world.wearer.drain(time, table["human/angle"][0], table["straps/torque"][0])
        table = {name: (rows[: len(time)], unit) for name, (rows, unit) in table.items()}
        yield True
        for log in self._logs:
            logs |= log.drain()
        footfalls = self._footfalls.find(time, table["ground/force"][0])
        yield True
        self._file.append(
            table | logs | _columns("ground/events", footfalls) | {"time": (time, "s")}
        )

    def _from_steps(self, steps: Sequence[WorldState]) -> dict[str, Any]:
        joints = self._world.plant.joints
        width = len(joints)
        straps = _matrix((step.strap_torque for step in steps), width)
        return {
            "human/angle": (_matrix((step.wearer.angle for step in steps), width), "rad"),
            "human/velocity": (_matrix((step.wearer.velocity for step in steps), width), "rad/s"),
            "exo/angle": (_matrix((step.exo.angle for step in steps), width), "rad"),
            "exo/velocity": (_matrix((step.exo.velocity for step in steps), width), "rad/s"),
            "straps/torque": (straps, "N*m"),
            "straps/force": (straps / self._world.straps.lever_arms(joints), "N"),
            "ground/force": (np.zeros((len(steps), 2)), "N"),
        }

    def _from_ticks(self, time: Vector, ticks: Sequence[_Tick]) -> dict[str, Any]:
        """Each tick's values, held over its physics steps."""
        hold = self._rates.physics_hz // self._rates.control_hz
        tick_of_row = np.arange(len(time)) // hold

        def held(field: str, width: int = 0) -> Any:
            values = list(map(attrgetter(field), ticks))
            return (_matrix(values, width) if width else np.array(values))[tick_of_row]

        joints = len(self._unknown)
        forecast = held("forecast", joints)
        sent = held("newest_sent_ns", len(self._links))
        return {
            "forecast/angle": (forecast, "rad"),
            "forecast/spread": (held("spread", joints), "rad"),
            "forecast/error": (forecast - self._targets(time, hold)[tick_of_row], "rad"),
            "forecast/unmeasured": (held("unmeasured").astype(np.uint8), "1"),
            "reference/angle": (held("reference", joints), "rad"),
            "reference/authority": (held("reference_authority"), "1"),
            "command/torque": (held("command", joints), "N*m"),
            "safety/authority": (held("safety_authority"), "1"),
        } | {
            f"links/{name}/age": (time - sent[:, column] / SECOND, "s")
            for column, name in enumerate(self._links)
        }

    def _targets(self, time: Vector, hold: int) -> Vector:
        """The intended angle at the time that each tick's forecast was for."""
        intention = self._intention
        if (lead := self._stack.forecaster.lead) and len(time):
            return intention.states(time[::hold] + lead)[:, 0]
        return intention.kinematics(time)[0][::hold, intention.columns]

    def _own_logs(self, rows: int) -> dict[str, Any]:
        rate = self._rates.physics_hz
        gait = self._intention.motion.events(self._written / rate, (self._written + rows) / rate)
        events = self._events.pending
        table: dict[str, Any] = {
            **_columns("gait_events", gait),
            "events/kind": (text_column([event.kind for event in events]), "text"),
            "events/detail": (text_column([event.detail for event in events]), "text"),
            "events/time": (np.array([event.time for event in events], float), "s"),
        }
        events.clear()
        for name, link in self._links.items():
            sent, delay = np.array(link.log, float).reshape(-1, 2).T
            link.log.clear()
            table[f"links/{name}/sent"] = (sent / SECOND, "s")
            table[f"links/{name}/arrived"] = ((sent + delay) / SECOND, "s")
        return table


def _matrix(rows: Iterable[Any], width: int) -> Vector:
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width)


def _segments(segments: Sequence[MotionSegment]) -> Datasets:
    return {
        "segments/start": (np.array([segment.start for segment in segments], float), "s"),
        "segments/stop": (np.array([segment.stop for segment in segments], float), "s"),
        "segments/label": (text_column([segment.label for segment in segments]), "text"),
        "segments/irregular": (np.array([s.irregular for s in segments], np.uint8), "1"),
    }


def _columns(group: str, events: Sequence[GaitEvent]) -> dict[str, Any]:
    return {
        f"{group}/name": (text_column([event.name for event in events]), "text"),
        f"{group}/time": (np.array([event.time for event in events], float), "s"),
    }
