"""The keys of a scenario's `[network]` tables."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from exobench.settings import InputFile, Settings
from exobench.sim.links.trace import LONGEST_DELAY_MS, read_trace

_CAN_IDS = {"feedback": 0x181, "command": 0x201, "sensor": 0x281, "emg": 0x381}


class Outage(Settings):
    """A span of time in which a link is down."""

    start_s: float = Field(ge=0, le=86_400)
    """When the link goes down."""
    duration_ms: float = Field(ge=0, le=86_400_000)
    """How long it stays down."""


class LinkSettings(Settings):
    """The delay, loss and other defects of one link."""

    preset: Literal["wifi-default", "wifi-tuned", "ble", "espnow", "can"] | None = None
    """One of "wifi-default", "wifi-tuned", "ble", "espnow", "can". Other keys come on top."""
    trace: InputFile | None = None
    """A CSV file with a column delay_ms, or a ROS bag, replayed in a loop. The other keys come on
    top of it."""
    trace_topic: str | None = None
    """The JointState or Imu topic of such a bag. Default: its only one."""
    delay_ms: float = Field(0.0, ge=0, le=LONGEST_DELAY_MS)
    """Mean one-way delay."""
    jitter_ms: float = Field(0.0, ge=0, le=LONGEST_DELAY_MS)
    """Standard deviation of that delay, which is then cut off at zero."""
    distribution: Literal["normal", "uniform", "lognormal", "pareto"] = "normal"
    """The jitter's shape: "normal", "uniform", or heavy-tailed "lognormal" or "pareto"."""
    loss: float = 0.0
    """Probability, from 0 to 1, that a packet is lost, before any retries."""
    burst_length: float | None = Field(None, ge=1)
    """Mean number of packets lost in a row (Gilbert-Elliott). Default: independent losses."""
    outages: tuple[Outage, ...] = ()
    """When all that is sent is lost, as in [{ start_s = 12, duration_ms = 300 }]."""
    retries: int = Field(0, ge=0, le=100)
    """Further attempts at a packet that `loss` or an outage took."""
    retry_ms: float = Field(5.0, ge=0, le=LONGEST_DELAY_MS)
    """Time from one attempt to the next."""
    reorder: float = 0.0
    """Probability that a packet is held back, so that later ones overtake it."""
    reorder_ms: float = Field(50.0, ge=0, le=LONGEST_DELAY_MS)
    """How long it is held back."""
    in_order: bool = False
    """No packet overtakes another: it waits for the earlier ones, as on a serial line or TCP."""
    duplicate: float = 0.0
    """Probability that a packet arrives twice."""
    duplicate_ms: float = Field(5.0, ge=0, le=LONGEST_DELAY_MS)
    """Time from the packet to its copy."""
    batch_ms: float = Field(0.0, ge=0, le=LONGEST_DELAY_MS)
    """Packets leave together at this interval: a BLE connection interval or USB latency timer."""
    batch_bytes: int | None = Field(None, ge=1)
    """A batch of this size leaves at once and restarts the timer, as in a USB serial adapter."""
    bandwidth_kbps: float | None = Field(None, ge=0.1)
    """Kilobits a second. Default: no limit."""
    packet_bytes: int = Field(16, ge=1, le=1500)
    """A packet's size, for `bandwidth_kbps`, `batch_bytes` and CAN."""
    queue_packets: int = Field(16, ge=1, le=10_000)
    """Room for packets that wait for bandwidth or CAN, or are being sent. Any more are lost."""
    can_id: int | None = Field(None, ge=0, le=0x7FF)
    """On CAN the lowest identifier wins. Default: feedback 0x181, command 0x201, sensor 0x281,
    emg 0x381."""

    @field_validator("loss", "reorder", "duplicate")
    @classmethod
    def _probability(cls, value: float) -> float:
        if not 0 <= value <= 1:
            hint = f". For {value:g} %, write {value / 100:g}" if 1 < value <= 100 else ""
            raise ValueError(f"it is a probability from 0 to 1{hint}")
        return value

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.trace:  # Now, so that a bad file is refused before an earlier run is replaced.
            read_trace(self.trace, self.trace_topic)
        elif self.trace_topic:
            raise ValueError("trace_topic names a topic of trace, but no trace is given")
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        length = self.burst_length
        if length and length / (length + 1) + 1e-12 < self.loss < 1:
            raise ValueError(
                f"bursts of burst_length = {length:g} with a packet between them lose at most"
                f" {length / (length + 1):.4g}, not loss = {self.loss:g}. Lower loss, or raise"
                f" burst_length to loss / (1 - loss), about {self.loss / (1 - self.loss):.4g}"
            )
        if self.batch_bytes and not self.batch_ms:
            raise ValueError("batch_bytes needs batch_ms, after which a part-filled batch leaves")
        return self


class CanSettings(Settings):
    """The simulated CAN bus, and the other traffic on it."""

    bitrate_kbps: float = Field(1000.0, ge=10, le=1000)
    """Kilobits a second, of classical CAN with 11-bit identifiers."""
    background_load: float = Field(0.3, ge=0, lt=1)
    """The fraction of the bus's time that other devices ask for. The default is an assumption."""
    background_id: int = Field(0x100, ge=0, le=0x7FF)
    """Their identifier. By default they win against every link."""


class NetworkSettings(Settings):
    """The links that carry the loop's data."""

    sensor: LinkSettings = LinkSettings()
    """From the IMUs to the predictor."""
    feedback: LinkSettings = LinkSettings()
    """From the encoders to the controller."""
    command: LinkSettings = LinkSettings()
    """From the controller to the drives."""
    emg: LinkSettings | None = None
    """From the knee rig's EMG and force sensors to the predictor. Default: they share `sensor`."""
    can: CanSettings = CanSettings()
    """The one bus that all links with preset = "can" share."""

    @property
    def names(self) -> tuple[str, ...]:
        """The links that there are."""
        return ("sensor", "feedback", "command", *(("emg",) if self.emg else ()))

    def link(self, name: str) -> LinkSettings:
        """One of the links in `names`, with its CAN identifier filled in."""
        link: LinkSettings = getattr(self, name)
        return link.model_copy(update={"can_id": _CAN_IDS[name]}) if link.can_id is None else link

    @model_validator(mode="after")
    def _distinct_identifiers(self) -> Self:
        owners: dict[int | None, str] = {self.can.background_id: "can.background_id"}
        for name in self.names:
            if (link := self.link(name)).preset == "can":
                if link.can_id in owners:
                    raise ValueError(
                        f"{name}.can_id and {owners[link.can_id]} are both {link.can_id:#x},"
                        " but each sender on a CAN bus needs an identifier of its own"
                    )
                owners[link.can_id] = f"{name}.can_id"
        return self
