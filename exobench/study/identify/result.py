"""What `identify` returns."""

from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any, Literal

LogRole = Literal["fitted", "test", "held out"]
Certainty = Literal["determined", "rough", "not determined"]


@dataclass(frozen=True)
class ParameterEstimate:
    """One fitted value. Its name ends in its unit."""

    part: str
    """A joint, for its drive and the link below it; "straps"; or a log, for its wearer's clock."""
    name: str
    value: float
    interval: tuple[float, float] | None
    """Of 95 %. None for a value that was assumed."""
    certainty: Certainty
    """Whether the logs alone fix it to 5 %, to 50 %, or not at all."""


@dataclass(frozen=True)
class LogScore:
    """How well the fitted plant reproduces one log."""

    log: str
    role: LogRole
    """For "held out", the last quarter of a log is predicted by a fit to the rest."""
    torque_r2: float
    """Of the torque below 4 Hz, over all joints."""
    angle_rms_deg: float
    """The error at the end of open-loop simulations of one horizon, over all joints."""
    joint_rms_deg: dict[str, float]
    hold_rms_deg: float
    """The same error for a guess that the joints stay where they are."""


@dataclass(frozen=True)
class Identification:
    """A plant fitted to logs, and how far to trust it."""

    scenario: Path
    urdf: Path
    page: Path
    horizon_ms: float
    parameters: tuple[ParameterEstimate, ...]
    scores: tuple[LogScore, ...]
    warnings: tuple[str, ...]
    """Why the fit must not be used. Empty if it explains its logs."""
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.warnings

    @property
    def summary(self) -> str:
        """The result in one sentence."""
        if self.warnings:
            return "The fit explains its logs badly. Do not rely on this plant."
        unseen = [score for score in self.scores if score.role != "fitted"]
        scores = unseen or self.scores
        data = "data that was not fitted" if unseen else "the data that was fitted"
        return (
            f"On {data}, the torque's R² is"
            f" {median(score.torque_r2 for score in scores):.2f}, and the angle is within"
            f" {median(score.angle_rms_deg for score in scores):.2g}° RMS after"
            f" {self.horizon_ms:g} ms open loop."
        )

    def parameter(self, part: str, name: str) -> ParameterEstimate:
        """For example, `parameter("knee_r", "coulomb_friction_nm")`."""
        return {(each.part, each.name): each for each in self.parameters}[part, name]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        paths = {key: str(value) for key, value in vars(self).items() if isinstance(value, Path)}
        return {"passed": self.passed, "summary": self.summary} | asdict(self) | paths
