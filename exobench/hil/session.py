"""The one Simulation, fed with arrivals from ports. It reads no clock, so it can be replayed."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from exobench.devices.wire import Arrival, Notice
from exobench.errors import InputError
from exobench.hil.effort import EffortSink
from exobench.hil.intake import Intake
from exobench.hil.measured import MeasuredMotion, knot_spacing
from exobench.hil.outcome import PortWatch
from exobench.hil.recording import RecordingWriter, Start, check_room
from exobench.scenarios.build import build_parts, open_folder, resolve
from exobench.scenarios.folder import hold_folder
from exobench.scenarios.idle_keys import Use, idle_key_warnings
from exobench.scenarios.rig import fit_rig
from exobench.scenarios.schema import Scenario
from exobench.sensors.imu import ImuSettings
from exobench.sensors.orientation import Calibration
from exobench.signals import JOINTS, Feedback, Sample, Vector
from exobench.sim.clock import SECOND
from exobench.sim.run_file import Sink, uninterrupted
from exobench.sim.simulation import Simulation

_BUS_ALLOWANCE_S = 0.02
_BUS_ALLOWANCE_PERIODS = 4
_WARM_UP_S = 12


def for_bench(scenario: Scenario) -> Scenario:
    """With its times filled in. What needs a simulated wearer is refused."""
    if refusal := next(_refusals(scenario), None):
        raise InputError(refusal)
    timed, _ = resolve(_with_plain_imus(scenario, ()))
    return scenario.model_copy(update={"duration_s": timed.duration_s, "settle_s": timed.settle_s})


def _refusals(scenario: Scenario) -> Iterator[str]:
    if scenario.plant.seated:
        yield "The knee rig simulates its wearer, EMG and force, so it has no bench run."
    if scenario.predictor.name == "oracle":
        yield "No bench knows the wearer's future, as the oracle must. Set another predictor.name."
    if scenario.wearer.model == "yielding":
        yield "The measured wearer cannot feel the simulated straps. Leave wearer.model out."
    if scenario.imu.mount != "wearer":
        yield "On the bench the IMUs are on the wearer. Leave imu.mount out."
    if scenario.imu.faults:
        yield "imu.faults strike only simulated IMUs. Use hil.emulator.faults or network.sensor."
    if scenario.plant.on_treadmill:
        treadmill, unknown = scenario.treadmill, "cannot be fitted to a motion that is yet to come."
        if treadmill.belt_speed_m_s is None:
            yield f"The belt's speed {unknown} Set treadmill.belt_speed_m_s."
        if treadmill.fit_offsets is not False and set(JOINTS) - set(treadmill.offsets_deg):
            yield (
                f"Offsets {unknown} Give all six in treadmill.offsets_deg, or set"
                " treadmill.fit_offsets = false."
            )


def warm_up(scenario: Scenario) -> None:
    """Exercise a spare predictor and controller, so that Numba compiles before the clock runs."""
    scenario, motion = resolve(_with_plain_imus(scenario, ()))
    with ExitStack() as resources, suppress(InputError):  # The run itself reports such errors.
        parts = build_parts(fit_rig(scenario, motion), resources)
        body, count = parts.body, min(_WARM_UP_S, motion.duration) * parts.sample_rate_hz
        pressure = None if body.pressure is None else np.array(body.pressure)
        for sample in islice(parts.samples, int(count)):
            parts.stack.receive(sample)
            state = Feedback(sample.time, np.array(body.angle), np.array(body.velocity), pressure)
            parts.stack.tick(sample.time + 0.1, state)


def open_intake(scenario: Scenario) -> Intake:
    hil = scenario.hil
    calibration = Calibration.load(hil.calibration) if hil.calibration else None
    intake = Intake(hil, calibration, scenario.imu.rate_hz)
    if missing := [joint for joint in scenario.plant.joints if joint not in intake.joints]:
        raise InputError(
            f"The plant needs {' and '.join(missing)}, but hil.ports measure"
            f" {', '.join(intake.joints) or 'no joint'}. A joint needs an IMU on each side of it."
        )
    return intake


def _with_plain_imus(scenario: Scenario, channels: tuple[str, ...]) -> Scenario:
    imu = ImuSettings(rate_hz=scenario.imu.rate_hz, channels=channels)
    return scenario.model_copy(update={"imu": imu})


class Session:
    """The simulated world runs `lag_ns` behind the arrivals' clock.

    The wearer's body thus has samples from either side of the present, while the predictor gets
    each one only when the world reaches the time of its arrival.
    """

    def __init__(
        self,
        scenario: Scenario,
        start: Start,
        out: Path | None,
        *,
        overwrite: bool,
        replayed: bool,
        sink: Callable[..., Sink],
    ) -> None:
        """`start.start_ns` is not read: until `begin`, arrivals only prime the intake."""
        self.scenario, self._start_ns = scenario, sys.maxsize
        self.intake = open_intake(scenario)
        self.period = 1 / scenario.rates.control_hz
        # Forecasts are scored against the motion `lead` ahead, which must be known as well.
        self._ahead = self.period + scenario.reference.lead_ms / 1000
        spacing, hil = knot_spacing(scenario.imu.rate_hz), scenario.hil
        bus = _BUS_ALLOWANCE_S + _BUS_ALLOWANCE_PERIODS / min(port.rate_hz for port in hil.ports)
        lag = 3 * spacing + bus + hil.assumed_latency_ms / 1000 + self._ahead
        self.lag_ns = round(lag * SECOND)
        self._motion = MeasuredMotion(start.pose, spacing)
        self._tick_times: list[float] = []
        self._bus_delays: list[float] = []
        self._ticks = 0
        self._clipped: set[str] = set()
        self.notice = ""
        """What last befell a port."""
        self.ports = PortWatch(start.emulated and bool(hil.emulator.faults))
        with ExitStack() as resources:
            rig = fit_rig(_with_plain_imus(scenario, scenario.imu.channels), self._motion)
            offsets = rig.fitted.get("offsets_deg", {})
            self._offsets = {joint: math.radians(offset) for joint, offset in offsets.items()}
            parts = replace(build_parts(rig, resources), taps=None, measurement=self)
            self._wearer, self._stack = parts.wearer, parts.stack
            self._state = [math.nan] * 2 * len(parts.joints)
            bench = {
                "recording": start.recording,
                "emulated": start.emulated,
                "replayed": replayed,
                "world_lag_ms": self.lag_ns / 1e6,
                "assumed_latency_ms": hil.assumed_latency_ms,
            }
            fitted = rig.fitted | {"carried_weight_n": parts.body.carried_weight, "bench": bench}
            use: Use = "emulated" if start.emulated and not replayed else "sensors"
            fitted["idle_keys"] = idle_key_warnings(scenario, use)
            folder = hold_folder(out, scenario.name, resources)
            check_room(folder, hil)
            open_folder(scenario, parts.body.urdf, folder, overwrite)
            self._recording = RecordingWriter(folder, hil)
            resources.callback(self._recording.close)
            with uninterrupted():
                file = sink(folder / "run.h5", parts.joints, scenario.to_dict(), fitted)
                file = EffortSink(file, parts.limbs, len(parts.joints))
                self.simulation = Simulation(parts, folder, file, resources.pop_all())

    def begin(self, start: Start) -> None:
        self._start_ns = start.start_ns
        self._recording.begin(start)

    @property
    def due_ns(self) -> int:
        """When the next tick is due, on the arrivals' clock."""
        return self._start_ns + self.lag_ns + self._ticks * SECOND // self.scenario.rates.control_hz

    def take(self, used_ns: int, arrival: Arrival) -> None:
        self._recording.arrival(used_ns, arrival)
        arrived = arrival.time_ns - self._start_ns
        if isinstance(notice := arrival.content, Notice):
            self.simulation.note(arrived, *notice)
            self.notice = f"{notice.kind}: {notice.detail}"
            self.ports.note(arrival.port, notice)
        for stamp, values in self.intake.feed(arrival):
            if (time := round(stamp - self._start_ns / SECOND, 9)) >= 0:
                self._motion.add(Sample(time, values))
                self._bus_delays.append(arrived / SECOND - time)
                shifted = {name: v + self._offsets.get(name, 0.0) for name, v in values.items()}
                self.simulation.deliver(arrived, Sample(time, shifted))

    def step(self) -> bool:
        self._motion.settle(self.simulation.time + self._ahead)
        return self.simulation.step()

    def end_tick(self, taken_ns: int) -> None:
        if self._ticks % self.scenario.rates.control_hz == 0:
            for device, counts in self.intake.counts.items():
                if counts.clipped and device not in self._clipped:
                    self._clipped.add(device)
                    self.simulation.note(
                        round(self.simulation.time * SECOND), "gyro_clipped", device
                    )
        self._recording.tick(taken_ns)
        self._tick_times.append(taken_ns / SECOND)
        self._ticks += 1

    def end(self) -> None:
        """After the last tick. A run whose device failed is incomplete, however far it got."""
        if failure := self.ports.failure:
            self.simulation.invalidate(failure)

    def signals(self) -> Mapping[str, list[float]]:
        """For those who watch: each signal's latest value at each driven joint."""
        simulation, wearer = self.simulation, self._state[::2]
        return {
            "wearer_deg": list(map(math.degrees, wearer)),
            "forecast_deg": list(map(math.degrees, self._stack.trace[: len(wearer)])),
            "exo_deg": np.degrees(simulation.angle).tolist(),
            "strap_nm": simulation.strap_torque,
        }

    def states(self) -> Iterator[float]:
        row, rate, ahead = 0, self.scenario.rates.physics_hz, np.arange(100.0)
        while True:
            times = (row + ahead) / rate
            states = self._wearer.states(times[self._motion.settled(times)])[:, :2]
            assert len(states), "step() settles the motion first"
            row += len(states)
            for state in states.swapaxes(1, 2).reshape(len(states), -1).tolist():
                self._state = state
                yield from state

    def drain(self, times: Vector) -> dict[str, Any]:
        measured = self._motion.measured(times)[:, self._wearer.columns].all(axis=1)
        table = {
            "human/measured": (measured.astype(np.uint8), "1"),
            "bench/tick_time": (np.array(self._tick_times), "s"),
            "bench/bus_delay": (np.array(self._bus_delays), "s"),
        }
        self._tick_times, self._bus_delays = [], []
        if len(times):
            self._motion.forget(times[-1])
        return table
