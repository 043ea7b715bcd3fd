"""The simulated plant in real time, driven by a controller on a CAN bus."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from exobench.analysis.drives_off import add_drives_off
from exobench.analysis.reader import blocks
from exobench.analysis.result import RunResult, load_result
from exobench.devices.motors import Motor, servo_command
from exobench.devices.wire import Frame, Packet, Transport
from exobench.errors import DeviceError, InputError
from exobench.hil.pacer import Pacer, WallClock, raised_priority
from exobench.hil.plant_bus import ImuFrames, PlantBus
from exobench.runtime.external import EXTERNAL
from exobench.scenarios.build import build_simulation, resolve
from exobench.scenarios.folder import holding_folders
from exobench.scenarios.idle_keys import idle_key_warnings
from exobench.scenarios.parts import Agent
from exobench.scenarios.schema import PredictorChoice, Scenario
from exobench.sim.clock import SECOND
from exobench.sim.run_file import amending
from exobench.sim.simulation import Simulation

_NOTE_PERIOD_S = 0.25


class PlantServer:
    """Checks its settings when it is made, before any port is opened. It serves one run."""

    def __init__(self, scenario: Scenario, bus: PlantBus) -> None:
        self._scenario, motion = resolve(_plant_only(scenario))
        self._bus = bus
        joints = scenario.plant.joints
        self._events: list[tuple[str, str]] = []
        motors = bus.motors(joints, lambda *event: self._events.append(event))
        self.motors = dict(zip(joints, motors, strict=True))
        self.imus = None
        if bus.imu_protocol != "none":
            if scenario.wearer.model != "prescribed" or scenario.imu.mount == "exoskeleton":
                raise InputError(
                    "The virtual IMUs follow a motion that is known beforehand, so they go with"
                    ' neither a wearer who gives way nor imu.mount = "exoskeleton".'
                    " Add --imu-protocol none."
                )
            self.imus = ImuFrames(bus, motion, joints, motors)
        self._dropped = 0
        self._servo_mode = ""
        self._tick_times: list[float] = []
        self._idle_keys = idle_key_warnings(scenario, "plant")

    @holding_folders()
    def serve(
        self,
        port: Transport,
        out: Path | None,
        *,
        overwrite: bool = False,
        wait_s: float = 60.0,
        ready: Callable[[], None] = lambda: None,
        clock: WallClock = time,
    ) -> tuple[RunResult, dict[str, Any]]:
        """The run's result, and the bus's counts. Time 0 is the first frame for a motor."""
        scenario = self._scenario
        agent = Agent(EXTERNAL, ("angle", "velocity"), predicts=True)
        with build_simulation(
            scenario, out, overwrite=overwrite, gui=False, agent=agent, finish=self._amend
        ) as run:
            run.ask()
            port.read(0)  # What was queued before the plant existed must not act on it.
            ready()
            packets = self._first_packets(port, wait_s, clock)
            pacer = Pacer(1 / scenario.rates.control_hz, clock)
            with raised_priority():
                self._loop(run, port, pacer, packets)
        add_drives_off(run.folder, scenario)
        result = load_result(run.folder)
        return replace(result, warnings=(*result.warnings, *self._warnings(pacer))), self._counts()

    def _counts(self) -> dict[str, Any]:
        period = 1 / self._scenario.rates.control_hz
        return {
            "ticks": len(self._tick_times),
            "missed_deadlines": sum(taken > period for taken in self._tick_times),
            "dropped_frames": self._dropped,
            "motors": {
                joint: {
                    key: getattr(motor, key) for key in ("id", "commands", "ignored", "timeouts")
                }
                for joint, motor in self.motors.items()
            },
        }

    def _amend(self, folder: Path) -> None:
        """Add what only the bus knows, however the run ended: its counts and the motors' limits."""
        limits = [motor.ranges.torque for motor in self.motors.values()]
        with amending(folder / "run.h5", {"idle_keys": self._idle_keys}) as file:
            about = {"settings": self._bus.model_dump(), **self._counts()}
            file.attrs["plant_bus"] = json.dumps(about)
            file.create_dataset("bench/tick_time", data=self._tick_times).attrs["unit"] = "s"
            for rows in blocks(0, len(file["time"])):
                file["exo/saturated"][rows] |= abs(file["command/torque"][rows]) >= limits

    def _first_packets(self, port: Transport, wait_s: float, clock: WallClock) -> list[Packet]:
        end = clock.monotonic_ns() + wait_s * SECOND
        while clock.monotonic_ns() < end:
            packets = port.read(0.1)
            if any(self._addressed(packets)):
                return packets
            if servo_mode := self._in_servo_mode(packets):
                raise DeviceError(servo_mode)
        ids = ", ".join(str(motor.id) for motor in self.motors.values())
        raise DeviceError(
            f"No {self._bus.protocol} frame came for the motors {ids} in {wait_s:g} s. Is the"
            " controller running, with this protocol, these ids and this bit rate?"
        )

    def _loop(self, run: Simulation, port: Transport, pacer: Pacer, packets: list[Packet]) -> None:
        motors: Sequence[Motor] = list(self.motors.values())
        noted = 0
        next_note = 0.0
        while question := run.ask():
            now, _, feedback = question
            states = zip(motors, feedback.angle.tolist(), feedback.velocity.tolist(), strict=True)
            for motor, angle, velocity in states:
                motor.sense(now, angle, velocity)
            answers = [motor.receive(frame) for motor, frame in self._addressed(packets)]
            self._servo_mode = self._servo_mode or self._in_servo_mode(packets)
            for packet in (*filter(None, answers), *(self.imus.due(now) if self.imus else ())):
                self._dropped += not port.write(packet)
            if pacer.missed > noted and now >= next_note:
                noted = pacer.missed
                next_note = now + _NOTE_PERIOD_S
                self._events.append(("missed_deadline", f"{noted} so far"))
            for event in self._events:
                run.note(round(now * SECOND), *event)
            self._events.clear()
            run.answer([motor.drive() for motor in motors])
            self._tick_times.append(pacer.wait() / SECOND)
            packets = port.read(0)

    def _addressed(self, packets: list[Packet]) -> Iterator[tuple[Motor, Frame]]:
        for packet in packets:
            for motor in self.motors.values():
                if isinstance(packet, Frame) and motor.listens_to(packet):
                    yield motor, packet

    def _in_servo_mode(self, packets: list[Packet]) -> str:
        """What to tell the user if one of these is a servo-mode command for one of the motors."""
        for packet in packets:
            if isinstance(packet, Frame) and (setting := servo_command(packet)):
                for joint, motor in self.motors.items():
                    if packet.id & 0xFF == motor.id:
                        return (
                            f"Motor {motor.id} ({joint}) was sent a {setting} command of CubeMars'"
                            " servo mode, which the plant does not obey. Use MIT mode."
                        )
        return ""

    def _warnings(self, pacer: Pacer) -> Iterator[str]:
        yield (
            "An external controller drove this run, so the scenario's network, predictor and"
            " supervisor took no part. The link figures do not describe your bus."
        )
        if pacer.missed:
            yield (
                f"The plant missed {pacer.missed} of {pacer.ticks} deadlines. The controller saw"
                " delays there that a real motor would not add."
            )
        if self._servo_mode:
            yield self._servo_mode
        if self._dropped:
            yield f"The bus had no room for {self._dropped} frames, which were dropped."
        for joint, motor in self.motors.items():
            if not motor.commands:
                yield f"Motor {motor.id} ({joint}) obeyed no command, so that joint was unpowered."
            if motor.timeouts:
                yield f"Motor {motor.id} ({joint}) timed out, and gave no torque until re-armed."


def _plant_only(scenario: Scenario) -> Scenario:
    """The user's side of the loop is real, so ours steps aside."""
    plain = Scenario()
    return scenario.model_copy(
        update={
            **{name: getattr(plain, name) for name in ("network", "imu", "reference")},
            "predictor": PredictorChoice(name=EXTERNAL),
            "safety": plain.safety.model_copy(update={"enabled": False}),
        }
    )
