"""A bench run: the loop on the wall clock, fed by the scenario's ports."""

import gc
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from exobench.analysis.result import RunResult
from exobench.devices.listener import Listener
from exobench.devices.wire import Arrival
from exobench.errors import DeviceError
from exobench.hil.emulator import emulated
from exobench.hil.inbox import Inbox
from exobench.hil.measured import knot_spacing
from exobench.hil.pacer import Pacer, WallClock, raised_priority
from exobench.hil.recording import BenchRecording, Start
from exobench.hil.replay import judged
from exobench.hil.session import Session, for_bench, sample_builder_for, warm_up
from exobench.hil.status import Status, status_of
from exobench.hil.writer import RemoteRunFile
from exobench.scenarios.folder import holding_folders
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.sim.clock import SECOND
from exobench.sim.run_file import Sink

Watcher = Callable[[Status], None]
"""Called on the loop's thread about 50 times a second, so it must not block."""

_WAIT_S = 10
_WAIT_FOR_OTHERS_S = 1
_POLL_S = 0.005
_MOST_BEHIND_S = 10
_WATCH_HZ = 50


@holding_folders()
def run_bench(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    emulate: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    report: bool = True,
    watchers: Sequence[Watcher] = (),
) -> RunResult:
    """As `exobench.run`, on the sensors of [hil] or, with `emulate`, on their emulator.

    If a device fails, the run is kept as incomplete, and DeviceError is raised.
    """
    loaded = for_bench(load_scenario(scenario, overrides))
    warm_up(loaded)
    with ExitStack() as resources:
        if emulate:
            loaded = resources.enter_context(emulated(loaded))
        sample_builder_for(
            loaded
        )  # A mistake in the scenario is reported before any port is touched.
        listener = resources.enter_context(Listener(loaded.hil.ports))
        folder = follow(
            loaded,
            listener.drain,
            None if out is None else Path(out),
            overwrite=overwrite,
            emulate=emulate,
            watchers=watchers,
            last_drain=listener.drain_until_heard,
        )
    return judged(folder, loaded, BenchRecording(folder), report=report)


def follow(
    scenario: Scenario,
    drain: Callable[[], list[Arrival]],
    out: Path | None,
    *,
    overwrite: bool = False,
    emulate: bool = False,
    watchers: Sequence[Watcher] = (),
    clock: WallClock = time,
    sink: Callable[..., Sink] = RemoteRunFile,
    last_drain: Callable[[], list[Arrival]] = list,
) -> Path:
    """Run a scenario from `for_bench` on what `drain` gives. Returns the run's folder.

    `last_drain` follows the last tick, and may wait to learn whether the readers still work.
    """
    epoch = clock.monotonic_ns()

    def now() -> int:
        return clock.monotonic_ns() - epoch

    def read() -> list[Arrival]:
        return [Arrival(at - epoch, port, content) for at, port, content in drain() if at >= epoch]

    def catch_up(arrivals: list[Arrival]) -> None:
        used = now()
        for arrival in arrivals:
            session.take(used, arrival)

    pose, early = _await_sensors(scenario, read, clock)
    start = Start(recording=uuid.uuid4().hex, emulated=emulate, start_ns=0, pose=pose)
    session = Session(scenario, start, out, overwrite=overwrite, replayed=False, sink=sink)
    with session.simulation as simulation, _responsive(), raised_priority():
        catch_up(early + read())
        spacing = knot_spacing(scenario.imu.rate_hz) * SECOND
        first = round((now() // spacing + 1) * spacing)  # After every sample taken so far.
        session.begin(start.model_copy(update={"start_ns": first}))
        inbox = Inbox(len(scenario.hil.ports), session.period)
        while (left := session.due_ns - now()) > 0:
            inbox.add(read())
            used = min(now(), session.due_ns)
            for arrival in inbox.due(used):
                session.take(used, arrival)
            clock.sleep(min(left / SECOND, session.period / 2))
        pacer = Pacer(session.period, clock, epoch + session.due_ns)
        every = max(scenario.rates.control_hz // _WATCH_HZ, 1)
        running = True
        while running:
            inbox.add(read())
            due = session.due_ns
            for arrival in inbox.due(due):
                session.take(due, arrival)
            running = session.step() and not session.ports.reader_failure
            if watchers and pacer.ticks % every == 1 % every:
                status = status_of(session, pacer)
                for watcher in watchers:
                    watcher(status)
            taken = pacer.wait()
            session.end_tick(taken)
            if running and taken > _MOST_BEHIND_S * SECOND:
                running = False
                simulation.stop(
                    f"The loop fell {_MOST_BEHIND_S} s behind the wall clock. Lower"
                    " rates.control_hz, choose a lighter predictor, or free the machine."
                )
        if not session.ports.reader_failure:
            for arrival in [*inbox.waiting(), *last_drain()]:
                if arrival.reader_failed:
                    session.take(session.due_ns, arrival._replace(time_ns=session.due_ns))
        session.end()
    return simulation.folder


def _await_sensors(
    scenario: Scenario, read: Callable[[], list[Arrival]], clock: WallClock
) -> tuple[dict[str, float], list[Arrival]]:
    """The wearer's pose, and all that has arrived. A joint that stays unseen is left out."""
    builder = sample_builder_for(scenario)
    began = clock.monotonic_ns()
    early: list[Arrival] = []
    seen: dict[str, float] = {}
    while True:
        for arrival in read():
            early.append(arrival)
            for sample in builder.feed(arrival):
                seen |= {name: value for name, value in sample.values.items() if value == value}
        waited = (clock.monotonic_ns() - began) / SECOND
        needed = builder.joints if waited < _WAIT_FOR_OTHERS_S else scenario.plant.joints
        missing = [joint for joint in needed if joint not in seen]
        if not missing:
            return {joint: seen[joint] for joint in builder.joints if joint in seen}, early
        if waited > _WAIT_S:
            cause = "data arrive, but not from every sensor" if early else "nothing arrives"
            if early and not any(counts.frames for counts in builder.port_counts):
                cause = "nothing that arrives can be decoded, so check the protocol and baud rate"
            raise DeviceError(
                f"No angle for {' or '.join(missing)} in {_WAIT_S} s: {cause}."
                " `exobench hil check` shows which sensors are there."
            )
        clock.sleep(_POLL_S)


@contextmanager
def _responsive() -> Iterator[None]:
    """By default a thread may keep the GIL for 5 ms, and a full collection takes tens of ms."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
