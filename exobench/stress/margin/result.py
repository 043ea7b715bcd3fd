"""What `margin` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Probe:
    """The verdict of the simulation on one delay."""

    delay_ms: float
    stable: bool
    growth: float | None
    """The factor by which a push grew between the last two windows, if it could be measured."""
    detail: str


@dataclass(frozen=True)
class PoseMargins:
    """The margins of the loop, linearised at the wearer's pose at `time_s`."""

    time_s: float
    angles_deg: Mapping[str, float]
    stable_without_delay: bool
    delay_ms: float | None
    stable_at_present: bool
    gain_margin_db: float | None
    phase_margin_deg: float | None


@dataclass(frozen=True)
class MarginResult:
    """Delay margins are the link's total delay, not what can be added to `present_ms`.

    Gain and phase margins hold at the present delays. A margin is None where there is none, and
    `reasons` then says why under its name.
    """

    name: str
    link: str
    present_ms: float
    resolution_ms: float
    """Packets are only read at ticks, so delay acts in steps of this size."""
    analytic_ms: float | None
    simulated_ms: float | None
    gain_margin_db: float | None
    phase_margin_deg: float | None
    reasons: Mapping[str, str]
    notes: tuple[str, ...]
    poses: tuple[PoseMargins, ...]
    probes: tuple[Probe, ...]
    page: Path
    failures: tuple[str, ...] = ()
    """Why the loop cannot be called stable at the present delays, a sentence for each cause."""

    @property
    def passed(self) -> bool:
        """Whether there is a margin, and the present delay lies within it."""
        return not self.failures

    @property
    def margin_ms(self) -> float | None:
        """The lower of the two delay margins, which is the one to rely on."""
        margins = (self.analytic_ms, self.simulated_ms)
        return min((each for each in margins if each is not None), default=None)

    @property
    def verdict(self) -> str:
        """PASS or FAIL."""
        return "PASS" if self.passed else "FAIL"

    @property
    def summary(self) -> str:
        """The answer in a sentence or two."""
        if self.failures:
            return " ".join(self.failures)
        if self.margin_ms is None:
            return "The loop is stable at every delay that was tried."
        return f"The loop is stable up to a delay of {self.margin_ms:g} ms."

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        answer = {"verdict": self.verdict, "passed": self.passed, "margin_ms": self.margin_ms}
        return answer | asdict(self) | {"page": str(self.page)}


LABELS = {
    "analytic_ms": ("Analytic delay margin", "ms"),
    "simulated_ms": ("Simulated delay margin", "ms"),
    "gain_margin_db": ("Gain margin", "dB"),
    "phase_margin_deg": ("Phase margin", "°"),
}
