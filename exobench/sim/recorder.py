"""Turning the loop's steps and ticks into the datasets of run.h5."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, Protocol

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
_STAGED_BLOCK_S = 0.25
"""The bench holds up to three blocks back, and a kill may cost a second."""
_STEP_UNITS = {
    "exo/angle": "rad",
    "exo/velocity": "rad/s",
    "human/angle": "rad",
    "human/velocity": "rad/s",
    "straps/torque": "N*m",
}


class Log(Protocol):
    """A part that has rows of its own for run.h5."""

    def drain(self) -> Datasets:
        """The rows since the last call."""


class _Rows:
    """Rows of named columns in one flat list, which the garbage collector need not search."""

    def __init__(self, widths: Mapping[str, int]) -> None:
        self._widths = widths
        self.values: list[float] = []

    def take(self) -> dict[str, Vector]:
        """The rows so far, by column, each of shape (rows, width)."""
        # In half the time of np.fromiter.
        flat = np.frombuffer(struct.pack(f"{len(self.values)}d", *self.values))
        self.values.clear()
        ends = list(accumulate(self._widths.values()))
        columns = np.split(flat.reshape(-1, ends[-1]), ends[:-1], axis=1)
        return dict(zip(self._widths, columns, strict=True))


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
        self._block_ticks = BLOCK_S * rates.control_hz
        if staged:
            ticks = math.ceil(_STAGED_BLOCK_S * rates.control_hz)
            self._block_ticks = min(ticks, _STAGED_BLOCK_TICKS)
        self._footfalls = Footfalls()
        self._stages: Iterator[bool] = iter(())
        self._busy = False
        self._written = 0
        self._unknown = [math.nan] * len(world.plant.joints)
        joints = len(self._unknown)
        self._steps = _Rows(dict.fromkeys(_STEP_UNITS, joints))
        self._ticks = _Rows(
            dict.fromkeys(("forecast", "spread", "reference", "command"), joints)
            | dict.fromkeys(("safety_authority", "reference_authority", "unmeasured"), 1)
            | {"newest_sent_ns": len(links)}
        )
        self._tick_count = 0
        file.append(_segments(self._intention.motion.segments))
        self._flush()
        file.name_columns("human/pose", self._intention.motion.joints)

    def add_step(self, state: WorldState) -> None:
        """Keep the state in which a physics step began."""
        exo = state.exo
        wearer = state.wearer
        self._steps.values += (
            exo.angle + exo.velocity + wearer.angle + wearer.velocity + state.strap_torque
        )

    def add_tick(self, command: Command) -> None:
        """Keep what the control stack and the supervisor made of this tick."""
        stack = self._stack
        unknown = self._unknown
        forecast = stack.forecaster.raw if stack.has_feedback else None
        row = (forecast.state if forecast else unknown)[: len(unknown)]
        row += (forecast and forecast.spread) or unknown
        row += stack.reference_angle
        row += command.torque or unknown
        row.append(self._supervisor.authority)
        row.append(stack.authority)
        row.append(stack.arrivals.overdue_s(command.time) > 0)
        for link in self._links.values():
            row.append(link.newest_sent_ns)
        self._ticks.values += row  # In one go, so that Ctrl-C cannot leave half a row.
        self._tick_count += 1

    def write_when_due(self) -> None:
        """Call it before each tick."""
        if self._tick_count < self._block_ticks:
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
        steps = self._steps.take()
        ticks = self._ticks.take()
        self._tick_count = 0
        rows = len(steps["exo/angle"])
        time = np.arange(self._written, self._written + rows) / self._rates.physics_hz
        plant = self._world.plant.drain()
        logs = self._own_logs(rows)
        self._written += rows
        yield True
        table = self._from_steps(steps) | self._from_ticks(time, ticks)
        yield True
        table |= plant
        table |= self._world.wearer.drain(time, table["human/angle"][0], table["straps/torque"][0])
        table = {name: (values[:rows], unit) for name, (values, unit) in table.items()}
        yield True
        for log in self._logs:
            logs |= log.drain()
        footfalls = self._footfalls.find(time, table["ground/force"][0])
        yield True
        self._file.append(
            table | logs | _columns("ground/events", footfalls) | {"time": (time, "s")}
        )

    def _from_steps(self, steps: Mapping[str, Vector]) -> dict[str, Any]:
        straps = steps["straps/torque"]
        lever_arms = self._world.straps.lever_arms(self._world.plant.joints)
        return {name: (steps[name], unit) for name, unit in _STEP_UNITS.items()} | {
            "straps/force": (straps / lever_arms, "N"),
            "ground/force": (np.zeros((len(straps), 2)), "N"),
        }

    def _from_ticks(self, time: Vector, ticks: Mapping[str, Vector]) -> dict[str, Any]:
        """Each tick's values, held over its physics steps."""
        hold = self._rates.physics_hz // self._rates.control_hz
        tick_of_row = np.arange(len(time)) // hold
        held = {name: values[tick_of_row] for name, values in ticks.items()}
        return {
            "forecast/angle": (held["forecast"], "rad"),
            "forecast/spread": (held["spread"], "rad"),
            "forecast/error": (held["forecast"] - self._targets(time, hold)[tick_of_row], "rad"),
            "forecast/unmeasured": (held["unmeasured"][:, 0].astype(np.uint8), "1"),
            "reference/angle": (held["reference"], "rad"),
            "reference/authority": (held["reference_authority"][:, 0], "1"),
            "command/torque": (held["command"], "N*m"),
            "safety/authority": (held["safety_authority"][:, 0], "1"),
        } | {
            f"links/{name}/age": (time - held["newest_sent_ns"][:, column] / SECOND, "s")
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
