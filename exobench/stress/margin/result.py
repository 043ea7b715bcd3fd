"""What `margin` returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

TRUST = {"full": "trusts its forecast fully", "none": "trusts nothing"}


@dataclass(frozen=True)
class Probe:
    """The verdict of the simulation on one delay."""

    delay_ms: float
    stable: bool
    growth: float | None
    """The factor by which a push grew between the last two windows, if it could be measured."""
    detail: str
    wearer_still: bool = False
    """Whether the wearer kept still in one pose, and did not move as the scenario says."""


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
class TrustEnd:
    """The margins with trust fixed at "full" or "none". Delays were searched up to `limit_ms`."""

    trust: str
    limit_ms: float
    passed: bool
    analytic_ms: float | None
    simulated_ms: float | None
    gain_margin_db: float | None
    phase_margin_deg: float | None

    @property
    def summary(self) -> str:
        """Its margins in a sentence or two."""
        if self.gain_margin_db is None or self.phase_margin_deg is None:
            return self._delay_summary
        return (
            f"{self._delay_summary} Its gain margin is {self.gain_margin_db:.1f} dB,"
            f" and its phase margin {self.phase_margin_deg:.1f}°."
        )

    @property
    def _delay_summary(self) -> str:
        margins = {"by analysis": self.analytic_ms, "in simulation": self.simulated_ms}
        known = [f"{each:g} ms {method}" for method, each in margins.items() if each is not None]
        leg = f"The leg that {TRUST[self.trust]}"
        if known:
            return f"{leg} is stable up to {' and '.join(known)}."
        if self.passed:
            return f"{leg} is stable up to {self.limit_ms:g} ms, where the search ended."
        return f"{leg} has no margin."


@dataclass(frozen=True)
class CoupledMargin:
    """The delay margins on one wearer in one strap. Delays were searched up to `limit_ms`."""

    wearer: str
    strap_stiffness_nm_per_rad: float
    limit_ms: float
    analytic_ms: float | None = None
    simulated_ms: float | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why a method that was used gave no margin: "unstable" with no delay, or "over" the limit."""

    def with_margin(self, key: str, first_unstable: int | None, step_ms: float) -> Self:
        """With what one method found, as a count of delay steps."""
        if first_unstable:
            margin: dict[str, Any] = {key: round((first_unstable - 1) * step_ms, 6)}
            return replace(self, **margin)
        reason = "unstable" if first_unstable == 0 else f"over {self.limit_ms:g}"
        return replace(self, reasons={**self.reasons, key: reason})

    @property
    def stable_up_to_ms(self) -> float:
        """The lower margin: −1 if there is none, and infinite if it is over the limit."""
        if "unstable" in self.reasons.values():
            return -1.0
        margins = (self.analytic_ms, self.simulated_ms)
        return min((each for each in margins if each is not None), default=math.inf)

    @property
    def shown(self) -> str:
        """For a table: the analytic margin, and then the simulated one if there are both."""
        cells = [
            self.reasons.get(key) or f"{getattr(self, key):g}"
            for key in ("analytic_ms", "simulated_ms")
            if key in self.reasons or getattr(self, key) is not None
        ]
        return " / ".join(cells)


@dataclass(frozen=True)
class Passivity:
    """Where the impedance that the wearer feels is not passive, at the present delays."""

    method: str
    range_hz: tuple[float, float]
    """The frequencies that were looked at."""
    not_passive_hz: tuple[tuple[float, float], ...]
    least_damping_nms_per_rad: float
    least_damping_at_hz: float

    @property
    def summary(self) -> str:
        """The answer in a sentence or two."""
        if not self.not_passive_hz:
            return "The felt impedance is passive from {:.2g} to {:.3g} Hz.".format(*self.range_hz)
        bands = " and ".join(
            f"at {low:.3g} Hz" if low == high else f"from {low:.2g} to {high:.3g} Hz"
            for low, high in self.not_passive_hz
        )
        return (
            f"The felt impedance is not passive {bands}. Its damping is least at"
            f" {self.least_damping_at_hz:.3g} Hz: {self.least_damping_nms_per_rad:.2g} N·m·s/rad."
        )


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
    trust: str | None = None
    """With `controller.trust`, the end with the lower delay margin: "full" or "none"."""
    trust_ends: tuple[TrustEnd, ...] = ()
    wearers: tuple[CoupledMargin, ...] = ()
    """For a controller that reads force, the margins on other wearers and straps."""
    passivity: Passivity | None = None

    @property
    def worst_wearer(self) -> CoupledMargin | None:
        """The one of `wearers` with the least margin."""
        return min(self.wearers, key=lambda row: row.stable_up_to_ms, default=None)

    @property
    def wearer_table(self) -> dict[str, dict[float, CoupledMargin]]:
        """`wearers` by wearer, and then by strap stiffness."""
        table: dict[str, dict[float, CoupledMargin]] = {}
        for row in self.wearers:
            table.setdefault(row.wearer, {})[row.strap_stiffness_nm_per_rad] = row
        return table

    @property
    def wearers_methods(self) -> str:
        """How to read `CoupledMargin.shown`."""
        first = self.wearers[0]
        modelled = first.analytic_ms is not None or "analytic_ms" in first.reasons
        return "analytic, and after a / simulated" if modelled else "simulated"

    @property
    def wearers_summary(self) -> str:
        """Names the worst wearer and straps, and counts those that fail at the present delay."""
        worst = self.worst_wearer
        if not worst:
            return ""
        if math.isinf(least := worst.stable_up_to_ms):
            return f"Every wearer that was tried is stable up to {worst.limit_ms:g} ms."
        text = (
            f"The worst is a {worst.wearer} wearer in straps of"
            f" {worst.strap_stiffness_nm_per_rad:g} N·m/rad: "
        ) + ("unstable with no delay." if least < 0 else f"stable up to {least:g} ms.")
        if failing := sum(row.stable_up_to_ms < self.present_ms - 1e-6 for row in self.wearers):
            text += f" The present delay is too long for {failing} of these {len(self.wearers)}."
        return text

    @property
    def trust_summary(self) -> str:
        """Why there are two sets of margins. Empty without `controller.trust`."""
        if not self.trust:
            return ""
        return (
            "With controller.trust the leg moves between two loops, and each margin above is the"
            f" lower of the two. The page plots the leg that {TRUST[self.trust]}."
        )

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
        end = f" The limit is the leg that {TRUST[self.trust]}." if self.trust else ""
        if self.failures:
            return " ".join(self.failures) + end
        if self.margin_ms is None:
            return "The loop is stable at every delay that was tried."
        return f"The loop is stable up to a delay of {self.margin_ms:g} ms.{end}"

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        answer = {"verdict": self.verdict, "passed": self.passed, "margin_ms": self.margin_ms}
        worst = self.worst_wearer and asdict(self.worst_wearer)
        return answer | asdict(self) | {"worst_wearer": worst, "page": str(self.page)}


LABELS = {
    "analytic_ms": ("Analytic delay margin", "ms"),
    "simulated_ms": ("Simulated delay margin", "ms"),
    "gain_margin_db": ("Gain margin", "dB"),
    "phase_margin_deg": ("Phase margin", "°"),
}
