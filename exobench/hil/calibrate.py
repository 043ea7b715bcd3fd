"""Recording the wearer's routine from real sensors, and calibrating from it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from exobench.devices.listener import Listener
from exobench.devices.receiver import Receiver
from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival, Reading
from exobench.errors import DeviceError
from exobench.hil.survey import arrivals
from exobench.sensors.orientation import Calibration, calibrate

STANDING_S = 4.0
_LONGEST_GAP_S = 0.5


def prompted(
    hil: HilSettings, ready_s: float, seconds: float, say: Callable[[str], None]
) -> Iterator[Arrival]:
    """`seconds` of the ports, while `say` leads the wearer. `ready_s` pass unrecorded first."""
    bow = " Then bow once from the hips." if "pelvis" in hil.segments else ""
    swing = f"Swing each leg forwards and back a few times, bending the knee.{bow}"
    with Listener(hil.ports) as listener:
        if ready_s:
            say(f"Stand up. Recording starts in {ready_s:g} s.")
            for _ in arrivals(listener, ready_s):
                pass
        say(f"Stand upright and still for {STANDING_S:g} s, with straight knees.")
        standing = True
        for arrival in arrivals(listener, seconds):
            if standing and arrival.time_ns > STANDING_S * 1e9:
                say(f"{swing} You have {seconds - STANDING_S:g} s.")
                standing = False
            yield arrival


def calibrate_from(hil: HilSettings, recorded: Iterable[Arrival], seconds: float) -> Calibration:
    """Refuses a recording with a hole, across which a moving leg could pass for a still one."""
    receiver = Receiver(hil)
    streams: dict[str, list[tuple[float, Reading]]] = {segment: [] for segment in hil.segments}
    for arrival in recorded:
        for device, time, reading in receiver.feed(arrival):
            if device in streams:
                streams[device].append((time + hil.assumed_latency_ms / 1000, reading))
    for segment, stream in streams.items():
        gap = max(b - a for a, b in pairwise([0, *(time for time, _ in stream), seconds]))
        if gap > _LONGEST_GAP_S:
            raise DeviceError(
                f"The {segment} sensor gave no usable reading for {gap:.1f} of {seconds:g} s."
                " Find out why with `exobench hil check`."
            )
    return calibrate(streams, hil.orientation)
