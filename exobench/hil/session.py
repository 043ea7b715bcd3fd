"""The one Simulation, fed with arrivals from ports. It reads no clock, so it can be replayed."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from exobench.devices.wire import Arrival, Notice
from exobench.errors import InputError
from exobench.hil.effort import EffortSink
from exobench.hil.measured import MeasuredMotion, knot_spacing
from exobench.hil.measured_wearer import MeasuredWearer
from exobench.hil.outcome import PortWatch
from exobench.hil.recording import RecordingWriter, Start, check_room
from exobench.hil.sample_builder import SampleBuilder
from exobench.scenarios.build import open_folder, resolve
from exobench.scenarios.folder import hold_folder
from exobench.scenarios.idle_keys import Use, idle_key_warnings
from exobench.scenarios.parts import build_parts
from exobench.scenarios.rig import fit_rig
from exobench.scenarios.schema import Scenario
from exobench.scenarios.sensing import source_channels
from exobench.scenarios.validate import check_bench
from exobench.sensors.imu import ImuSettings
from exobench.sensors.orientation import Calibration
from exobench.signals import Datasets, Sample
from exobench.sim.clock import SECOND
from exobench.sim.run_file import Sink, uninterrupted
from exobench.sim.simulation import Simulation

_BUS_ALLOWANCE_S = 0.02
_BUS_ALLOWANCE_PERIODS = 4
_WARM_UP_S = 12


def for_bench(scenario: Scenario) -> Scenario:
    """With its times filled in. What needs a simulated wearer is refused."""
    check_bench(scenario)
    timed, _ = resolve(_with_plain_imus(scenario, ()))
    return scenario.model_copy(update={"duration_s": timed.duration_s, "settle_s": timed.settle_s})


def warm_up(scenario: Scenario) -> None:
    """Exercise a spare predictor and controller, so that Numba compiles before the clock runs."""
    with ExitStack() as resources, suppress(InputError):  # The run itself reports such errors.
        try:
            scenario, motion = resolve(_with_plain_imus(scenario, scenario.imu.channels))
        except InputError:  # Only the ports have those channels.
            scenario, motion = resolve(_with_plain_imus(scenario, ()))
        parts, _ = build_parts(fit_rig(scenario, motion), resources)
        imus = parts.sources[-1]
        packet = parts.feedback.read(0.0)
        for sample in islice(imus.samples, int(min(_WARM_UP_S, motion.duration) * imus.rate_hz)):
            parts.stack.arrivals.receive("sensor", imus.complete(sample, 0.0))
            parts.stack.prepare(sample.time + 0.1, replace(packet, time=sample.time))
            parts.stack.command()


def sample_builder_for(scenario: Scenario) -> SampleBuilder:
    """The scenario's sample builder. Refuses ports that do not measure the plant's joints."""
    hil = scenario.hil
    calibration = Calibration.load(hil.calibration) if hil.calibration else None
    builder = SampleBuilder(hil, calibration, scenario.imu.rate_hz)
    if missing := [joint for joint in scenario.plant.joints if joint not in builder.joints]:
        raise InputError(
            f"The plant needs {' and '.join(missing)}, but hil.ports measure"
            f" {', '.join(builder.joints) or 'no joint'}. A joint needs an IMU on each side of it."
        )
    return builder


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
        """`start.start_ns` is not read: until `begin`, arrivals only prime the sample builder."""
        self.scenario = scenario
        self._start_ns = sys.maxsize
        self.builder = sample_builder_for(scenario)
        self.period = 1 / scenario.rates.control_hz
        # Forecasts are scored against the motion `lead` ahead, which must be known as well.
        self._ahead = self.period + scenario.reference.lead_ms / 1000
        spacing = knot_spacing(scenario.imu.rate_hz)
        hil = scenario.hil
        bus = _BUS_ALLOWANCE_S + _BUS_ALLOWANCE_PERIODS / min(port.rate_hz for port in hil.ports)
        lag = 3 * spacing + bus + hil.assumed_latency_ms / 1000 + self._ahead
        self.lag_ns = round(lag * SECOND)
        sources = source_channels(scenario)
        self._motion = MeasuredMotion(start.pose, spacing, sources)
        # These reach the controller through their simulated sensor and its link alone.
        self._withheld = set(sources) - set(scenario.imu.channels)
        self._tick_times: list[float] = []
        self._bus_delays: list[float] = []
        self._ticks = 0
        self._clipped: set[str] = set()
        self._clock_resets: dict[str, int] = {}
        self.notice = ""
        """What last happened to a port."""
        self.ports = PortWatch(start.emulated and bool(hil.emulator.faults))
        with ExitStack() as resources:
            rig = fit_rig(_with_plain_imus(scenario, scenario.imu.channels), self._motion)
            offsets = rig.fitted.get("offsets_deg", {})
            self._offsets = {joint: math.radians(offset) for joint, offset in offsets.items()}
            wearer = MeasuredWearer(rig, self._motion)
            parts, body = build_parts(rig, resources, wearer=wearer)
            self._source = parts.sources[-1]
            parts = replace(parts, sources=(), logs=(*parts.logs, self), real_time=True)
            self._parts = parts
            joints = rig.exoskeleton.joints
            bench = {
                "recording": start.recording,
                "emulated": start.emulated,
                "replayed": replayed,
                "world_lag_ms": self.lag_ns / 1e6,
                "assumed_latency_ms": hil.assumed_latency_ms,
            }
            fitted = rig.fitted | {"carried_weight_n": body.carried_weight, "bench": bench}
            use: Use = "emulated" if start.emulated and not replayed else "sensors"
            fitted["idle_keys"] = idle_key_warnings(scenario, use)
            folder = hold_folder(out, scenario.name, resources)
            check_room(folder, hil)
            open_folder(scenario, body.urdf, folder, overwrite)
            self._recording = RecordingWriter(folder, hil)
            resources.callback(self._recording.close)
            with uninterrupted():
                file = sink(folder / "run.h5", joints, scenario.to_dict(), fitted)
                worn_kg = scenario.human.mass_kg if scenario.plant.worn else None
                file = EffortSink(file, wearer.intention, worn_kg)
                self.simulation = Simulation(parts, folder, file, resources.pop_all())

    def begin(self, start: Start) -> None:
        """Start the run's clock and its recording."""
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
        for stamp, values in self.builder.feed(arrival):
            if (time := round(stamp - self._start_ns / SECOND, 9)) >= 0:
                self._motion.add(Sample(time, values))
                self._bus_delays.append(arrived / SECOND - time)
                shifted = {
                    name: value + self._offsets.get(name, 0.0)
                    for name, value in values.items()
                    if name not in self._withheld
                }
                self.simulation.deliver(arrived, Sample(time, shifted), self._source)
        for device, counts in self.builder.counts.items():
            if counts.clock_resets > self._clock_resets.get(device, 0):
                self._clock_resets[device] = counts.clock_resets
                if arrived >= 0:
                    self.simulation.note(arrived, "clock_reset", device)
                    self.notice = f"clock_reset: {device}"

    def step(self) -> bool:
        self._motion.settle(self.simulation.time + self._ahead)
        return self.simulation.step()

    def end_tick(self, taken_ns: int) -> None:
        """Close a tick that took `taken_ns`, and once a second note gyros that have clipped."""
        if self._ticks % self.scenario.rates.control_hz == 0:
            for device, counts in self.builder.counts.items():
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
        simulation = self.simulation
        recent = self._parts.world.recent
        forecast = self._parts.stack.forecaster.raw
        unknown = [math.nan] * len(simulation.joints)
        return {
            "wearer_deg": np.degrees(recent[-1].wearer.angle).tolist() if recent else unknown,
            "forecast_deg": np.degrees(forecast.state[: len(unknown)]).tolist()
            if forecast
            else unknown,
            "exo_deg": np.degrees(simulation.angle).tolist(),
            "strap_nm": simulation.strap_torque,
        }

    def drain(self) -> Datasets:
        """How long each tick took, and each sample, since the last call."""
        table = {
            "bench/tick_time": (np.array(self._tick_times), "s"),
            "bench/bus_delay": (np.array(self._bus_delays), "s"),
        }
        self._tick_times = []
        self._bus_delays = []
        return table
